"""The competitions' text formats: .tim instances and .sln timetables."""

import re
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, located, quoted
from moopt.files.columns import Table
from moopt.files.text import read_lines
from moopt.problems.enrolment_timetabling.instance import (
    MOST_EVENTS,
    MOST_FEATURES,
    MOST_STUDENTS,
    USUAL_WEEK,
    Term,
    distinct_pairs,
)
from moopt.problems.timetabling.instance import MOST_ROOMS

_SIZES = {"events": (1, MOST_EVENTS), "rooms": (1, MOST_ROOMS)}
_SIZES |= {"features": (0, MOST_FEATURES), "students": (0, MOST_STUDENTS)}


class _Numbers:
    """A file's whole numbers, taken block by block. A line is looked up only for an error."""

    def __init__(self, path: Path) -> None:
        self._path, self._lines, self._at = path, read_lines(path), 0
        self._words = " ".join(text for _, text in self._lines).split()

    @property
    def left(self) -> int:
        return len(self._words) - self._at

    def take(self, what: str, shape: tuple[int, ...], low: int, high: int) -> Array:
        count = int(np.prod(shape))
        if count > self.left:
            raise InputError(
                f"{self._path}: ends within {what}, {count - self.left:,} numbers short"
            )
        words = self._words[self._at : self._at + count]
        values = {w: int(w) for w in set(words) if re.fullmatch(r"[-+]?[0-9]{1,9}", w)}
        if wrong := {word for word in set(words) if not low <= values.get(word, low - 1) <= high}:
            self._at += next(at for at, word in enumerate(words) if word in wrong)
            raise self.error(f"in {what}, expected a whole number from {low} to {high:,}")
        self._at += count
        return np.array([values[word] for word in words], np.int64).reshape(shape)

    def error(self, cause: str) -> InputError:
        ends = np.cumsum([len(text.split()) for _, text in self._lines])
        line = self._lines[np.searchsorted(ends, self._at, side="right")][0]
        return located(self._path, line, f"found {quoted(self._words[self._at])} {cause}")


def read_tim(path: Path) -> Term:
    """The files of 2002 end before the availability and the precedences."""
    numbers, periods = _Numbers(path), len(USUAL_WEEK)
    events, rooms, features, students = (
        int(numbers.take(f"the number of {what} of a .tim file", (), *limits))
        for what, limits in _SIZES.items()
    )
    capacity = numbers.take("the rooms' seats", (rooms,), 0, 10**6)
    attends = numbers.take("the students' events", (students, events), 0, 1)
    offers = numbers.take("the rooms' features", (rooms, features), 0, 1)
    needs = numbers.take("the events' features", (events, features), 0, 1)
    available, order = np.ones((events, periods)), np.zeros((events, events))
    if numbers.left:
        available = numbers.take("the events' periods", (events, periods), 0, 1)
        order = numbers.take("the precedences", (events, events), -1, 1)
    if numbers.left:
        raise numbers.error("after the precedences, expected the end of the file")
    return Term(
        week=USUAL_WEEK,
        events=_names("E", events),
        rooms=_names("R", rooms),
        students=_names("S", students),
        features=_names("F", features),
        enrolments=distinct_pairs(*np.nonzero(attends)),
        capacity=capacity,
        offers=offers > 0,
        needs=needs > 0,
        available=available > 0,
        precedences=distinct_pairs(*np.nonzero((order > 0) | (order.T < 0))),
    )


def _names(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{number}" for number in range(count))


def format_tim(term: Term) -> str:
    events = len(term.events)
    attends, order = (
        np.zeros((len(term.students), events), np.int8),
        np.zeros((events,) * 2, np.int8),
    )
    attends[tuple(term.enrolments.T)] = order[tuple(term.precedences.T)] = 1
    blocks = (term.capacity, attends, term.offers, term.needs, term.available, order - order.T)
    head = f"{events} {len(term.rooms)} {len(term.features)} {len(term.students)}\n"
    return head + "".join(f"{n}\n" for block in blocks for n in block.ravel().astype(int).tolist())


def read_sln(term: Term, path: Path) -> tuple[Array, Array]:
    """Each event's period and room. Either is -1 for an event that has no place."""
    lines = [(line, text.split()) for line, text in read_lines(path)]
    for line, fields in lines:
        if len(fields) != 2:
            raise located(path, line, f"found {quoted(' '.join(fields))}, expected: period room")
    if len(lines) != len(term.events):
        expected = f"expected one for each of the {len(term.events):,} events"
        raise InputError(f"{path}: found {len(lines):,} lines, {expected}")
    columns = {name: [f[at] for _, f in lines] for at, name in enumerate(("period", "room"))}
    table = Table(str(path), 0, [line for line, _ in lines], columns, [], " ")
    period = table.integers("period", low=-1, high=len(term.week) - 1)
    return period, table.integers("room", low=-1, high=len(term.rooms) - 1)
