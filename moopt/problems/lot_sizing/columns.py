"""The columns that a horizon and the tables of a line have in common."""

import math

from moopt.core.arrays import Array
from moopt.core.errors import InputError, warn
from moopt.files.columns import Table
from moopt.files.totals import is_total_label
from moopt.files.units import Column
from moopt.problems.lot_sizing.instance import MOST_PERIODS
from moopt.problems.lot_sizing.periods import first_fall

_COSTS = ("setup_cost", "unit_cost", "holding_cost")
_EMISSIONS = ("setup_emission", "unit_emission", "holding_emission")
RATES = (*_COSTS, *_EMISSIONS)
STOCK_RULES = ("min_lot", "safety_stock", "opening_stock")
LARGEST = 1e12
ABOUT = {
    **dict.fromkeys(("demand", "capacity", *STOCK_RULES), Column(quantity="amount")),
    **dict.fromkeys(_COSTS, Column(quantity="money", per="amount")),
    **dict.fromkeys((*_EMISSIONS, "emission_cap"), Column(quantity="emission", per="amount")),
}


def period_names(table: Table) -> dict[str, int]:
    if len(table) > MOST_PERIODS:
        raise InputError(f"{table.source}: {len(table):,} periods; the limit is {MOST_PERIODS:,}")
    periods = tuple(rows := table.names("period"))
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
    return rows


def limits(values: Array) -> list[float | None]:
    """As cells: empty where there is no limit."""
    return [value if value < math.inf else None for value in values.tolist()]
