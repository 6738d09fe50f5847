"""The picture of a timetable: the week's grid by room, curriculum or teacher, with penalties."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from moopt.core.arrays import Array
from moopt.drawing.week_picture import Row, draw_rows, shortened
from moopt.problems.timetabling.instance import Faculty, Timetable, lectures_of
from moopt.problems.timetabling.rules import CHANGES, COMPACTNESS
from moopt.problems.timetabling.scoring import MEASURES
from moopt.problems.timetabling.violations import Inspection, isolated

_MARKS = ("too few seats", "too few days", "isolated", "extra room", "moved")


def draw_week(
    faculty: Faculty, timetable: Timetable, weights: tuple[int, ...], view: str, figure: Figure
) -> None:
    penalties = _penalties(faculty, timetable, weights)
    title = f"The week by {view}, with a total penalty of {round(penalties[:, :CHANGES].sum()):,}"
    rows = [
        _row(
            faculty,
            timetable,
            name,
            held,
            penalties[held],
            weights[COMPACTNESS] * (view == "curriculum"),
        )
        for name, held in _lectures_by(faculty, timetable, view)
    ]
    marks = [
        mark * bool(used) for mark, used in zip(_MARKS, (*weights, faculty.previous), strict=True)
    ]
    draw_rows(figure, title, faculty.week.headings, rows, marks)


def _penalties(faculty: Faculty, timetable: Timetable, weights: tuple[int, ...]) -> Array:
    """By lecture and mark. A course's penalty is shared among its lectures."""
    at_time: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for lecture, (course, period, _) in enumerate(lectures_of(timetable)):
        for time in ((None, None), faculty.week.cells[period]):
            at_time[faculty.courses[course], *time].append(lecture)
    penalties, inspection = (
        np.zeros((len(timetable.course), len(_MARKS))),
        Inspection(faculty, timetable),
    )
    for found in inspection.soft(weights) + (inspection.changes() if faculty.previous else []):
        if lectures := at_time[found.course, found.day, found.period]:
            penalties[lectures, MEASURES.index(found.rule)] = found.amount / len(lectures)
    return penalties


def _lectures_by(faculty: Faculty, timetable: Timetable, view: str) -> list[tuple[str, Array]]:
    if view == "room":
        return [
            (f"{shortened(name, 20)}\n{faculty.capacity[room]} seats", timetable.room == room)
            for room, name in enumerate(faculty.rooms)
        ]
    groups = faculty.groups[view].items()
    return [(shortened(name, 20), np.isin(timetable.course, group)) for name, group in groups]


def _row(
    faculty: Faculty, timetable: Timetable, name: str, held: Array, penalties: Array, if_alone: int
) -> Row:
    """`if_alone` is for a curriculum: a lecture may be isolated in another, but not in this one."""
    course, period = timetable.course[held], timetable.period[held]
    lectures = list(zip(course.tolist(), period.tolist(), strict=True))
    if if_alone:
        alone = set(isolated(faculty, lectures))
        penalties[:, COMPACTNESS] = [if_alone * (lecture in alone) for lecture in lectures]
    return Row(
        name, [faculty.courses[c] for c in course], period, faculty.durations[course], penalties
    )
