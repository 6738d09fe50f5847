"""A timetable that is being changed. It may lack lectures, but it breaks no other hard rule."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined
from moopt.problems.timetabling.bits import clear
from moopt.problems.timetabling.rules import CAPACITY, STABILITY, Index, Rules
from moopt.problems.timetabling.scoring import run_length

NOBODY = -1
# Not plain numbers, for each of which a kernel would be compiled again.
IN, OUT = np.int64(1), np.int64(-1)


class Board(NamedTuple):
    period: Array
    """Of each lecture; nowhere, while it is not placed."""
    room: Array
    occupant: Array
    """The lecture in each period and room."""
    lecture_of: Array
    """The lecture of each period and course."""
    present: Array
    """The set of each period's courses."""
    busy: Array
    """The set of each period's curricula."""
    day_load: Array
    """The lectures of each course and day."""
    spare_days: Array
    """Each course's working days beyond its minimum; negative where it is short."""
    room_load: Array
    """The lectures of each course and room."""
    parts: Array
    """The four penalties, which a walk sets and then keeps up to date."""


def new_board(rules: Rules) -> Board:
    """Room for `load` to fill."""
    lectures, courses = len(rules.course), len(rules.students)
    periods, rooms = len(rules.day), len(rules.capacity)
    return Board(
        period=np.empty(lectures, np.uint32),
        room=np.zeros(lectures, np.uint32),
        occupant=np.empty((periods, rooms), np.int32),
        lecture_of=np.empty((periods, courses), np.int32),
        present=np.empty((periods, rules.rivals.shape[1]), np.int64),
        busy=np.empty((periods, rules.curricula.shape[1]), np.int64),
        day_load=np.empty((courses, rules.day[-1]), np.int16),
        spare_days=np.empty(courses, np.int64),
        room_load=np.empty((courses, rooms), np.int16),
        parts=np.zeros(4, np.int64),
    )


@inlined
def book(rules: Rules, board: Board, lecture: Index, period: Index, sign: np.int64) -> None:
    """Enter a lecture in a period, or strike it out."""
    course, day = rules.course[lecture], rules.day[period]
    board.period[lecture] = period if sign > 0 else len(rules.day) - 1
    board.lecture_of[period, course] = lecture if sign > 0 else NOBODY
    board.present[period, course >> 6] ^= 1 << (course & 63)
    for word in range(board.busy.shape[1]):
        board.busy[period, word] ^= rules.curricula[course, word]
    load = board.day_load[course, day]
    board.day_load[course, day] = load + sign
    board.spare_days[course] += sign * (load == (sign < 0))


@inlined
def seat(
    rules: Rules, board: Board, lecture: Index, period: Index, room: Index, sign: np.int64
) -> None:
    """Give a lecture a room, or take it away."""
    course = rules.course[lecture]
    board.room[lecture] = room
    board.occupant[period, room] = lecture if sign > 0 else NOBODY
    load = board.room_load[course, room]
    board.room_load[course, room] = load + sign
    board.parts[CAPACITY] += sign * max(rules.students[course] - rules.capacity[room], 0)
    board.parts[STABILITY] += sign * (load == (sign < 0)) * rules.penalties[STABILITY]


@inlined
def best_room(rules: Rules, board: Board, course: Index, period: Index) -> int:
    """The free room of least penalty, and of those the smallest. NOBODY if all are taken."""
    best, least = NOBODY, 1 << 40
    for at in range(len(rules.capacity)):
        room = rules.rooms_by_size[at]
        penalty = max(rules.students[course] - rules.capacity[room], 0)
        penalty += (board.room_load[course, room] == 0) * rules.penalties[STABILITY]
        penalty += (board.occupant[period, room] != NOBODY) << 40
        if penalty < least:
            best, least = room, penalty
    return best


@inlined
def overworks(rules: Rules, board: Board, course: Index, period: Index) -> bool:
    """Whether a lecture in this period gives the course's teacher too many in a row."""
    if not rules.max_consecutive:
        return False
    earlier = run_length(rules.same_teacher, board.present, rules.before, course, period)
    later = run_length(rules.same_teacher, board.present, rules.after, course, period)
    return earlier + later >= rules.max_consecutive


@inlined
def load(rules: Rules, board: Board, row: Array) -> int:
    """Put a row on the board, but for the lectures that break a rule. Gives their number."""
    clear(board.occupant, NOBODY)
    clear(board.lecture_of, NOBODY)
    clear(board.present, 0)
    clear(board.busy, 0)
    clear(board.day_load, 0)
    clear(board.room_load, 0)
    for course in range(len(rules.min_days)):
        board.spare_days[course] = -rules.min_days[course]
    rooms, missing = Index(len(rules.capacity)), 0
    for at in range(len(row)):
        lecture, course, slot = Index(at), rules.course[at], Index(row[at])
        period, room = Index(slot // rooms), Index(slot % rooms)
        nowhere = period == len(rules.day) - 1
        barred = np.int64(nowhere or rules.unavailable[course, period])
        barred |= board.occupant[period, room] != NOBODY
        for word in range(board.present.shape[1]):
            barred |= board.present[period, word] & rules.rivals[course, word]
        if barred or overworks(rules, board, course, period):
            board.period[lecture] = len(rules.day) - 1
            missing += 1
        else:
            book(rules, board, lecture, period, IN)
            seat(rules, board, lecture, period, room, IN)
    return missing


@inlined
def store(board: Board, row: Array) -> None:
    """A lecture with no place gets a slot past the last, which `load` understands."""
    for lecture in range(len(row)):
        row[lecture] = board.period[lecture] * board.occupant.shape[1] + board.room[lecture]
