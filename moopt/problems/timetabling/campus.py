"""A generated faculty as planners have them, built around a hidden timetable.

It has labs, double periods, shared courses, part-time teachers, fixed lectures and a short Friday.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.problems.timetabling.instance import (
    ANY_ROOM,
    MOST_ROOMS,
    Absence,
    Faculty,
    Timetable,
    TimetablingSettings,
)
from moopt.problems.timetabling.week import Week, sized_week

_SUBJECTS = ("Physics", "Chemistry", "Biology", "Maths", "Computing", "Geology", "Pharmacy")
_TIMES = ("09:00", "10:00", "11:00", "12:00", "13:00", "14:00", "15:00", "16:00")
_WEEK = (*((day, _TIMES) for day in ("Mon", "Tue", "Wed", "Thu")), ("Fri", _TIMES[:5]))
_YEARS = 3
_ROOM_USE = 0.8
_PART_TIME = 0.3
_SHARED = 0.15


class _Format(NamedTuple):
    title: str
    lectures: int
    duration: int
    needs: str


# What each year of a subject takes.
_FORMATS = (
    _Format("core", 4, 1, ""),
    _Format("lab", 2, 2, "lab"),
    _Format("methods", 3, 1, ""),
    _Format("seminar", 2, 2, ""),
    _Format("data", 1, 3, "computers"),
    _Format("topics", 3, 1, ""),
)
_ROOM_NAMES = {"": "Hall", "lab": "Lab", "computers": "PC"}


def campus(courses: int, settings: TimetablingSettings, rng: Rng) -> Faculty:
    count, week = settings.courses or courses, Week(len(_WEEK), len(_TIMES), _WEEK)
    if settings.days or settings.periods_per_day:
        shape = settings.days or week.days, settings.periods_per_day or week.periods_per_day
        week = sized_week(*shape, "settings days and periods_per_day")
    formats = [_FORMATS[course % len(_FORMATS)] for course in range(count)]
    cohort = np.arange(count) // len(_FORMATS)
    duration = np.array([min(each.duration, week.periods_per_day) for each in formats])
    offers = _room_types(formats, len(week), settings.rooms)
    held, timetable = _hidden_timetable(formats, duration, cohort, offers, week, rng)
    cohorts = [_cohort_name(number) for number in range(cohort[-1] + 1)]
    sizes = rng.integers(25, 110, len(cohorts))[cohort] * rng.uniform(0.7, 1, count)
    students = np.where([bool(each.needs) for each in formats], sizes // 3, sizes).astype(np.int64)
    lectures = np.bincount(timetable.course, minlength=count)
    faculty = Faculty(
        days=week.days,
        periods_per_day=week.periods_per_day,
        courses=tuple(
            f"{cohorts[at]} {each.title}" for at, each in zip(cohort, formats, strict=True)
        ),
        teacher=_teachers(held, rng),
        lectures=lectures,
        min_days=(lectures - (lectures > 3)).clip(max=week.days),
        students=students,
        unavailable=np.zeros_like(held),
        rooms=tuple(f"{_ROOM_NAMES[t]} {offers[: at + 1].count(t)}" for at, t in enumerate(offers)),
        capacity=_seats(students, [each.needs for each in formats], offers),
        curricula=_curricula(cohorts, cohort, held, rng),
        week_names=week.names,
        duration=tuple(duration.tolist()) if duration.max() > 1 else (),
        needs=tuple(each.needs for each in formats) if count > 1 else (),
        offers=offers if any(offers) else (),
    )
    pins = np.unique(rng.integers(len(timetable.course), size=1 + count // 20))
    rooms = np.where(rng.random(len(pins)) < 0.5, timetable.room[pins], ANY_ROOM)
    fixed = Timetable(timetable.course[pins], timetable.period[pins], rooms)
    return dataclasses.replace(
        faculty, fixed=fixed, absences=_absences(faculty, held, timetable, rng)
    )


def _cohort_name(number: int) -> str:
    programme, year = divmod(number, _YEARS)
    stream, subject = divmod(programme, len(_SUBJECTS))
    return f"{_SUBJECTS[subject]} {year + 1}{f'.{stream + 1}' * (stream > 0)}"


def _room_types(formats: list[_Format], periods: int, wanted: int | None) -> tuple[str, ...]:
    needed = dict.fromkeys(_ROOM_NAMES, 0)
    for each in formats:
        needed[each.needs] += each.lectures * each.duration
    total = sum(needed.values())
    rooms = wanted or min(math.ceil(total / periods / _ROOM_USE), MOST_ROOMS)
    special = [t for t, n in needed.items() if t for _ in range(math.ceil(rooms * n / total))]
    return (*[""] * max(rooms - len(special), 1), *special)


def _hidden_timetable(
    formats: list[_Format],
    duration: Array,
    cohort: Array,
    offers: tuple[str, ...],
    week: Week,
    rng: Rng,
) -> tuple[Array, Timetable]:
    """Also the periods of each course. The longest go first, and one with no place is dropped."""
    held, lectures = np.zeros((len(formats), len(week)), dtype=bool), []
    taken, types = np.zeros((len(offers), len(week)), dtype=bool), np.array(offers)
    for course in np.lexsort((rng.random(len(formats)), -duration)).tolist():
        rooms = np.flatnonzero((types == formats[course].needs) | (not formats[course].needs))
        for _ in range(formats[course].lectures):
            busy = held[cohort == cohort[course]].any(axis=0)
            for period in rng.permutation(len(week)).tolist():
                span = week.span(period, duration[course])
                if len(span) < duration[course] or busy[span].any():
                    continue
                if len(free := rooms[~taken[rooms, span.start : span.stop].any(axis=1)]):
                    held[course, span] = taken[free[0], span] = True
                    lectures.append((course, period, free[0]))
                    break
    return held, Timetable(*np.array(sorted(lectures)).T.copy())


def _teachers(held: Array, rng: Rng) -> tuple[str, ...]:
    """Each takes up to three nearby courses, and now and then joins a colleague in another."""
    staff: list[list[str]] = [[] for _ in held]
    hired = 0
    for course in range(len(held)):
        if not staff[course]:
            hired, busy, left = hired + 1, np.zeros(held.shape[1], dtype=bool), rng.integers(1, 4)
            for other in (course, *(course + rng.permutation(18)) % len(held)):
                wanted = not staff[other] or (len(staff[other]) == 1 and rng.random() < _SHARED)
                if left and wanted and not (busy & held[other]).any():
                    staff[other].append(f"T{hired}")
                    busy, left = busy | held[other], left - 1
    return tuple("; ".join(dict.fromkeys(names)) for names in staff)


def _seats(students: Array, needs: list[str], offers: tuple[str, ...]) -> Array:
    seats = np.zeros(len(offers), np.int64)
    for kind in set(offers):
        rooms = np.array(offers) == kind
        shares = np.arange(rooms.sum(), 0, -1) / rooms.sum()
        seats[rooms] = np.round(np.quantile(students[np.array(needs) == kind], shares) / 5) * 5
    return seats


def _curricula(
    names: list[str], cohort: Array, held: Array, rng: Rng
) -> dict[str, tuple[int, ...]]:
    """A year of a subject has its own courses, and up to two of other subjects."""
    curricula = {}
    for number, name in enumerate(names):
        own = np.flatnonzero(cohort == number).tolist()
        for other in rng.integers(len(held), size=40).tolist():
            if (
                len(own) < len(_FORMATS) + 2
                and other not in own
                and not (held[own] & held[other]).any()
            ):
                own.append(other)
        curricula[name] = tuple(own)
    return curricula


def _absences(faculty: Faculty, held: Array, hidden: Timetable, rng: Rng) -> tuple[Absence, ...]:
    """Part-timers come only on the days of their hidden lectures, and the others miss one day."""
    week, away = faculty.week, []
    for name, courses in faculty.teachers.items():
        idle = np.setdiff1d(np.arange(week.days), week.day[held[list(courses)].any(axis=0)])
        days = idle if rng.random() < _PART_TIME else rng.permutation(idle)[: rng.integers(2)]
        away.append(("teacher", name, np.isin(week.day, days)))
    for name, courses in list(faculty.curricula.items())[::_YEARS]:
        late = np.isin(np.arange(len(week)), week.first[1:] - 1)
        away.append(("curriculum", name, late & ~held[list(courses)].any(axis=0)))
    closed, room = week.day == 0, len(faculty.rooms) - 1
    for course, period in zip(
        hidden.course[hidden.room == room], hidden.period[hidden.room == room], strict=True
    ):
        closed[week.span(period, faculty.durations[course])] = False
    away.append(("room", faculty.rooms[room], closed))
    found = (Absence(kind, who, tuple(np.flatnonzero(when).tolist())) for kind, who, when in away)
    return tuple(sorted(absence for absence in found if absence.periods))
