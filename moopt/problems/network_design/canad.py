"""The `.dow` format of the Canad benchmark instances."""

from pathlib import Path

import numpy as np

from moopt.core.errors import InputError, located, quoted
from moopt.files.numbers import format_number, parse_number, read_integer, read_number
from moopt.files.text import read_lines
from moopt.problems.network_design.instance import (
    LARGEST,
    MOST_ARCS,
    MOST_COMMODITIES,
    MOST_NODES,
    Network,
    check_size,
)

_SIZES = {"nodes": MOST_NODES, "arcs": MOST_ARCS, "commodities": MOST_COMMODITIES}
_ARC = ("from", "to", "unit_cost", "capacity", "fixed_cost")
_COMMODITY = ("origin", "destination", "demand")

Line = tuple[int, str]


def read_canad(path: Path) -> Network:
    header, *body = _without_title(path, read_lines(path))
    nodes, arcs, commodities = (
        read_integer(text, what, path, header[0], low=1, high=most)
        for text, (what, most) in zip(header[1].split(), _SIZES.items(), strict=True)
    )
    check_size(path, nodes, arcs, commodities, min(nodes, commodities))
    links = [_row(path, line, _ARC, (5, 7), nodes) for line in body[:arcs]]
    wants = [_row(path, line, _COMMODITY, (3,), nodes) for line in body[arcs : arcs + commodities]]
    if len(body) != arcs + commodities:
        cause = f"{arcs:,} arcs and {commodities:,} commodities are announced"
        raise located(path, header[0], f"{cause}, but {len(body):,} lines follow")
    tails, heads, unit_cost, capacity, fixed_cost = np.array(links).T.copy()
    origins, destinations, demand = np.array(wants).T.copy()
    if not demand.any():
        raise InputError(f"{path}: every demand is 0, so there is nothing to serve")
    return Network(
        nodes=tuple(str(node + 1) for node in range(nodes)),
        tails=tails.astype(np.int64),
        heads=heads.astype(np.int64),
        fixed_cost=fixed_cost,
        capacity=capacity,
        unit_costs=unit_cost[None],
        origins=origins.astype(np.int64),
        destinations=destinations.astype(np.int64),
        demand=demand,
        tariff=np.zeros(commodities, np.int64),
    )


def _without_title(path: Path, lines: list[Line]) -> list[Line]:
    for at, (_, text) in enumerate(lines[:2]):
        if len(fields := text.split()) == 3 and None not in map(parse_number, fields):
            return lines[at:]
    line, text = lines[:2][-1] if lines else (None, "")
    raise located(
        path,
        line,
        f"found {quoted(text) if text else 'nothing'}, expected the numbers of nodes, arcs and "
        "commodities of a .dow file; for the tables arcs and commodities, name their folder "
        "or workbook",
    )


def _row(
    path: Path, line: Line, names: tuple[str, ...], widths: tuple[int, ...], nodes: int
) -> list[float]:
    """Two nodes, counted from 0, and then amounts."""
    number, fields = line[0], line[1].split()
    if len(fields) not in widths:
        expected = " ".join(names) + (" and two unused numbers" if len(widths) > 1 else "")
        raise located(path, number, f"found {len(fields)} fields, expected {expected}")
    row: list[float] = []
    for text, name in zip(fields[:2], names, strict=False):
        node = read_number(text, name, path, number, whole=True)
        if not 1 <= node <= nodes:
            raise located(path, number, f"{name}: unknown node {text}; the nodes are 1 to {nodes}")
        row.append(node - 1)
    for text, name in zip(fields[2:], names[2:], strict=False):
        row.append(read_number(text, name, path, number, low=0, high=LARGEST))
    return row


def format_canad(network: Network, path: Path) -> str:
    """Nodes lose their names and places, and an unlimited capacity becomes the total demand."""
    if network.tariff.any():
        raise InputError(
            f"{path}: a .dow file cannot hold unit costs by commodity; "
            "name a folder or an .xlsx workbook"
        )
    capacity = np.where(np.isinf(network.capacity), network.demand.sum(), network.capacity)
    count = len(capacity)
    arcs = (network.tails + 1, network.heads + 1, network.unit_costs[0], capacity)
    rows = [
        (len(network.nodes), count, len(network.demand)),
        *zip(*arcs, network.fixed_cost, np.ones(count), np.arange(count) + 1, strict=True),
        *zip(network.origins + 1, network.destinations + 1, network.demand, strict=True),
    ]
    lines = ("".join(f" {format_number(value):>7}" for value in row) for row in rows)
    return "\n".join(["MULTIGEN.DAT:", *lines, ""])
