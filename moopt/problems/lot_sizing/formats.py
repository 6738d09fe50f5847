"""Reading and writing horizons and plans."""

from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, warn
from moopt.files.formatting import format_table, table_file
from moopt.files.tables import read_table
from moopt.files.totals import is_total_label
from moopt.files.units import Column
from moopt.problems.lot_sizing.instance import MOST_PERIODS, Horizon, LotSizingSettings
from moopt.problems.lot_sizing.periods import first_fall

_COSTS = ("setup_cost", "unit_cost", "holding_cost")
_EMISSIONS = ("setup_emission", "unit_emission", "holding_emission")
_COLUMNS = ("period", "demand", *_COSTS, *_EMISSIONS)
_CAP = "emission_cap"
_LARGEST = 1e12
_ABOUT = {
    "demand": Column(quantity="amount"),
    **dict.fromkeys(_COSTS, Column(quantity="money", per="amount")),
    **dict.fromkeys((*_EMISSIONS, _CAP), Column(quantity="emission", per="amount")),
}


def read_horizon(path: Path, settings: LotSizingSettings) -> Horizon:
    table = read_table(path, _COLUMNS, [_CAP], about=_ABOUT)
    if len(table) > MOST_PERIODS:
        raise InputError(f"{path}: {len(table):,} periods; the limit is {MOST_PERIODS:,}")
    periods = tuple(table.names("period"))
    if is_total_label(periods[-1]):
        raise table.error(
            len(table) - 1,
            "period",
            f"{periods[-1]!r} is not the sum of the rows above, and would be planned as a period; "
            "remove the row",
        )
    if fall := first_fall(periods):
        cause = f"the dates fall from {periods[fall - 1]} to {periods[fall]}"
        warn(str(table.error(fall, "period", f"{cause}; periods are planned in file order")))
    figures = np.array([table.numbers(name, low=0, high=_LARGEST) for name in _COLUMNS[1:]])
    cap = table.numbers(_CAP, low=0, empty=np.inf)
    return Horizon(periods, figures[0], figures[1:4], figures[4:], cap)


def write_horizon(horizon: Horizon, path: Path) -> dict[Path, str | bytes]:
    figures = np.vstack([horizon.demand, horizon.cost, horizon.emission]).tolist()
    if horizon.capped:
        figures.append([cap if cap < np.inf else None for cap in horizon.cap.tolist()])
    header = (*_COLUMNS, _CAP)[: 1 + len(figures)]
    return table_file(path, header, zip(horizon.periods, *figures, strict=True))


def format_plan(horizon: Horizon, production: Array) -> str:
    rows = zip(horizon.periods, production.tolist(), strict=True)
    return format_table(("period", "production"), rows)


def read_plan(horizon: Horizon, path: Path) -> Array:
    """Each period's production. One that is left out, or left empty, produces nothing."""
    table = read_table(path, ("period", "production"), allow_empty=True)
    table.names("period")
    periods = table.lookup("period", {name: t for t, name in enumerate(horizon.periods)}, "period")
    production = np.zeros(len(horizon.periods))
    production[periods] = table.numbers("production", low=0, high=_LARGEST * MOST_PERIODS, empty=0)
    return production
