"""A faculty's courses, rooms and curricula, and the settings of the problem."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.options import option
from moopt.problems.family import Settings, generator_option

MOST_COURSES = 10_000
MOST_LECTURES = 50_000
MOST_ROOMS = 2_000
MOST_CURRICULA = 50_000
MOST_PERIODS = 1_000
MOST_STUDENTS = 1_000_000

HARD = ("hard_lectures", "hard_conflicts", "hard_availability", "hard_room_occupancy")
PARTS = ("room_capacity", "min_working_days", "compactness", "room_stability")
PENALTIES = {"ud2": (1, 5, 2, 1), "ud1": (1, 5, 1, 0)}


@dataclass(frozen=True)
class TimetablingSettings(Settings):
    formulation: Literal["ud2", "ud1"] = option(
        "ud2", "ud2: the competition's penalties. ud1: compactness weighs 1, room stability 0."
    )
    objectives: Literal["parts", "paper"] = option(
        "parts", "parts: one for each soft constraint. paper: total and compactness."
    )
    max_consecutive: int | None = option(
        None, "The most lectures that a teacher gives in a row.", low=1, high=MOST_PERIODS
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


@dataclass(frozen=True)
class Faculty:
    """Periods are numbered through the week: `day * periods_per_day + period of the day`."""

    days: int
    periods_per_day: int
    courses: tuple[str, ...]
    teacher: tuple[str, ...]
    """Of each course; empty where it has none yet."""
    lectures: Array
    min_days: Array
    students: Array
    unavailable: Array
    """By course and period."""
    rooms: tuple[str, ...]
    capacity: Array
    curricula: dict[str, tuple[int, ...]]
    """The distinct courses of each."""

    @property
    def periods(self) -> int:
        return self.days * self.periods_per_day

    @property
    def teachers(self) -> dict[str, tuple[int, ...]]:
        """The courses of each."""
        taught: dict[str, list[int]] = {}
        for course, name in enumerate(self.teacher):
            taught.setdefault(name, []).append(course)
        return {name: tuple(courses) for name, courses in taught.items() if name}


class Timetable(NamedTuple):
    """Any lectures, in the order of their courses. No course has two in one period."""

    course: Array
    period: Array
    room: Array


def check_week(days: int, periods_per_day: int, source: object) -> None:
    if days * periods_per_day > MOST_PERIODS:
        raise InputError(
            f"{source}: {days} days of {periods_per_day} periods are more than "
            f"the limit of {MOST_PERIODS:,} periods"
        )
