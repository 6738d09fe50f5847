"""The picture of an order: a Gantt chart, over each job's finish against its due date."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from moopt.core.arrays import Array
from moopt.drawing.palette import ALERT, INK, MAIN, SERIES
from moopt.problems.flow_shop.instance import Shop
from moopt.problems.flow_shop.scoring import finish_times

_MOST_TICKS = 30
_MOST_BOXES = 20_000
_MOST_LABELS = 200
_LABEL_LENGTH = 18
_CHARACTERS_ACROSS = 110
_SHADES = SERIES[:-1]
_DARK_SHADES = (0, 2, 5)


def draw_order(shop: Shop, order: Array, figure: Figure) -> None:
    finish = finish_times(shop, order)
    heights = [float(np.clip(0.3 * len(shop.machines), 1.2, 5))]
    if shop.dated:
        heights.append(float(np.clip(0.13 * len(order), 1.2, 3.9)))
    figure.set_size_inches(9, sum(heights) + 1)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    span = finish[-1, -1] or 1.0
    _gantt(panels[0], shop, order, finish, span)
    title = f"Makespan {finish[-1, -1]:,.8g}, flowtime {finish[:, -1].sum():,.9g}"
    if shop.dated:
        late = _due_dates(panels[1], shop, order, finish)
        title += f"; {late:,} of {len(order):,} jobs late"
    panels[0].set_title(title)
    label = f"Time ({shop.unit})" if shop.unit else "Time"
    panels[-1].set(xlabel=label, xlim=(0, 1.01 * span))


def _gantt(axes: Axes, shop: Shop, order: Array, finish: Array, span: float) -> None:
    # Boxes too narrow to see are joined, several jobs to one.
    step = math.ceil(finish.size / _MOST_BOXES)
    firsts = np.arange(0, len(order), step)
    left = (finish - shop.times[order])[firsts]
    right = finish[np.minimum(firsts + step, len(order)) - 1]
    places, rows = np.indices(left.shape)
    corners = [(left, -0.4), (right, -0.4), (right, 0.4), (left, 0.4)]
    boxes = np.stack([np.column_stack([x.ravel(), rows.ravel() + y]) for x, y in corners], axis=1)
    colours = np.array(_SHADES)[places.ravel() % len(_SHADES)]
    axes.add_collection(
        PolyCollection(list(boxes), facecolors=colours, linewidths=0), autolim=False
    )
    if step == 1:
        names = [shop.jobs[job] for job in order]
        room = (right - left) / span * _CHARACTERS_ACROSS - [[len(name) + 0.4] for name in names]
        for at in np.argsort(-room, axis=None)[: min(np.count_nonzero(room > 0), _MOST_LABELS)]:
            place, row = divmod(at, len(shop.machines))
            colour = "white" if place % len(_SHADES) in _DARK_SHADES else INK
            middle = (left[place, row] + right[place, row]) / 2
            label = axes.text(middle, row, names[place], c=colour, size=7, ha="center", va="center")
            label.set_in_layout(False)
    _name_rows(axes, shop.machines, "Machine")


def _due_dates(axes: Axes, shop: Shop, order: Array, finish: Array) -> int:
    rows, due, end = np.arange(len(order)), shop.due[order], finish[:, -1]
    late, width = end > due, float(np.clip(150 / len(order), 0.4, 4))
    axes.hlines(rows, finish[:, 0] - shop.times[order, 0], end, MAIN, lw=width, label="in the line")
    if late.any():
        axes.hlines(
            rows[late], due[late], end[late], ALERT, lw=width / 2, label="past its due date"
        )
    axes.plot(due, rows, "|", color=INK, markersize=2 * width, label="due")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, labelcolor=INK)
    _name_rows(axes, tuple(shop.jobs[job] for job in order), "Job, in order")
    return int(late.sum())


def _name_rows(axes: Axes, names: tuple[str, ...], label: str) -> None:
    ticks = range(0, len(names), math.ceil(len(names) / _MOST_TICKS))
    shown = [n if len(n := names[t]) <= _LABEL_LENGTH else f"{n[:8]}…{n[-9:]}" for t in ticks]
    axes.set_yticks(ticks, shown, parse_math=False, size=8)
    axes.set(ylabel=label, ylim=(len(names) - 0.4, -0.6))
    axes.grid(visible=False, axis="y")
