"""One move: an event goes to another period, and those in its way change places with it or wait."""

import math
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined
from moopt.core.streams import below, uniform
from moopt.problems.enrolment_timetabling.board import (
    Board,
    keeps_order,
    recount,
    rivals_in,
    seat,
    toggle,
    wait,
)
from moopt.problems.enrolment_timetabling.rules import LAST, NOBODY, SINGLE, THREE, Rules
from moopt.solvers.aim import Aim, cost
from moopt.solvers.bits import Index, clear, count_bits, lowest_bit, signed

EJECT, EXCHANGE, EXCHANGE_ALL = range(3)
"""Those in the way wait; or change places, as a short Kempe chain; or as a long one, which can
exchange two whole periods, and from which those that cannot follow drop out and wait."""
_LONGEST = 32
# For each kind of move, the most events in it, and the most of those that may come to wait.
_MOST_EVENTS = (4, 6, _LONGEST)
_MOST_WAITING = (2, 0, 5)
# The chances that the holder of a suitable room must go too, with no rival there and with some.
_EVICTIONS = (0.6, 0.3)


class Move(NamedTuple):
    events: Array
    """The event that moves, and then those in its way."""
    waits: Array
    """Whether each of them loses its place, instead of changing periods."""
    stamp: Array
    """For each event of the term, the number of the last move that it was in."""
    flips: Array
    """The sets of the students who come or go, in the event's old period and in its new one."""
    seating: Array
    """The occupants of those periods before the move."""


def new_move(rules: Rules) -> Move:
    events, rooms = rules.suitable.shape
    return Move(
        np.zeros(_LONGEST + 1, np.uint32),
        np.zeros(_LONGEST + 1, np.bool_),
        np.zeros(events, np.uint64),
        np.zeros((2, rules.students.shape[1]), np.int64),
        np.zeros((2, rooms), np.int32),
    )


@inlined
def try_move(
    rules: Rules,
    board: Board,
    move: Move,
    event: Index,
    kind: int,
    prices: Array,
    aim: Aim,
    temperature: float,
    stream: Array,
) -> bool:
    """By the Metropolis rule, in which each event that waits has its price."""
    origin, placed = board.period[event], board.room[event] < board.occupant.shape[1]
    target = rules.open_periods[event, Index(below(stream, rules.open_count[event]))]
    rivals = rivals_in(rules, board, event, target)
    if rivals >= _MOST_EVENTS[kind] - (kind == EJECT) or (placed and target == origin):
        return False
    # The change in single events is not right if a student loses two events of one day.
    kind -= kind == EXCHANGE_ALL and rules.day[origin] == rules.day[target]
    length = _gather(rules, board, move, event, target, kind, rivals, stream)
    if not length:
        return False
    price = 0.0 if placed else -prices[event]
    for at in range(1, length):
        price += prices[move.events[at]] * move.waits[at]
    parts = board.parts
    allowed = -temperature * math.log(1 - uniform(stream)) - price
    last, three, single = _changes(rules, board, move, length, target, placed)
    new = (parts[LAST] + last, parts[THREE] + three, parts[SINGLE] + single)
    if cost(aim, new) - cost(aim, parts) > allowed:
        return False
    if not _reseat(rules, board, move, length, target):
        return False
    for at in range(length):
        each = move.events[at]
        was = board.period[each]
        if at or placed:
            toggle(rules, board, each, was)
        if not move.waits[at]:
            board.period[each] = origin + target - was
            toggle(rules, board, each, board.period[each])
        else:
            wait(board, each)
    recount(rules, board, rules.day[target])
    if placed and rules.day[origin] != rules.day[target]:
        recount(rules, board, rules.day[origin])
    parts[LAST], parts[THREE], parts[SINGLE] = new
    return True


@inlined
def _gather(
    rules: Rules,
    board: Board,
    move: Move,
    event: Index,
    target: Index,
    kind: int,
    rivals: int,
    stream: Array,
) -> int:
    """List the event and all in its way. Gives their number, or 0 if they cannot move."""
    # The stream's state never repeats, so it serves as the move's number.
    number, both, at = stream[0], board.period[event] + target, 0
    length, waiting = _add(move, signed(0), number, event), 0
    while at < length:
        each = move.events[at]
        period = Index(both - board.period[each])
        stuck = (at > 0 and kind == EJECT) or not rules.available[each, period]
        stuck = stuck or not keeps_order(rules, board, each, period)
        move.waits[at], waiting = stuck, waiting + stuck
        if stuck and (not at or waiting > _MOST_WAITING[kind]):
            return 0
        for word in range(0 if stuck else board.present.shape[1]):
            met = board.present[period, word] & rules.rivals[each, word]
            while met:
                length = _add(move, length, number, Index(64 * word + lowest_bit(met)))
                met &= met - 1
        if not at and uniform(stream) < _EVICTIONS[min(rivals, 1)]:
            room = rules.rooms[event, Index(below(stream, rules.room_count[event]))]
            if board.occupant[target, room] != NOBODY:
                length = _add(move, length, number, Index(board.occupant[target, room]))
        if length > _MOST_EVENTS[kind]:
            return 0
        at += 1
    return length


