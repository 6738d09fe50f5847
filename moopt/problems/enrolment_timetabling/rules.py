"""A term in the form that kernels read."""

import contextlib
import graphlib
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.enrolment_timetabling.instance import Term
from moopt.solvers.bits import companions, sets_of

LAST, THREE, SINGLE = range(3)
NOBODY = -1


class Rules(NamedTuple):
    """A gene is an event's `period * (rooms + 1) + room`.

    The room past the last means that the event has no place; its period is then where it last was.
    The period past the last is empty, and lies before and after each day.
    """

    students: Array
    """For each event, the set of its students."""
    size: Array
    rivals: Array
    """For each event, the set of the others that share a student with it."""
    suitable: Array
    rooms: Array
    room_count: Array
    """Event e suits `rooms[e, : room_count[e]]`, the smallest first."""
    available: Array
    open_periods: Array
    open_count: Array
    """The same for the periods that precedences leave open, in their order."""
    order: Array
    """The events, each after those that precede it."""
    related: Array
    bounds: Array
    """Event e follows `related[bounds[2e] : bounds[2e + 1]]`, and precedes those up to the next."""
    day: Array
    first: Array
    """Each day's first period, and then the number of periods."""
    before: Array
    after: Array


def rules_of(term: Term) -> Rules:
    count, order, windows = len(term.events), list(range(len(term.events))), term.available
    with contextlib.suppress(graphlib.CycleError):  # such a term is scored, but never searched
        order, windows = term.in_order(), term.windows()
    own = [events.tolist() for events in term.events_of]
    by_size, (earlier, later) = term.capacity.argsort(kind="stable"), term.precedences.T
    sides = np.concatenate([2 * later, 2 * earlier + 1])
    day, before, after = term.week.neighbours()
    return Rules(
        students=sets_of(own, count),
        size=term.size,
        rivals=companions(own, count) ^ companions([], count),
        suitable=term.suitable,
        rooms=by_size[(~term.suitable[:, by_size]).argsort(axis=1, kind="stable")].astype(
            np.uint32, order="C"
        ),
        room_count=term.suitable.sum(axis=1),
        available=np.ascontiguousarray(term.available),
        open_periods=(~windows).argsort(axis=1, kind="stable").astype(np.uint32, order="C"),
        open_count=windows.sum(axis=1),
        order=np.array(order, np.uint32),
        related=np.concatenate([earlier, later])[sides.argsort(kind="stable")].astype(np.uint32),
        bounds=np.searchsorted(np.sort(sides), np.arange(2 * count + 1)).astype(np.uint32),
        day=day,
        first=term.week.first.astype(np.uint32),
        before=before,
        after=after,
    )
