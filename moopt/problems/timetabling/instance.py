"""A faculty's courses, rooms and curricula, and the settings of the problem."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.fingerprint import added
from moopt.core.options import option
from moopt.problems.family import Settings, generator_option
from moopt.problems.timetabling.week import MOST_PERIODS, Names, Week, listed

MOST_COURSES = 10_000
MOST_LECTURES = 50_000
MOST_ROOMS = 2_000
MOST_CURRICULA = 50_000
MOST_STUDENTS = 1_000_000

HARD = ("hard_lectures", "hard_conflicts", "hard_availability", "hard_room_occupancy")
PARTS = ("room_capacity", "min_working_days", "compactness", "room_stability")
PENALTIES = {"ud2": (1, 5, 2, 1), "ud1": (1, 5, 1, 0)}
ANY_ROOM = -1


@dataclass(frozen=True)
class TimetablingSettings(Settings):
    formulation: Literal["ud2", "ud1"] = option(
        "ud2", "ud2: the competition's penalties. ud1: compactness weighs 1, room stability 0."
    )
    objectives: Literal["parts", "paper"] = option(
        "parts", "parts: one for each soft constraint. paper: total and compactness."
    )
    max_consecutive: int | None = option(
        None, "The most periods that a teacher teaches in a row.", low=1, high=MOST_PERIODS
    )
    previous: Path | None = option(None, "An earlier timetable. Adds the objective changes.")
    room_constraints: Literal["ignore", "hard"] = option(
        "ignore", "hard: keep each course of an .ectt file out of the rooms that it rules out."
    )
    view: Literal["room", "curriculum", "teacher"] = option(
        "room", "The rows of the week's grid in the picture."
    )
    days: int | None = option(
        None, "Days in the week, for tables and generated instances.", low=1, high=MOST_PERIODS
    )
    periods_per_day: int | None = option(
        None, "Periods in a day, for tables and generated instances.", low=1, high=MOST_PERIODS
    )
    courses: int | None = generator_option(None, "the number of courses.", low=1, high=MOST_COURSES)
    rooms: int | None = generator_option(None, "the number of rooms.", low=1, high=MOST_ROOMS)
    curricula: int | None = generator_option(
        None, "the number of curricula.", low=0, high=MOST_CURRICULA
    )


class Timetable(NamedTuple):
    """Any lectures, in the order of their courses. No course has two that begin in one period."""

    course: Array
    period: Array
    """The first of each."""
    room: Array


class Absence(NamedTuple):
    kind: str
    """`teacher`, `room` or `curriculum`."""
    name: str
    periods: tuple[int, ...]


@dataclass(frozen=True)
class Faculty:
    """Periods are numbered through the week."""

    days: int
    periods_per_day: int
    courses: tuple[str, ...]
    teacher: tuple[str, ...]
    """Of each course, with semicolons between several; empty where it has none yet."""
    lectures: Array
    min_days: Array
    students: Array
    unavailable: Array
    """By course and period: what is said of the course itself."""
    rooms: tuple[str, ...]
    capacity: Array
    curricula: dict[str, tuple[int, ...]]
    """The distinct courses of each."""
    week_names: Names = added(())
    duration: tuple[int, ...] = added(())
    needs: tuple[str, ...] = added(())
    """The room types of each course, with semicolons between several."""
    offers: tuple[str, ...] = added(())
    """The same for each room."""
    ruled_out: tuple[tuple[int, int], ...] = added(())
    """Pairs of a course and a room."""
    absences: tuple[Absence, ...] = added(())
    fixed: Timetable | None = added(None)
    """The room may be `ANY_ROOM`."""
    previous: Timetable | None = added(None)

    @functools.cached_property
    def week(self) -> Week:
        return Week(self.days, self.periods_per_day, self.week_names)

    @property
    def periods(self) -> int:
        return len(self.week)

    @functools.cached_property
    def teachers(self) -> dict[str, tuple[int, ...]]:
        """The courses of each."""
        taught: dict[str, list[int]] = {}
        for course, names in enumerate(self.teacher):
            for name in listed(names):
                taught.setdefault(name, []).append(course)
        return {name: tuple(courses) for name, courses in taught.items()}

    @property
    def groups(self) -> dict[str, dict[str, tuple[int, ...]]]:
        """The courses that never meet, by kind and name."""
        return {"curriculum": self.curricula, "teacher": self.teachers}

    @functools.cached_property
    def durations(self) -> Array:
        return np.array(self.duration or [1] * len(self.courses), np.int64)

    @functools.cached_property
    def closed(self) -> Array:
        """By course and period: it is unavailable, or one of its teachers or curricula is."""
        closed = self.unavailable.copy()
        for kind, name, periods in self.absences:
            if kind != "room":
                closed[np.ix_(self.groups[kind][name], periods)] = True
        return closed

    @functools.cached_property
    def room_closed(self) -> Array:
        """By room and period."""
        closed = np.zeros((len(self.rooms), self.periods), dtype=bool)
        for kind, name, periods in self.absences:
            if kind == "room":
                closed[self.rooms.index(name), list(periods)] = True
        return closed

    @functools.cached_property
    def unsuitable(self) -> Array:
        """By course and room."""
        offers = [set(listed(cell.casefold())) for cell in self.offers or [""] * len(self.rooms)]
        lacking = {
            cell: [not offered.issuperset(listed(cell.casefold())) for offered in offers]
            for cell in set(self.needs)
        }
        unsuitable = np.zeros((len(self.courses), len(self.rooms)), dtype=bool)
        for course, cell in enumerate(self.needs):
            unsuitable[course] = lacking[cell]
        for pair in self.ruled_out:
            unsuitable[pair] = True
        return unsuitable


def lectures_of(timetable: Timetable | None) -> list[tuple[int, int, int]]:
    """The course, period and room of each."""
    return list(zip(*(column.tolist() for column in timetable or ()), strict=True))


def first_of_each(course: Array, period: Array, room: Array) -> tuple[Timetable, Array]:
    """Of a course's lectures in one period the first stands. Also gives which ones stand."""
    kept = np.unique(course * MOST_PERIODS + period, return_index=True)[1]
    return Timetable(course[kept], period[kept], room[kept]), kept
