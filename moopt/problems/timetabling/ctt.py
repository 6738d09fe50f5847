"""The competition's text formats: .ctt and .ectt instances, and .sol timetables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from moopt.core.errors import InputError, counted, located, quoted, warn
from moopt.files.columns import Table
from moopt.files.headers import header_key
from moopt.files.tables import warn_of_unused
from moopt.files.text import read_lines

COLUMNS = {
    "week": ("days", "periods_per_day"),
    "courses": ("course", "teacher", "lectures", "min_working_days", "students"),
    "rooms": ("room", "capacity"),
    "curricula": ("curriculum", "course"),
    "unavailability": ("course", "day", "period"),
}
SOLUTION_COLUMNS = ("course", "room", "day", "period")

# Each section, with the header lines that can state its length.
_SECTIONS = {
    "COURSES": ("Courses",),
    "ROOMS": ("Rooms",),
    "CURRICULA": ("Curricula",),
    "UNAVAILABILITY_CONSTRAINTS": ("Constraints", "UnavailabilityConstraints"),
    "ROOM_CONSTRAINTS": ("RoomConstraints",),
}
_FIELD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')

_Records = list[tuple[int, list[str]]]
_Header = dict[str, tuple[int, str]]


def read_ctt(path: Path, room_constraints: bool = False) -> dict[str, Table]:
    """The file as the tables of `COLUMNS`, and if asked for, `room_constraints`."""
    header, sections = _split(path)
    stated = [_stated(path, header, name) for name in ("Days", "Periods_per_day")]
    sections["CURRICULA"] = _unwrapped(sections["CURRICULA"])
    _warn_of_unused(path, header, sections, room_constraints)
    for name, records in sections.items():
        if name != "ROOM_CONSTRAINTS":
            _check_length(path, header, name, records)
    extra = int(header_key("Min_Max_Daily_Lectures") in header)
    parts = {
        "week": ([(stated[0][0], [value for _, value in stated])], 0),
        "courses": (sections["COURSES"], extra),
        "rooms": (sections["ROOMS"], extra),
        "curricula": (_memberships(path, sections["CURRICULA"]), 0),
        "unavailability": (sections["UNAVAILABILITY_CONSTRAINTS"], 0),
    }
    tables = {name: _table(path, COLUMNS[name], *part) for name, part in parts.items()}
    if room_constraints and extra:
        if header_key("RoomConstraints") in header:
            _check_length(path, header, "ROOM_CONSTRAINTS", sections["ROOM_CONSTRAINTS"])
        tables["room_constraints"] = _table(
            path, ("course", "room"), sections["ROOM_CONSTRAINTS"], 0
        )
    return tables


def _unwrapped(curricula: _Records) -> _Records:
    """A curriculum goes on in the next line until it has as many courses as it states."""
    whole: _Records = []
    for line, fields in curricula:
        last = whole[-1][1] if whole else []
        stated = int(last[1]) if len(last) > 1 and re.fullmatch(r"\d{1,9}", last[1]) else 0
        starts = len(fields) > 2 and _is_count(fields[1], len(fields) - 2)
        if len(last) == 1 or (len(last) + len(fields) <= stated + 2 and not starts):
            last += fields
        else:
            whole.append((line, [*fields]))
    return whole


def _warn_of_unused(
    path: Path, header: _Header, sections: dict[str, _Records], room_constraints: bool
) -> None:
    known = ["Name", "Days", "Periods_per_day", "Min_Max_Daily_Lectures"]
    known += [name for names in _SECTIONS.values() for name in names]
    warn_of_unused(path, "header line", sorted(header.keys() - map(header_key, known)), known)
    if header_key("Min_Max_Daily_Lectures") in header:
        unused = "Min_Max_Daily_Lectures, double lectures or the rooms' sites"
        if (count := len(sections["ROOM_CONSTRAINTS"])) and not room_constraints:
            rules = f"{counted(count, 'room constraint')} (ROOM_CONSTRAINTS)"
            unused = f"{rules}, {unused}; room_constraints=hard enforces its room constraints"
        warn(f"{path}: the formulations ud1 and ud2 do not use its {unused}")


def read_sol(path: Path) -> Table:
    return _table(path, SOLUTION_COLUMNS, [(n, _fields(text)) for n, text in read_lines(path)], 0)


def _fields(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [bare or inner.replace('""', '"') for inner, bare in _FIELD.findall(line)]


def _split(path: Path) -> tuple[_Header, dict[str, _Records]]:
    header: _Header = {}
    sections: dict[str, _Records] = {name: [] for name in _SECTIONS}
    current: _Records | None = None
    lines = read_lines(path)
    for line, text in lines:
        if text.upper() == "END.":
            if line != lines[-1][0]:
                raise located(path, line, "found END. before the end of the file")
        elif text.endswith(":") and (name := text[:-1].strip().upper()) in sections:
            current = sections[name]
        elif current is not None:
            current.append((line, _fields(text)))
        elif ":" in text:
            name, _, value = text.partition(":")
            header[header_key(name)] = (line, value.strip())
        else:
            raise located(
                path,
                line,
                f"found {quoted(text)}, expected a .ctt header line such as 'Courses: 30'; "
                "for tables, give their folder or workbook",
            )
    return header, sections


def _stated(path: Path, header: _Header, *names: str) -> tuple[int, str]:
    for name in names:
        if header_key(name) in header:
            return header[header_key(name)]
    raise InputError(f"{path}: the header has no line '{names[0]}:'; expected a .ctt or .ectt file")


def _check_length(path: Path, header: _Header, section: str, records: _Records) -> None:
    """The stated length is never trusted, but it shows when a file has been cut short."""
    line, value = _stated(path, header, *_SECTIONS[section])
    if not _is_count(value, len(records)):
        cause = f"the header says {quoted(value)}, but the section {section} has"
        raise located(path, line, f"{cause} {counted(len(records), 'line')}")


def _is_count(text: str, count: int) -> bool:
    return re.fullmatch(f"0*{count}", text) is not None


def _memberships(path: Path, curricula: _Records) -> _Records:
    pairs: _Records = []
    first_line: dict[str, int] = {}
    for line, (name, *rest) in curricula:
        if not rest or not _is_count(rest[0], len(rest) - 1):
            raise located(
                path,
                line,
                f"curriculum {quoted(name)}: found {quoted(' '.join(rest))}, "
                "expected a count and then that many courses",
            )
        if first_line.setdefault(name, line) != line:
            raise located(path, line, f"{quoted(name)} is already on line {first_line[name]}")
        pairs += [(line, [name, course]) for course in rest[1:]]
    return pairs


def _table(path: Path, names: Sequence[str], records: _Records, extra: int) -> Table:
    for line, fields in records:
        if len(fields) != len(names) + extra:
            raise located(
                path,
                line,
                f"found {quoted(' '.join(fields))}, expected {len(names) + extra} fields: "
                f"{' '.join(names)}{' and one more, as in any .ectt file' if extra else ''}",
            )
    columns = {name: [fields[at] for _, fields in records] for at, name in enumerate(names)}
    return Table(str(path), 0, [line for line, _ in records], columns, [], " ")


def format_field(value: object) -> str:
    """A name with a space, which only tables can give, goes in quotation marks."""
    text = str(value)
    if text and " " not in text and not text.startswith('"'):
        return text
    return '"' + text.replace('"', '""') + '"'


def format_ctt(tables: Mapping[str, Sequence[Sequence[Any]]], extended: bool) -> str:
    """From the rows of the tables of `COLUMNS`."""
    members: dict[str, list[str]] = {}
    for curriculum, course in tables["curricula"]:
        members.setdefault(curriculum, []).append(course)
    days, periods_per_day = tables["week"][0]
    closed, more = tables["unavailability"], [0] * extended
    header = {
        "Name": "moopt",
        "Courses": len(tables["courses"]),
        "Rooms": len(tables["rooms"]),
        "Days": days,
        "Periods_per_day": periods_per_day,
        "Curricula": len(members),
    }
    sections = {
        "COURSES": [[*row, *more] for row in tables["courses"]],
        "ROOMS": [[*row, *more] for row in tables["rooms"]],
        "CURRICULA": [[name, len(courses), *courses] for name, courses in members.items()],
        "UNAVAILABILITY_CONSTRAINTS": closed,
    }
    if extended:
        header["Min_Max_Daily_Lectures"] = f"0 {periods_per_day}"
        header |= {"UnavailabilityConstraints": len(closed), "RoomConstraints": 0}
        sections["ROOM_CONSTRAINTS"] = []
    else:
        header["Constraints"] = len(closed)
    head = "".join(f"{name}: {value}\n" for name, value in header.items())
    body = [f"{name}:\n{_lines(rows)}" for name, rows in sections.items()]
    return "\n".join([head, *body, "END.\n"])


def _lines(rows: Iterable[Sequence[Any]]) -> str:
    return "".join(" ".join(map(format_field, row)) + "\n" for row in rows)
