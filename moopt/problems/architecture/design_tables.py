"""A design as a table: a row for each component on a node, and for each node on a bus."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.errors import InputError, listing, quoted, unknown
from moopt.files.columns import Table
from moopt.files.tables import read_table
from moopt.problems.architecture.designs import Design
from moopt.problems.architecture.instance import MOST_BUSES, MOST_NODES, Hardware, System

_COLUMNS = ("kind", "resource", "type", "holds")
_KINDS = {"node": 0, "bus": 1}


def design_table(system: System, design: Design) -> list[Sequence[Any]]:
    placed = sorted(zip(design.node_of.tolist(), (c.name for c in system.components), strict=True))
    nodes = [
        ("node", design.names[node], system.processors[design.processor[node]].name, component)
        for node, component in placed
    ]
    buses = [
        ("bus", f"bus {bus + 1}", system.buses[design.bus_type[bus]].name, design.names[node])
        for bus, node in np.argwhere(design.attached).tolist()
    ]
    return [_COLUMNS, *nodes, *buses]


def read_design_table(system: System, path: Path) -> Design:
    table = read_table(path, _COLUMNS)
    on_bus = table.lookup("kind", _KINDS, "kind") == _KINDS["bus"]
    components = {component.name: at for at, component in enumerate(system.components)}
    nodes, processor, placed = _resources(
        table, ~on_bus, system.processors, components, "component"
    )
    buses, bus_type, joined = _resources(table, on_bus, system.buses, nodes, "node")
    if len(nodes) > MOST_NODES or len(buses) > MOST_BUSES:
        raise InputError(f"{path}: the limits are {MOST_NODES} nodes and {MOST_BUSES} buses")
    node_of, attached = np.full(len(components), -1), np.zeros((len(buses), len(nodes)), bool)
    for row, node, component in placed:
        if node_of[component] not in (-1, node):
            raise table.error(row, "holds", "this component is already on another node")
        node_of[component] = node
    if missing := [quoted(name) for name, at in components.items() if node_of[at] < 0]:
        raise InputError(f"{table.source}: no node holds the component {listing(missing)}")
    for _, bus, node in joined:
        attached[bus, node] = True
    return Design(tuple(nodes), node_of, processor, bus_type, attached)


def _resources(
    table: Table, own: Any, offered: Sequence[Hardware], members: Mapping[str, int], what: str
) -> tuple[dict[str, int], Any, list[tuple[int, int, int]]]:
    """Those rows' resources by name, their types, and each row with its resource and member."""
    types = {hardware.name: at for at, hardware in enumerate(offered)}
    names, kinds, held = (table.text(column) for column in _COLUMNS[1:])
    numbers: dict[str, int] = {}
    chosen: dict[str, int] = {}
    rows = []
    for row in np.flatnonzero(own).tolist():
        if kinds[row] not in types:
            raise table.error(row, "type", unknown("type", kinds[row], types))
        if held[row] not in members:
            raise table.error(row, "holds", unknown(what, held[row], members))
        if chosen.setdefault(names[row], types[kinds[row]]) != types[kinds[row]]:
            raise table.error(row, "type", f"{quoted(names[row])} has another type in a row above")
        rows.append((row, numbers.setdefault(names[row], len(numbers)), members[held[row]]))
    return numbers, np.array(list(chosen.values()), np.int64), rows
