"""Reading and writing horizons and plans."""

from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.files.formatting import format_table, table_file
from moopt.files.tables import read_table
from moopt.problems.lot_sizing.instance import MOST_PERIODS, Horizon, LotSizingSettings

_COSTS = ("setup_cost", "unit_cost", "holding_cost")
_EMISSIONS = ("setup_emission", "unit_emission", "holding_emission")
_COLUMNS = ("period", "demand", *_COSTS, *_EMISSIONS)
_CAP = "emission_cap"
_LARGEST = 1e12
_SUMMARY_LABELS = ("total", "totals", "sum", "grand total")


def read_horizon(path: Path, settings: LotSizingSettings) -> Horizon:
    table = read_table(path, _COLUMNS, [_CAP])
    if len(table) > MOST_PERIODS:
        raise InputError(f"{path}: {len(table):,} periods; the limit is {MOST_PERIODS:,}")
    periods = tuple(table.names("period"))
    if periods[-1].casefold().rstrip(":") in _SUMMARY_LABELS:
        raise table.error(
            len(table) - 1,
            "period",
            f"{periods[-1]!r} would be planned as a period; remove the row",
        )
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
