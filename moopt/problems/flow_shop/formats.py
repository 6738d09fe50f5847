"""Reading and writing shops, and orders of their jobs."""

import warnings
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, UnusedWarning, counted, listing, located, quoted, warn
from moopt.files.columns import Table
from moopt.files.formatting import format_table, table_file
from moopt.files.headers import header_key, match_header
from moopt.files.numbers import is_number
from moopt.files.tables import read_table
from moopt.files.text import read_bytes, read_lines
from moopt.files.totals import is_total_label
from moopt.files.units import Column, parse_unit, readings
from moopt.problems.flow_shop.instance import LARGEST, FlowShopSettings, Shop, check_size
from moopt.problems.flow_shop.taillard import has_sizes, read_taillard

_TIME = Column(quantity="time")
_ABOUT = {
    "job": Column(aliases=("job id", "job name", "job no", "job number")),
    "due": Column(aliases=("due date", "due time", "deadline"), quantity="time"),
}
# Numbers that a list of jobs often carries, and that would pass for a machine's times.
_NO_MACHINES = frozenset(
    [
        "id",
        "no",
        "nr",
        "number",
        "index",
        "order",
        "orderid",
        "orderno",
        "ordernumber",
        "position",
        "sequence",
        "priority",
        "quantity",
        "qty",
        "amount",
        "batchsize",
        "release",
        "releasedate",
        "releasetime",
        "ready",
        "readytime",
        "arrival",
        "start",
        "end",
        "finish",
        "cost",
        "price",
        "value",
        "profit",
        "penalty",
        "customer",
        "customerid",
        "product",
        "productid",
        "article",
        "sku",
        "week",
        "year",
        "note",
        "notes",
        "comment",
        "comments",
        "remark",
        "remarks",
    ]
)


def read_shop(path: Path, settings: FlowShopSettings) -> Shop:
    if _is_taillard(path):
        if settings.route:
            warn(f"the setting route is for tables, not for {path}")
        return read_taillard(path, read_lines(path), settings.number)
    if settings.number:
        warn(f"the setting number is for Taillard's files, not for {path}")
    machines = list(settings.route or _machine_columns(path))
    if len({"job", "due", "weight", *machines}) < len(machines) + 3:
        raise InputError(f"setting route: found {listing(machines)}; expected each machine once")
    about = _ABOUT | dict.fromkeys(machines, _TIME)
    table = read_table(path, ["job", *machines], ["due", "weight"], about=about)
    check_size(path, len(table), len(machines))
    return Shop(
        jobs=tuple(table.names("job")),
        machines=tuple(machines),
        times=_times(table, machines),
        due=_due_dates(table, needed=any("tardiness" in name for name in settings.objectives)),
        weight=table.numbers("weight", low=0, high=LARGEST, empty=1),
        unit=_unit(table),
    )


def _is_taillard(path: Path) -> bool:
    if path.suffix.lower() in (".csv", ".tsv") or read_bytes(path).startswith(b"PK\x03\x04"):
        return False
    with warnings.catch_warnings(action="ignore"):  # the reading proper gives them
        lines = read_lines(path)
    # Tabs are white space, so a table with numbered jobs could pass too.
    headed = any(match_header(text.split("\t"), ["job"], _ABOUT) for _, text in lines[:20])
    return has_sizes(lines) and not headed


def _machine_columns(path: Path) -> list[str]:
    """The names, less their units, of the further columns that mostly hold numbers."""
    with warnings.catch_warnings(action="ignore"):
        table = read_table(path, ["job"], ["due", "weight"], about=_ABOUT, others=True)
    headers = [header for header, _ in table.others]
    machines = []
    for header, cells in table.others:
        name, filled = _without_unit(header, headers), [cell for cell in cells if header_key(cell)]
        # A formula that was never computed is a machine's time too, and is refused later.
        numbers = sum(is_number(cell) or cell[0] in "=0123456789" for cell in filled)
        other = header_key(name) in _NO_MACHINES or is_total_label(name)
        if filled and 2 * numbers >= len(filled) and not other:
            machines.append(name)
    if not machines:
        cause = "expected a column of times for each machine, beside the column job"
        raise located(table.source, table.header_line, cause)
    return list(dict.fromkeys(machines))


def _without_unit(header: str, headers: list[str]) -> str:
    for name, unit in readings(header):
        # Beside Machine G, Machine H is a name and states no hours.
        kin = [other for other in headers if header_key(other)[:-1] == header_key(name)]
        if _is_time(unit) and len(kin) < 2:
            return name
    return header


def _is_time(text: str) -> bool:
    return (unit := parse_unit(text)) is not None and unit.kind == "time"


def _times(table: Table, machines: list[str]) -> Array:
    times = np.column_stack([table.numbers(m, low=0, high=LARGEST, empty=-1) for m in machines])
    for row in np.flatnonzero((times < 0).all(axis=1)).tolist():
        name = quoted(table.text("job")[row])
        raise table.error(
            row, None, f"{name} has no time on any machine; if it is no job, remove it"
        )
    if len(empty := np.argwhere(times < 0)):
        cause = f"{counted(len(empty), 'empty time')} from here on read as 0"
        row, machine = empty[0]
        warn(str(table.error(row, machines[machine], f"{cause}; such a job still waits its turn")))
    return times.clip(min=0)


def _due_dates(table: Table, needed: bool) -> Array:
    try:
        return table.numbers("due", low=-LARGEST, high=LARGEST, empty=np.inf)
    except InputError as error:
        cause = f"{error}; a due date is the time from the start, in the unit of the machines"
        if needed:
            raise InputError(cause) from None
        warn(f"{cause}, so the column is not used", UnusedWarning)
        return np.full(len(table), np.inf)


def _unit(table: Table) -> str:
    """The unit to which all times were converted: the first that is stated."""
    stated = {n: unit for n, unit in table.stated_units.items() if n not in ("job", "weight")}
    unit = next(filter(_is_time, stated.values()), "")
    if unit and (bare := [name for name in stated if not stated[name]]):
        warn(f"{table.source}: no unit is stated for {listing(bare)}; read in {quoted(unit)}")
    return unit


def write_shop(shop: Shop, path: Path) -> dict[Path, str | bytes]:
    due = [due if due < np.inf else None for due in shop.due.tolist()]
    timed = [f"{name} ({shop.unit})" if shop.unit else name for name in (*shop.machines, "due")]
    rows = zip(shop.jobs, *shop.times.T.tolist(), due, shop.weight.tolist(), strict=True)
    return table_file(path, ("job", *timed, "weight"), rows)


def format_order(shop: Shop, order: Array) -> str:
    return format_table(("job",), ([shop.jobs[job]] for job in order))


def read_order(shop: Shop, path: Path) -> Array:
    """The jobs from the first row to the last."""
    table = read_table(path, ["job"], about=_ABOUT)
    listed = table.names("job")
    order = table.lookup("job", {name: job for job, name in enumerate(shop.jobs)}, "job")
    if missing := [name for name in shop.jobs if name not in listed]:
        raise InputError(f"{path}: an order needs every job; missing {listing(missing)}")
    return order
