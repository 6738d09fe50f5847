"""Generated faculties. Each is built around a hidden timetable, so it is known to be feasible."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError
from moopt.problems.family import Builtin
from moopt.problems.timetabling.campus import campus
from moopt.problems.timetabling.formats import with_previous
from moopt.problems.timetabling.instance import (
    MOST_ROOMS,
    Faculty,
    TimetablingSettings,
)
from moopt.problems.timetabling.week import sized_week

_SUBJECTS = ("Maths", "Physics", "Biology", "History", "Law", "Music", "French", "Design")
# Curricula and teachers draw on this many neighbouring courses, as within one department.
_DEPARTMENT = 24


@dataclass(frozen=True)
class _Kind:
    courses: int
    curricula_per_course: float
    periods_per_day: int
    occupancy: float


def _generate(kind: _Kind, settings: TimetablingSettings, rng: Rng) -> Faculty:
    days, periods_per_day = settings.days or 5, settings.periods_per_day or kind.periods_per_day
    sized_week(days, periods_per_day, "settings days and periods_per_day")
    count, periods = settings.courses or kind.courses, days * periods_per_day
    lectures = rng.integers(2, 6, count).clip(max=periods)
    rooms = settings.rooms or min(math.ceil(lectures.sum() / periods / kind.occupancy), MOST_ROOMS)
    if count > rooms * periods:
        raise InputError(
            f"setting courses: {count:,} courses do not fit in {rooms * periods:,} room-periods"
        )
    while (surplus := lectures.sum() - rooms * periods) > 0:
        lectures[np.flatnonzero(lectures == lectures.max())[:surplus]] -= 1
    hidden = _hidden_timetable(lectures, periods, rng)
    teacher = _teachers(hidden, rng)
    students = (10 + rng.lognormal(3.7, 0.7, count)).astype(np.int64)
    seats = np.quantile(students, np.arange(rooms, 0, -1) / rooms)
    wanted = settings.curricula
    curricula = round(count * kind.curricula_per_course) if wanted is None else wanted
    return Faculty(
        days=days,
        periods_per_day=periods_per_day,
        courses=tuple(f"{rng.choice(_SUBJECTS)}{101 + course}" for course in range(count)),
        teacher=tuple(f"T{number + 1}" for number in teacher),
        lectures=lectures,
        min_days=(lectures - (rng.random(count) < 0.3)).clip(1, days),
        students=students,
        unavailable=_absences(hidden, teacher, days, rng),
        rooms=tuple(f"R{room + 1}" for room in range(rooms)),
        capacity=np.round(seats / 5).astype(np.int64) * 5,
        curricula={f"Q{number + 1}": _curriculum(hidden, rng) for number in range(curricula)},
    )


def _hidden_timetable(lectures: Array, periods: int, rng: Rng) -> Array:
    """By course and period. Taking the emptiest periods keeps all within one lecture of even."""
    hidden, load = np.zeros((len(lectures), periods), dtype=bool), np.zeros(periods)
    for course in rng.permutation(len(lectures)):
        hidden[course, (load + rng.random(periods)).argsort()[: lectures[course]]] = True
        load += hidden[course]
    return hidden


def _never_meeting(hidden: Array, candidates: Iterable[int], most: int) -> list[int]:
    chosen: list[int] = []
    busy = np.zeros(hidden.shape[1], dtype=bool)
    for course in candidates:
        if len(chosen) < most and not (busy & hidden[course]).any():
            chosen.append(int(course))
            busy |= hidden[course]
    return chosen


def _curriculum(hidden: Array, rng: Rng) -> tuple[int, ...]:
    nearby = (rng.integers(len(hidden)) + rng.permutation(_DEPARTMENT)) % len(hidden)
    return tuple(sorted(_never_meeting(hidden, nearby, int(rng.integers(2, 6)))))


def _teachers(hidden: Array, rng: Rng) -> Array:
    teacher, hired = np.full(len(hidden), -1), 0
    for course in range(len(hidden)):
        if teacher[course] < 0:
            nearby = course + np.flatnonzero(teacher[course : course + _DEPARTMENT] < 0)
            teacher[_never_meeting(hidden, nearby, int(rng.integers(1, 3)))] = hired
            hired += 1
    return teacher


def _absences(hidden: Array, teacher: Array, days: int, rng: Rng) -> Array:
    """Teachers are away for some days and some single periods, except when they teach."""
    shape = (teacher.max() + 1, hidden.shape[1])
    away = np.repeat(rng.random((shape[0], days)) < 0.2, shape[1] // days, axis=1)
    away |= rng.random(shape) < 0.1
    course, period = np.nonzero(hidden)
    away[teacher[course], period] = False
    return away[teacher]


def _builtin(
    summary: str, make: Callable[..., Faculty], size: _Kind | int
) -> Builtin[Faculty, TimetablingSettings]:
    return Builtin(
        summary, lambda settings, rng: with_previous(make(size, settings, rng), settings)
    )


BUILTINS = {
    "faculty": _builtin(
        "50 courses in 50 overlapping curricula", _generate, _Kind(50, 1.0, 5, 0.8)
    ),
    "department": _builtin(
        "12 courses, small enough to check by eye", _generate, _Kind(12, 0.5, 4, 0.8)
    ),
    "university": _builtin("600 courses in 900 curricula", _generate, _Kind(600, 1.5, 6, 0.7)),
    "science": _builtin(
        "150 courses with labs, double periods and part-time teachers", campus, 150
    ),
}
