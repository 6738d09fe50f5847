"""Completing a timetable: the most constrained course first, ejecting lectures where it must."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, kernel
from moopt.core.streams import below, uniform
from moopt.problems.timetabling.bits import clear, count_bits, keep_loops_plain, lowest_bit
from moopt.problems.timetabling.board import (
    IN,
    NOBODY,
    OUT,
    Board,
    best_room,
    book,
    load,
    new_board,
    overworks,
    seat,
    store,
)
from moopt.problems.timetabling.rules import Index, Rules

# The chance that all ejections count alike, which breaks cycles.
_NOISE = 0.02
# The price of an ejection, to which the course's earlier ones add. They are halved after this
# many steps for each course: left to grow, they drown the count of lectures ejected.
_EJECTION = 10
_MEMORY = 4
_STEPS_PER_LECTURE = 100
_MENDING_HASTE = 20
# A step looks at every course, room and word of a period. This many looks take about 0.2 s.
_LOOKS = 200_000_000


class _Ledger(NamedTuple):
    missing: Array
    """Each course's lectures that have no place."""
    blockers: Array
    """By period and course, the rivals that are there."""
    freedom: Array
    """Each course's available periods with no rival."""
    ejections: Array
    """How often each course has lost a place. Those that often have are spared."""


class Builder:
    """Every method changes a row in place, and says whether it is now feasible.

    A lecture for which no place was found keeps the slot that it had.
    """

    def __init__(self, rules: Rules) -> None:
        self._rules, self._board = rules, new_board(rules)
        courses, periods = len(rules.students), len(rules.day) - 1
        missing, freedom, ejections = np.zeros((3, courses), np.int64)
        self._ledger = _Ledger(missing, np.zeros((periods, courses), np.int16), freedom, ejections)
        self._nowhere = periods * len(rules.capacity)
        self._partial = np.empty(len(rules.course), np.int32)
        looks = 500 + courses + len(rules.capacity) + self._board.present.size
        self.steps = min(_STEPS_PER_LECTURE * len(rules.course), _LOOKS // looks)
        """A stretch of work that is worth trying, and short enough for Ctrl-C."""

    def build(self, row: Array, stream: Array) -> bool:
        """Start afresh. The largest classes get their rooms first, so that the fewest stand."""
        largest_first = (-self._rules.students[self._rules.course]).argsort(kind="stable")
        self._partial[:], self._ledger.ejections[:] = self._nowhere, 0
        return self.go_on(row, len(row) + self.steps, stream, largest_first)

    def mend(self, row: Array, stream: Array) -> bool:
        """Find new places for the lectures that break a rule."""
        self._partial[:], self._ledger.ejections[:] = row, 0
        return self.go_on(row, len(row) + self.steps // _MENDING_HASTE, stream)

    def go_on(self, row: Array, steps: int, stream: Array, rematch: Array | None = None) -> bool:
        order = np.array(() if rematch is None else rematch, np.uint32)
        state = self._rules, self._board, self._ledger
        while True:
            missing = _complete(*state, self._partial, min(steps, self.steps), order, stream)
            steps -= self.steps
            if not missing or steps <= 0:
                break
        np.copyto(row, self._partial, where=self._partial < self._nowhere)
        return not missing


@kernel(allocates=False)
def _complete(
    rules: Rules,
    board: Board,
    ledger: _Ledger,
    row: Array,
    steps: int,
    rematch: Array,
    stream: Array,
) -> int:
    """Place the lectures of `row` that are nowhere or break a rule. Gives how many are left.

    If none is, the lectures in `rematch` choose their rooms again, in that order.
    """
    keep_loops_plain()
    nowhere, missing = len(rules.day) - 1, load(rules, board, row)
    clear(ledger.blockers, 0)
    for course in range(len(ledger.missing)):
        ledger.missing[course] = rules.first[course + 1] - rules.first[course]
        ledger.freedom[course] = rules.open_count[course]
    for lecture in range(len(rules.course)):
        if board.period[lecture] != nowhere:
            _note(rules, ledger, rules.course[lecture], board.period[lecture], IN)
    for step in range(1, steps + 1):
        if step % (_MEMORY * len(ledger.missing)) == 0:
            for course in range(len(ledger.missing)):
                ledger.ejections[course] //= 2
        neediest = _neediest(ledger, stream)
        if neediest == NOBODY:
            break
        lecture = rules.first[neediest]
        while board.period[lecture] != nowhere:
            lecture += 1
        period = _best_period(rules, board, ledger, Index(neediest), stream)
        if period != NOBODY:
            missing += _force(rules, board, ledger, Index(lecture), Index(period), stream) - 1
    if not missing:
        _match_rooms(rules, board, rematch)
    store(board, row)
    return missing


@inlined
def _note(rules: Rules, ledger: _Ledger, course: Index, period: Index, sign: np.int64) -> None:
    ledger.missing[course] -= sign
    for word in range(rules.rivals.shape[1]):
        rivals = rules.rivals[course, word]
        while rivals:
            rival = Index(64 * word + lowest_bit(rivals))
            rivals &= rivals - 1
            turns = ledger.blockers[period, rival] == (sign < 0)
            ledger.freedom[rival] -= sign * (turns & ~rules.unavailable[rival, period])
            ledger.blockers[period, rival] += sign


@inlined
def _neediest(ledger: _Ledger, stream: Array) -> int:
    """By saturation degree: the course with the fewest free periods to spare."""
    best, least = NOBODY, np.inf
    for course in range(len(ledger.missing)):
        spare = max(ledger.freedom[course] - ledger.missing[course], 0)
        if ledger.missing[course] and spare < least:
            noisy = spare + uniform(stream)
            if noisy < least:
                best, least = course, noisy
    return best


@inlined
def _best_period(rules: Rules, board: Board, ledger: _Ledger, course: Index, stream: Array) -> int:
    """The one that ejects least; among equals, rather on a day that the course still needs."""
    best, least = NOBODY, np.inf
    blind = uniform(stream) < _NOISE
    for at in range(rules.open_count[course]):
        period = rules.open_periods[course, at]
        price, lectures = 0.0, 0
        for word in range(board.present.shape[1]):
            lectures += count_bits(board.present[period, word])
            met = board.present[period, word] & rules.rivals[course, word]
            while met:
                price += _EJECTION + ledger.ejections[64 * word + lowest_bit(met)]
                met &= met - 1
        full = not price and lectures == len(rules.capacity)
        price += (full + overworks(rules, board, course, period)) * (
            _EJECTION + ledger.ejections[course]
        )
        repeats = board.spare_days[course] < 0 and board.day_load[course, rules.day[period]] > 0
        price = uniform(stream) + (min(price, 1.0) if blind else price + 0.5 * repeats)
        if price < least and board.lecture_of[period, course] == NOBODY:
            best, least = period, price
    return best


@inlined
def _force(
    rules: Rules, board: Board, ledger: _Ledger, lecture: Index, period: Index, stream: Array
) -> int:
    """Place a lecture, and eject whatever is in its way. Gives the number ejected."""
    course, ejected = rules.course[lecture], 0
    when, unwanted = period, rules.rivals[course]
    while True:
        ejected += _eject(rules, board, ledger, when, unwanted)
        room = best_room(rules, board, course, period)
        if overworks(rules, board, course, period):
            when = rules.before[period] if below(stream, 2) else rules.after[period]
            unwanted = rules.same_teacher[course]
        elif room == NOBODY:
            holder = board.occupant[period, below(stream, len(rules.capacity))]
            when, unwanted = period, rules.same_teacher[rules.course[holder]]
        else:
            break
    book(rules, board, lecture, period, IN)
    seat(rules, board, lecture, period, Index(room), IN)
    _note(rules, ledger, course, period, IN)
    return ejected


@inlined
def _eject(rules: Rules, board: Board, ledger: _Ledger, period: Index, courses: Array) -> int:
    ejected = 0
    for word in range(len(courses)):
        met = board.present[period, word] & courses[word]
        while met:
            course = Index(64 * word + lowest_bit(met))
            met &= met - 1
            lecture = Index(board.lecture_of[period, course])
            book(rules, board, lecture, period, OUT)
            seat(rules, board, lecture, period, board.room[lecture], OUT)
            _note(rules, ledger, course, period, OUT)
            ledger.ejections[course] += 1
            ejected += 1
    return ejected


@inlined
def _match_rooms(rules: Rules, board: Board, lectures: Array) -> None:
    for lecture in lectures:
        seat(rules, board, lecture, board.period[lecture], board.room[lecture], OUT)
    for lecture in lectures:
        period = board.period[lecture]
        room = best_room(rules, board, rules.course[lecture], period)
        seat(rules, board, lecture, period, Index(room), IN)
