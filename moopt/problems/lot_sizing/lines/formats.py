"""Reading and writing several products on one line: tables of products, periods and demand."""

import dataclasses
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, located, quoted, warn
from moopt.files.columns import Table
from moopt.files.formatting import Rows, table_files
from moopt.files.headers import header_key
from moopt.files.tables import TableSet, warn_of_unused
from moopt.files.units import Column
from moopt.problems.lot_sizing.columns import (
    ABOUT,
    LARGEST,
    RATES,
    STOCK_RULES,
    limits,
    period_names,
)
from moopt.problems.lot_sizing.lines.instance import MOST_CELLS, Line

TABLES = ("products", "periods", "demand")
_TIMES = ("unit_time", "setup_time")
_ABOUT = ABOUT | dict.fromkeys((*_TIMES, "capacity"), Column(quantity="time", per="amount"))


def read_line(path: Path) -> Line:
    with TableSet(path, _ABOUT) as tables:
        # In this order, amounts keep the unit of the demand, and times that of the capacity.
        demand = tables.read("demand", ["product"], ["period", "demand"], others=True)
        periods = tables.read("periods", ["period", "capacity"], ["emission_cap"])
        products = tables.read("products", ["product"], [*RATES, *_TIMES, *STOCK_RULES])
    names, labels = products.names("product"), period_names(periods)
    if len(names) * len(labels) > MOST_CELLS:
        raise InputError(
            f"{path}: {len(names):,} products over {len(labels):,} periods; "
            f"the limit for products times periods is {MOST_CELLS:,}"
        )
    own = {
        name: products.numbers(name, low=0, high=LARGEST, empty=0)
        for name in (*RATES, "setup_time", *STOCK_RULES)
    }
    every = np.array([own[name] for name in (*RATES, "min_lot", "safety_stock")])
    every = np.repeat(every[:, :, None], len(labels), axis=2)
    return Line(
        products=tuple(names),
        periods=tuple(labels),
        demand=read_quantities(demand, "demand", names, labels, LARGEST),
        cost=every[:3],
        emission=every[3:6],
        cap=periods.numbers("emission_cap", low=0, empty=np.inf),
        capacity=periods.numbers("capacity", low=0, empty=np.inf),
        unit_time=_unit_times(products),
        setup_time=own["setup_time"],
        min_lot=every[6],
        safety_stock=every[7],
        opening_stock=own["opening_stock"],
    )


def _unit_times(products: Table) -> Array:
    if "unit_time" in products:
        return products.numbers("unit_time", low=0, high=LARGEST)
    warn(f"{products.source}: there is no column unit_time, so each unit takes 1 of the capacity")
    return np.ones(len(products))


def read_quantities(
    table: Table, column: str, products: dict[str, int], periods: dict[str, int], most: float
) -> Array:
    """By product and period, from a row for each pair or a column for each period."""
    quantities = np.zeros((len(products), len(periods)))
    if "period" not in table:
        table, rows = (
            _by_period(table, column, periods),
            table.lookup("product", products, "product"),
        )
        table.names("product")
        for period, header in enumerate(list(table.columns)[1:]):
            quantities[rows, period] = table.numbers(header, low=0, high=most, empty=0)
        return quantities
    if column not in table:
        raise located(table.source, table.header_line, f"missing column {column}")
    unused = [header for header, cells in table.others if any(cells)]
    warn_of_unused(table.source, "column", unused, ("product", "period", column))
    at = table.lookup("product", products, "product"), table.lookup("period", periods, "period")
    np.add.at(quantities, at, table.numbers(column, low=0, high=most, empty=0))
    firsts = np.unique(np.ravel_multi_index(at, quantities.shape), return_index=True)[1]
    for row in np.setdiff1d(np.arange(len(table)), firsts)[:1]:
        again = f"{quoted(table.text('product')[row])} in {quoted(table.text('period')[row])}"
        warn(str(table.error(row, None, f"{again} stands again; all such rows are added up")))
    return quantities


def _by_period(table: Table, column: str, periods: dict[str, int]) -> Table:
    """The table with its products, and then each period's column under its header."""
    others, columns = list(table.others), {"product": table.columns["product"]}
    exact, loose = dict(others), {header_key(header): header for header, _ in others}
    for period in periods:
        header = period if period in exact else loose.get(header_key(period), "")
        if header not in exact or header in columns:
            cause = (
                f"missing a column for the period {quoted(period)}; expected the columns "
                f"product, period, {column}, or else product and one for each period"
            )
            raise located(table.source, table.header_line, cause)
        columns[header] = exact[header]
    used = [header for header, _ in others if header in columns]
    if len(used) > len(periods):
        twice = next(header for header in used if used.count(header) > 1)
        raise located(table.source, table.header_line, f"the column {quoted(twice)} stands twice")
    unused = [header for header, cells in others if header not in columns and any(cells)]
    warn_of_unused(table.source, "column", unused + [column] * (column in table), periods)
    return dataclasses.replace(table, columns=columns)


def write_line(line: Line, path: Path) -> dict[Path, str | bytes]:
    rates = [*line.cost[:, :, 0], *line.emission[:, :, 0], line.unit_time, line.setup_time]
    rules = line.min_lot[:, 0], line.safety_stock[:, 0], line.opening_stock
    figures = np.array([*rates, *rules]).tolist()
    demand = zip(line.products, line.demand.tolist(), strict=True)
    tables: dict[str, Rows] = {
        "products": [
            ("product", *RATES, *_TIMES, *STOCK_RULES),
            *zip(line.products, *figures, strict=True),
        ],
        "periods": [
            ("period", "capacity", "emission_cap"),
            *zip(line.periods, limits(line.capacity), limits(line.cap), strict=True),
        ],
        "demand": [("product", *line.periods), *((name, *row) for name, row in demand)],
    }
    return table_files(path, tables)
