"""Each violation of a timetable by event, room and time, for people to read."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import counted, listing
from moopt.problems.enrolment_timetabling.instance import PARTS, Term

_WORDS = ("in a day's last period", "after two in a row", "with nothing else that day")


class Violation(NamedTuple):
    rule: str
    amount: int
    """Those of one rule add up to its count or penalty."""
    event: str
    room: str | None
    day: int | str | None
    period: int | str | None
    cause: str


class Inspection:
    """Of each event's period and room, which are -1 where it has none."""

    def __init__(self, term: Term, period: Array, room: Array) -> None:
        self._term, self._period, self._room = term, period, room
        held = term.enrolments[period[term.enrolments[:, 1]] >= 0]
        self._times = held[:, 0] * (len(term.week) + 1) + period[held[:, 1]]
        self._distinct, first, back = np.unique(self._times, return_index=True, return_inverse=True)
        self._event, self._first = held[:, 1], held[first, 1]
        self._holder = self._first[back]
        """For each enrolment, its student's first event in that period."""

    def penalties(self) -> Array:
        """By event and part: the students who suffer."""
        term, times = self._term, self._distinct
        student, period = np.divmod(times, len(term.week) + 1)
        day = term.week.day[period]
        third = np.zeros(len(times), dtype=bool)
        third[2:] = (times[2:] - times[:-2] == 2) & (period - term.week.first[day] >= 2)[2:]
        days = np.concatenate([[-1], student * term.week.days + day, [-1]])
        alone = (days[1:-1] != days[2:]) & (days[1:-1] != days[:-2])
        marks = (period + 1 == term.week.first[day + 1], third, alone)
        counts = [np.bincount(self._first[mark], minlength=len(term.events)) for mark in marks]
        return np.column_stack(counts)

    def soft(self) -> list[Violation]:
        found = self.penalties()
        return [
            self._of(PARTS[part], n, event, f"{counted(n, 'student')} {_WORDS[part]}")
            for part, event in np.argwhere(found.T).tolist()
            for n in [found[event, part]]
        ]

    def hard(self) -> list[Violation]:
        return [*self._of_events(), *self._clashes(), *self._out_of_order()]

    def _of(self, rule: str, amount: int, event: int, cause: str) -> Violation:
        term, room = self._term, self._room[event]
        day, time = term.week.cells[self._period[event]] if room >= 0 else (None, None)
        where = term.rooms[room] if room >= 0 else None
        return Violation(rule, int(amount), term.events[event], where, day, time, cause)

    def _of_events(self) -> Iterator[Violation]:
        term = self._term
        holders: dict[tuple[int, int], int] = {}
        for event, (period, room) in enumerate(zip(self._period, self._room, strict=True)):
            if room < 0:
                yield self._of("hard_unplaced", 1, event, "has no place")
                continue
            if (holder := holders.setdefault((period, room), event)) != event:
                cause = f"shares the room with {term.events[holder]}"
                yield self._of("hard_room_occupancy", 1, event, cause)
            if not term.suitable[event, room]:
                lacks = [
                    term.features[f] for f in np.flatnonzero(term.needs[event] > term.offers[room])
                ]
                short = term.size[event] - term.capacity[room]
                lacks += [counted(short, "seat")] * int(short > 0)
                yield self._of("hard_room_type", 1, event, f"the room lacks {listing(lacks)}")
            if not term.available[event, period]:
                yield self._of("hard_availability", 1, event, "not available then")

    def _clashes(self) -> Iterator[Violation]:
        pairs = np.column_stack([self._event, self._holder])[self._event != self._holder]
        for (event, other), count in zip(
            *np.unique(pairs, axis=0, return_counts=True), strict=True
        ):
            cause = f"shares {counted(count, 'student')} with {self._term.events[other]}"
            yield self._of("hard_conflicts", count, event, cause)

    def _out_of_order(self) -> Iterator[Violation]:
        for earlier, later in self._term.precedences.tolist():
            if self._period[earlier] >= self._period[later] >= 0:
                cause = f"must come after {self._term.events[earlier]}"
                yield self._of("hard_precedence", 1, later, cause)
