"""Reading and writing timetables, as .sol lines or as a table."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import listing, quoted, warn
from moopt.files.columns import Table
from moopt.files.headers import header_key
from moopt.files.tables import read_table
from moopt.files.text import read_lines
from moopt.problems.timetabling.ctt import SOLUTION_COLUMNS, format_field, read_sol
from moopt.problems.timetabling.instance import Faculty, Timetable, first_of_each, lectures_of

_NAMES = ("course", "teacher", "room", "curriculum", "room_type", "event", "student")


def is_table(path: Path, columns: Sequence[str]) -> bool:
    """By its suffix, or else by a header on its first line."""
    if {".csv", ".tsv", ".xlsx", ".xlsm"} & {suffix.lower() for suffix in path.suffixes[-2:]}:
        return True
    first = "".join(header_key(text) for _, text in read_lines(path)[:1])
    return all(column in first for column in columns)


def single_spaced(table: Table) -> Table:
    """A cell may hold a line break or a tab, which a line of a .sol file cannot."""
    tidy = {
        name: [cell if (one := " ".join(cell.split())) == cell else one for cell in cells]
        for name, cells in table.columns.items()
        if name in _NAMES
    }
    return dataclasses.replace(table, columns=table.columns | tidy)


def numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(names)}


def read_timetable(faculty: Faculty, path: Path, earlier: bool = False) -> Timetable:
    """An `earlier` timetable may name courses, rooms and times that there no longer are."""
    if as_table := is_table(path, SOLUTION_COLUMNS):
        table = single_spaced(read_table(path, SOLUTION_COLUMNS, allow_empty=not earlier))
    else:
        table = read_sol(path)
    by_number = not faculty.week.names or (
        not as_table and all(map(str.isdigit, table.text("day")))
    )
    if earlier:
        table = _still_possible(faculty, table, by_number)
    course = table.lookup("course", numbered(faculty.courses), "course")
    room = table.lookup("room", numbered(faculty.rooms), "room")
    return without_repeats(table, course, faculty.week.periods_in(table, by_number), room)


def without_repeats(table: Table, course: Array, period: Array, room: Array) -> Timetable:
    """Of a course's lines for one period the first stands, as in the competition's validator."""
    timetable, kept = first_of_each(course, period, room)
    if repeated := np.delete(table.lines, kept).tolist():
        warn(
            f"{table.source}, line {listing(repeated, 6)}: left out, "
            "because the course already has a lecture in that period"
        )
    return timetable


def _still_possible(faculty: Faculty, table: Table, by_number: bool) -> Table:
    courses, rooms, week = set(faculty.courses), set(faculty.rooms), faculty.week
    times = {(str(day), str(period)) for day, period in week.numbers}
    gone: dict[int, str] = {}
    rows = zip(*map(table.text, SOLUTION_COLUMNS), strict=True)
    for row, (course, room, day, period) in enumerate(rows):
        if course not in courses or room not in rooms:
            gone[row] = f"room {quoted(room)}" if course in courses else f"course {quoted(course)}"
        elif not (week.has(day, period) or (by_number and (day, period) in times)):
            gone[row] = f"period {quoted(f'{day} {period}')}"
    if len(gone) == len(table) > 0:
        raise table.error(
            0, None, f"the faculty has no {gone[0]}, nor any other lecture of this file"
        )
    if gone:
        warn(
            f"{table.source}, line {listing((table.lines[row] for row in gone), 6)}: left out of "
            f"the previous timetable, since there is no {listing(dict.fromkeys(gone.values()), 6)}"
        )
    return with_rows(table, [row for row in range(len(table)) if row not in gone])


def with_rows(table: Table, kept: Sequence[int]) -> Table:
    columns = {name: [cells[row] for row in kept] for name, cells in table.columns.items()}
    return dataclasses.replace(table, lines=[table.lines[row] for row in kept], columns=columns)


def timetable_table(faculty: Faculty, timetable: Timetable) -> list[Sequence[Any]]:
    rows = [
        (faculty.courses[course], faculty.rooms[room], *faculty.week.cells[period])
        for course, period, room in lectures_of(timetable)
    ]
    return [SOLUTION_COLUMNS, *rows]


def format_timetable(faculty: Faculty, timetable: Timetable) -> str:
    courses, rooms = _as_fields(faculty.courses), _as_fields(faculty.rooms)
    times = [f"{day} {period}" for day, period in faculty.week.numbers]
    return "".join(f"{courses[c]} {rooms[r]} {times[p]}\n" for c, p, r in lectures_of(timetable))


@functools.lru_cache(maxsize=2)
def _as_fields(names: tuple[str, ...]) -> list[str]:
    return [format_field(name) for name in names]
