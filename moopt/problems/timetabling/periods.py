"""A walk that chooses periods alone. Rooms are dealt out from the largest class down.

Periods freeze at about three times the temperature at which room stability does, so until then it
would be wasted work to keep track of rooms. This is for `plain` faculties.
"""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, kernel
from moopt.core.streams import below, random_bits
from moopt.problems.timetabling.board import Board, load, new_board
from moopt.problems.timetabling.chains import flip_change
from moopt.problems.timetabling.rules import COMPACTNESS, DAYS, Rules
from moopt.solvers.aim import Aim
from moopt.solvers.bits import Index, keep_loops_plain, lowest_bit, signed

_LONGEST = 8
_WITH_PARTNER = 90  # of 256 chains, those that begin with a course from either period
_CHANCES = 1024


class _Week(NamedTuple):
    courses: Array
    """Each period's, from the largest class down. Two spare rows hold those after a move."""
    taught: Array
    """How many courses each period has."""
    unseated: Array
    """Each period's students without a seat."""
    seats: Array
    """Of the rooms, from the largest down."""
    chain: Array
    onward: Array
    """1 for a link that leaves the move's first period, and 0 for one that comes to it."""
    stamp: Array


class PeriodWalker:
    """Heeds the total without room stability, whatever its aim."""

    def __init__(self, rules: Rules) -> None:
        self._rules, self._board = rules, new_board(rules)
        self._rooms = rules.rooms_by_size[::-1]
        periods, rooms = len(rules.day) + 1, len(rules.capacity)
        self._week = _Week(
            np.zeros((periods, rooms + _LONGEST), np.uint32),
            np.zeros(periods, np.int64),
            np.zeros(periods, np.int64),
            rules.capacity[self._rooms].astype(np.int64),
            np.zeros(_LONGEST + 1, np.uint32),
            np.zeros(_LONGEST + 1, np.uint32),
            np.zeros(len(rules.students), np.uint64),
        )
        self.gain = 0
        """What the last annealing took off that total, as its deltas add up."""

    def anneal(self, row: Array, aim: Aim, temperature: float, steps: int, stream: Array) -> Array:
        """Try `steps` moves on a feasible row by the Metropolis rule. Gives the row at the end."""
        rules, week, rooms = self._rules, self._week, len(self._rooms)
        period = row // rooms
        order = np.lexsort((-rules.students[rules.course], period))
        week.taught[:] = np.bincount(period, minlength=len(week.taught))
        week.courses[np.arange(week.courses.shape[1]) < week.taught[:, None]] = rules.course[order]
        # The rise that a move may cause, at even steps of its chance.
        rises = -temperature * np.log((np.arange(_CHANCES) + 0.5) / _CHANCES)
        self.gain = _walk(rules, self._board, week, row, rises.astype(np.int64), steps, stream)
        period, rank = np.nonzero(np.arange(rooms) < week.taught[:-2, None])
        row[:] = (period * rooms + self._rooms[rank])[week.courses[period, rank].argsort()]
        return row[None].copy()


@kernel(allocates=False)
def _walk(
    rules: Rules, board: Board, week: _Week, row: Array, rises: Array, steps: int, stream: Array
) -> int:
    keep_loops_plain()
    load(rules, board, row)
    periods, gain = len(rules.day) - 1, 0
    for period in range(periods):
        week.unseated[period] = _unseated(rules, week, Index(period))
    for _ in range(steps):
        one, draw = Index(below(stream, periods)), signed(random_bits(stream) >> np.uint64(1))
        if not week.taught[one]:
            continue
        course = week.courses[one, Index((draw & 0xFFFF) * week.taught[one] >> 16)]
        other = rules.open_periods[
            course, Index((draw >> 16 & 0xFFFF) * rules.open_count[course] >> 16)
        ]
        week.chain[0], week.onward[0] = course, 1
        week.chain[1] = week.courses[other, Index((draw >> 32 & 0xFFF) * week.taught[other] >> 12)]
        week.onward[1] = 0
        partner = (draw >> 44 & 0xFF < _WITH_PARTNER) & (week.taught[other] > 0)
        length = _grow(rules, board, week, 1 + partner, one, other, stream[0])
        if length:
            gain += _try(rules, board, week, length, one, other, rises[Index(draw >> 53)])
    return gain


