"""The picture of a design: nodes with their components, the buses, and each scenario's slack."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from moopt.drawing.palette import ALERT, INK, MAIN, SERIES
from moopt.problems.architecture.designs import component_names
from moopt.problems.architecture.review import Review

_MOST_LABELLED = 20
_MOST_LINES = 12
_MOST_SCENARIOS = 12
_BOX = 0.9
_LINE_INCHES = 0.19


def draw_design(review: Review, figure: Figure) -> None:
    lines = min(np.bincount(review.design.node_of).max(), _MOST_LINES) + 4
    upper = _LINE_INCHES * (lines + 2 * len(review.buses) + 3)
    lower = 0.9 + 0.22 * min(len(review.ratios), _MOST_SCENARIOS)
    figure.set_size_inches(np.clip(0.85 * len(review.nodes) + 1, 7, 16), upper + lower)
    rows = figure.add_gridspec(2, height_ratios=(upper, lower))
    top, bottom = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    axes = top.subplots()
    _draw_nodes(axes, review, lines, int(13 * figure.get_figwidth() / (len(review.nodes) + 1)))
    _draw_buses(axes, review, lines)
    axes.set(xlim=(-0.55, len(review.nodes) - 0.45), ylim=(lines + 2 * len(review.buses) + 1, -0.2))
    axes.set_title(review.topology())
    axes.set_axis_off()
    _draw_scenarios(bottom.subplots(), review)


def _short(text: str, room: int) -> str:
    return text if len(text) <= room else text[: room - 1] + "…"


def _draw_nodes(axes: Axes, review: Review, lines: int, room: int) -> None:
    """A box for each node, with its load as a bar below the heading. A line is one unit down."""
    system, design = review.system, review.design
    for place, node in enumerate(review.nodes):
        left, load = place - _BOX / 2, review.node_load[node]
        colour = ALERT if load > 1 else MAIN
        axes.add_patch(Rectangle((left, 2.3), _BOX, 1, color=colour, alpha=0.1, lw=0))
        axes.add_patch(
            Rectangle((left, 2.3), _BOX * min(load, 1), 1, color=colour, alpha=0.5, lw=0)
        )
        axes.add_patch(Rectangle((left, 0), _BOX, lines, fill=False, edgecolor=INK, linewidth=0.8))
        if len(review.nodes) > _MOST_LABELLED:
            continue
        names = component_names(system, design, node)
        if len(names) > _MOST_LINES:
            names[_MOST_LINES - 1 :] = [f"+{len(names) - _MOST_LINES + 1} more"]
        heading = [design.names[node], system.processors[design.processor[node]].name]
        heights = [0.7, 1.7, 2.85, *(4.1 + np.arange(len(names)))]
        for height, text in zip(heights, [*heading, f"{load:.0%} load", *names], strict=True):
            weight = "bold" if height < 1 else "normal"
            axes.text(
                place, height, _short(text, room), ha="center", va="center", size=8, weight=weight
            )


def _draw_buses(axes: Axes, review: Review, lines: int) -> None:
    design = review.design
    for number, bus in enumerate(review.buses):
        colour, height = SERIES[number % len(SERIES)], lines + 2 * number + 1.2
        shift = 0.5 * ((number + 0.5) / len(review.buses) - 0.5)
        stops = np.flatnonzero(design.attached[bus, review.nodes]) + shift
        axes.vlines(stops, lines, height, color=colour, linewidth=1)
        axes.plot(
            stops, np.full(len(stops), height), "o-", color=colour, linewidth=2.5, markersize=5
        )
        name = _short(review.system.buses[design.bus_type[bus]].name, 30)
        axes.text(
            (stops[0] + stops[-1]) / 2,
            height + 0.85,
            f"{name}, {review.bus_load[bus]:.1%} load",
            ha="center",
            va="center",
            size=8,
            bbox={"facecolor": "white", "pad": 0.5, "linewidth": 0},
        )


def _draw_scenarios(axes: Axes, review: Review) -> None:
    shown = np.argsort(-review.ratios, kind="stable")[:_MOST_SCENARIOS]
    ratios, rows = review.ratios[shown], review.scenarios(simulated=False)
    bars = axes.barh(
        np.arange(len(shown)),
        ratios.clip(max=1.5),
        0.65,
        color=[ALERT if r > 1 else MAIN for r in ratios],
    )
    labels = [f"{rows[at]['response_ms']:,.1f} of {rows[at]['deadline_ms']:,g} ms" for at in shown]
    axes.bar_label(bars, labels, padding=3, size=8)
    axes.set_yticks(np.arange(len(shown)), [_short(rows[at]["scenario"], 24) for at in shown])
    axes.axvline(1, color=ALERT, linestyle="--", linewidth=1)
    which = (
        f" (the tightest {len(shown)} of {len(rows)} scenarios)" if len(shown) < len(rows) else ""
    )
    axes.set_xlabel(f"Worst-case response as a share of the deadline{which}")
    axes.set(xlim=(0, max(1.05, min(ratios[0], 1.5) + 0.3)), ylim=(len(shown) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
