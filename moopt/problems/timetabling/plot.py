"""The picture of a timetable: the week's grid by room, curriculum or teacher, with penalties."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from moopt.core.arrays import Array
from moopt.drawing.palette import ACCENT, ALERT, GOOD, INK, MAIN, MUTED
from moopt.problems.timetabling.instance import PARTS, Faculty, Timetable
from moopt.problems.timetabling.rules import COMPACTNESS
from moopt.problems.timetabling.violations import Inspection, isolated

_MOST_ROWS = 24
_MOST_NAMED_PERIODS = 50
_ROW_INCHES = 0.62
_MARKS = (
    ("too few seats", "^", ALERT),
    ("too few days", "s", ACCENT),
    ("isolated", "o", MAIN),
    ("extra room", "D", GOOD),
)


class _Row(NamedTuple):
    name: str
    lectures: Array
    penalties: Array
    """By lecture and soft constraint. A course's penalty is shared among its lectures."""


def draw_week(
    faculty: Faculty, timetable: Timetable, weights: tuple[int, ...], view: str, figure: Figure
) -> None:
    penalties = _penalties(faculty, timetable, weights)
    rows = _rows(faculty, timetable, penalties, weights, view)
    title = f"The week by {view}, with a total penalty of {round(penalties.sum()):,}"
    if len(rows) > _MOST_ROWS:
        title += f" (the {_MOST_ROWS} most penalised of {len(rows):,})"
        worst = np.argsort([-row.penalties.sum() for row in rows], kind="stable")[:_MOST_ROWS]
        rows = [rows[at] for at in sorted(worst)]
    width = np.clip(1.5 + 0.36 * faculty.periods, 7, 16)
    figure.set_size_inches(width, 1.4 + _ROW_INCHES * max(len(rows), 1))
    axes = figure.subplots()
    _draw_frame(axes, faculty, [row.name for row in rows])
    for number, row in enumerate(rows):
        _draw_row(axes, faculty, timetable, row, number)
    figure.suptitle(title)
    legend = [
        Line2D([], [], linestyle="", marker=marker, color=colour, label=label)
        for (label, marker, colour), weight in zip(_MARKS, weights, strict=True)
        if weight
    ]
    figure.legend(handles=legend, loc="outside lower center", ncols=4, frameon=False)


def _penalties(faculty: Faculty, timetable: Timetable, weights: tuple[int, ...]) -> Array:
    at_time: dict[tuple[str, int | None, int | None], list[int]] = defaultdict(list)
    for lecture, (course, period) in enumerate(zip(*timetable[:2], strict=True)):
        for day, of_day in ((None, None), divmod(int(period), faculty.periods_per_day)):
            at_time[faculty.courses[course], day, of_day].append(lecture)
    penalties = np.zeros((len(timetable.course), len(PARTS)))
    for found in Inspection(faculty, timetable).soft(weights):
        if lectures := at_time[found.course, found.day, found.period]:
            penalties[lectures, PARTS.index(found.rule)] = found.amount / len(lectures)
    return penalties


def _rows(
    faculty: Faculty, timetable: Timetable, penalties: Array, weights: tuple[int, ...], view: str
) -> list[_Row]:
    if view == "room":
        names = [
            f"{_short(n, 20)}\n{c} seats"
            for n, c in zip(faculty.rooms, faculty.capacity, strict=True)
        ]
        held = [np.flatnonzero(timetable.room == room) for room in range(len(names))]
    else:
        groups = faculty.curricula if view == "curriculum" else faculty.teachers
        names = [_short(name, 20) for name in groups]
        held = [np.flatnonzero(np.isin(timetable.course, group)) for group in groups.values()]
    rows = [_Row(name, at, penalties[at]) for name, at in zip(names, held, strict=True)]
    for row in rows if view == "curriculum" else ():
        # A lecture may be isolated in another of its curricula, but not in this one.
        lectures = list(enumerate(timetable.period[row.lectures].tolist()))
        alone = [at for at, _ in isolated(lectures, faculty.periods_per_day)]
        row.penalties[:, COMPACTNESS] = 0
        row.penalties[alone, COMPACTNESS] = weights[COMPACTNESS]
    return rows


def _draw_frame(axes: Axes, faculty: Faculty, names: list[str]) -> None:
    per_day, periods = faculty.periods_per_day, np.arange(faculty.periods)
    axes.grid(visible=False)
    axes.set(xlim=(0, faculty.periods), ylim=(max(len(names), 1), 0))
    axes.set_yticks(np.arange(len(names)) + 0.5, names)
    shown = periods[:: 1 + faculty.periods // 100]
    axes.set_xticks(shown + 0.5, [str(period % per_day) for period in shown], size=7)
    axes.set_xlabel("Period")
    days = range(0, faculty.days, 1 + faculty.days // 20)
    top = axes.secondary_xaxis("top")
    top.set_xticks([(day + 0.5) * per_day for day in days], [f"Day {day}" for day in days])
    top.tick_params(length=0)
    axes.vlines(periods[per_day::per_day], 0, len(names), color=INK, linewidth=1)


def _draw_row(axes: Axes, faculty: Faculty, timetable: Timetable, row: _Row, y: int) -> None:
    x = timetable.period[row.lectures]
    box = np.array([(0.05, 0.03), (0.95, 0.03), (0.95, 0.97), (0.05, 0.97)])
    fills = [to_rgba(ACCENT if any(each) else MUTED, 0.22) for each in row.penalties]
    axes.add_collection(
        PolyCollection([box + np.array([at, y]) for at in x], facecolors=fills, lw=0)
    )
    for part, (_, marker, colour) in enumerate(_MARKS):
        marked = x[row.penalties[:, part] > 0]
        heights = np.full(len(marked), y + 0.17 + 0.22 * part)
        axes.scatter(marked + 0.77, heights, s=16, marker=marker, color=colour, linewidths=0)
    if faculty.periods <= _MOST_NAMED_PERIODS:
        for at, course in zip(x, timetable.course[row.lectures], strict=True):
            name = _short(faculty.courses[course], 10)
            text = axes.text(
                at + 0.38, y + 0.5, name, rotation=90, ha="center", va="center", size=6
            )
            text.set_in_layout(False)


def _short(name: str, most: int) -> str:
    """The end is kept, since that is often where names differ."""
    return name if len(name) <= most else f"{name[: most - 4]}\u2026{name[-3:]}"
