"""A faculty in the form that kernels read."""

from typing import NamedTuple, TypeAlias

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.timetabling.bits import companions, sets_of
from moopt.problems.timetabling.instance import PENALTIES, Faculty, TimetablingSettings

CAPACITY, DAYS, COMPACTNESS, STABILITY = range(4)

Index: TypeAlias = np.uint32
"""Unsigned, which spares every look-up the test for a negative index."""


class Rules(NamedTuple):
    """A gene is a lecture's slot: `period * rooms + room`.

    One period past the last stands for nowhere. It is empty, and lies before and after each day.
    """

    course: Array
    """Of each lecture. Those of course c run from `first[c]` up to `first[c + 1]`."""
    first: Array
    students: Array
    min_days: Array
    capacity: Array
    rooms_by_size: Array
    day: Array
    before: Array
    after: Array
    unavailable: Array
    open_periods: Array
    open_count: Array
    """Course c is available in `open_periods[c, : open_count[c]]`."""
    rivals: Array
    """For each course, the set of the courses that it cannot meet, itself included."""
    same_teacher: Array
    curricula: Array
    """For each course, the set of its curricula."""
    penalties: tuple[int, int, int, int]
    max_consecutive: int
    """0 is no limit."""


def rules_of(faculty: Faculty, settings: TimetablingSettings) -> Rules:
    count, nowhere = len(faculty.courses), faculty.periods
    periods = np.arange(nowhere + 1)
    day, of_day = np.divmod(periods, faculty.periods_per_day)
    curricula, teachers = list(faculty.curricula.values()), list(faculty.teachers.values())
    last = (of_day == faculty.periods_per_day - 1) | (periods == nowhere)
    return Rules(
        course=np.repeat(np.arange(count, dtype=np.uint32), faculty.lectures),
        first=np.append(0, faculty.lectures.cumsum()).astype(np.uint32),
        students=faculty.students,
        min_days=faculty.min_days,
        capacity=faculty.capacity,
        rooms_by_size=faculty.capacity.argsort(kind="stable").astype(np.uint32),
        day=day.astype(np.uint32),
        before=np.where(of_day == 0, nowhere, periods - 1).astype(np.uint32),
        after=np.where(last, nowhere, periods + 1).astype(np.uint32),
        unavailable=faculty.unavailable,
        open_periods=faculty.unavailable.argsort(axis=1, kind="stable").astype(np.uint32),
        open_count=(~faculty.unavailable).sum(axis=1),
        rivals=companions(curricula + teachers, count),
        same_teacher=companions(teachers, count),
        curricula=sets_of(curricula, count),
        penalties=PENALTIES[settings.formulation],
        max_consecutive=settings.max_consecutive or 0,
    )
