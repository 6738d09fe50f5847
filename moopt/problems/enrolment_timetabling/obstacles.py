"""Reasons, found by counting alone, why a term can have no timetable."""

import graphlib
from collections.abc import Iterator

import numpy as np

from moopt.core.errors import counted, listing, quoted
from moopt.problems.enrolment_timetabling.instance import Term
from moopt.problems.timetabling.obstacles import no_timetable

_MOST_ROOM_SETS = 500


def obstacle(term: Term) -> str:
    """A message that names the first few causes; empty if there is none."""
    return no_timetable(
        [*_of_events(term), *_of_rooms(term), *_of_students(term), *_of_order(term)]
    )


def _of_events(term: Term) -> Iterator[str]:
    for event in np.flatnonzero(~term.suitable.any(axis=1)):
        features = listing(term.features[at] for at in np.flatnonzero(term.needs[event]))
        needs = counted(term.size[event], "seat") + f" and {features}" * bool(features)
        yield f"event {quoted(term.events[event])} needs {needs}, which no room has"
    for event in np.flatnonzero(~term.available.any(axis=1)):
        yield f"event {quoted(term.events[event])} has no available period"


def _of_rooms(term: Term) -> Iterator[str]:
    """The events that suit only some rooms must fit in those. Only the fewest rooms are named."""
    sets = sorted({row.tobytes(): row for row in term.suitable if row.any()}.values(), key=np.sum)
    for rooms in (*sets[:_MOST_ROOM_SETS], term.suitable.any(axis=0)):
        events = term.suitable.any(axis=1) & ~term.suitable[:, ~rooms].any(axis=1)
        offered = term.available[events].sum(axis=0).clip(max=rooms.sum()).sum()
        if events.sum() > offered and term.available.any(axis=1).all():
            names = listing((term.rooms[room] for room in np.flatnonzero(rooms)), 4)
            yield (
                f"{events.sum():,} events suit only {counted(rooms.sum(), 'room')} ({names}), "
                f"with {counted(offered, 'period')} for them in all"
            )
            return


def _of_students(term: Term) -> Iterator[str]:
    for name, events in zip(term.students, term.events_of, strict=True):
        if len(events) > max(periods := term.available[events].any(axis=0).sum(), 1):
            yield (
                f"student {quoted(name)} has {len(events):,} events "
                f"but {counted(periods, 'available period')}"
            )


def _of_order(term: Term) -> Iterator[str]:
    try:
        squeezed = np.flatnonzero(~term.windows().any(axis=1))
    except graphlib.CycleError as error:
        circle = " before ".join(quoted(term.events[event]) for event in error.args[1])
        yield f"the precedences go round in a circle: {circle}"
    else:
        if len(squeezed) and term.available.any(axis=1).all():
            events = listing((quoted(term.events[event]) for event in squeezed), 6)
            yield f"the available periods cannot hold {events} in the order that they must keep"
