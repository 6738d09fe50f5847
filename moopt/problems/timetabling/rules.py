"""A faculty in the form that kernels read."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.timetabling.instance import (
    ANY_ROOM,
    PENALTIES,
    Faculty,
    TimetablingSettings,
    lectures_of,
)
from moopt.problems.timetabling.week import Week
from moopt.solvers.bits import companions, sets_of

CAPACITY, DAYS, COMPACTNESS, STABILITY, CHANGES = range(5)
NOBODY, SHUT = -1, -2


class Rules(NamedTuple):
    """A gene is a lecture's slot: `period * rooms + room`, with its first period.

    One period past the last stands for nowhere. It is empty, and lies before and after each day.
    """

    course: Array
    """Of each lecture. Those of course c run from `first[c]` up to `first[c + 1]`."""
    first: Array
    students: Array
    min_days: Array
    duration: Array
    capacity: Array
    rooms_by_size: Array
    day: Array
    before: Array
    after: Array
    closed: Array
    """By course and period."""
    unavailable: Array
    """The same for the periods in which a lecture that is not fixed cannot begin."""
    open_periods: Array
    open_count: Array
    """Course c can begin in `open_periods[c, : open_count[c]]`."""
    rivals: Array
    """For each course, the set of the courses that it cannot meet, itself included."""
    staff: Array
    """Each course's teachers. A short row repeats them, and a course with none has its own."""
    taught: Array
    """For each teacher, the set of their courses."""
    curricula: Array
    """For each course, the set of its curricula."""
    unsuitable: Array
    """By course and room."""
    vacant: Array
    """By period and room: `NOBODY`, or `SHUT` where it is unavailable."""
    fixed: Array
    """Each lecture's period and room, or -1. A course's fixed lectures are its first."""
    earlier: Array
    """By course and period, the room in the previous timetable or -1. No rows without one."""
    plain: bool
    """Every lecture takes one period and any room, and none is fixed or has an earlier place."""
    penalties: tuple[int, int, int, int]
    max_consecutive: int
    """0 is no limit."""


def rules_of(faculty: Faculty, settings: TimetablingSettings) -> Rules:
    count, week, nowhere = len(faculty.courses), faculty.week, faculty.periods
    day, before, after = week.neighbours()
    curricula, teachers = list(faculty.curricula.values()), list(faculty.teachers.values())
    first = np.append(0, faculty.lectures.cumsum())
    fixed = np.full((first[-1], 2), -1, np.int32)
    if pins := faculty.fixed:
        place = np.arange(len(pins.course)) - np.searchsorted(pins.course, pins.course)
        fixed[first[pins.course] + place] = np.column_stack([pins.period, pins.room])
    earlier = np.full((count if faculty.previous else 0, nowhere), -1, np.int16)
    if previous := faculty.previous:
        earlier[previous.course, previous.period] = previous.room
    vacant = np.where(np.pad(faculty.room_closed.T, ((0, 1), (0, 0))), SHUT, NOBODY)
    rivals = companions(curricula + teachers, count)
    unavailable = _barred_starts(faculty, rivals)
    staff, taught = _staff(teachers if settings.max_consecutive else [], count)
    special = faculty.unsuitable.any() or faculty.room_closed.any() or faculty.durations.max() > 1
    return Rules(
        course=np.repeat(np.arange(count, dtype=np.uint32), faculty.lectures),
        first=first.astype(np.uint32),
        students=faculty.students,
        min_days=faculty.min_days,
        duration=faculty.durations,
        capacity=faculty.capacity,
        rooms_by_size=faculty.capacity.argsort(kind="stable").astype(np.uint32),
        day=day,
        before=before,
        after=after,
        closed=faculty.closed,
        unavailable=unavailable,
        open_periods=unavailable.argsort(axis=1, kind="stable").astype(np.uint32),
        open_count=(~unavailable).sum(axis=1),
        rivals=rivals,
        staff=staff,
        taught=taught,
        curricula=sets_of(curricula, count),
        unsuitable=faculty.unsuitable,
        vacant=np.ascontiguousarray(vacant, np.int32),
        fixed=fixed,
        earlier=earlier,
        plain=not (special or pins or previous),
        penalties=PENALTIES[settings.formulation],
        max_consecutive=settings.max_consecutive or 0,
    )


def _staff(teachers: list[tuple[int, ...]], count: int) -> tuple[Array, Array]:
    untaught = set(range(count)).difference(*teachers)
    groups = [*teachers, *((course,) for course in sorted(untaught))]
    own: list[list[int]] = [[] for _ in range(count)]
    for teacher, courses in enumerate(groups):
        for course in courses:
            own[course].append(teacher)
    most = max(map(len, own))
    return np.array([(each * most)[:most] for each in own], np.uint32), sets_of(own, len(groups))


def _barred_starts(faculty: Faculty, rivals: Array) -> Array:
    """A lecture needs all its periods open, clear of fixed rivals, and a room for them."""
    closed, shut, week = faculty.closed.copy(), faculty.room_closed.copy(), faculty.week
    for course, period, room in lectures_of(faculty.fixed):
        span = week.span(period, faculty.durations[course])
        closed[(rivals[:, course >> 6] >> (course & 63)) & 1 > 0, span.start : span.stop] = True
        if room != ANY_ROOM:
            shut[room, span] = True
    for duration in np.unique(faculty.durations):
        alike = faculty.durations == duration
        closed[alike] = _cannot_begin(closed[alike], duration, week)
        if shut.any():
            suitable = (~faculty.unsuitable[alike]).astype(np.float32)
            closed[alike] |= suitable @ ~_cannot_begin(shut, duration, week) == 0
    return closed


def _cannot_begin(closed: Array, duration: int, week: Week) -> Array:
    ends, so_far = np.arange(len(week)) + duration, np.pad(closed, ((0, 0), (1, 0))).cumsum(axis=1)
    return (ends > week.first[week.day + 1]) | (
        so_far[:, ends.clip(max=len(week))] > so_far[:, :-1]
    )
