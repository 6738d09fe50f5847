"""A timetable that is being changed. It may lack lectures, but it breaks no other hard rule."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined
from moopt.problems.timetabling.rules import CAPACITY, CHANGES, NOBODY, STABILITY, Rules
from moopt.problems.timetabling.scoring import run_length
from moopt.solvers.bits import Index, clear, signed

# Not plain numbers, for each of which a kernel would be compiled again.
IN, OUT = np.int64(1), np.int64(-1)


class Board(NamedTuple):
    period: Array
    """Of each lecture; nowhere, while it is not placed."""
    room: Array
    occupant: Array
    """The lecture in each period and room; else `NOBODY` or `SHUT`."""
    lecture_of: Array
    """The lecture of each period and course."""
    present: Array
    """The set of each period's courses."""
    busy: Array
    """The set of each period's curricula."""
    joined: Array
    """The set of each period's curricula whose lecture goes on from the period before."""
    day_load: Array
    """The lectures of each course and day."""
    spare_days: Array
    """Each course's working days beyond its minimum; negative where it is short."""
    room_load: Array
    """The lectures of each course and room."""
    parts: Array
    """The four penalties and the changes, which a walk sets and then keeps up to date."""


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
        joined=np.empty((periods, rules.curricula.shape[1]), np.int64),
        day_load=np.empty((courses, rules.day[-1]), np.int16),
        spare_days=np.empty(courses, np.int64),
        room_load=np.empty((courses, rooms), np.int16),
        parts=np.zeros(5, np.int64),
    )


@inlined
def book(rules: Rules, board: Board, lecture: Index, period: Index, sign: np.int64) -> None:
    """Enter a lecture in a period, or strike it out."""
    course, day = rules.course[lecture], rules.day[period]
    board.period[lecture] = period if sign > 0 else len(rules.day) - 1
    for later in range(rules.duration[course]):
        when = Index(period + later)
        board.lecture_of[when, course] = lecture if sign > 0 else NOBODY
        board.present[when, course >> 6] ^= 1 << (course & 63)
        for word in range(board.busy.shape[1]):
            board.busy[when, word] ^= rules.curricula[course, word]
            if later:
                board.joined[when, word] ^= rules.curricula[course, word]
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
    if not rules.plain:
        for later in range(1, rules.duration[course]):
            board.occupant[Index(period + later), room] = lecture if sign > 0 else NOBODY
        if len(rules.earlier):
            board.parts[CHANGES] += sign * (rules.earlier[course, period] != room)
    load = board.room_load[course, room]
    board.room_load[course, room] = load + sign
    board.parts[CAPACITY] += sign * max(rules.students[course] - rules.capacity[room], 0)
    board.parts[STABILITY] += sign * (load == (sign < 0)) * rules.penalties[STABILITY]


@inlined
def suits(rules: Rules, lecture: Index, room: Index) -> bool:
    wanted = rules.fixed[lecture, 1]
    return not rules.unsuitable[rules.course[lecture], room] and (wanted < 0 or wanted == room)


@inlined
def is_free(rules: Rules, board: Board, lecture: Index, period: Index, room: Index) -> bool:
    """Whether the room suits the lecture, and is free for as long as it lasts."""
    free = suits(rules, lecture, room)
    for later in range(rules.duration[rules.course[lecture]]):
        free &= board.occupant[Index(period + later), room] == NOBODY
    return free


@inlined
def best_room(rules: Rules, board: Board, lecture: Index, period: Index) -> int:
    """The free room of least penalty, and of those the smallest; or its earlier one. Or NOBODY."""
    course, best, least = rules.course[lecture], NOBODY, 1 << 40
    for at in range(len(rules.capacity)):
        room = rules.rooms_by_size[at]
        penalty = max(rules.students[course] - rules.capacity[room], 0)
        penalty += (board.room_load[course, room] == 0) * rules.penalties[STABILITY]
        if len(rules.earlier) and rules.earlier[course, period] == room:
            penalty = -1
        penalty += (board.occupant[period, room] != NOBODY) << 41
        if penalty < least and (rules.plain or is_free(rules, board, lecture, period, room)):
            best, least = room, penalty
    return best


@inlined
def overworked(rules: Rules, board: Board, course: Index, period: Index) -> int:
    """A teacher to whom a lecture from this period gives too many in a row, or NOBODY."""
    for place in range(rules.staff.shape[1] if rules.max_consecutive else 0):
        teacher, duration = rules.staff[course, place], rules.duration[course]
        taught, last = rules.taught[teacher], Index(period + duration - 1)
        earlier = run_length(taught, board.present, rules.before, period)
        later = run_length(taught, board.present, rules.after, last)
        if earlier + duration + later > rules.max_consecutive:
            return signed(teacher)
    return signed(NOBODY)


@inlined
def may_begin(rules: Rules, lecture: Index, period: Index) -> bool:
    """Whether the lecture could begin then on an empty board."""
    course, nowhere = rules.course[lecture], len(rules.day) - 1
    if period >= nowhere:
        return False
    if rules.fixed[lecture, 0] < 0:
        return not rules.unavailable[course, period]
    allowed, when = rules.fixed[lecture, 0] == period, period
    for _ in range(rules.duration[course]):
        allowed = allowed and when != nowhere and not rules.closed[course, when]
        when = rules.after[when]
    return allowed


@inlined
def clashes(rules: Rules, board: Board, course: Index, period: Index) -> bool:
    """Whether a lecture from this period meets a rival, or gives a teacher too many in a row."""
    met = 0
    for later in range(rules.duration[course]):
        for word in range(board.present.shape[1]):
            met |= board.present[Index(period + later), word] & rules.rivals[course, word]
    return met != 0 or overworked(rules, board, course, period) != NOBODY


@inlined
def load(rules: Rules, board: Board, row: Array) -> int:
    """Put a row on the board, but for the lectures that break a rule. Gives their number."""
    clear(board.occupant, NOBODY)
    for when in range(0 if rules.plain else len(rules.day)):
        for where in range(len(rules.capacity)):
            board.occupant[when, where] = rules.vacant[when, where]
    clear(board.joined, 0)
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
        if (
            not may_begin(rules, lecture, period)
            or not is_free(rules, board, lecture, period, room)
            or clashes(rules, board, course, period)
        ):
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
