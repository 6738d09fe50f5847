"""Scoring in full, as the competition's validator counts."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, kernel
from moopt.problems.timetabling.bits import clear, count_bits, keep_loops_plain
from moopt.problems.timetabling.instance import PARTS
from moopt.problems.timetabling.rules import (
    CAPACITY,
    COMPACTNESS,
    DAYS,
    STABILITY,
    Index,
    Rules,
)

_LECTURES, _CONFLICTS, _AVAILABILITY, _OCCUPANCY, _CONSECUTIVE = range(5)
MEASURES = (*PARTS, "total")


def score(rules: Rules, x: Array, first: Array | None = None) -> tuple[Array, Array]:
    """The `MEASURES` and the five hard counts of each row of slots.

    `first` says where each course's lectures begin, if they are not those that are required.
    A course's second lecture in one period counts as missing.
    """
    periods = len(rules.day)
    soft, hard = np.zeros((len(x), 5), np.int64), np.zeros((len(x), 5), np.int64)
    _score_rows(
        rules,
        rules.first if first is None else first.astype(np.uint32),
        np.ascontiguousarray(x, dtype=np.int32),
        np.empty((periods, rules.rivals.shape[1]), np.int64),
        np.empty((periods, rules.curricula.shape[1]), np.int64),
        np.empty((periods, len(rules.capacity)), np.int32),
        np.empty((2, max(periods, len(rules.capacity))), np.int32),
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
    """`present` and `busy` are each period's courses and curricula; `held` lists the lectures."""
    keep_loops_plain()
    rooms = Index(len(rules.capacity))
    clear(taken, -1)
    for row in range(len(x)):
        clear(present, 0)
        clear(busy, 0)
        clear(last_user, -1)
        count = conflicts = closed = shared = standing = 0
        for course in range(len(first) - 1):
            start, days, rooms_used = count, 0, 0
            for lecture in range(first[course], first[course + 1]):
                slot = Index(x[row, lecture])
                period, room = Index(slot // rooms), Index(slot % rooms)
                if present[period, course >> 6] >> (course & 63) & 1:
                    continue
                for word in range(present.shape[1]):
                    conflicts += count_bits(present[period, word] & rules.rivals[course, word])
                present[period, course >> 6] |= 1 << (course & 63)
                for word in range(busy.shape[1]):
                    busy[period, word] |= rules.curricula[course, word]
                closed += rules.unavailable[course, period]
                shared += taken[period, room] == row
                standing += max(rules.students[course] - rules.capacity[room], 0)
                days += last_user[0, rules.day[period]] != course
                rooms_used += last_user[1, room] != course
                taken[period, room] = row
                last_user[0, rules.day[period]] = last_user[1, room] = course
                held[count, 0], held[count, 1] = course, period
                count += 1
            required = np.int64(rules.first[course + 1] - rules.first[course])
            hard[row, _LECTURES] += abs(count - start - required)
            soft[row, DAYS] += max(rules.min_days[course] - days, 0)
            soft[row, STABILITY] += max(rooms_used - 1, 0)
        hard[row, _CONFLICTS], hard[row, _AVAILABILITY] = conflicts, closed
        hard[row, _OCCUPANCY], soft[row, CAPACITY] = shared, standing
        soft[row, COMPACTNESS], hard[row, _CONSECUTIVE] = _beside(
            rules, present, busy, held[:count]
        )
        for part in range(4):
            soft[row, part] *= rules.penalties[part]
            soft[row, 4] += soft[row, part]


@inlined
def _beside(rules: Rules, present: Array, busy: Array, held: Array) -> tuple[int, int]:
    """What depends on the neighbouring periods: isolated lectures, and too many in a row."""
    isolated = overworked = 0
    for at in range(len(held)):
        course, period = held[at, 0], held[at, 1]
        for word in range(busy.shape[1]):
            beside = busy[rules.before[period], word] | busy[rules.after[period], word]
            isolated += count_bits(rules.curricula[course, word] & ~beside)
        if rules.max_consecutive:
            earlier = run_length(rules.same_teacher, present, rules.before, course, period)
            overworked += earlier >= rules.max_consecutive
    return isolated, overworked


@inlined
def run_length(
    same_teacher: Array, present: Array, step: Array, course: Index, period: Index
) -> int:
    """For how many periods in a row the course's teacher is busy, on one side of `period`."""
    length = 0
    while True:
        period = step[period]
        teaching = 0
        for word in range(present.shape[1]):
            teaching |= present[period, word] & same_teacher[course, word]
        if not teaching:
            return length
        length += 1
