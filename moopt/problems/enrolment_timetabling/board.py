"""A timetable that is being changed. Events may wait for a place, but break no other hard rule."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined
from moopt.problems.enrolment_timetabling.rules import NOBODY, Rules
from moopt.problems.enrolment_timetabling.scoring import add_up
from moopt.solvers.bits import Index, clear, count_bits, signed


class Board(NamedTuple):
    period: Array
    """Of each event. One that waits keeps its last, so that precedences always leave it one."""
    room: Array
    """Of each event; past the last while it waits."""
    occupant: Array
    """The event in each period and room."""
    present: Array
    """The set of each period's events."""
    busy: Array
    """The set of each period's students."""
    loads: Array
    """For each day, the sets of the students with no event, with one, and with two."""
    waiting: Array
    """The events without a place, and last their number."""
    parts: Array
    trail: Array
    """For the search for a room: a queue of rooms, and from which room each was reached."""


def new_board(rules: Rules) -> Board:
    """Room for `load` to fill."""
    (events, rooms), periods, words = rules.suitable.shape, len(rules.day), rules.students.shape[1]
    return Board(
        period=np.zeros(events, np.uint32),
        room=np.zeros(events, np.uint32),
        occupant=np.empty((periods, rooms), np.int32),
        present=np.empty((periods, rules.rivals.shape[1]), np.int64),
        busy=np.empty((periods, words), np.int64),
        loads=np.empty((len(rules.first) - 1, 3, words), np.int64),
        waiting=np.zeros(events + 1, np.uint32),
        parts=np.zeros(3, np.int64),
        trail=np.empty((2, rooms), np.int32),
    )


@inlined
def toggle(rules: Rules, board: Board, event: Index, period: Index) -> None:
    """Enter an event in a period, or strike it out."""
    board.present[period, event >> 6] ^= 1 << (event & 63)
    for word in range(board.busy.shape[1]):
        board.busy[period, word] ^= rules.students[event, word]


@inlined
def wait(board: Board, event: Index) -> None:
    board.room[event] = board.occupant.shape[1]
    board.waiting[board.waiting[-1]] = event
    board.waiting[-1] += 1


@inlined
def recount(rules: Rules, board: Board, day: Index) -> None:
    for word in range(board.busy.shape[1]):
        once = twice = thrice = 0
        for period in range(rules.first[day], rules.first[day + 1]):
            now = board.busy[period, word]
            once, twice, thrice = once | now, twice | (once & now), thrice | (twice & now)
        board.loads[day, 0, word] = ~once
        board.loads[day, 1, word] = once & ~twice
        board.loads[day, 2, word] = twice & ~thrice


@inlined
def rivals_in(rules: Rules, board: Board, event: Index, period: Index) -> int:
    count = 0
    for word in range(board.present.shape[1]):
        count += count_bits(board.present[period, word] & rules.rivals[event, word])
    return count


@inlined
def keeps_order(rules: Rules, board: Board, event: Index, period: Index) -> bool:
    middle = rules.bounds[2 * event + 1]
    for at in range(rules.bounds[2 * event], rules.bounds[2 * event + 2]):
        other = board.period[rules.related[at]]
        if other == period or (other < period) != (at < middle):
            return False
    return True


@inlined
def seat(rules: Rules, board: Board, event: Index, period: Index) -> bool:
    """Find a room, by moving others along an augmenting path if need be. Whether there is one."""
    clear(board.trail, NOBODY)
    queue, came_from, seeker = board.trail[0], board.trail[1], event
    head, tail, here = 0, 0, len(queue)
    while True:
        for at in range(rules.room_count[seeker]):
            room = signed(rules.rooms[seeker, at])
            if came_from[room] != NOBODY:
                continue
            came_from[room], queue[tail], tail = here, room, tail + 1
            if board.occupant[period, room] == NOBODY:
                while room < len(queue):
                    left = came_from[room]
                    mover = Index(board.occupant[period, left]) if left < len(queue) else event
                    board.occupant[period, room], board.room[mover], room = mover, room, left
                return True
        if head == tail:
            return False
        here, head = queue[head], head + 1
        seeker = Index(board.occupant[period, here])


@inlined
def load(rules: Rules, board: Board, row: Array) -> bool:
    """Put a row on the board. The events that break a rule wait. Whether none does."""
    clear(board.occupant, NOBODY)
    clear(board.present, 0)
    clear(board.busy, 0)
    rooms, board.waiting[-1] = board.occupant.shape[1], 0
    for event in rules.order:
        wanted, room = Index(row[event]) // Index(rooms + 1), Index(row[event]) % Index(rooms + 1)
        earliest = 0
        for at in range(rules.bounds[2 * event], rules.bounds[2 * event + 1]):
            earliest = max(earliest, signed(board.period[rules.related[at]]) + 1)
        latest = rules.open_periods[event, rules.open_count[event] - 1]
        period = Index(min(max(signed(wanted), earliest), signed(latest)))
        board.period[event] = period
        if (
            period != wanted
            or room == rooms
            or not (rules.available[event, period] and rules.suitable[event, room])
            or board.occupant[period, room] != NOBODY
            or rivals_in(rules, board, event, period)
        ):
            wait(board, event)
        else:
            board.occupant[period, room], board.room[event] = event, room
            toggle(rules, board, event, period)
    for day in range(len(board.loads)):
        recount(rules, board, Index(day))
    add_up(rules, board.busy, board.parts)
    return not board.waiting[-1]


@inlined
def store(board: Board, row: Array) -> None:
    for event in range(len(row)):
        row[event] = board.period[event] * (board.occupant.shape[1] + 1) + board.room[event]
