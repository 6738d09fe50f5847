"""Kempe chains: sets of lectures that can change places between two periods.

A chain of one lecture is a plain move, and a chain of two is a swap. This is the quick way for
`plain` faculties; `blocks` has the general one.
"""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined
from moopt.problems.timetabling.board import (
    IN,
    OUT,
    Board,
    best_room,
    book,
    overworked,
    seat,
)
from moopt.problems.timetabling.rules import COMPACTNESS, DAYS, NOBODY, Rules
from moopt.solvers.bits import Index, count_bits, lowest_bit

LONGEST = 8


class Chain(NamedTuple):
    lecture: Array
    target: Array
    """The period to which each link goes."""
    old_room: Array
    new_room: Array
    origin: Array
    """The period from which each link comes, in chains that span more than two."""
    stamp: Array
    """For each lecture of the faculty, the number of the last chain that it was in."""


def new_chain(rules: Rules) -> Chain:
    """With space for a spare link, and for the old rooms of a whole course."""
    lecture, target, old_room, new_room, origin = np.zeros((5, LONGEST + len(rules.day)), np.uint32)
    return Chain(
        lecture, target, old_room, new_room, origin, np.zeros(len(rules.course), np.uint64)
    )


@inlined
def grow(rules: Rules, board: Board, chain: Chain, number: int, both: int, evictions: int) -> int:
    """Add to the first link all that must move with it. Gives the length, or 0 if it cannot.

    `both` is the sum of the two periods. The first `evictions` links also send away whoever
    holds the room that they want.
    """
    length, at = 1, 0
    chain.stamp[chain.lecture[0]] = number
    while at < length:
        course, target = rules.course[chain.lecture[at]], chain.target[at]
        if rules.unavailable[course, target] | (board.lecture_of[target, course] != NOBODY):
            return 0
        for word in range(board.present.shape[1]):
            met = board.present[target, word] & rules.rivals[course, word]
            while met:
                rival = board.lecture_of[target, Index(64 * word + lowest_bit(met))]
                met &= met - 1
                length = _link(board, chain, length, number, Index(rival), both - target)
        holder = board.occupant[target, chain.new_room[at]]
        if at < evictions and holder != NOBODY:
            length = _link(board, chain, length, number, Index(holder), both - target)
        if length > LONGEST:
            return 0
        at += 1
    return length


@inlined
def _link(board: Board, chain: Chain, length: int, number: int, lecture: Index, target: int) -> int:
    """Writes the link in any case and counts it only if it is new, which saves a branch."""
    at = min(length, LONGEST)
    chain.lecture[at], chain.target[at] = lecture, target
    chain.old_room[at] = chain.new_room[at] = board.room[lecture]
    new = chain.stamp[lecture] != number
    chain.stamp[lecture] = number
    return length + new


@inlined
def days_change(rules: Rules, board: Board, chain: Chain, length: int, both: int) -> int:
    change = 0
    for at in range(length):
        course, target = rules.course[chain.lecture[at]], chain.target[at]
        old, new = rules.day[Index(both - target)], rules.day[target]
        gained = np.int64(board.day_load[course, new] == 0) - (board.day_load[course, old] == 1)
        spare = board.spare_days[course]
        change += (min(spare, 0) - min(spare + gained, 0)) * (old != new)
    return change * rules.penalties[DAYS]


@inlined
def compactness_change(rules: Rules, board: Board, chain: Chain, length: int, both: int) -> int:
    """A curriculum with one lecture in the chain is flipped in both periods; with two, in none."""
    one = chain.target[0]
    other, change = Index(both - one), 0
    for word in range(board.busy.shape[1]):
        flipped = 0
        for at in range(length):
            flipped ^= rules.curricula[rules.course[chain.lecture[at]], word]
        change += flip_change(rules.before, rules.after, board.busy, one, word, flipped)
        board.busy[one, word] ^= flipped
        change += flip_change(rules.before, rules.after, board.busy, other, word, flipped)
        board.busy[one, word] ^= flipped
    return change * rules.penalties[COMPACTNESS]


@inlined
def flip_change(
    before: Array, after: Array, busy: Array, period: Index, word: int, flipped: int
) -> int:
    """The change in isolated lectures, for 64 curricula at once."""
    left, right = busy[before[period], word], busy[after[period], word]
    alone = ~(left | right)
    lone_left = left & ~busy[before[before[period]], word]
    lone_right = right & ~busy[after[after[period]], word]
    come, go = flipped & ~busy[period, word], flipped & busy[period, word]
    more = count_bits(come & alone | go & lone_left) + count_bits(go & lone_right)
    return more - count_bits(go & alone | come & lone_left) - count_bits(come & lone_right)


@inlined
def vacate(rules: Rules, board: Board, chain: Chain, length: int, both: int) -> None:
    for at in range(length):
        origin = Index(both - chain.target[at])
        seat(rules, board, chain.lecture[at], origin, chain.old_room[at], OUT)


@inlined
def take_rooms(rules: Rules, board: Board, chain: Chain, length: int) -> bool:
    """Each link gets the room that it wants, or else the best one left. Whether all have one."""
    for at in range(length):
        if board.occupant[chain.target[at], chain.new_room[at]] == NOBODY:
            seat(rules, board, chain.lecture[at], chain.target[at], chain.new_room[at], IN)
    for at in range(length):
        lecture, target = chain.lecture[at], chain.target[at]
        if board.occupant[target, chain.new_room[at]] != lecture:
            room = best_room(rules, board, lecture, target)
            if room == NOBODY:
                return False
            chain.new_room[at] = room
            seat(rules, board, lecture, target, chain.new_room[at], IN)
    return True


@inlined
def return_rooms(rules: Rules, board: Board, chain: Chain, length: int, both: int) -> None:
    for at in range(length):
        if board.occupant[chain.target[at], chain.new_room[at]] == chain.lecture[at]:
            seat(rules, board, chain.lecture[at], chain.target[at], chain.new_room[at], OUT)
    for at in range(length):
        origin = Index(both - chain.target[at])
        seat(rules, board, chain.lecture[at], origin, chain.old_room[at], IN)


@inlined
def change_periods(rules: Rules, board: Board, chain: Chain, length: int, both: int) -> bool:
    """Move the links, unless a teacher then has too many in a row: a second pass undoes it."""
    for attempt in range(2):
        for at in range(length):
            lecture = chain.lecture[at]
            origin = board.period[lecture]
            book(rules, board, lecture, origin, OUT)
            book(rules, board, lecture, Index(both - origin), IN)
        broken = False
        for at in range(length if rules.max_consecutive else 0):
            course = rules.course[chain.lecture[at]]
            broken |= overworked(rules, board, course, chain.target[at]) != NOBODY
        if not broken and not attempt:
            return True
    return False
