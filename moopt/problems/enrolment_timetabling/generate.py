"""Generated terms. Each is built around a hidden timetable, so it is known to be feasible."""

import functools
import math
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError
from moopt.problems.enrolment_timetabling.instance import EnrolmentSettings, Term, distinct_pairs
from moopt.problems.family import Builtin
from moopt.problems.timetabling.week import sized_week

_FEATURES = ("bench", "computers", "piano", "projector")
_ROOM_USE = 0.75
_OPEN = 0.6
# A student picks among this many neighbouring events, as within one school.
_CHOICE = 60


class _Kind(NamedTuple):
    events: int
    students: int
    events_each: int


def _generate(kind: _Kind, settings: EnrolmentSettings, rng: Rng) -> Term:
    week = sized_week(*settings.week_sizes, "settings days and periods_per_day")
    events, periods = settings.events or kind.events, len(week)
    students = settings.students or math.ceil(kind.students * events / kind.events)
    rooms = settings.rooms or math.ceil(events / periods / _ROOM_USE)
    if events > rooms * periods:
        raise InputError(
            f"setting events: {events:,} do not fit in {rooms * periods:,} room-periods"
        )
    period = rng.permutation(events) % periods
    enrolments = _enrolments(period, students, kind.events_each, rng)
    size = np.bincount(enrolments[:, 1], minlength=events)
    largest_first = np.lexsort((-size, period))
    room, capacity = np.empty(events, np.int64), np.zeros(rooms, np.int64)
    room[largest_first] = np.arange(events) - np.searchsorted(np.sort(period), np.sort(period))
    np.maximum.at(capacity, room, size)
    offers = rng.random((rooms, len(_FEATURES))) < 0.6
    offers[0] = True
    available = rng.random((events, periods)) < _OPEN
    available[np.arange(events), period] = True
    one = rng.integers(events, size=events // 10)
    other = (one + 1) % events
    earlier, later = np.where(period[one] < period[other], (one, other), (other, one))
    apart = period[one] != period[other]
    return Term(
        week=week,
        events=tuple(f"E{event}" for event in range(events)),
        rooms=tuple(f"R{room}" for room in range(rooms)),
        students=tuple(f"S{student}" for student in range(students)),
        features=_FEATURES,
        enrolments=enrolments,
        capacity=(capacity // 5 + 1) * 5,
        offers=offers,
        needs=offers[room] & (rng.random((events, len(_FEATURES))) < 0.2),
        available=available,
        precedences=distinct_pairs(earlier[apart], later[apart]),
    )


def _enrolments(period: Array, students: int, most: int, rng: Rng) -> Array:
    """Some events are far more popular than others. No student has two in one hidden period."""
    appeal, rows = rng.lognormal(0, 0.7, len(period)), []
    for student in range(students):
        nearby = (rng.integers(len(period)) + np.arange(_CHOICE)) % len(period)
        wishes = nearby[(rng.exponential(size=_CHOICE) / appeal[nearby]).argsort()]
        possible = np.sort(np.unique(period[wishes], return_index=True)[1])
        rows += [
            (student, event) for event in wishes[possible][: rng.integers(most // 2, most + 1)]
        ]
    return distinct_pairs(*np.transpose(rows))


def _builtin(summary: str, kind: _Kind) -> Builtin[Term, EnrolmentSettings]:
    return Builtin(summary, functools.partial(_generate, kind))


BUILTINS = {
    "college": _builtin("100 events for 120 students", _Kind(100, 120, 12)),
    "school": _builtin("30 events for 25 students, small enough to check by eye", _Kind(30, 25, 8)),
    "university": _builtin("1,000 events for 3,000 students", _Kind(1000, 3000, 16)),
}
