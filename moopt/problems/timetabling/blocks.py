"""Moves among lectures of any length, with rules on rooms, fixed lectures and earlier places.

A lecture shifts in time or room, and those in its way shift as far the other way, as in a Kempe
chain. The links are then lifted and set down again, and put back if that fails or costs too much.
"""

import math

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, inner
from moopt.core.streams import below, uniform
from moopt.problems.timetabling.board import (
    IN,
    OUT,
    Board,
    best_room,
    book,
    clashes,
    is_free,
    seat,
    suits,
)
from moopt.problems.timetabling.chains import LONGEST, Chain
from moopt.problems.timetabling.rules import (
    CAPACITY,
    CHANGES,
    COMPACTNESS,
    DAYS,
    NOBODY,
    STABILITY,
    Rules,
)
from moopt.solvers.aim import Aim, cost
from moopt.solvers.bits import Index, count_bits, lowest_bit, signed

# The shares of the moves that take a course or a lecture to another room, and that take a lecture
# back to its earlier place. The rest go to any period, and some of those to another room too.
_COURSE_ROOM = 0.02
_LECTURE_ROOM = 0.1
_HOME = 0.2
_OTHER_ROOM = 0.2
# Whoever holds a wanted room keeps it, or looks for another in the same period, or else shifts.
_KEEPS = 0.5
_STAYS = 0.15


