"""Reading and writing faculties and timetables. Every format is checked as the same tables."""

import dataclasses
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, listing, warn
from moopt.files.columns import Table
from moopt.files.formatting import table_files
from moopt.files.tables import TableSet
from moopt.problems.timetabling.ctt import COLUMNS, format_ctt, format_field, read_ctt, read_sol
from moopt.problems.timetabling.instance import (
    MOST_COURSES,
    MOST_CURRICULA,
    MOST_LECTURES,
    MOST_PERIODS,
    MOST_ROOMS,
    MOST_STUDENTS,
    Faculty,
    Timetable,
    TimetablingSettings,
    check_week,
)

_NAMES = ("course", "teacher", "room", "curriculum")


def read_faculty(path: Path, settings: TimetablingSettings) -> Faculty:
    if path.is_dir() or path.suffix.lower() in (".xlsx", ".xlsm"):
        tables = _read_tables(path)
    else:
        tables = read_ctt(path)
    tables = {name: _single_spaced(table) for name, table in tables.items()}
    days, periods_per_day = _week(path, tables.get("week"), settings)
    courses, rooms = tables["courses"], tables["rooms"]
    _check_count(path, "courses", len(courses), 1, MOST_COURSES)
    _check_count(path, "rooms", len(rooms), 1, MOST_ROOMS)
    numbers = courses.names("course")
    lectures = courses.integers("lectures", high=MOST_LECTURES)
    _check_count(path, "lectures", int(lectures.sum()), 1, MOST_LECTURES)
    unavailable = np.zeros((len(courses), days * periods_per_day), dtype=bool)
    if closed := tables.get("unavailability"):
        course = closed.lookup("course", numbers, "course")
        unavailable[course, _periods(closed, days, periods_per_day)] = True
    curricula = _curricula(tables["curricula"], numbers)
    _check_count(path, "curricula", len(curricula), 0, MOST_CURRICULA)
    return Faculty(
        days=days,
        periods_per_day=periods_per_day,
        courses=tuple(numbers),
        teacher=tuple(courses.text("teacher", empty="")),
        lectures=lectures,
        min_days=courses.integers("min_working_days", high=MOST_PERIODS, empty=0),
        students=courses.integers("students", high=MOST_STUDENTS),
        unavailable=unavailable,
        rooms=tuple(rooms.names("room")),
        capacity=rooms.integers("capacity", high=MOST_STUDENTS),
        curricula=curricula,
    )


def _read_tables(path: Path) -> dict[str, Table]:
    with TableSet(path) as found:
        return {
            name: found.read(name, columns, allow_empty=name in ("curricula", "unavailability"))
            for name, columns in COLUMNS.items()
            if name in found or name not in ("week", "unavailability")
        }


def _single_spaced(table: Table) -> Table:
    """A cell may hold a line break or a tab, which a line of a .sol file cannot."""
    tidy = {
        name: [" ".join(cell.split()) for cell in cells]
        for name, cells in table.columns.items()
        if name in _NAMES
    }
    return dataclasses.replace(table, columns=table.columns | tidy)


def _week(path: Path, table: Table | None, settings: TimetablingSettings) -> tuple[int, int]:
    if table and len(table) > 1:
        raise table.error(1, None, "expected one row only")
    sizes = []
    for name in COLUMNS["week"]:
        size = getattr(settings, name)
        if table:
            stated = int(table.integers(name, low=1, high=MOST_PERIODS)[0])
            if size not in (None, stated):
                raise table.error(0, name, f"found {stated}, but the setting {name} is {size}")
            size = stated
        if size is None:
            raise InputError(
                f"{path}: the size of the week is not given; add a table week with the columns "
                "days, periods_per_day, or use the settings of those names"
            )
        sizes.append(size)
    check_week(sizes[0], sizes[1], path)
    return sizes[0], sizes[1]


def _check_count(path: Path, what: str, count: int, least: int, most: int) -> None:
    if not least <= count <= most:
        raise InputError(f"{path}: found {count:,} {what}, expected from {least} to {most:,}")


def _periods(table: Table, days: int, periods_per_day: int) -> Array:
    day = table.integers("day", high=days - 1)
    return day * periods_per_day + table.integers("period", high=periods_per_day - 1)


def _curricula(table: Table, numbers: Mapping[str, int]) -> dict[str, tuple[int, ...]]:
    members: dict[str, list[int]] = {}
    courses = table.lookup("course", numbers, "course").tolist()
    for name, course in zip(table.text("curriculum"), courses, strict=True):
        members.setdefault(name, []).append(course)
    return {name: tuple(dict.fromkeys(courses)) for name, courses in members.items()}


def write_faculty(faculty: Faculty, path: Path) -> Mapping[Path, str | bytes]:
    """As .ctt or .ectt by the suffix; otherwise as tables, in a workbook or a folder."""
    names = faculty.courses
    figures = (faculty.lectures.tolist(), faculty.min_days.tolist(), faculty.students.tolist())
    tables: dict[str, list[Any]] = {
        "week": [(faculty.days, faculty.periods_per_day)],
        "courses": list(zip(names, faculty.teacher, *figures, strict=True)),
        "rooms": list(zip(faculty.rooms, faculty.capacity.tolist(), strict=True)),
        "curricula": [(name, names[c]) for name, group in faculty.curricula.items() for c in group],
        "unavailability": [
            (names[course], *divmod(period, faculty.periods_per_day))
            for course, period in np.argwhere(faculty.unavailable).tolist()
        ],
    }
    if (suffix := path.suffix.lower()) in (".ctt", ".ectt"):
        return {path: format_ctt(tables, extended=suffix == ".ectt")}
    return table_files(path, {name: [COLUMNS[name], *rows] for name, rows in tables.items()})


def read_timetable(faculty: Faculty, path: Path) -> Timetable:
    """Of a course's lines for one period the first stands, as in the competition's validator."""
    table = read_sol(path)
    course, room = (
        table.lookup(what, {name: number for number, name in enumerate(names)}, what)
        for what, names in (("course", faculty.courses), ("room", faculty.rooms))
    )
    period = _periods(table, faculty.days, faculty.periods_per_day)
    kept = np.unique(course * faculty.periods + period, return_index=True)[1]
    if repeated := np.delete(table.lines, kept).tolist():
        warn(
            f"{path}, line {listing(repeated, 6)}: left out, "
            "because the course already has a lecture in that period"
        )
    return Timetable(course[kept], period[kept], room[kept])


def format_timetable(faculty: Faculty, timetable: Timetable) -> str:
    courses, rooms = _as_fields(faculty.courses), _as_fields(faculty.rooms)
    day, period = np.divmod(timetable.period, faculty.periods_per_day)
    rows = np.column_stack([timetable.course, timetable.room, day, period]).tolist()
    return "".join(f"{courses[c]} {rooms[r]} {d} {p}\n" for c, r, d, p in rows)


@functools.lru_cache(maxsize=2)
def _as_fields(names: tuple[str, ...]) -> list[str]:
    return [format_field(name) for name in names]
