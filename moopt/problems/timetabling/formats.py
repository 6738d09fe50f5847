"""Reading and writing faculties. Every format is checked as the same tables."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.errors import InputError, counted, listing, located, quoted, unknown, warn
from moopt.files.columns import Table
from moopt.files.formatting import table_files
from moopt.files.tables import TableSet
from moopt.problems.timetabling.ctt import COLUMNS, format_ctt, read_ctt
from moopt.problems.timetabling.instance import (
    ANY_ROOM,
    MOST_COURSES,
    MOST_CURRICULA,
    MOST_LECTURES,
    MOST_ROOMS,
    MOST_STUDENTS,
    Absence,
    Faculty,
    Timetable,
    TimetablingSettings,
    lectures_of,
)
from moopt.problems.timetabling.solutions import (
    numbered,
    read_timetable,
    single_spaced,
    without_repeats,
)
from moopt.problems.timetabling.week import MOST_PERIODS, listed, read_week, week_table

_KINDS = ("course", "teacher", "room", "curriculum")
_FIXED = ("course", "day", "period")


def read_faculty(path: Path, settings: TimetablingSettings) -> Faculty:
    enforce = settings.room_constraints == "hard"
    tables = _read_tables(path) if holds_tables(path) else read_ctt(path, enforce)
    tables = {name: single_spaced(table) for name, table in tables.items()}
    faculty = _faculty(path, tables, settings)
    closed = [table for name, table in tables.items() if name.endswith("unavailability")]
    faculty = _with_absences(faculty, closed)
    if pins := tables.get("fixed"):
        faculty = dataclasses.replace(faculty, fixed=_fixed(faculty, pins))
    if (rules := tables.get("room_constraints")) is not None:
        courses = rules.lookup("course", numbered(faculty.courses), "course").tolist()
        rooms = rules.lookup("room", numbered(faculty.rooms), "room").tolist()
        faculty = dataclasses.replace(faculty, ruled_out=tuple(zip(courses, rooms, strict=True)))
    elif enforce:
        warn(f"the setting room_constraints is for .ectt files, not for {path}")
    return with_previous(faculty, settings)


def holds_tables(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".xlsx", ".xlsm")


def with_previous(faculty: Faculty, settings: TimetablingSettings) -> Faculty:
    if not settings.previous:
        return faculty
    previous = read_timetable(faculty, settings.previous, earlier=True)
    return dataclasses.replace(faculty, previous=previous)


def _read_tables(path: Path) -> dict[str, Table]:
    with TableSet(path) as found:
        optional = ("teacher", "min_working_days", "duration", "room_type")
        tables = {
            "courses": found.read("courses", ("course", "lectures", "students"), optional),
            "rooms": found.read("rooms", COLUMNS["rooms"], ["room_type"]),
            "curricula": found.read("curricula", COLUMNS["curricula"], allow_empty=True),
        }
        if week := week_table(found):
            tables["week"] = week
        if "fixed" in found:
            tables["fixed"] = found.read("fixed", _FIXED, ["room"], allow_empty=True)
        for name in ("unavailability", *(f"{kind}_unavailability" for kind in _KINDS)):
            if name in found:
                tables[name] = found.read(name, ["day"], [*_KINDS, "period"], allow_empty=True)
        return tables


def _faculty(path: Path, tables: dict[str, Table], settings: TimetablingSettings) -> Faculty:
    week = read_week(path, tables.get("week"), (settings.days, settings.periods_per_day))
    courses, rooms = tables["courses"], tables["rooms"]
    check_count(path, "courses", len(courses), 1, MOST_COURSES)
    check_count(path, "rooms", len(rooms), 1, MOST_ROOMS)
    numbers = courses.names("course")
    lectures = courses.integers("lectures", high=MOST_LECTURES)
    check_count(path, "lectures", int(lectures.sum()), 1, MOST_LECTURES)
    curricula = _curricula(tables["curricula"], numbers)
    check_count(path, "curricula", len(curricula), 0, MOST_CURRICULA)
    duration = courses.integers("duration", low=1, high=MOST_PERIODS, empty=1)
    needs, offers = (tuple(table.text("room_type", empty="")) for table in (courses, rooms))
    return Faculty(
        days=week.days,
        periods_per_day=week.periods_per_day,
        courses=tuple(numbers),
        teacher=tuple(courses.text("teacher", empty="")),
        lectures=lectures,
        min_days=courses.integers("min_working_days", high=MOST_PERIODS, empty=0),
        students=courses.integers("students", high=MOST_STUDENTS),
        unavailable=np.zeros((len(courses), len(week)), dtype=bool),
        rooms=tuple(rooms.names("room")),
        capacity=rooms.integers("capacity", high=MOST_STUDENTS),
        curricula=curricula,
        week_names=week.names,
        duration=tuple(duration.tolist()) if duration.max() > 1 else (),
        needs=needs if any(needs) else (),
        offers=offers if any(offers) else (),
    )


def check_count(path: Path, what: str, count: int, least: int, most: int) -> None:
    if not least <= count <= most:
        raise InputError(f"{path}: found {count:,} {what}, expected from {least} to {most:,}")


def names_in(table: Table, column: str, known: Mapping[str, Any], what: str) -> Iterator[list[str]]:
    """The known names that each cell of a column lists."""
    for row, cell in enumerate(table.text(column, empty="")):
        names = [cell] if cell in known else listed(cell)
        for name in names:
            if name not in known:
                raise table.error(row, column, unknown(what, name, known))
        yield names


def _curricula(table: Table, numbers: Mapping[str, int]) -> dict[str, tuple[int, ...]]:
    members: dict[str, list[int]] = {}
    table.text("course")  # refuses an empty cell
    courses = names_in(table, "course", numbers, "course")
    for name, names in zip(table.text("curriculum"), courses, strict=True):
        members.setdefault(name, []).extend(numbers[course] for course in names)
    return {name: tuple(dict.fromkeys(courses)) for name, courses in members.items()}


def _with_absences(faculty: Faculty, tables: Sequence[Table]) -> Faculty:
    courses = numbered(faculty.courses)
    known: dict[str, Mapping[str, Any]] = {"course": courses, "room": numbered(faculty.rooms)}
    known |= faculty.groups
    away: dict[tuple[str, str], set[int]] = {}
    for table in filter(None, tables):
        if not (kinds := [kind for kind in _KINDS if kind in table]):
            cause = f"missing column: expected one of {listing(_KINDS)}"
            raise located(table.source, table.header_line, cause)
        columns = [names_in(table, kind, known[kind], kind) for kind in kinds]
        mixed = []
        for row, (periods, *cells) in enumerate(
            zip(faculty.week.stretches_in(table), *columns, strict=True)
        ):
            if not any(cells):
                raise table.error(row, None, f"names no {' or '.join(kinds)}")
            mixed += [table.lines[row]] * (sum(map(bool, cells)) > 1)
            for kind, names in zip(kinds, cells, strict=True):
                for name in names:
                    away.setdefault((kind, name), set()).update(periods)
        if mixed:
            warn(
                f"{table.source}, line {listing(mixed, 6)}: names more than one of "
                f"{listing(kinds)}; each is taken to be unavailable then"
            )
    unavailable, absences = faculty.unavailable.copy(), []
    for (kind, name), closed in sorted(away.items()):
        if kind == "course":
            unavailable[courses[name], list(closed)] = True
        else:
            absences.append(Absence(kind, name, tuple(sorted(closed))))
    return dataclasses.replace(faculty, unavailable=unavailable, absences=tuple(absences))


def _fixed(faculty: Faculty, table: Table) -> Timetable:
    course, rooms = (
        table.lookup("course", numbered(faculty.courses), "course"),
        numbered(faculty.rooms),
    )
    room = np.full(len(table), ANY_ROOM)
    for row, name in enumerate(table.text("room", empty="")):
        if name and name not in rooms:
            raise table.error(row, "room", unknown("room", name, rooms))
        room[row] = rooms.get(name, ANY_ROOM)
    fixed = without_repeats(table, course, faculty.week.periods_in(table), room)
    counts = np.bincount(fixed.course, minlength=len(faculty.courses))
    for over in np.flatnonzero(counts > faculty.lectures):
        name, lectures = quoted(faculty.courses[over]), counted(faculty.lectures[over], "lecture")
        cause = f"{name} has {lectures}, but {counts[over]} are fixed"
        raise table.error(int(np.flatnonzero(course == over)[-1]), "course", cause)
    return fixed


def write_faculty(faculty: Faculty, path: Path) -> Mapping[Path, str | bytes]:
    """As .ctt or .ectt by the suffix; otherwise as tables, in a workbook or a folder."""
    names, week = faculty.courses, faculty.week
    figures = (faculty.lectures.tolist(), faculty.min_days.tolist(), faculty.students.tolist())
    courses = dict(zip(COLUMNS["courses"], (names, faculty.teacher, *figures), strict=True))
    courses |= {"duration": faculty.duration, "room_type": faculty.needs}
    rooms = {
        "room": faculty.rooms,
        "capacity": faculty.capacity.tolist(),
        "room_type": faculty.offers,
    }
    members = [(name, names[c]) for name, group in faculty.curricula.items() for c in group]
    tables: dict[str, list[Any]] = {
        "week": week.table(),
        "courses": _rows(courses),
        "rooms": _rows(rooms),
        "curricula": [COLUMNS["curricula"], *members],
        "unavailability": _unavailability(faculty),
    }
    if faculty.fixed:
        tables["fixed"] = [(*_FIXED, "room")] + [
            (names[course], *week.cells[period], None if room == ANY_ROOM else faculty.rooms[room])
            for course, period, room in lectures_of(faculty.fixed)
        ]
    if (suffix := path.suffix.lower()) not in (".ctt", ".ectt"):
        return table_files(path, tables)
    if any(tuple(rows[0]) != COLUMNS.get(name) for name, rows in tables.items()):
        raise InputError(
            f"{path}: this format cannot hold durations, room types, names of days or fixed "
            "lectures; write an .xlsx workbook or a folder"
        )
    return {path: format_ctt({name: rows[1:] for name, rows in tables.items()}, suffix == ".ectt")}


def _rows(columns: Mapping[str, Any]) -> list[Sequence[Any]]:
    used = {name: cells for name, cells in columns.items() if len(cells)}
    return [tuple(used), *zip(*used.values(), strict=True)]


def _unavailability(faculty: Faculty) -> list[Sequence[Any]]:
    week, kinds = faculty.week, _KINDS if faculty.absences else _KINDS[:1]
    away = [
        Absence("course", name, tuple(np.flatnonzero(closed)))
        for name, closed in zip(faculty.courses, faculty.unavailable, strict=True)
    ]
    rows: dict[Sequence[Any], None] = {}
    for kind, name, periods in (*away, *faculty.absences):
        days = week.day[list(periods)]
        whole = np.bincount(days, minlength=week.days) == np.diff(week.first)
        for period, day in zip(periods, days, strict=True):
            cell = (
                (week.cells[period][0], None)
                if kind != "course" and whole[day]
                else week.cells[period]
            )
            rows[(*(name if each == kind else None for each in kinds), *cell)] = None
    return [(*kinds, "day", "period"), *rows]
