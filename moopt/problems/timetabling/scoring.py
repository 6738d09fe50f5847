"""Scoring in full, as the competition's validator counts."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, kernel
from moopt.problems.timetabling.instance import HARD, PARTS
from moopt.problems.timetabling.rules import (
    CAPACITY,
    CHANGES,
    COMPACTNESS,
    DAYS,
    SHUT,
    STABILITY,
    Rules,
)
from moopt.solvers.bits import Index, clear, count_bits, keep_loops_plain

_LECTURES, _CONFLICTS, _AVAILABILITY, _OCCUPANCY, _CONSECUTIVE, _ROOM_TYPE, _FIXED = range(7)
COUNTS = (*HARD, "hard_consecutive", "hard_room_type", "hard_fixed")
MEASURES = (*PARTS, "changes", "total")
TOTAL = 5


def score(rules: Rules, x: Array, first: Array | None = None) -> tuple[Array, Array]:
    """The `MEASURES` and the hard `COUNTS` of each row of slots.

    `first` says where each course's lectures begin, if they are not those that are required.
    A course's second lecture from one period counts as missing.
    """
    periods = len(rules.day)
    soft, hard = (np.zeros((len(x), len(each)), np.int64) for each in (MEASURES, COUNTS))
    _score_rows(
        rules,
        rules.first if first is None else first.astype(np.uint32),
        np.ascontiguousarray(x, dtype=np.int32),
        np.empty((periods, rules.rivals.shape[1]), np.int64),
        np.empty((periods, rules.curricula.shape[1]), np.int64),
        np.empty((periods, len(rules.capacity)), np.int32),
        np.empty((4, max(periods, len(rules.capacity))), np.int32),
        np.empty((x.shape[1], 2), np.uint32),
        soft,
        hard,
    )
    return soft, hard


@kernel(allocates=False)
def _score_rows(
    rules: Rules,
    first: Array,
    x: Array,
    present: Array,
    busy: Array,
    taken: Array,
    last_user: Array,
    held: Array,
    soft: Array,
    hard: Array,
) -> None:
    """`present` and `busy` are each period's courses and curricula; `held` lists the lectures.

    `last_user` has the last course of each day, room and first period, and its room in that period.
    """
    keep_loops_plain()
    rooms = Index(len(rules.capacity))
    clear(taken, -1)
    for row in range(len(x)):
        clear(present, 0)
        clear(busy, 0)
        clear(last_user, -1)
        count = conflicts = closed = shared = standing = unsuited = 0
        for course in range(len(first) - 1):
            start, days, rooms_used = count, 0, 0
            for lecture in range(first[course], first[course + 1]):
                slot = Index(x[row, lecture])
                period, room = Index(slot // rooms), Index(slot % rooms)
                if last_user[2, period] == course:
                    continue
                when = period
                for _ in range(rules.duration[course]):
                    if when == len(rules.day) - 1:
                        closed += 1
                        continue
                    conflicts += _attend(rules, present, busy, course, when)
                    closed += rules.closed[course, when] | (rules.vacant[when, room] == SHUT)
                    shared += taken[when, room] == row
                    taken[when, room], when = row, rules.after[when]
                standing += max(rules.students[course] - rules.capacity[room], 0)
                unsuited += rules.unsuitable[course, room]
                if len(rules.earlier):
                    soft[row, CHANGES] += rules.earlier[course, period] != room
                days += last_user[0, rules.day[period]] != course
                rooms_used += last_user[1, room] != course
                last_user[0, rules.day[period]] = last_user[1, room] = last_user[2, period] = course
                last_user[3, period] = room
                held[count, 0], held[count, 1] = course, period
                count += 1
            if not rules.plain:
                hard[row, _FIXED] += _fixed_missing(rules, last_user, course)
            required = np.int64(rules.first[course + 1] - rules.first[course])
            hard[row, _LECTURES] += abs(count - start - required)
            soft[row, DAYS] += max(rules.min_days[course] - days, 0)
            soft[row, STABILITY] += max(rooms_used - 1, 0)
        hard[row, _CONFLICTS], hard[row, _AVAILABILITY] = conflicts, closed
        hard[row, _ROOM_TYPE] = unsuited
        hard[row, _OCCUPANCY], soft[row, CAPACITY] = shared, standing
        soft[row, COMPACTNESS], hard[row, _CONSECUTIVE] = _beside(
            rules, present, busy, held[:count]
        )
        for part in range(4):
            soft[row, part] *= rules.penalties[part]
            soft[row, TOTAL] += soft[row, part]


@inlined
def _attend(rules: Rules, present: Array, busy: Array, course: int, period: Index) -> int:
    """Enter a course in a period. Gives the rivals that it meets, or 1 if it meets itself."""
    if present[period, course >> 6] >> (course & 63) & 1:
        return 1
    met = 0
    for word in range(present.shape[1]):
        met += count_bits(present[period, word] & rules.rivals[course, word])
    present[period, course >> 6] |= 1 << (course & 63)
    for word in range(busy.shape[1]):
        busy[period, word] |= rules.curricula[course, word]
    return met


@inlined
def _fixed_missing(rules: Rules, last_user: Array, course: int) -> int:
    missing = 0
    for lecture in range(rules.first[course], rules.first[course + 1]):
        period, room = rules.fixed[lecture, 0], rules.fixed[lecture, 1]
        if period >= 0:
            missing += last_user[2, period] != course or 0 <= room != last_user[3, period]
    return missing


@inlined
def _beside(rules: Rules, present: Array, busy: Array, held: Array) -> tuple[int, int]:
    """What depends on the neighbouring periods: isolated lectures, and too many in a row."""
    isolated = overworked = 0
    for at in range(len(held)):
        course, period = held[at, 0], held[at, 1]
        when = period
        for _ in range(rules.duration[course]):
            tired = False
            for place in range(rules.staff.shape[1] if rules.max_consecutive else 0):
                taught = rules.taught[rules.staff[course, place]]
                tired |= run_length(taught, present, rules.before, when) >= rules.max_consecutive
            overworked, when = overworked + tired, rules.after[when]
        for word in range(busy.shape[1]):
            beside = busy[rules.before[period], word] | busy[when, word]
            isolated += count_bits(rules.curricula[course, word] & ~beside)
    return isolated, overworked


@inlined
def run_length(courses: Array, present: Array, step: Array, period: Index) -> int:
    """For how many periods in a row one of a set of courses is held, on one side of `period`."""
    length = 0
    while True:
        period = step[period]
        teaching = 0
        for word in range(present.shape[1]):
            teaching |= present[period, word] & courses[word]
        if not teaching:
            return length
        length += 1
