"""Reasons, found by counting alone, why a faculty can have no timetable."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import counted, listing, quoted
from moopt.problems.timetabling.instance import ANY_ROOM, Faculty, lectures_of
from moopt.problems.timetabling.violations import absentee
from moopt.problems.timetabling.week import listed

_SHOWN = 4
_MOST_ROOM_SETS = 200
_NUMBERS = ("two", "three", "four", "five", "six", "seven", "eight", "nine")


def obstacle(faculty: Faculty, max_consecutive: int | None) -> str:
    """A message that names the first few causes; empty if there is none."""
    own = list(_of_courses(faculty, max_consecutive))
    rooms = _of_rooms(faculty, hidden=bool(own))
    return no_timetable([*own, *rooms, *_of_groups(faculty, max_consecutive), *_of_fixed(faculty)])


def no_timetable(causes: Sequence[str]) -> str:
    more = f"; and {len(causes) - _SHOWN} more like these" if len(causes) > _SHOWN else ""
    return f"No timetable exists: {'; '.join(causes[:_SHOWN])}{more}." if causes else ""


def _of_courses(faculty: Faculty, max_consecutive: int | None) -> Iterator[str]:
    for course in np.flatnonzero(faculty.lectures).tolist():
        name, duration = f"course {quoted(faculty.courses[course])}", faculty.durations[course]
        if faculty.unsuitable[course].all():
            if faculty.needs and faculty.needs[course]:
                offered = listing(dict.fromkeys(listed(";".join(faculty.offers)))) or "untyped ones"
                needs = quoted(faculty.needs[course])
                yield f"{name} needs the room type {needs}, which no room has (only {offered})"
            else:
                yield f"{name} has every room ruled out"
        elif max_consecutive and duration > max_consecutive:
            yield f"{name} lasts {duration} periods, more than max_consecutive={max_consecutive}"
        elif lack := _lack(faculty, [course], ~faculty.closed[[course]]):
            teacher = faculty.teacher[course]
            away = teacher and (faculty.closed[course] != faculty.unavailable[course]).any()
            yield f"{name}{f' of {teacher}' if away else ''} {lack}"


def _of_groups(faculty: Faculty, max_consecutive: int | None) -> Iterator[str]:
    """A group needs enough periods, and so do those of its courses that have only some of them."""
    needed, free = faculty.lectures * faculty.durations, (~faculty.closed).sum(axis=1)
    for kind, groups in faculty.groups.items():
        for name, members in groups.items():
            group = np.array([course for course in members if needed[course]], np.int64)
            tiring = max_consecutive if kind == "teacher" else None
            if not len(group) or (
                needed[group].sum() <= free[group].min() and not faculty.duration and not tiring
            ):
                continue
            open_to, who = ~faculty.closed[group], f"{kind} {quoted(name)}"
            for periods in np.vstack([open_to.any(axis=0), np.unique(open_to, axis=0)]):
                some = group[~(open_to & ~periods).any(axis=1)]
                lack = _lack(faculty, some, periods[None])
                if lack and len(some) > 1:
                    which = listing((faculty.courses[course] for course in some), 4)
                    yield f"{who}{f', in {which},' * (len(some) < len(group))} {lack}"
                    break
                if tiring and not lack and (lack := _lack(faculty, some, periods[None], tiring)):
                    yield f"{who} {lack} with max_consecutive={tiring}"
                    break


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"


def _stretches(faculty: Faculty, periods: Array) -> Array:
    """The lengths of the unbroken runs within a day, in all rows of `periods`."""
    apart = np.zeros((len(periods), faculty.periods + faculty.days + 1), dtype=bool)
    apart[:, np.arange(faculty.periods) + faculty.week.day + 1] = periods
    edges = np.flatnonzero(np.diff(apart.ravel()))
    return edges[1::2] - edges[::2]


def _long_ones(faculty: Faculty, courses: Array, periods: Array) -> tuple[int, int, int] | None:
    """A duration for which the runs have too few places, with the places needed and there."""
    durations = faculty.durations[courses]
    for duration in np.unique(durations[durations > 1]).tolist():
        needed = faculty.lectures[courses] @ (durations // duration)
        if needed > (there := (_stretches(faculty, periods) // duration).sum()):
            return duration, needed, there
    return None


def _lack(faculty: Faculty, courses: Iterable[int], periods: Array, limit: int = 0) -> str:
    """What courses that never meet lack in these periods. Past `limit` in a row needs a break."""
    group = np.fromiter(courses, np.int64)
    lectures, most = faculty.lectures[group].sum(), periods.sum()
    needed = faculty.lectures[group] @ faculty.durations[group]
    if limit:
        most -= (_stretches(faculty, periods) // (limit + 1)).sum()
    if needed > most:
        has = counted(lectures, "lecture") + f" that take {needed} periods" * int(needed > lectures)
        return f"has {has} but {counted(most, 'available period')}"
    if faculty.duration and (short := _long_ones(faculty, group, periods)):
        duration, often, there = short
        return f"needs {duration} periods in a row {_times(often)}, but has them {_times(there)}"
    return ""


def _of_rooms(faculty: Faculty, hidden: bool) -> Iterator[str]:
    """The courses that can use only some rooms must fit in those. All rooms come last."""
    suitable = ~faculty.unsuitable
    held = (faculty.lectures > 0) & suitable.any(axis=1)
    distinct = {row.tobytes(): row for row in suitable[held] if not row.all()}
    sets = sorted(distinct.values(), key=np.sum)[:_MOST_ROOM_SETS]
    unions = (a | b for a, b in itertools.combinations(sets, 2) if (a & b).any())
    sets += itertools.islice(unions, _MOST_ROOM_SETS)
    told = np.zeros(len(faculty.rooms), dtype=bool)
    for rooms in (*sets, ~told):
        courses = np.flatnonzero(held & ~suitable[:, ~rooms].any(axis=1))
        if not (rooms & told).any() and (lack := _room_lack(faculty, courses, rooms, hidden)):
            told |= rooms
            yield lack


def _room_lack(faculty: Faculty, courses: Array, rooms: Array, hidden: bool) -> str:
    needed, vacant = (
        faculty.lectures[courses] @ faculty.durations[courses],
        ~faculty.room_closed[rooms],
    )
    takers = (~faculty.closed[courses]).sum(axis=0)
    offered, usable = vacant.sum(), np.minimum(takers, vacant.sum(axis=0)).sum()
    short = _long_ones(faculty, courses, vacant & (takers > 0))
    if rooms.all():
        who, where = "the courses", "the rooms offer"
        has = f"there are {needed:,} {'periods of ' * bool(faculty.duration)}lectures"
        if needed > offered:
            size = f"{counted(len(rooms), 'room')} in {counted(faculty.periods, 'period')}"
            return f"{has} but only {offered:,} room-periods ({size})"
        if needed > usable and not hidden:
            return f"{has}, but unavailability leaves {usable:,} room-periods"
    else:
        who, where = _in_words(faculty, courses, rooms)
        if needed > offered:
            return f"{who} need {needed:,} periods; {where} {offered:,}"
        if needed > usable and not hidden:
            return f"{who} need {needed:,} periods; {where} {usable:,} when those are available"
    if short and not hidden:
        need = f"{short[0]} periods in a row {_times(short[1])}"
        return f"{who} need {need}; {where} that {_times(short[2])}"
    return ""


def _in_words(faculty: Faculty, courses: Array, rooms: Array) -> tuple[str, str]:
    """As "lab courses" and "the two lab rooms (A, B) offer"."""
    types = (
        {faculty.needs[c].casefold(): faculty.needs[c] for c in courses} if faculty.needs else {}
    )
    names = listing(itertools.compress(faculty.rooms, rooms), 4)
    who = f"the courses {listing((faculty.courses[course] for course in courses), 4)}"
    if types and all(types):
        who = f"{' and '.join(types.values())} courses"
    if (count := rooms.sum()) == 1:
        return who, f"their one room ({names}) offers"
    return who, f"their {_NUMBERS[count - 2] if count < 10 else count} rooms ({names}) offer"


def _of_fixed(faculty: Faculty) -> Iterator[str]:
    groups: dict[int, list[tuple[str, str]]] = {c: [] for c, _, _ in lectures_of(faculty.fixed)}
    for kind, named in faculty.groups.items() if groups else ():
        for name, courses in named.items():
            for course in groups.keys() & courses:
                groups[course].append((kind, name))
    holders: dict[tuple[int, str, str], tuple[int, int]] = {}
    for course, period, room in lectures_of(faculty.fixed):
        name, span = faculty.courses[course], faculty.week.span(period, faculty.durations[course])
        fixed = f"course {quoted(name)} is fixed at {faculty.week.label(period)}"
        closed = faculty.closed[course] | (room != ANY_ROOM and faculty.room_closed[room])
        uses = [
            ("course", name),
            *groups[course],
            *[("room", faculty.rooms[room])] * (room != ANY_ROOM),
        ]
        if len(span) < faculty.durations[course]:
            yield f"{fixed}, and would run past the end of the day"
        elif closed[span].any():
            who = absentee(faculty, course, room, span[closed[span].argmax()]) or "it is "
            yield f"{fixed}, when {who}not available"
        elif room != ANY_ROOM and faculty.unsuitable[course, room]:
            yield f"{fixed} in {faculty.rooms[room]}, which is not of its room type"
        for when, (kind, what) in itertools.product(span, uses):
            if (other := holders.setdefault((when, kind, what), (course, period))) != (
                course,
                period,
            ):
                rival = quoted(faculty.courses[other[0]])
                yield f"{fixed}, when {rival} is fixed for {kind} {what} too"
                break
