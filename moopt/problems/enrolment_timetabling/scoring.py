"""Scoring in full, for 64 students at a time."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, kernel
from moopt.problems.enrolment_timetabling.instance import HARD, PARTS
from moopt.problems.enrolment_timetabling.rules import LAST, SINGLE, THREE, Rules
from moopt.solvers.bits import Index, clear, count_bits, keep_loops_plain

_UNPLACED, _CONFLICTS, _OCCUPANCY, _ROOM_TYPE, _AVAILABILITY, _PRECEDENCE = range(6)


def score(rules: Rules, x: Array) -> tuple[Array, Array]:
    """The `PARTS` and the `HARD` counts of each row."""
    soft, hard = (np.zeros((len(x), len(each)), np.int64) for each in (PARTS, HARD))
    busy = np.empty((len(rules.day), rules.students.shape[1]), np.int64)
    taken = np.full((len(rules.day), rules.suitable.shape[1]), -1, np.int32)
    _score_rows(rules, np.ascontiguousarray(x, dtype=np.int32), busy, taken, soft, hard)
    return soft, hard


@kernel(allocates=False)
def _score_rows(
    rules: Rules, x: Array, busy: Array, taken: Array, soft: Array, hard: Array
) -> None:
    keep_loops_plain()
    rooms = taken.shape[1]
    width = Index(rooms + 1)
    for row in range(len(x)):
        clear(busy, 0)
        for event in range(x.shape[1]):
            period, room = Index(x[row, event]) // width, Index(x[row, event]) % width
            if room == rooms:
                hard[row, _UNPLACED] += 1
                continue
            clashing = 0
            for word in range(busy.shape[1]):
                clashing += count_bits(busy[period, word] & rules.students[event, word])
                busy[period, word] |= rules.students[event, word]
            hard[row, _CONFLICTS] += clashing
            hard[row, _OCCUPANCY] += taken[period, room] == row
            taken[period, room] = row
            hard[row, _ROOM_TYPE] += not rules.suitable[event, room]
            hard[row, _AVAILABILITY] += not rules.available[event, period]
            for at in range(rules.bounds[2 * event], rules.bounds[2 * event + 1]):
                gene = Index(x[row, rules.related[at]])
                hard[row, _PRECEDENCE] += gene % width != rooms and gene // width >= period
        add_up(rules, busy, soft[row])


@inlined
def add_up(rules: Rules, busy: Array, parts: Array) -> None:
    """The three penalties, from the set of each period's students."""
    last = three = single = 0
    for day in range(len(rules.first) - 1):
        for word in range(busy.shape[1]):
            some = several = one_back = two_back = 0
            for period in range(rules.first[day], rules.first[day + 1]):
                now = busy[period, word]
                three += count_bits(now & one_back & two_back)
                some, several = some | now, several | (some & now)
                one_back, two_back = now, one_back
            last += count_bits(one_back)
            single += count_bits(some & ~several)
    parts[LAST], parts[THREE], parts[SINGLE] = last, three, single
