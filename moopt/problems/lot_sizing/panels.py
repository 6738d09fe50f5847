"""What the pictures of a plan show: load against capacity, stock and emissions, by period."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.drawing import sketch
from moopt.drawing.palette import ACCENT, ALERT, GOOD, INK, MAIN, MUTED, SERIES
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT
from moopt.problems.lot_sizing.lines.instance import Line
from moopt.problems.lot_sizing.lines.scoring import account

_PRODUCT_COLOURS = [colour for colour in SERIES if colour not in (ALERT, INK)]

Layers = list[tuple[str, Array, str]]
"""Each with its name, heights and colour."""


class Chart(NamedTuple):
    label: str
    bars: Layers
    lines: Layers


def charts(line: Line, made: Array) -> list[Chart]:
    accounts = account(line, made[None])
    stock = np.maximum(accounts.stock[0], 0)
    limit = [("capacity", _near(line.capacity, accounts.load[0]), ALERT)]
    if line.products:
        setups = ("setup time", line.setup_time @ (made > 0), INK)
        work = _by_product(line, line.unit_time[:, None] * made, "production", MAIN)
        top = Chart("Time on the line", [*work, setups], limit)
    else:
        early = line.starts_with_stock(stock)[0]
        lots = [
            ("production", made[0] * ~early, MAIN),
            ("made while stock remains", made[0] * early, ACCENT),
        ]
        top = Chart("Quantity", lots, [("demand", line.demand[0], INK), *limit])
    safety = ("safety stock", line.safety_stock.sum(axis=0), ALERT)
    held = [("", *layer[1:]) for layer in _by_product(line, stock, "", MUTED)]
    sources = [
        ("setup", (line.emission[SETUP] * (made > 0)).sum(axis=0), GOOD),
        ("production", (line.emission[UNIT] * made).sum(axis=0), MAIN),
        ("stock", (line.emission[HOLDING] * stock).sum(axis=0), MUTED),
    ]
    cap = ("cap", _near(line.cap, accounts.emissions[0]), ALERT)
    every = top, Chart("Stock at the end", held, [safety]), Chart("Emissions", sources, [cap])
    return [Chart(label, _shown(bars), _shown(lines)) for label, bars, lines in every]


def _by_product(line: Line, table: Array, together: str, colour: str) -> Layers:
    if not 0 < len(line.products) <= len(_PRODUCT_COLOURS):
        return [(together, table.sum(axis=0), colour)]
    return list(zip(line.products, table, _PRODUCT_COLOURS, strict=False))


def _near(limits: Array, heights: Array) -> Array:
    """Without those that would dwarf the bars."""
    return np.where(limits <= 3 * heights.max(), limits, np.nan)


def _shown(layers: Layers) -> Layers:
    return [layer for layer in layers if (layer[1] > 0).any()]


def sketch_plan(line: Line, made: Array) -> list[sketch.Panel]:
    steps = (np.arange(len(line.periods))[:, None] + [-0.5, 0.5]).ravel()
    return [
        sketch.Panel(
            [sketch.bars(heights, colour, name) for name, heights, colour in bars]
            + [sketch.curve(steps, np.repeat(y, 2), colour, name) for name, y, colour in lines],
            "Period",
            label,
            line.periods,
        )
        for label, bars, lines in charts(line, made)
    ]
