"""Reading and writing horizons and plans."""

import dataclasses
import zipfile
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import located, quoted, warn
from moopt.files.columns import Table
from moopt.files.formatting import format_table, table_file
from moopt.files.tables import TableSet, read_table
from moopt.files.units import parse_unit
from moopt.problems.lot_sizing.columns import (
    ABOUT,
    LARGEST,
    RATES,
    STOCK_RULES,
    limits,
    period_names,
)
from moopt.problems.lot_sizing.instance import MOST_PERIODS, Horizon, LotSizingSettings
from moopt.problems.lot_sizing.lines.formats import TABLES, read_line, read_quantities, write_line
from moopt.problems.lot_sizing.lines.instance import Line

_COLUMNS = ("period", "demand", *RATES)
_CAP = "emission_cap"
_MOST_MADE = LARGEST * MOST_PERIODS


def read_instance(path: Path, settings: LotSizingSettings) -> Horizon | Line:
    if path.is_dir() or _has_line_sheets(path):
        return read_line(path)
    table = read_table(path, _COLUMNS, [_CAP, "capacity", *STOCK_RULES], about=ABOUT)
    periods = tuple(period_names(table))
    figures = np.array([table.numbers(name, low=0, high=LARGEST) for name in _COLUMNS[1:]])
    cap = table.numbers(_CAP, low=0, empty=np.inf)
    horizon = Horizon(periods, figures[0], figures[1:4], figures[4:], cap)
    min_lot, safety, opening = (table.numbers(n, low=0, high=LARGEST, empty=0) for n in STOCK_RULES)
    for row in np.flatnonzero((opening != 0) & (opening != opening[0]))[:1]:
        warn(
            str(
                table.error(
                    row,
                    "opening_stock",
                    "only the first cell is used; the rest follow from the plan",
                )
            )
        )
    line = dataclasses.replace(
        Line.of(horizon),
        capacity=_capacity(table),
        min_lot=min_lot[None],
        safety_stock=safety[None],
        opening_stock=opening[:1],
    )
    return line if line.limited or min_lot.any() or safety.any() or opening[0] else horizon


def _has_line_sheets(path: Path) -> bool:
    if path.suffix.lower() not in (".xlsx", ".xlsm") or not zipfile.is_zipfile(path):
        return False
    sheets = TableSet(path)
    return sum(name in sheets for name in TABLES) >= 2


def _capacity(table: Table) -> Array:
    stated = table.stated_units.get("capacity", "")
    if (unit := parse_unit(stated.partition("/")[0])) and unit.kind == "time":
        raise located(
            table.source,
            table.header_line,
            f"column capacity: found the unit {quoted(stated)}; state it in the unit of demand, "
            "or give the tables products (with unit_time), periods and demand",
        )
    return table.numbers("capacity", low=0, empty=np.inf)


def write_instance(instance: Horizon | Line, path: Path) -> dict[Path, str | bytes]:
    line = instance if isinstance(instance, Line) else Line.of(instance)
    if line.products:
        return write_line(line, path)
    figures = np.vstack([line.demand, *line.cost, *line.emission]).tolist()
    columns = dict(zip(_COLUMNS, [line.periods, *figures], strict=True))
    for name, values in ((_CAP, line.cap), ("capacity", line.capacity)):
        columns |= {name: limits(values)} if np.isfinite(values).any() else {}
    rules = line.min_lot[0], line.safety_stock[0], line.opening_stock
    for name, values in zip(STOCK_RULES, rules, strict=True):
        empty = [None] * (len(line.periods) - len(values))
        columns |= {name: values.tolist() + empty} if values.any() else {}
    return table_file(path, list(columns), zip(*columns.values(), strict=True))


def format_plan(line: Line, made: Array) -> str:
    if not line.products:
        return format_table(
            ("period", "production"), zip(line.periods, made[0].tolist(), strict=True)
        )
    lots = zip(np.argwhere(made).tolist(), made[made != 0].tolist(), strict=True)
    rows = ((line.products[p], line.periods[t], amount) for (p, t), amount in lots)
    return format_table(("product", "period", "production"), rows)


def read_plan(line: Line, path: Path) -> Array:
    """By product and period. What is left out, or left empty, is not made."""
    products, periods = (
        {name: n for n, name in enumerate(own)} for own in (line.products, line.periods)
    )
    if products:
        table = read_table(
            path, ["product"], ["period", "production"], allow_empty=True, others=True
        )
        return read_quantities(table, "production", products, periods, _MOST_MADE)
    table = read_table(path, ("period", "production"), allow_empty=True)
    table.names("period")
    made = np.zeros((1, len(periods)))
    amounts = table.numbers("production", low=0, high=_MOST_MADE, empty=0)
    made[0, table.lookup("period", periods, "period")] = amounts
    return made
