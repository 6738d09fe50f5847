"""A walk through feasible timetables at one temperature, scored by deltas."""

import math

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, kernel
from moopt.core.streams import below, uniform
from moopt.problems.timetabling.blocks import try_blocks
from moopt.problems.timetabling.board import IN, OUT, Board, load, new_board, seat, store
from moopt.problems.timetabling.chains import (
    LONGEST,
    Chain,
    change_periods,
    compactness_change,
    days_change,
    grow,
    new_chain,
    return_rooms,
    take_rooms,
    vacate,
)
from moopt.problems.timetabling.rules import (
    CAPACITY,
    COMPACTNESS,
    DAYS,
    NOBODY,
    STABILITY,
    Rules,
)
from moopt.problems.timetabling.scoring import TOTAL, score
from moopt.solvers.aim import Aim, Finds, cost, new_finds, offer, unbounded
from moopt.solvers.bits import Index, keep_loops_plain

# The shares of the moves that only change rooms. The rest are chains.
_COURSE_ROOM = 0.02
_LECTURE_ROOM = 0.1
# The shares of the chains whose first link wants another room, that evict nobody, and in which
# every link evicts whoever has its room. In the rest the first link alone does.
_OTHER_ROOM = 0.15
_NO_EVICTION = 0.55
_ALL_EVICT = 0.2
_TRIES = 500
_AIMLESS = unbounded([1] * TOTAL)


class Walker:
    """Holds the working arrays of walks, and what the last one found."""

    def __init__(self, rules: Rules, finds: int = 0) -> None:
        self._rules, self._board, self._chain = rules, new_board(rules), new_chain(rules)
        self._finds = new_finds(finds, len(rules.course), TOTAL)

    def anneal(self, row: Array, aim: Aim, temperature: float, steps: int, stream: Array) -> Array:
        """Try `steps` moves on a feasible row by the Metropolis rule. Gives the best on the way."""
        self._finds.used[0] = 0
        parts = score(self._rules, row[None])[0][:, :TOTAL].copy()
        self._walk(row[None], parts, aim, temperature, steps, np.array([steps]), stream)
        return self._finds.rows[: self._finds.used[0]]

    @property
    def parts(self) -> Array:
        """Of the row where the last annealing ended, as its deltas add up."""
        return self._board.parts

    def shake(self, x: Array, moves: Array, stream: Array) -> Array:
        """Make so many random moves in each row. Marks the infeasible rows, and leaves them."""
        parts = np.zeros((len(x), TOTAL), np.int64)
        return self._walk(x, parts, _AIMLESS, np.inf, _TRIES, moves, stream)

    def _walk(
        self,
        x: Array,
        parts: Array,
        aim: Aim,
        temperature: float,
        steps: int,
        moves: Array,
        stream: Array,
    ) -> Array:
        broken = np.empty(len(x), dtype=bool)
        self._chain.stamp[:] = 0
        chain, blocks = (self._chain, None) if self._rules.plain else (None, self._chain)
        state = self._rules, self._board, chain, blocks, self._finds
        _walk_rows(*state, x, parts, aim, float(temperature), steps, moves, broken, stream)
        return broken


@kernel(allocates=False)
def _walk_rows(
    rules: Rules,
    board: Board,
    chain: Chain | None,
    blocks: Chain | None,
    finds: Finds,
    x: Array,
    scores: Array,
    aim: Aim,
    temperature: float,
    steps: int,
    moves: Array,
    broken: Array,
    stream: Array,
) -> None:
    """Each row walks until it has made its `moves`, or has tried `steps`.

    One of `chain` and `blocks` is None, and the moves of that kind are not even compiled.
    """
    keep_loops_plain()
    parts = board.parts
    for row in range(len(x)):
        broken[row] = load(rules, board, x[row]) > 0
        if broken[row]:
            continue
        for part in range(TOTAL):
            parts[part] = scores[row, part]
        left, now = moves[row], cost(aim, parts)
        for _ in range(steps):
            lecture = Index(below(stream, len(rules.course)))
            if chain is not None:
                moved = _try_plain(rules, board, chain, aim, lecture, now, temperature, stream)
            if blocks is not None:
                moved = try_blocks(rules, board, blocks, aim, lecture, now, temperature, stream)
            if moved:
                left -= 1
                now = cost(aim, parts)
                place = offer(finds, parts, aim)
                if place >= 0:
                    store(board, finds.rows[place])
                if not left:
                    break
        store(board, x[row])
        for part in range(TOTAL):
            scores[row, part] = parts[part]


