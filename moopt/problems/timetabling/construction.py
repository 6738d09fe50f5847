"""Completing a timetable: the most constrained course first, ejecting lectures where it must."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, kernel
from moopt.core.streams import below, uniform
from moopt.problems.timetabling.board import (
    IN,
    OUT,
    Board,
    best_room,
    book,
    load,
    may_begin,
    new_board,
    overworked,
    seat,
    store,
    suits,
)
from moopt.problems.timetabling.rules import NOBODY, SHUT, Rules
from moopt.solvers.bits import Index, clear, count_bits, keep_loops_plain, lowest_bit, signed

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
    """By period and course, the rivals that a lecture from then would meet."""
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
        self.periods, self._nowhere = periods, periods * len(rules.capacity)
        self._partial = np.empty(len(rules.course), np.int32)
        looks = 500 + courses + len(rules.capacity) + self._board.present.size
        looks += 0 if rules.plain else 4 * self._nowhere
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

    def resume(self, row: Array, stream: Array, steps: int = 0) -> bool:
        """Keep what is feasible of a row that may lack lectures, and place the rest."""
        self._partial[:], self._ledger.ejections[:] = row, 0
        row[row >= self._nowhere] = 0
        return self.go_on(row, steps or len(row) + self.steps, stream)

    def go_on(self, row: Array, steps: int, stream: Array, rematch: Array | None = None) -> bool:
        order = np.array(() if rematch is None or not self._rules.plain else rematch, np.uint32)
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
        period = _best_period(rules, board, ledger, Index(lecture), stream)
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
            earliest = max(period - rules.duration[rival] + 1, 0)
            for start in range(earliest, period + rules.duration[course]):
                when = Index(start)
                turns = ledger.blockers[when, rival] == (sign < 0)
                ledger.freedom[rival] -= sign * (turns & ~rules.unavailable[rival, when])
                ledger.blockers[when, rival] += sign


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
def _best_period(rules: Rules, board: Board, ledger: _Ledger, lecture: Index, stream: Array) -> int:
    """The one that ejects least; among equals, rather on a day that the course still needs."""
    course, fixed, best, least = rules.course[lecture], rules.fixed[lecture, 0], NOBODY, np.inf
    blind = uniform(stream) < _NOISE
    for at in range(rules.open_count[course] if fixed < 0 else 1):
        period = rules.open_periods[course, at] if fixed < 0 else Index(fixed)
        if not may_begin(rules, lecture, period):
            continue
        price, lectures = 0.0, 0
        for later in range(rules.duration[course]):
            for word in range(board.present.shape[1]):
                lectures += count_bits(board.present[Index(period + later), word])
                met = board.present[Index(period + later), word] & rules.rivals[course, word]
                while met:
                    price += _EJECTION + ledger.ejections[64 * word + lowest_bit(met)]
                    met &= met - 1
        full = rules.plain and not price and lectures == len(rules.capacity)
        tired = overworked(rules, board, course, period) != NOBODY
        price += (full + tired) * (_EJECTION + ledger.ejections[course])
        if len(rules.earlier) and rules.earlier[course, period] >= 0:
            price -= _EJECTION / 2 * uniform(stream)
        if not rules.plain and (blind or price < least):
            price += _cheapest_room(rules, board, ledger, lecture, period, stream)[1]
            if price == np.inf:
                continue
        repeats = board.spare_days[course] < 0 and board.day_load[course, rules.day[period]] > 0
        price = uniform(stream) + (min(price, 1.0) if blind else price + 0.5 * repeats)
        own = board.lecture_of[period, course]
        if price < least and (own == NOBODY or board.period[own] != period):
            best, least = signed(period), price
    return best


@inlined
def _cheapest_room(
    rules: Rules, board: Board, ledger: _Ledger, lecture: Index, period: Index, stream: Array
) -> tuple[int, float]:
    """The room that ejects least, and its price. Rivals go in any case, and cost nothing here."""
    course, rooms, best, least = rules.course[lecture], len(rules.capacity), NOBODY, np.inf
    start = below(stream, rooms)
    for at in range(start - rooms, start):
        room = Index(at + rooms * (at < 0))
        if not suits(rules, lecture, room):
            continue
        price = 0.0
        for later in range(rules.duration[course]):
            holder = board.occupant[Index(period + later), room]
            if holder == SHUT or (holder != NOBODY and rules.fixed[holder, 1] >= 0):
                price = np.inf
            elif holder != NOBODY:
                other = rules.course[holder]
                if not rules.rivals[course, other >> 6] >> (other & 63) & 1:
                    price += _EJECTION + ledger.ejections[other]
        if price < least:
            best, least = signed(room), price
            if not price:
                break
    return best, least


@inlined
def _force(
    rules: Rules, board: Board, ledger: _Ledger, lecture: Index, period: Index, stream: Array
) -> int:
    """Place a lecture, and eject whatever is in its way. Gives the number ejected."""
    course, ejected = rules.course[lecture], 0
    while True:
        room = best_room(rules, board, lecture, period)
        victim = _in_the_way(rules, board, ledger, lecture, period, room, stream)
        if victim == NOBODY:
            break
        gone, when = Index(victim), board.period[victim]
        book(rules, board, gone, when, OUT)
        seat(rules, board, gone, when, board.room[gone], OUT)
        _note(rules, ledger, rules.course[gone], when, OUT)
        ledger.ejections[rules.course[gone]] += 1
        ejected += 1
    book(rules, board, lecture, period, IN)
    seat(rules, board, lecture, period, Index(room), IN)
    _note(rules, ledger, course, period, IN)
    return ejected


@inlined
def _in_the_way(
    rules: Rules,
    board: Board,
    ledger: _Ledger,
    lecture: Index,
    period: Index,
    room: int,
    stream: Array,
) -> int:
    """A rival, else a neighbour that overworks a teacher, else a room's holder, else NOBODY."""
    course = rules.course[lecture]
    last = Index(period + rules.duration[course] - 1)
    for later in range(rules.duration[course]):
        rival = _one_of(board, rules.rivals[course], Index(period + later))
        if rival != NOBODY:
            return rival
    teacher = overworked(rules, board, course, period)
    while teacher != NOBODY:
        beside = rules.before[period] if below(stream, 2) else rules.after[last]
        neighbour = _one_of(board, rules.taught[teacher], beside)
        if neighbour != NOBODY:
            return neighbour
    if room != NOBODY:
        return NOBODY
    if rules.plain:
        return board.occupant[period, below(stream, len(rules.capacity))]
    room = _cheapest_room(rules, board, ledger, lecture, period, stream)[0]
    holder = NOBODY
    for later in range(rules.duration[course]):
        holder = max(holder, board.occupant[Index(period + later), room])
    return holder


@inlined
def _one_of(board: Board, courses: Array, period: Index) -> int:
    """A lecture of one of these courses in the period, or NOBODY."""
    for word in range(len(courses)):
        met = board.present[period, word] & courses[word]
        if met:
            return board.lecture_of[period, 64 * word + lowest_bit(met)]
    return NOBODY


@inlined
def _match_rooms(rules: Rules, board: Board, lectures: Array) -> None:
    for lecture in lectures:
        seat(rules, board, lecture, board.period[lecture], board.room[lecture], OUT)
    for lecture in lectures:
        period = board.period[lecture]
        room = best_room(rules, board, lecture, period)
        seat(rules, board, lecture, period, Index(room), IN)
