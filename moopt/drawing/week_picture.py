"""A week as rows of blocks, such as rooms with their lectures, with marks on the penalised."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from moopt.core.arrays import Array
from moopt.drawing.palette import ACCENT, ALERT, GOOD, INK, MAIN, MUTED

_MOST_ROWS = 24
_MOST_NAMED_PERIODS = 50
_ROW_INCHES = 0.62
_MARKS = (("^", ALERT), ("s", ACCENT), ("o", MAIN), ("D", GOOD), ("P", INK))


class Row(NamedTuple):
    name: str
    labels: Sequence[str]
    """Of each block."""
    start: Array
    length: Array
    penalties: Array
    """By block and kind of mark."""


def draw_rows(
    figure: Figure,
    title: str,
    days: Sequence[tuple[str, Sequence[str]]],
    rows: Sequence[Row],
    marks: Sequence[str],
) -> None:
    """`days` has each day's periods. A mark with an empty name is left out of the legend."""
    if len(rows) > _MOST_ROWS:
        title += f" (the {_MOST_ROWS} most penalised of {len(rows):,})"
        worst = np.argsort([-row.penalties.sum() for row in rows], kind="stable")[:_MOST_ROWS]
        rows = [rows[at] for at in sorted(worst)]
    periods = sum(len(times) for _, times in days)
    figure.set_size_inches(
        np.clip(1.5 + 0.36 * periods, 7, 16), 1.6 + _ROW_INCHES * max(len(rows), 1)
    )
    axes = figure.subplots()
    _draw_frame(axes, days, [row.name for row in rows])
    if rows:
        _draw_blocks(axes, rows, named=periods <= _MOST_NAMED_PERIODS)
    figure.suptitle(title)
    legend = [
        Line2D([], [], linestyle="", marker=marker, color=colour, label=label)
        for label, (marker, colour) in zip(marks, _MARKS, strict=False)
        if label
    ]
    figure.legend(handles=legend, loc="outside lower center", ncols=len(_MARKS), frameon=False)


def _draw_frame(axes: Axes, days: Sequence[tuple[str, Sequence[str]]], names: list[str]) -> None:
    times = [shortened(time, 11) for _, each in days for time in each]
    edges = np.cumsum([0, *(len(each) for _, each in days)])
    axes.grid(visible=False)
    axes.set(xlim=(0, len(times)), ylim=(max(len(names), 1), 0), xlabel="Period")
    axes.set_yticks(np.arange(len(names)) + 0.5, names)
    step, turn = 1 + len(times) // 100, 90 * (max(map(len, times)) > 3)
    axes.set_xticks(np.arange(len(times))[::step] + 0.5, times[::step], size=7, rotation=turn)
    top, step = axes.secondary_xaxis("top"), 1 + len(days) // 20
    middles = (edges[1:] + edges[:-1]) / 2
    top.set_xticks(middles[::step], [shortened(day, 20) for day, _ in days[::step]])
    top.tick_params(length=0)
    axes.vlines(edges[1:-1], 0, len(names), color=INK, linewidth=1)


def _draw_blocks(axes: Axes, rows: Sequence[Row], named: bool) -> None:
    left, penalties = np.hstack([r.start for r in rows]), np.vstack([r.penalties for r in rows])
    right = left + np.hstack([row.length for row in rows])
    top = np.repeat(np.arange(len(rows)), [len(row.start) for row in rows])
    across = np.column_stack([left + 0.05, right - 0.05, right - 0.05, left + 0.05])
    boxes = np.dstack([across, top[:, None] + np.array([0.03, 0.03, 0.97, 0.97])])
    fills = [to_rgba(ACCENT if any(each) else MUTED, 0.22) for each in penalties]
    axes.add_collection(PolyCollection(list(boxes), facecolors=fills, lw=0))
    for part, (marker, colour) in enumerate(_MARKS[: penalties.shape[1]]):
        marked, height = penalties[:, part] > 0, (part + 0.7) / (penalties.shape[1] + 0.4)
        axes.scatter(right[marked] - 0.2, top[marked] + height, 16, colour, marker=marker, lw=0)
    labels = [label for row in rows for label in row.labels] if named else []
    for label, x, end, y in zip(labels, left, right, top, strict=False):
        lines = textwrap.wrap(label, 10)
        lines = (
            [*lines[:1], shortened(" ".join(lines[1:]), 10)]
            if " " in label
            else [shortened(label, 10)]
        )
        text = axes.text(
            (x + end) / 2 - 0.12,
            y + 0.5,
            "\n".join(lines).strip(),
            rotation=90 * (end - x < 2),
            ha="center",
            va="center",
            size=6,
            linespacing=1.0,
        )
        text.set_in_layout(False)


def shortened(name: str, most: int) -> str:
    """The end is kept, since that is often where names differ."""
    return name if len(name) <= most else f"{name[: most - 4]}\u2026{name[-3:]}"
