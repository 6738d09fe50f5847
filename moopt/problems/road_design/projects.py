"""The tables: the projects on offer, and a plan that builds some of them."""

from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, quoted, unknown, warn
from moopt.files.columns import Table
from moopt.files.formatting import format_table
from moopt.files.tables import read_table
from moopt.files.units import is_unit
from moopt.problems.road_design.instance import (
    HIGHEST_POWER,
    LARGEST,
    MOST_LINKS,
    MOST_PROJECTS,
    NEW,
    USUAL_B,
    USUAL_POWER,
    Links,
    Project,
    Roads,
)

_COLUMNS = ("project", "from", "to", "capacity", "free_flow_time", "cost")
_OPTIONAL = ("b", "power")


def read_projects(path: Path, roads: Roads) -> tuple[Project, ...]:
    """The projects of a table, for a network that may have some already."""
    others = roads.projects
    table = read_table(path, _COLUMNS, _OPTIONAL, allow_empty=True)
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(table.text("project")):
        rows_of.setdefault(name, []).append(row)
    if len(rows_of) + len(others) > MOST_PROJECTS or len(table) > MOST_LINKS:
        raise InputError(
            f"{path}: found {len(rows_of) + len(others):,} projects in {len(table):,} rows; "
            f"the limits are {MOST_PROJECTS:,} and {MOST_LINKS:,}"
        )
    if (unit := table.stated_units.get("free_flow_time")) and is_unit(unit):
        warn(f"{path}: free_flow_time is in {unit}, which must be the network's unit of time too")
    links, upgrades = _project_links(table, roads)
    costs = table.numbers("cost", low=0, high=LARGEST, empty=np.nan)
    taken = {project.name for project in others}
    projects = []
    for name, rows in rows_of.items():
        if name in taken:
            raise table.error(rows[0], "project", f"{quoted(name)} is in the network file too")
        if np.isnan(costs[rows]).all():
            raise table.error(rows[0], "cost", f"found no cost in any row of {quoted(name)}")
        first: dict[tuple[float, float], int] = {}
        for row in rows:
            if (earlier := first.setdefault((links[row, 0], links[row, 1]), row)) != row:
                cause = f"{quoted(name)} already has this link, on line {table.lines[earlier]}"
                raise table.error(row, None, cause)
        cost = float(np.nansum(costs[rows]))
        projects.append(Project(name, cost, Links.from_rows(links[rows]), upgrades[rows]))
    return tuple(projects)


def _project_links(table: Table, roads: Roads) -> tuple[Array, Array]:
    """Each row's link, and the one that it upgrades, whose values fill its empty cells."""
    existing, numbers = roads.links, roads.numbers
    tails, heads = (_nodes(table, column, numbers) for column in ("from", "to"))
    capacity = table.numbers("capacity", above=0, high=LARGEST, empty=np.nan)
    time, b = (table.numbers(c, low=0, high=LARGEST, empty=np.nan) for c in ("free_flow_time", "b"))
    power = table.numbers("power", low=0, high=HIGHEST_POWER, empty=np.nan)
    links = np.column_stack([tails, heads, capacity, time, b, power])
    between: dict[tuple[int, int], list[int]] = {}
    for link, ends in enumerate(zip(existing.tail.tolist(), existing.head.tolist(), strict=True)):
        between.setdefault(ends, []).append(link)
    upgrades, today = np.full(len(table), NEW), existing.rows()
    for row, (tail, head) in enumerate(zip(tails, heads, strict=True)):
        if tail == head:
            raise table.error(row, None, f"the link starts and ends at node {numbers[tail]}")
        usual = np.array([tail, head, np.nan, np.nan, USUAL_B, USUAL_POWER])
        if parallel := between.get((tail, head)):
            upgrades[row], usual = parallel[0], today[parallel[0]]
            if len(parallel) > 1:
                ends_text = f"{len(parallel)} links run from {numbers[tail]} to {numbers[head]}"
                warn(str(table.error(row, None, f"{ends_text}; the first is upgraded")))
        links[row] = np.where(np.isnan(links[row]), usual, links[row])
        for column in np.flatnonzero(np.isnan(links[row])):
            raise table.error(row, Links._fields[column], "found an empty cell for a new link")
        if links[row, 2] == 0 and links[row, 3:].all():
            raise table.error(row, "capacity", "found an empty cell, and today's capacity is 0")
    return links, upgrades


def _nodes(table: Table, column: str, known: Array) -> Array:
    numbers = table.integers(column)
    for row in np.flatnonzero(~np.isin(numbers, known)).tolist():
        cause = f"unknown node {numbers[row]}; the network has nodes {known[0]} to {known[-1]}"
        raise table.error(row, column, cause)
    return np.searchsorted(known, numbers)


def format_projects(roads: Roads) -> str:
    rows = [
        [project.name, *ends, *link[2:4], None if at else project.cost, *link[4:]]
        for project in roads.projects
        for at, (ends, link) in enumerate(
            zip(roads.ends(project), project.links.rows(), strict=True)
        )
    ]
    return format_table(_COLUMNS + _OPTIONAL, rows)


def format_plan(roads: Roads, x: Array) -> str:
    rows = [(project.name, *ends) for project in roads.built(x) for ends in roads.ends(project)]
    return format_table(("project", "from", "to"), rows)


def read_plan(roads: Roads, path: Path) -> Array:
    """The projects built. Any one row of a project builds all of it."""
    table = read_table(path, ("project",), ("from", "to"), allow_empty=True)
    numbers = {project.name: number for number, project in enumerate(roads.projects)}
    with_link: dict[tuple[int, ...], list[int]] = {}
    for number, project in enumerate(roads.projects):
        for ends in roads.ends(project):
            with_link.setdefault(ends, []).append(number)
    x = np.zeros(max(len(roads.projects), 1), np.int32)
    tails, heads = (table.integers(column, empty=0).tolist() for column in ("from", "to"))
    for row, name in enumerate(table.text("project", empty="")):
        ends = tails[row], heads[row]
        link, fitting = f"link from {ends[0]} to {ends[1]}", with_link.get(ends, [])
        if any(ends) and not all(ends):
            raise table.error(row, None, "found one of from and to, expected both nodes or neither")
        if name in numbers:
            if any(ends) and numbers[name] not in fitting:
                raise table.error(row, None, f"the project {quoted(name)} has no {link}")
            fitting = [numbers[name]]
        elif name and not any(not roads.projects[number].named for number in fitting):
            cause = unknown("project", name, numbers)
            if any(ends) and not fitting:
                cause = f"unknown project {quoted(name)}, and no project has a {link}"
            raise table.error(row, "project", cause)
        if len(fitting) != 1:
            cause = f"{len(fitting) or 'no'} projects have a {link}"
            raise table.error(row, "project", f"expected a project's name, since {cause}")
        x[fitting[0]] = 1
    return x