@inlined
def _try_plain(
    rules: Rules,
    board: Board,
    chain: Chain,
    aim: Aim,
    lecture: Index,
    current: float,
    temperature: float,
    stream: Array,
) -> bool:
    kind = uniform(stream)
    if kind < _COURSE_ROOM + _LECTURE_ROOM:
        limit = current - temperature * math.log(1 - uniform(stream))
        return _try_room(rules, board, chain, aim, lecture, kind < _COURSE_ROOM, limit, stream)
    return _try_chain(rules, board, chain, aim, lecture, current, temperature, stream)


@inlined
def _try_chain(
    rules: Rules,
    board: Board,
    chain: Chain,
    aim: Aim,
    lecture: Index,
    current: float,
    temperature: float,
    stream: Array,
) -> bool:
    course = rules.course[lecture]
    target = rules.open_periods[course, Index(below(stream, rules.open_count[course]))]
    both = board.period[lecture] + target
    chain.lecture[0], chain.target[0] = lecture, target
    room, other = board.room[lecture], Index(below(stream, len(rules.capacity)))
    chain.old_room[0], chain.new_room[0] = room, other if uniform(stream) < _OTHER_ROOM else room
    draw = uniform(stream)
    evictions = (draw >= _NO_EVICTION) + LONGEST * (draw >= 1 - _ALL_EVICT)
    # The stream's state never repeats, so it serves as the chain's number.
    length = grow(rules, board, chain, stream[0], both, evictions)
    if not length:
        return False
    parts = board.parts
    days = parts[DAYS] + days_change(rules, board, chain, length, both)
    compactness = parts[COMPACTNESS] + compactness_change(rules, board, chain, length, both)
    limit = current - temperature * math.log(1 - uniform(stream))
    capacity, stability = _room_hopes(rules, board, chain, length)
    if cost(aim, (capacity, days, compactness, stability, np.int64(0))) > limit:
        return False
    vacate(rules, board, chain, length, both)
    if (
        take_rooms(rules, board, chain, length)
        and cost(aim, (parts[CAPACITY], days, compactness, parts[STABILITY], np.int64(0))) <= limit
        and change_periods(rules, board, chain, length, both)
    ):
        parts[DAYS], parts[COMPACTNESS] = days, compactness
        return True
    return_rooms(rules, board, chain, length, both)
    return False


@inlined
def _room_hopes(rules: Rules, board: Board, chain: Chain, length: int) -> tuple[int, int]:
    """The two room penalties if every link were to find a perfect room."""
    capacity, stability = board.parts[CAPACITY], board.parts[STABILITY]
    for at in range(length):
        course, room = rules.course[chain.lecture[at]], chain.old_room[at]
        capacity -= max(rules.students[course] - rules.capacity[room], 0)
        stray = (board.room_load[course, room] == 1) & (
            rules.first[course + 1] - rules.first[course] > 1
        )
        stability -= stray * rules.penalties[STABILITY]
    return capacity, stability


@inlined
def _try_room(
    rules: Rules,
    board: Board,
    chain: Chain,
    aim: Aim,
    lecture: Index,
    whole_course: bool,
    limit: float,
    stream: Array,
) -> bool:
    """Put a lecture, or its whole course, in another room. Those who were there swap with it."""
    course, parts = rules.course[lecture], board.parts
    room = Index(below(stream, len(rules.capacity)))
    if room == board.room[lecture]:
        return False
    first = rules.first[course] if whole_course else lecture
    count = np.int64(rules.first[course + 1] - first) if whole_course else 1
    for at in range(count):
        chain.old_room[at] = board.room[first + at]
    for attempt in range(2):  # the second undoes the first
        for at in range(count):
            if chain.old_room[at] != room:
                _swap_rooms(rules, board, board.period[first + at], chain.old_room[at], room)
        if not attempt and cost(aim, parts) <= limit:
            return True
    return False


@inlined
def _swap_rooms(rules: Rules, board: Board, period: Index, one: Index, other: Index) -> None:
    first, second = board.occupant[period, one], board.occupant[period, other]
    if first != NOBODY:
        seat(rules, board, Index(first), period, one, OUT)
    if second != NOBODY:
        seat(rules, board, Index(second), period, other, OUT)
        seat(rules, board, Index(second), period, one, IN)
    if first != NOBODY:
        seat(rules, board, Index(first), period, other, IN)
