"""Fronts as figures: in the plane, in space, or on parallel coordinates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from moopt.core.arrays import Array
from moopt.core.objectives import Objective, signs
from moopt.drawing.style import Look, add_legend, looks, new_figure, wrapped
from moopt.report.blocks import shown
from moopt.run.solutions import Solutions

BACKDROP = Look("#BBBBBB", ".", "-")
_CHOSEN, _PRESENT = Look("#D55E00", "D", "-"), Look("#222222", "X", ":")
_MOST_GROUPS = 13
_MOST_LINES = 400
_MOST_LABELLED_AXES = 12


def axis_label(objective: Objective, width: int = 44) -> str:
    return wrapped(objective.label + (", maximised" if objective.maximize else ""), width)


def groups_of(solutions: Solutions, column: str) -> dict[str, list[int]]:
    """The rows of the front by their value in a detail column; nothing if that says little."""
    header, rows = solutions.table
    groups: dict[str, list[int]] = {}
    for number, row in enumerate(rows if column in header else ()):
        groups.setdefault(str(row[header.index(column)]), []).append(number)
    return dict(sorted(groups.items())) if len(groups) <= _MOST_GROUPS else {}


def result_figure(solutions: Solutions, row: int) -> Figure:
    """One result's front, with a row of it and the present state marked."""
    values, description = solutions.outcome.values, solutions.description
    groups = groups_of(solutions, description["colour_by"])
    fronts = {name: values[rows] for name, rows in groups.items()} or {"the front": values}
    styles = looks(fronts) | {(chosen := f"solution {row + 1}"): _CHOSEN}
    fronts[chosen] = values[[row]]
    if present := description.get("present"):
        fronts[present["name"]], styles[present["name"]] = np.array([present["values"]]), _PRESENT
    return fronts_figure(fronts, solutions.outcome.objectives, styles)


def fronts_figure(
    fronts: Mapping[str, Array], objectives: Sequence[Objective], looks: Mapping[str, Look]
) -> Figure:
    """`fronts` are in natural values, and are drawn in their order."""
    drawn = {name: (values, looks[name]) for name, values in fronts.items() if len(values)}
    figure = new_figure(10 if len(objectives) == 3 else 8, 4.6)
    if len(objectives) == 2:
        _plane(figure.subplots(), drawn, objectives)
    elif len(objectives) == 3:
        _space(figure.add_subplot(1, 2, 1, projection="3d"), drawn, objectives)
        _parallel(figure.add_subplot(1, 2, 2), drawn, objectives)
    else:
        _parallel(figure.subplots(), drawn, objectives)
    if len(fronts) > 1:
        add_legend(figure, {name: look for name, (_, look) in drawn.items()})
    return figure


Drawn = Mapping[str, tuple[Array, Look]]


def _marker_area(values: Array) -> float:
    return 45 if len(values) < 30 else 22 if len(values) < 200 else 9


def _plane(axes: Axes, drawn: Drawn, objectives: Sequence[Objective]) -> None:
    for values, look in drawn.values():
        style = {"color": look.colour, "marker": look.marker, "linewidth": 0, "alpha": 0.8}
        area = _marker_area(values) * (4 if look is BACKDROP else 1)
        sns.scatterplot(x=values[:, 0], y=values[:, 1], s=area, ax=axes, **style)
    axes.set(xlabel=axis_label(objectives[0]), ylabel=axis_label(objectives[1]))


def _space(axes: Any, drawn: Drawn, objectives: Sequence[Objective]) -> None:
    for values, look in drawn.values():
        style = {"color": look.colour, "marker": look.marker, "linewidth": 0}
        axes.scatter(*values.T, s=_marker_area(values) * 0.8, depthshade=False, alpha=0.7, **style)
    for axis, objective in zip((axes.xaxis, axes.yaxis, axes.zaxis), objectives, strict=True):
        axis.set_label_text(axis_label(objective, 24))
        axis.set_major_locator(MaxNLocator(4))
    axes.view_init(elev=22, azim=50)
    axes.set_box_aspect(None, zoom=0.8)


def _parallel(axes: Axes, drawn: Drawn, objectives: Sequence[Objective]) -> None:
    """Each objective from its best value at the bottom to its worst at the top."""
    direction, places = signs(objectives), np.arange(len(objectives))
    everything = np.concatenate([values for values, _ in drawn.values()]) * direction
    best, worst = everything.min(axis=0), everything.max(axis=0)
    for values, look in drawn.values():
        heights = (values * direction - best) / np.where(worst > best, worst - best, 1.0)
        heights = heights[:: len(everything) // _MOST_LINES + 1]
        lines = [np.column_stack([places, row]) for row in heights]
        opacity = float(np.clip(25 / len(everything), 0.22, 0.9)) if len(values) > 1 else 1.0
        axes.add_collection(
            LineCollection(lines, colors=look.colour, linewidths=0.9, alpha=opacity)
        )
        if len(objectives) == 1:
            axes.scatter(0 * heights, heights, color=look.colour, marker=look.marker)
    few = len(objectives) <= _MOST_LABELLED_AXES
    for place in places.tolist() if few else ():
        for height, end, side in ((-0.02, best, "top"), (1.02, worst, "bottom")):
            text = shown(float(end[place] * direction[place]) + 0.0, 4)
            axes.text(place, height, text, ha="center", va=side, size="small")
    ticks = places[:: len(places) // (2 * _MOST_LABELLED_AXES) + 1]
    labels = [axis_label(objectives[tick], 22) for tick in ticks]
    axes.set_xticks(ticks, labels, rotation=0 if len(ticks) <= 4 else 60)
    axes.set_yticks([0, 1], ["best", "worst"])
    axes.set(xlim=(-0.35, len(objectives) - 0.65), ylim=(-0.1, 1.1))
