"""A term's events, rooms and enrolments, and the settings of the problem."""

import functools
import graphlib
from dataclasses import dataclass
from typing import Literal

import numpy as np

from moopt.core.arrays import Array
from moopt.core.options import option
from moopt.problems.family import Settings, generator_option
from moopt.problems.timetabling.instance import MOST_ROOMS
from moopt.problems.timetabling.week import MOST_PERIODS, Week

MOST_EVENTS = 5_000
MOST_STUDENTS = 50_000
MOST_FEATURES = 1_000
USUAL_WEEK = Week(5, 9)

PARTS = ("last_period", "three_in_a_row", "single_event_days")
HARD = (
    "hard_unplaced",
    "hard_conflicts",
    "hard_room_occupancy",
    "hard_room_type",
    "hard_availability",
    "hard_precedence",
)
Construction = Literal["ejection", "ih1", "ih2", "ih3", "ih4"]


@dataclass(frozen=True)
class EnrolmentSettings(Settings):
    construction: Construction = option(
        "ejection", "How first timetables are made: our own way, or the paper's ih1 to ih4."
    )
    days: int | None = option(
        None, "Days in the week, for tables and generated instances.", low=1, high=MOST_PERIODS
    )
    periods_per_day: int | None = option(
        None, "Periods in a day, for tables and generated instances.", low=1, high=MOST_PERIODS
    )
    events: int | None = generator_option(None, "the number of events.", low=1, high=MOST_EVENTS)
    rooms: int | None = generator_option(None, "the number of rooms.", low=1, high=MOST_ROOMS)
    students: int | None = generator_option(
        None, "the number of students.", low=1, high=MOST_STUDENTS
    )

    @property
    def week_sizes(self) -> tuple[int, int]:
        return self.days or USUAL_WEEK.days, self.periods_per_day or USUAL_WEEK.periods_per_day


@dataclass(frozen=True)
class Term:
    week: Week
    events: tuple[str, ...]
    rooms: tuple[str, ...]
    students: tuple[str, ...]
    features: tuple[str, ...]
    enrolments: Array
    """Distinct rows of a student and an event, in order."""
    capacity: Array
    offers: Array
    """By room and feature."""
    needs: Array
    """By event and feature."""
    available: Array
    """By event and period."""
    precedences: Array
    """Distinct rows of an event and one that must come later."""

    @functools.cached_property
    def size(self) -> Array:
        return np.bincount(self.enrolments[:, 1], minlength=len(self.events))

    @functools.cached_property
    def suitable(self) -> Array:
        """By event and room: it has the seats and the features."""
        lacking = self.needs.astype(np.float32) @ ~self.offers.T
        return (lacking == 0) & (self.size[:, None] <= self.capacity)

    @functools.cached_property
    def events_of(self) -> list[Array]:
        """For each student."""
        student, event = self.enrolments.T
        return np.split(event, np.searchsorted(student, np.arange(1, len(self.students))))

    def in_order(self) -> list[int]:
        """Each event after those that precede it. Raises `graphlib.CycleError`."""
        order = graphlib.TopologicalSorter[int](dict.fromkeys(range(len(self.events)), ()))
        for earlier, later in self.precedences.tolist():
            order.add(later, earlier)
        return list(order.static_order())

    def windows(self) -> Array:
        """The available periods that leave room for the events before and after. As `in_order`."""
        windows, periods = self.available.copy(), np.arange(len(self.week))
        rank = np.argsort(self.in_order())
        pairs = self.precedences[rank[self.precedences[:, 0]].argsort()].tolist()
        for earlier, later in pairs:
            windows[later] &= periods > periods[windows[earlier]].min(initial=len(periods))
        for earlier, later in reversed(pairs):
            windows[earlier] &= periods < periods[windows[later]].max(initial=0)
        return windows


def distinct_pairs(first: Array, second: Array) -> Array:
    keys = np.unique(np.asarray(first, np.int64) << 32 | np.asarray(second, np.int64))
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])