@inlined
def _add(move: Move, length: int, number: int, event: Index) -> int:
    """Writes the event in any case and counts it only if it is new, which saves a branch."""
    move.events[min(length, _LONGEST)] = event
    new = move.stamp[event] != number
    move.stamp[event] = number
    return length + new


@inlined
def _changes(
    rules: Rules, board: Board, move: Move, length: int, target: Index, placed: bool
) -> tuple[int, int, int]:
    """In the three penalties. A student of an event that comes and of one that goes sees none."""
    origin, flips = board.period[move.events[0]], move.flips
    clear(flips, 0)
    for at in range(length):
        each = move.events[at]
        in_target = board.period[each] == target
        old = -signed(placed and not (move.waits[at] and in_target))
        new = -signed(not move.waits[at] or in_target)
        for word in range(flips.shape[1]):
            flips[0, word] ^= rules.students[each, word] & old
            flips[1, word] ^= rules.students[each, word] & new
    same_day = rules.day[origin] == rules.day[target]
    last, three, single = _flip(rules, board, flips, 1, target, target, same_day)
    if not placed:
        return last, three, single
    more_last, more_three, more_single = _flip(rules, board, flips, 0, origin, target, same_day)
    return last + more_last, three + more_three, single + more_single


@inlined
def _flip(
    rules: Rules, board: Board, flips: Array, side: int, period: Index, done: Index, same_day: bool
) -> tuple[int, int, int]:
    """The changes from one period's flips, when the other side's are done in the period `done`."""
    busy, day = board.busy, rules.day[period]
    left, right = rules.before[period], rules.after[period]
    far_left, far_right = rules.before[left], rules.after[right]
    # All bits or none, in place of branches.
    stays, on_left, on_right = (
        -signed(same_day),
        -signed(left == done),
        -signed(right == done),
    )
    on_far_left, on_far_right = -signed(far_left == done), -signed(far_right == done)
    more = three = single = 0
    for at in range(flips.shape[1]):
        word = np.uint64(at)
        flipped, other = flips[side, word], flips[1 - side, word]
        come, go = flipped & ~busy[period, word], flipped & busy[period, word]
        a, b = busy[far_left, word] ^ (other & on_far_left), busy[left, word] ^ (other & on_left)
        c, d = (
            busy[right, word] ^ (other & on_right),
            busy[far_right, word] ^ (other & on_far_right),
        )
        three += count_bits(come & a & b) + count_bits(come & b & c) + count_bits(come & c & d)
        three -= count_bits(go & a & b) + count_bits(go & b & c) + count_bits(go & c & d)
        counts = ~(other & stays)
        alone = come & board.loads[day, 0, word] | go & board.loads[day, 2, word]
        single += count_bits(counts & alone) - count_bits(
            counts & flipped & board.loads[day, 1, word]
        )
        more += count_bits(come) - count_bits(go)
    return more * (right == len(rules.day) - 1), three, single


@inlined
def _reseat(rules: Rules, board: Board, move: Move, length: int, target: Index) -> bool:
    """Give rooms to those who move. If one finds none, all stay as they were."""
    origin, rooms = board.period[move.events[0]], board.occupant.shape[1]
    for room in range(rooms):
        move.seating[0, room] = board.occupant[origin, room]
        move.seating[1, room] = board.occupant[target, room]
    for at in range(length):
        each = move.events[at]
        if board.room[each] < rooms:
            board.occupant[board.period[each], board.room[each]] = NOBODY
    seated = True
    for at in range(length):
        each = move.events[at]
        if seated and not move.waits[at]:
            seated = seat(rules, board, each, Index(origin + target - board.period[each]))
    for side in range(0 if seated else 2):
        for room in range(rooms):
            holder = move.seating[side, room]
            board.occupant[target if side else origin, room] = holder
            if holder != NOBODY:
                board.room[holder] = room
    return seated
