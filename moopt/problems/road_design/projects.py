"""The tables: the projects on offer, and a plan that builds some of them."""

from collections.abc import Container, Sequence
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, located, quoted, unknown, warn
from moopt.files.columns import Table
from moopt.files.formatting import format_table
from moopt.files.numbers import parse_number
from moopt.files.tables import TableSet, read_table
from moopt.files.units import Column, is_unit, parse_unit
from moopt.problems.road_design.instance import (
    HIGHEST_POWER,
    LARGEST,
    MOST_LINKS,
    MOST_PROJECTS,
    NEW,
    USUAL_B,
    USUAL_POWER,
    Charges,
    Links,
    Project,
    Roads,
)

_COLUMNS = ("project", "from", "to", "capacity", "free_flow_time", "cost")
_CURVE, _CHARGED = ("b", "power"), ("toll", "length")
_ENDS = {"from": Column(("from_node_id",)), "to": Column(("to_node_id",))}


def read_projects(source: Path | TableSet, roads: Roads, charges: Charges) -> tuple[Project, ...]:
    """The projects of a table, for a network that may have some already."""
    about = _ENDS | {"free_flow_time": Column(unit=roads.time_unit)}
    about["length"] = Column(unit=charges.length_unit)
    if isinstance(source, TableSet):
        table = source.read("projects", _COLUMNS, _CURVE + _CHARGED, about=about, allow_empty=True)
    else:
        table = read_table(source, _COLUMNS, _CURVE + _CHARGED, about=about, allow_empty=True)
    others, path = roads.projects, table.source
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(table.text("project")):
        rows_of.setdefault(name, []).append(row)
    if len(rows_of) + len(others) > MOST_PROJECTS or len(table) > MOST_LINKS:
        raise InputError(
            f"{path}: found {len(rows_of) + len(others):,} projects in {len(table):,} rows; "
            f"the limits are {MOST_PROJECTS:,} and {MOST_LINKS:,}"
        )
    _check_time_unit(table, roads)
    links, upgrades = _project_links(table, roads)
    charges = _project_charges(table, upgrades, charges)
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
        own = Links.from_rows(links[rows]), upgrades[rows]
        projects.append(Project(name, cost, *own, surcharges=charges.surcharges(rows)))
    return tuple(projects)


def _check_time_unit(table: Table, roads: Roads) -> None:
    """A TNTP file does not say its unit. Most are in minutes."""
    unit = table.stated_units["free_flow_time"]
    if roads.time_unit or not is_unit(unit):
        return
    advice = "the setting time_unit states the network's"
    if parse_unit(unit) != parse_unit("min"):
        cause = f"column free_flow_time: the unit {quoted(unit)} cannot be converted until {advice}"
        raise located(table.source, table.header_line, cause)
    warn(f"{table.source}: free_flow_time is in {unit}, as the network is taken to be; {advice}")


def _project_charges(table: Table, upgrades: Array, charges: Charges) -> Charges:
    """Each row's toll and length. An empty cell keeps today's, or is 0 for a new link."""
    amounts = np.column_stack(
        [table.numbers(c, low=0, high=LARGEST, empty=np.nan) for c in _CHARGED]
    )
    for column, setting, factor, given in zip(
        _CHARGED, ("toll_factor", "distance_factor"), charges.factors, amounts.T, strict=True
    ):
        if not factor and (given > 0).any():
            warn(f"{table.source}: the column {column} is not used, since {setting} is 0")
    if charges.factors[1]:
        for row in np.flatnonzero(np.isnan(amounts[:, 1]) & (upgrades == NEW))[:1]:
            cause = "drivers weigh length, and a new link without one counts as 0 long"
            warn(str(table.error(row, "length", cause)))
        if is_unit(unit := table.stated_units.get("length", "")) and not charges.length_unit:
            warn(f"{table.source}: length is in {unit}, which must be the network's unit too")
    today = np.where(np.c_[upgrades == NEW], 0.0, charges.amounts[upgrades])
    return charges._replace(amounts=np.where(np.isnan(amounts), today, amounts))


def _project_links(table: Table, roads: Roads) -> tuple[Array, Array]:
    """Each row's link, and the one that it upgrades, whose values fill its empty cells."""
    existing, names = roads.links, roads.names
    tails, heads = (_nodes(table, column, names) for column in ("from", "to"))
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
            raise table.error(row, None, f"the link starts and ends at node {names[tail]}")
        usual = np.array([tail, head, np.nan, np.nan, USUAL_B, USUAL_POWER])
        if parallel := between.get((tail, head)):
            upgrades[row], usual = parallel[0], today[parallel[0]]
            if len(parallel) > 1:
                ends_text = f"{len(parallel)} links run from {names[tail]} to {names[head]}"
                warn(str(table.error(row, None, f"{ends_text}; the first is upgraded")))
        links[row] = np.where(np.isnan(links[row]), usual, links[row])
        for column in np.flatnonzero(np.isnan(links[row])):
            raise table.error(row, Links._fields[column], "found an empty cell for a new link")
        if links[row, 2] == 0 and links[row, 3:].all():
            raise table.error(row, "capacity", "found an empty cell, and today's capacity is 0")
    return links, upgrades


def _node_names(table: Table, column: str, known: Container[str]) -> list[str]:
    """As the network writes them: its node 7 may stand here as 07 or 7.0, and 1000 as 1,000."""
    names = table.text(column, empty="")
    for row, name in enumerate(names):
        if name not in known:
            values = [parse_number(name, mark) for mark in ".,"]
            whole = [int(value) for value in values if value is not None and value.is_integer()]
            names[row] = str(max(whole)) if whole else name
    return names


def _nodes(table: Table, column: str, names: Sequence[str]) -> Array:
    known = {name: node for node, name in enumerate(names)}
    given = _node_names(table, column, known)
    for row in [row for row, name in enumerate(given) if name not in known]:
        cause = f"unknown node {given[row][:60]}" if given[row] else "found an empty cell"
        if all(map(str.isdecimal, names)):
            cause += f"; the network has nodes {min(names, key=int)} to {max(names, key=int)}"
        raise table.error(row, column, cause)
    return np.array([known[name] for name in given], np.int64)


def format_projects(roads: Roads) -> str:
    """For the TNTP file of the same network, which numbers its nodes from 1."""
    rows, charged = [], any(each.surcharges is not None for each in roads.projects)
    for project in roads.projects:
        for at, link in enumerate(project.links.rows()):
            toll = 0.0 if project.surcharges is None else project.surcharges[at]
            cost = None if at else project.cost
            rows.append(
                [project.name, *link[:2] + 1, *link[2:4], cost, *link[4:], *[toll] * charged]
            )
    return format_table(_COLUMNS + _CURVE + ("toll",) * charged, rows)


def format_plan(roads: Roads, x: Array) -> str:
    rows = [(project.name, *ends) for project in roads.built(x) for ends in roads.ends(project)]
    return format_table(("project", "from", "to"), rows)


def read_plan(roads: Roads, path: Path) -> Array:
    """The projects built. Any one row of a project builds all of it."""
    table = read_table(path, ("project",), ("from", "to"), about=_ENDS, allow_empty=True)
    numbers = {project.name: number for number, project in enumerate(roads.projects)}
    with_link: dict[tuple[str, str], list[int]] = {}
    for number, project in enumerate(roads.projects):
        for ends in roads.ends(project):
            with_link.setdefault(ends, []).append(number)
    x = np.zeros(max(len(roads.projects), 1), np.int32)
    tails, heads = (_node_names(table, column, set(roads.names)) for column in ("from", "to"))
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
