"""Reading and writing terms and their timetables, as tables or in the competitions' formats."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, warn
from moopt.files.columns import Table
from moopt.files.formatting import table_files
from moopt.files.tables import TableSet, read_table
from moopt.files.units import Column
from moopt.problems.enrolment_timetabling.instance import (
    MOST_EVENTS,
    MOST_FEATURES,
    MOST_STUDENTS,
    USUAL_WEEK,
    EnrolmentSettings,
    Term,
    distinct_pairs,
)
from moopt.problems.enrolment_timetabling.tim import format_tim, read_sln, read_tim
from moopt.problems.timetabling.formats import check_count, holds_tables, names_in
from moopt.problems.timetabling.instance import MOST_ROOMS
from moopt.problems.timetabling.solutions import is_table, numbered, single_spaced, with_rows
from moopt.problems.timetabling.week import listed, read_week, week_table

SOLUTION_COLUMNS = ("event", "room", "day", "period")
_ABOUT = {
    "features": Column(aliases=("feature", "room_type")),
    "capacity": Column(aliases=("seats",)),
}


def read_term(path: Path, settings: EnrolmentSettings) -> Term:
    if not holds_tables(path):
        if settings.week_sizes != (USUAL_WEEK.days, USUAL_WEEK.periods_per_day):
            warn(f"the settings days and periods_per_day are not used: {path} has {USUAL_WEEK}")
        return read_tim(path)
    with TableSet(path, _ABOUT) as found:
        enrolled = single_spaced(found.read("enrolments", ("student", "event")))
        rooms = single_spaced(found.read("rooms", ("room", "capacity"), ["features"]))
        events, closed, listing_week = None, None, week_table(found)
        if "events" in found:
            events = single_spaced(found.read("events", ["event"], ("features", "before", "after")))
        if "unavailability" in found:
            closed = found.read("unavailability", ("event", "day"), ["period"], allow_empty=True)
    sizes = (settings.days, settings.periods_per_day) if listing_week else settings.week_sizes
    week = read_week(path, listing_week, sizes)
    students, numbers, enrolments = _enrolments(enrolled, events)
    check_count(path, "events", len(numbers), 1, MOST_EVENTS)
    check_count(path, "students", len(students), 1, MOST_STUDENTS)
    check_count(path, "rooms", len(rooms), 1, MOST_ROOMS)
    needed = events.text("features", empty="") if events else []
    features, has = _features([*rooms.text("features", empty=""), *needed], path)
    available = np.ones((len(numbers), len(week)), dtype=bool)
    if closed:
        closed.text("event")  # refuses an empty cell
        named = names_in(single_spaced(closed), "event", numbers, "event")
        for names, periods in zip(named, week.stretches_in(closed), strict=True):
            available[np.ix_([numbers[name] for name in names], periods)] = False
    return Term(
        week=week,
        events=tuple(numbers),
        rooms=tuple(rooms.names("room")),
        students=students,
        features=features,
        enrolments=enrolments,
        capacity=rooms.integers("capacity", high=10**6),
        offers=has[: len(rooms)],
        needs=np.pad(has[len(rooms) :], ((0, len(numbers) - len(needed)), (0, 0))),
        available=available,
        precedences=_precedences(events, numbers),
    )


def _enrolments(
    table: Table, events: Table | None
) -> tuple[tuple[str, ...], dict[str, int], Array]:
    """Without a table of events, they are those that students name."""
    cells, names = table.text("event"), table.text("student")
    numbers = events.names("event") if events else numbered(dict.fromkeys(listed(";".join(cells))))
    students = numbered(dict.fromkeys(names))
    lists = zip(names, names_in(table, "event", numbers, "event"), strict=True)
    pairs = [(students[name], numbers[event]) for name, each in lists for event in each]
    return tuple(students), numbers, distinct_pairs(*np.reshape(pairs, (-1, 2)).T)


def _features(cells: list[str], path: Path) -> tuple[tuple[str, ...], Array]:
    names = {name.casefold(): name for name in listed(";".join(cells))}
    check_count(path, "features", len(names), 0, MOST_FEATURES)
    has, numbers = np.zeros((len(cells), len(names)), dtype=bool), numbered(sorted(names))
    for row, cell in enumerate(cells):
        has[row, [numbers[name] for name in listed(cell.casefold())]] = True
    return tuple(names[key] for key in numbers), has


def _precedences(events: Table | None, numbers: Mapping[str, int]) -> Array:
    pairs = []
    for column, step in (("before", 1), ("after", -1)):
        for event, names in enumerate(names_in(events, column, numbers, "event") if events else ()):
            pairs += [(event, numbers[name])[::step] for name in names]
    return distinct_pairs(*np.reshape(pairs, (-1, 2)).T)


def write_term(term: Term, path: Path) -> Mapping[Path, str | bytes]:
    """As .tim by the suffix; otherwise as tables, in a workbook or a folder."""
    if path.suffix.lower() == ".tim":
        if len(term.week) != len(USUAL_WEEK) or term.week.days != USUAL_WEEK.days:
            raise InputError(
                f"{path}: this format holds only {USUAL_WEEK}; write an .xlsx workbook"
            )
        return {path: format_tim(term)}
    features, events = np.array(term.features, object), np.array(term.events, object)
    earlier, later = term.precedences.T
    rooms = zip(term.rooms, term.capacity.tolist(), term.offers, strict=True)
    tables: dict[str, list[Any]] = {
        "enrolments": [("student", "event")],
        "events": [("event", "features", "before")],
        "rooms": [("room", "capacity", "features")],
        "week": term.week.table(),
        "unavailability": [("event", "day", "period")],
    }
    tables["enrolments"] += [(term.students[s], events[e]) for s, e in term.enrolments.tolist()]
    tables["events"] += [
        (name, "; ".join(features[term.needs[at]]), "; ".join(events[later[earlier == at]]))
        for at, name in enumerate(events)
    ]
    tables["rooms"] += [(name, seats, "; ".join(features[has])) for name, seats, has in rooms]
    tables["unavailability"] += [
        (events[event], *term.week.cells[period]) for event, period in np.argwhere(~term.available)
    ]
    return table_files(path, tables)


def read_timetable(term: Term, path: Path) -> Array:
    """As a row of genes. An event that a table leaves out, or gives no room, has no place."""
    if is_table(path, SOLUTION_COLUMNS):
        table = single_spaced(read_table(path, SOLUTION_COLUMNS, allow_empty=True))
        table.names("event")  # refuses a second row for one
        table = with_rows(
            table, [row for row, room in enumerate(table.text("room", empty="")) if room]
        )
        period, room = np.full((2, len(term.events)), -1)
        event = table.lookup("event", numbered(term.events), "event")
        period[event] = term.week.periods_in(table)
        room[event] = table.lookup("room", numbered(term.rooms), "room")
    else:
        period, room = read_sln(term, path)
    rooms = len(term.rooms)
    return np.where((period < 0) | (room < 0), rooms, period * (rooms + 1) + room)


def places(term: Term, x: Array) -> tuple[Array, Array]:
    """Each event's period and room, both -1 where it has none."""
    period, room = np.divmod(x.astype(np.int64), len(term.rooms) + 1)
    unplaced = room == len(term.rooms)
    return np.where(unplaced, -1, period), np.where(unplaced, -1, room)


def timetable_table(term: Term, x: Array) -> list[Sequence[Any]]:
    rows = [
        (event, term.rooms[room], *term.week.cells[period]) if room >= 0 else (event, "", "", "")
        for event, period, room in zip(term.events, *places(term, x), strict=True)
    ]
    return [SOLUTION_COLUMNS, *rows]
