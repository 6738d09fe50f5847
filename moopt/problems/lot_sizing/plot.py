"""The picture of a plan: production or load, stock and emissions by period."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from moopt.core.arrays import Array
from moopt.core.errors import counted
from moopt.drawing.palette import ALERT
from moopt.problems.lot_sizing.lines.instance import Line
from moopt.problems.lot_sizing.lines.scoring import account
from moopt.problems.lot_sizing.panels import Layers, charts

_MOST_BARS = 120
_MOST_TICKS = 26
_LABEL_LENGTH = 16


def draw_plan(line: Line, made: Array, figure: Figure) -> None:
    figure.set_size_inches(9, 7)
    rows = figure.subplots(3, 1, sharex=True, height_ratios=(3, 2, 3))
    edges = np.arange(len(line.periods) + 1) - 0.5
    width = 1.2 if len(line.periods) <= _MOST_BARS else 0.5
    for axes, (label, bars, lines) in zip(rows, charts(line, made), strict=True):
        marks = _stack(axes, bars, edges)
        for _, heights, colour in lines:
            style = "--" if colour == ALERT else "-"
            marks.append(
                axes.stairs(heights, edges, baseline=None, color=colour, lw=width, ls=style)
            )
        axes.set(ylabel=label, xlim=edges[[0, -1]], ylim=(0, 1.05 * axes.get_ylim()[1]))
        axes.grid(visible=False, axis="x")
        named = [
            (mark, _short(name))
            for mark, (name, *_) in zip(marks, bars + lines, strict=True)
            if name
        ]
        if named:
            legend = axes.legend(
                *zip(*named, strict=True), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
            )
            for text in legend.get_texts():
                text.set_parse_math(False)
    accounts = account(line, made[None])
    cost, total, peak = accounts.costs.sum(), accounts.emissions.sum(), accounts.emissions.max()
    rows[0].set_title(
        f"{counted(int(np.count_nonzero(made)), 'setup')}: cost {_figure(cost)}, "
        f"emissions {_figure(total)} in all and {_figure(peak)} at their peak"
    )
    _name_periods(rows[-1], line.periods)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _stack(axes: Axes, layers: Layers, edges: Array) -> list[Any]:
    base, marks = np.zeros(len(edges) - 1), list[Any]()
    for _, heights, colour in layers:
        if len(base) <= _MOST_BARS:
            marks.append(axes.bar(edges[1:] - 0.5, heights, bottom=base, color=colour, linewidth=0))
        else:
            marks.append(axes.stairs(base + heights, edges, baseline=base, fill=True, color=colour))
        base = base + heights
    return marks


def _short(name: str, most: int = 24) -> str:
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-most // 2 :]}"


def _name_periods(axes: Axes, periods: tuple[str, ...]) -> None:
    ticks = range(0, len(periods), math.ceil(len(periods) / _MOST_TICKS))
    names = [_short(periods[t], _LABEL_LENGTH) for t in ticks]
    crowded = (max(map(len, names)) + 1) * len(names) > 80
    axes.set_xticks(ticks, names, rotation=90 * crowded, parse_math=False)
    axes.set_xlabel("Period")