@inlined
def _grow(
    rules: Rules, board: Board, week: _Week, length: int, one: Index, other: Index, number: int
) -> int:
    """Add to the first links all that must move too. Gives the length, or 0 if they cannot."""
    week.stamp[week.chain[0]] = week.stamp[week.chain[length - 1]] = number
    at = 0
    while at < length:
        course, onward = week.chain[Index(at)], week.onward[Index(at)]
        target = other if onward else one
        if (
            rules.unavailable[course, target]
            | board.present[target, course >> 6] >> (course & 63) & 1
        ):
            return 0
        for word in range(board.present.shape[1]):
            met = board.present[target, word] & rules.rivals[course, word]
            while met:
                rival, place = Index(64 * word + lowest_bit(met)), Index(min(length, _LONGEST))
                week.chain[place], week.onward[place] = rival, 1 - onward
                length += week.stamp[rival] != number
                week.stamp[rival] = number
                met &= met - 1
        if length > _LONGEST:
            return 0
        at += 1
    return length


@inlined
def _try(
    rules: Rules, board: Board, week: _Week, length: int, one: Index, other: Index, allowed: int
) -> int:
    """Exchange the chain if the total rises by no more than is allowed. Gives what it falls by."""
    short = leaving = isolated = 0
    days = rules.day[one], rules.day[other]
    for at in range(length):
        course, onward = week.chain[at], week.onward[at]
        old, new = (days[0], days[1]) if onward else (days[1], days[0])
        gained = signed(board.day_load[course, new] == 0) - (board.day_load[course, old] == 1)
        spare = board.spare_days[course]
        short += (min(spare, 0) - min(spare + gained, 0)) * (old != new)
        leaving += 2 * signed(onward) - 1
    if max(week.taught[one] - leaving, week.taught[other] + leaving) > len(week.seats):
        return 0
    for word in range(board.busy.shape[1]):
        flipped = _curricula(rules, week, length, word)
        isolated += flip_change(rules.before, rules.after, board.busy, one, word, flipped)
        board.busy[one, word] ^= flipped
        isolated += flip_change(rules.before, rules.after, board.busy, other, word, flipped)
        board.busy[one, word] ^= flipped
    rise = short * rules.penalties[DAYS] + isolated * rules.penalties[COMPACTNESS]
    rise -= week.unseated[one] + week.unseated[other]
    if rise > allowed:
        return 0
    spare_row = Index(len(week.taught) - 2)
    rise += _deal(rules, week, length, one, 0, spare_row)
    rise += _deal(rules, week, length, other, 1, Index(spare_row + 1))
    if rise > allowed:
        return 0
    for side in range(2):
        period, dealt = other if side else one, Index(spare_row + side)
        week.taught[period], week.unseated[period] = week.taught[dealt], week.unseated[dealt]
        for rank in range(week.taught[dealt]):
            week.courses[period, rank] = week.courses[dealt, rank]
    _exchange(rules, board, week, length, one, other)
    return -rise


@inlined
def _curricula(rules: Rules, week: _Week, length: int, word: int) -> int:
    """Those with just one course in the chain, which change in both periods."""
    flipped = 0
    for at in range(length):
        flipped ^= rules.curricula[week.chain[at], word]
    return flipped


@inlined
def _deal(rules: Rules, week: _Week, length: int, period: Index, onward: int, into: Index) -> int:
    """List a period's courses after the move in a spare row. Gives the students without a seat."""
    count, number = Index(0), week.stamp[week.chain[0]]
    for rank in range(week.taught[period]):
        course = week.courses[into, count] = week.courses[period, rank]
        count = Index(count + (week.stamp[course] != number))
    for at in range(length):
        if week.onward[at] == onward:
            course, place = week.chain[at], count
            while (
                place
                and rules.students[week.courses[into, Index(place - 1)]] < rules.students[course]
            ):
                week.courses[into, place] = week.courses[into, Index(place - 1)]
                place = Index(place - 1)
            week.courses[into, place], count = course, Index(count + 1)
    week.taught[into] = count
    week.unseated[into] = _unseated(rules, week, into)
    return week.unseated[into]


@inlined
def _unseated(rules: Rules, week: _Week, period: Index) -> int:
    students = 0
    for rank in range(week.taught[period]):
        students += max(rules.students[week.courses[period, rank]] - week.seats[rank], 0)
    return students


@inlined
def _exchange(
    rules: Rules, board: Board, week: _Week, length: int, one: Index, other: Index
) -> None:
    for word in range(board.busy.shape[1]):
        flipped = _curricula(rules, week, length, word)
        board.busy[one, word] ^= flipped
        board.busy[other, word] ^= flipped
    for at in range(length):
        course = week.chain[at]
        board.present[one, course >> 6] ^= 1 << (course & 63)
        board.present[other, course >> 6] ^= 1 << (course & 63)
        old, new = (
            (rules.day[one], rules.day[other])
            if week.onward[at]
            else (rules.day[other], rules.day[one])
        )
        board.day_load[course, old] -= 1
        board.spare_days[course] += signed(board.day_load[course, new] == 0) - (
            board.day_load[course, old] == 0
        )
        board.day_load[course, new] += 1
