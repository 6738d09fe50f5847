"""Taillard's files: a row of times for each machine, or pairs `machine time` for each job."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, counted, located, quoted, warn
from moopt.files.numbers import is_number, read_integer, read_number
from moopt.problems.flow_shop.instance import LARGEST, Shop, check_size, numbered_shop

_TITLE_LINES = 12

Lines = Sequence[tuple[int, str]]


class _Row(NamedTuple):
    line: int
    fields: list[str]


def has_sizes(lines: Lines) -> bool:
    """Whether the first numbers stand as the sizes of a Taillard file do."""
    rows = _stretches(lines[:_TITLE_LINES])
    return bool(rows) and _is_sizes(rows[0][0])


def read_taillard(path: Path, lines: Lines, number: int | None) -> Shop:
    stretches, shops = _stretches(lines), []
    while stretches:
        shops.append(_take_shop(path, stretches))
    if (number or 1) > len(shops):
        raise InputError(f"setting number: {path} has only {counted(len(shops), 'instance')}")
    if number is None and len(shops) > 1:
        warn(f"{path}: read the first of {len(shops)} instances; the setting number picks another")
    return shops[(number or 1) - 1]


def _stretches(lines: Lines) -> list[list[_Row]]:
    """The runs of lines of numbers, which lines of words separate."""
    rows = (_Row(line, text.split()) for line, text in lines if not text.startswith("#"))
    grouped = itertools.groupby(rows, key=_is_numeric)
    return [list(stretch) for numeric, stretch in grouped if numeric]


def _is_numeric(row: _Row) -> bool:
    """By its majority, so that a slip among numbers is named and not taken for a title."""
    return 2 * sum(map(is_number, row.fields)) > len(row.fields)


def _is_sizes(row: _Row) -> bool:
    """Jobs and machines, which the seed and two bounds on the makespan may follow."""
    return 2 <= len(row.fields) <= 5 and all(field.isdecimal() for field in row.fields)


def _take_shop(path: Path, stretches: list[list[_Row]]) -> Shop:
    """Read one instance off the front of the list."""
    header, *body = stretches.pop(0)
    if not _is_sizes(header):
        found = quoted(" ".join(header.fields))
        raise located(
            path, header.line, f"found {found}, expected the numbers of jobs and machines"
        )
    jobs, machines = (
        read_integer(text, what, path, header.line, low=1)
        for text, what in zip(header.fields, ("jobs", "machines"), strict=False)
    )
    check_size(path, jobs, machines)
    if not body and stretches:
        body = stretches.pop(0)
    times = _times(path, header.line, body, jobs, machines)
    if stretches and "-1" in stretches[0][0].fields:
        return numbered_shop(times, *_due_dates(path, stretches.pop(0), jobs))
    return numbered_shop(times)


def _times(path: Path, line: int, body: list[_Row], jobs: int, machines: int) -> Array:
    fields = [(text, row.line) for row in body for text in row.fields]
    widths = {len(row.fields) for row in body}
    if len(fields) not in (jobs * machines, 2 * jobs * machines) or (
        # Half of a file of pairs has as many numbers as a whole one without.
        len(fields) == jobs * machines and widths == {2 * machines} != {jobs}
    ):
        odd = next((row for row in body if len(row.fields) != len(body[0].fields)), None)
        hint = f"; line {odd.line} has {len(odd.fields)}, not {len(body[0].fields)}" if odd else ""
        raise located(
            path,
            line,
            f"{counted(jobs, 'job')} on {counted(machines, 'machine')} need {jobs * machines:,} "
            f"times, alone or each after its machine, but {len(fields):,} numbers follow{hint}",
        )
    values = np.array([read_number(t, "time", path, at, low=0, high=LARGEST) for t, at in fields])
    if len(fields) == jobs * machines:
        by_job = widths == {machines} != {jobs}
        return values.reshape(jobs, machines) if by_job else values.reshape(machines, jobs).T
    visited, times = values.reshape(jobs, machines, 2).transpose(2, 0, 1)
    route = np.arange(machines) + (visited[0, 0] == 1)
    for at in np.flatnonzero(visited != route)[:1]:
        text, line = fields[2 * at]
        cause = "in a flow shop every job visits the machines in their order"
        raise located(path, line, f"found machine {text}, expected {route[at % machines]}: {cause}")
    return times


def _due_dates(path: Path, rows: list[_Row], jobs: int) -> tuple[Array, Array]:
    for line, fields in rows:
        if len(fields) != 4 or fields[::2] != ["-1", "-1"]:
            raise located(
                path, line, f"found {quoted(' '.join(fields))}, expected -1 due -1 weight"
            )
    if len(rows) != jobs:
        cause = f"found {counted(len(rows), 'due date')} for {counted(jobs, 'job')}"
        raise located(path, rows[0].line, cause)
    due, weight = (
        np.array([read_number(f[at], what, path, line, low=0, high=LARGEST) for line, f in rows])
        for at, what in ((1, "due"), (3, "weight"))
    )
    return due, weight
