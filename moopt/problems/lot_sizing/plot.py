"""The picture of a plan: production, stock and emissions by period."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from moopt.core.arrays import Array
from moopt.core.errors import counted
from moopt.drawing.palette import ACCENT, ALERT, GOOD, INK, MAIN, MUTED
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT, Horizon
from moopt.problems.lot_sizing.scoring import ledger

_MOST_BARS = 120
_MOST_TICKS = 26
_LABEL_LENGTH = 16


def draw_plan(horizon: Horizon, production: Array, figure: Figure) -> None:
    figure.set_size_inches(9, 7)
    top, middle, bottom = figure.subplots(3, 1, sharex=True, height_ratios=(3, 2, 3))
    accounts = ledger(horizon, production[None])
    stock, (cost, total, peak) = accounts.stock[0], accounts.totals[0]
    edges = np.arange(len(stock) + 1) - 0.5

    with_stock = np.append(0, stock[:-1]) > 0
    lots = {
        "production": (production * ~with_stock, MAIN),
        "made while stock remains": (production * with_stock, ACCENT),
    }
    _stack(top, lots)
    width = 1.2 if len(stock) <= _MOST_BARS else 0.5
    top.stairs(horizon.demand, edges, baseline=None, color=INK, linewidth=width, label="demand")
    setups = int(np.count_nonzero(production))
    top.set_title(
        f"{counted(setups, 'setup')}: cost {_figure(cost)}, "
        f"emissions {_figure(total)} in all and {_figure(peak)} at their peak"
    )
    _stack(middle, {"": (stock, MUTED)})
    sources = {
        "setup": (horizon.emission[SETUP] * (production > 0), GOOD),
        "production": (horizon.emission[UNIT] * production, MAIN),
        "stock": (horizon.emission[HOLDING] * stock, MUTED),
    }
    _stack(bottom, sources)
    if horizon.capped:
        cap = np.where(horizon.cap <= 3 * peak, horizon.cap, np.nan)  # others would dwarf the bars
        bottom.stairs(cap, edges, baseline=None, color=ALERT, linestyle="--", label="cap")

    for axes, label in ((top, "Quantity"), (middle, "Stock at the end"), (bottom, "Emissions")):
        axes.set(ylabel=label, xlim=edges[[0, -1]], ylim=(0, 1.05 * axes.get_ylim()[1]))
        axes.grid(visible=False, axis="x")
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    _name_periods(bottom, horizon.periods)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _stack(axes: Axes, layers: dict[str, tuple[Array, str]]) -> None:
    base: Array | float = 0.0
    for label, (heights, colour) in layers.items():
        if not heights.any():
            continue
        at = np.arange(len(heights))
        if len(at) <= _MOST_BARS:
            axes.bar(at, heights, bottom=base, color=colour, linewidth=0, label=label)
        else:
            edges = np.append(at, len(at)) - 0.5
            axes.stairs(base + heights, edges, baseline=base, fill=True, color=colour, label=label)
        base = base + heights


def _name_periods(axes: Axes, periods: tuple[str, ...]) -> None:
    ticks = range(0, len(periods), math.ceil(len(periods) / _MOST_TICKS))
    names = [periods[t] for t in ticks]
    names = [n if len(n) <= _LABEL_LENGTH else f"{n[:7]}…{n[-8:]}" for n in names]
    crowded = (max(map(len, names)) + 1) * len(names) > 80
    axes.set_xticks(ticks, names, rotation=90 * crowded, parse_math=False)
    axes.set_xlabel("Period")