@inlined
def try_blocks(
    rules: Rules,
    board: Board,
    chain: Chain,
    aim: Aim,
    lecture: Index,
    current: float,
    temperature: float,
    stream: Array,
) -> bool:
    course, kind, draw = rules.course[lecture], uniform(stream), uniform(stream)
    target, room = signed(board.period[lecture]), Index(below(stream, len(rules.capacity)))
    first, count = signed(lecture), 1
    if kind < _COURSE_ROOM + _LECTURE_ROOM:
        if room == board.room[lecture] or not suits(rules, lecture, room):
            return False
        draw = 1.0
        if kind < _COURSE_ROOM:
            first = signed(rules.first[course])
            count = min(rules.first[course + 1] - first, LONGEST // 2)
    elif kind > 1 - _HOME and _is_away(rules, board, lecture):
        target = _earlier_period(rules, board, course, stream)
        if target == NOBODY:
            return False
        room, draw = Index(rules.earlier[course, target]), _KEEPS + draw * (1 - _KEEPS)
    else:
        target = rules.open_periods[course, Index(below(stream, rules.open_count[course]))]
        if target == board.period[lecture]:
            return False
        if uniform(stream) >= _OTHER_ROOM or not suits(rules, lecture, room):
            room = board.room[lecture]
    # The stream's state never repeats, so it serves as the chain's number.
    number, shift, length = stream[0], target - board.period[lecture], signed(0)
    for each in range(first, first + count):
        length = _link(board, chain, length, number, Index(each), shift, room)
    length = _grow(rules, board, chain, length, number, count * (draw >= _KEEPS), draw)
    if not length:
        return False
    limit = current - temperature * math.log(1 - uniform(stream))
    return _relocate(rules, board, chain, length, aim, limit)


@inlined
def _is_away(rules: Rules, board: Board, lecture: Index) -> bool:
    course, period = rules.course[lecture], board.period[lecture]
    return len(rules.earlier) > 0 and rules.earlier[course, period] != board.room[lecture]


@inlined
def _earlier_period(rules: Rules, board: Board, course: Index, stream: Array) -> int:
    """One of the course's earlier places that none of its lectures has now, or NOBODY."""
    found, seen = NOBODY, 0
    for period in range(rules.earlier.shape[1]):
        room = rules.earlier[course, period]
        if room >= 0:
            holder = board.occupant[period, room]
            if holder < 0 or rules.course[holder] != course or board.period[holder] != period:
                seen += 1
                found = found if below(stream, seen) else period
    return found


@inlined
def _link(
    board: Board, chain: Chain, length: int, number: int, lecture: Index, shift: int, room: Index
) -> int:
    """A target before the week wraps round to one far beyond it."""
    if chain.stamp[lecture] == number:
        return length
    at, chain.stamp[lecture] = min(length, LONGEST), number
    chain.lecture[at], chain.origin[at] = lecture, board.period[lecture]
    chain.target[at] = board.period[lecture] + shift
    chain.old_room[at], chain.new_room[at] = board.room[lecture], room
    return length + 1


@inlined
def _grow(
    rules: Rules, board: Board, chain: Chain, length: int, number: int, evictions: int, draw: float
) -> int:
    """Add all that must move with the first links. Gives the length, or 0 if it cannot."""
    at = 0
    while at < length:
        lecture, target = chain.lecture[at], chain.target[at]
        course, back = rules.course[lecture], signed(chain.origin[at]) - signed(target)
        if back:
            if target >= len(rules.day) - 1 or rules.unavailable[course, target]:
                return 0
            if rules.fixed[lecture, 0] >= 0:
                return 0
            # A lecture that slides by less than its length is jumped over.
            back = max(abs(back), rules.duration[course]) * (1 if back > 0 else -1)
        for later in range(rules.duration[course]):
            when = Index(target + later)
            if NOBODY != board.lecture_of[when, course] != lecture:
                return 0
            for word in range(board.present.shape[1]):
                met = board.present[when, word] & rules.rivals[course, word]
                while met:
                    rival = Index(board.lecture_of[when, Index(64 * word + lowest_bit(met))])
                    met &= met - 1
                    length = _link(board, chain, length, number, rival, back, board.room[rival])
            holder = board.occupant[when, chain.new_room[at]]
            if at < evictions and holder >= 0:
                shift = back * (draw >= _KEEPS + _STAYS)
                room = chain.old_room[at]
                length = _link(board, chain, length, number, Index(holder), shift, room)
        if length > LONGEST:
            return 0
        at += 1
    return length


@inner
def _relocate(
    rules: Rules, board: Board, chain: Chain, length: int, aim: Aim, limit: float
) -> bool:
    """Move the links, if they fit and the cost stays within the limit."""
    parts = board.parts
    capacity, stability, changes = _hopes(rules, board, chain, length)
    days, compactness = parts[DAYS], parts[COMPACTNESS]
    if cost(aim, (capacity, signed(0), signed(0), stability, changes)) > limit and not aim.price:
        return False
    booked = 0
    for turn in range(-length, length):
        at, sign = turn + length * (turn < 0), OUT if turn < 0 else IN
        lecture, period = chain.lecture[at], chain.origin[at] if turn < 0 else chain.target[at]
        course = rules.course[lecture]
        if turn >= 0 and clashes(rules, board, course, period):
            break
        days += min(board.spare_days[course], 0) * rules.penalties[DAYS]
        book(rules, board, lecture, period, sign)
        days -= min(board.spare_days[course], 0) * rules.penalties[DAYS]
        compactness += (
            sign * _isolation(rules, board, course, period) * rules.penalties[COMPACTNESS]
        )
        booked += turn >= 0
    if booked == length and cost(aim, (capacity, days, compactness, stability, changes)) <= limit:
        for at in range(length):
            seat(rules, board, chain.lecture[at], chain.origin[at], chain.old_room[at], OUT)
        seated = _seat_all(rules, board, chain, length)
        found = (parts[CAPACITY], days, compactness, parts[STABILITY], parts[CHANGES])
        if seated and cost(aim, found) <= limit:
            parts[DAYS], parts[COMPACTNESS] = days, compactness
            return True
        for at in range(length):
            if board.occupant[chain.target[at], chain.new_room[at]] == chain.lecture[at]:
                seat(rules, board, chain.lecture[at], chain.target[at], chain.new_room[at], OUT)
        for at in range(length):
            seat(rules, board, chain.lecture[at], chain.origin[at], chain.old_room[at], IN)
    for at in range(booked):
        book(rules, board, chain.lecture[at], chain.target[at], OUT)
    for at in range(length):
        book(rules, board, chain.lecture[at], chain.origin[at], IN)
    return False


@inlined
def _hopes(rules: Rules, board: Board, chain: Chain, length: int) -> tuple[int, int, int]:
    """The two room penalties and the changes, if every link were to find a perfect room."""
    parts = board.parts
    capacity, stability, changes = parts[CAPACITY], parts[STABILITY], parts[CHANGES]
    for at in range(length):
        course, room = rules.course[chain.lecture[at]], chain.old_room[at]
        capacity -= max(rules.students[course] - rules.capacity[room], 0)
        lectures = rules.first[course + 1] - rules.first[course]
        stability -= (board.room_load[course, room] < lectures) * rules.penalties[STABILITY]
        if len(rules.earlier):
            changes += rules.earlier[course, chain.origin[at]] == room
            changes -= rules.earlier[course, chain.target[at]] >= 0
    return capacity, stability, changes


@inlined
def _seat_all(rules: Rules, board: Board, chain: Chain, length: int) -> bool:
    """Each link gets the room that it wants, or else the best one left. Whether all have one."""
    for turn in range(-length, length):
        at = turn + length * (turn < 0)
        lecture, target = chain.lecture[at], chain.target[at]
        if turn >= 0 and board.occupant[target, chain.new_room[at]] != lecture:
            room = best_room(rules, board, lecture, target)
            if room == NOBODY:
                return False
            chain.new_room[at] = room
        if is_free(rules, board, lecture, target, chain.new_room[at]):
            seat(rules, board, lecture, target, chain.new_room[at], IN)
    return True


@inlined
def _isolation(rules: Rules, board: Board, course: Index, period: Index) -> int:
    """How many more lectures are isolated with a lecture from this period than without it."""
    before, after = rules.before[period], rules.after[Index(period + rules.duration[course] - 1)]
    more = 0
    for word in range(board.busy.shape[1]):
        own = rules.curricula[course, word]
        left, right = own & board.busy[before, word], own & board.busy[after, word]
        more += count_bits(own & ~(left | right))
        when = before
        while left:
            begin, when = left & ~board.joined[when, word], rules.before[when]
            more -= count_bits(begin & ~board.busy[when, word])
            left ^= begin
        when = after
        while right:
            when = rules.after[when]
            ended = right & ~board.joined[when, word]
            more -= count_bits(ended & ~board.busy[when, word])
            right ^= ended
    return more
