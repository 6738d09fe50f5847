"""Designs as rows, the system as the arrays that kernels read, and a row's canonical form.

A row holds each component's node, each node's processor type, each bus's type, and then for each
bus a bit for each node. Resources are numbered with the nodes first and the buses after them.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel
from moopt.core.space import Space
from moopt.core.variables import Binary, Choice, Integer, Variable
from moopt.problems.architecture.instance import System

NO_BUS = -1


class Layout(NamedTuple):
    components: int
    nodes: int
    buses: int


class Tables(NamedTuple):
    layout: Layout
    mips: Array
    kbit_per_s: Array
    links: Array
    leader: Array


def build_tables(system: System) -> Tables:
    """With room for no more nodes and buses than a design could use."""
    nodes, links = min(system.max_nodes, len(system.components)), system.links()
    buses = min(system.max_buses, nodes * (nodes - 1) // 2, len(links)) if system.buses else 0
    return Tables(
        layout=Layout(len(system.components), nodes, buses),
        mips=floats(processor.speed for processor in system.processors),
        kbit_per_s=floats(bus.speed for bus in system.buses),
        links=links,
        leader=system.leaders(),
    )


def floats(values: Iterable[float]) -> Array:
    return np.fromiter(values, np.float64)


def starts(sizes: Iterable[int]) -> Array:
    """Where each of several stretches begins, and where the last ends."""
    return np.fromiter(itertools.accumulate(sizes, initial=0), np.int64)


def build_space(tables: Tables) -> Space:
    layout = tables.layout
    variables: list[Variable] = [
        Choice(range(layout.nodes), size=layout.components),
        Integer(0, len(tables.mips) - 1, size=layout.nodes),
    ]
    if layout.buses:
        variables.append(Integer(0, len(tables.kbit_per_s) - 1, size=layout.buses))
        variables.append(Binary(layout.buses * layout.nodes))
    return Space(variables)


def row_width(layout: Layout) -> int:
    return layout.components + layout.nodes + layout.buses * (1 + layout.nodes)


def parts(layout: Layout, x: Array) -> tuple[Array, Array, Array, Array]:
    """Views of a row or batch: nodes of components, processors, bus types and attachments."""
    ends = np.cumsum([layout.components, layout.nodes, layout.buses])
    node_of, processor, bus_type, bits = np.split(x, ends, axis=-1)
    return node_of, processor, bus_type, bits.reshape(*x.shape[:-1], layout.buses, layout.nodes)


@kernel(allocates=False, inline=True)
def processor_at(layout: Layout, node: int) -> int:
    return layout.components + node


@kernel(allocates=False, inline=True)
def bus_at(layout: Layout, bus: int) -> int:
    return layout.components + layout.nodes + bus


@kernel(allocates=False, inline=True)
def bit_at(layout: Layout, bus: int, node: int) -> int:
    return layout.components + layout.nodes * (1 + bus) + layout.buses + node


@kernel(allocates=False, inline=True)
def carrier(layout: Layout, kbit_per_s: Array, row: Array, a: int, b: int) -> int:
    """The bus for messages between two nodes: the fastest that they share, then the first."""
    best, fastest = NO_BUS, 0.0
    for bus in range(layout.buses):
        shared = row[bit_at(layout, bus, a)] & row[bit_at(layout, bus, b)]
        speed = kbit_per_s[row[bus_at(layout, bus)]] * shared
        if speed > fastest:
            best, fastest = bus, speed
    return best


def repair(tables: Tables, x: Array) -> Array:
    x = np.array(x, np.int32, order="C")
    repair_rows(tables, x, new_spare(tables))
    return x


def new_spare(tables: Tables) -> Array:
    """Working space for `repair_rows`."""
    return np.empty((2, row_width(tables.layout)), np.int32)


@kernel(allocates=False)
def repair_rows(tables: Tables, x: Array, spare: Array) -> None:
    """Make rows canonical. One whose groups are together and nodes connected keeps its score.

    Nodes are numbered by their first components. Buses go fastest first, and reach only the nodes
    whose messages they carry. The genes of whatever is not bought are 0.
    """
    layout = tables.layout
    renamed, numbers = spare[0], spare[1]
    for at in range(len(x)):
        row = x[at]
        _number_nodes(tables, row, renamed, numbers)
        if layout.buses:
            _connect(tables, renamed, row)
        for gene in range(layout.components + layout.nodes):
            row[gene] = renamed[gene]
        _order_buses(tables, renamed, row)


@kernel(allocates=False, inline=True)
def _number_nodes(tables: Tables, row: Array, renamed: Array, numbers: Array) -> None:
    layout = tables.layout
    for gene in range(len(row)):
        renamed[gene], numbers[gene] = 0, -1
    used = 0
    for component in range(layout.components):
        node = row[tables.leader[component]]
        if numbers[node] < 0:
            numbers[node] = used
            renamed[processor_at(layout, used)] = row[processor_at(layout, node)]
            for bus in range(layout.buses):
                renamed[bit_at(layout, bus, used)] = row[bit_at(layout, bus, node)]
            used += 1
        renamed[component] = numbers[node]
    for bus in range(layout.buses):
        renamed[bus_at(layout, bus)] = row[bus_at(layout, bus)]


@kernel(allocates=False, inline=True)
def _connect(tables: Tables, row: Array, needed: Array) -> None:
    """Give a bus to all nodes that talk, then drop the attachments that carry nothing."""
    layout = tables.layout
    first_bit, settled = bus_at(layout, layout.buses), False
    while not settled:  # a new attachment can divert messages that were routed before it
        settled = True
        for gene in range(first_bit, len(row)):
            needed[gene] = 0
        for link in range(len(tables.links)):
            a, b = row[tables.links[link, 0]], row[tables.links[link, 1]]
            if a == b:
                continue
            bus = carrier(layout, tables.kbit_per_s, row, a, b)
            if bus == NO_BUS:
                bus, settled = _nearest_bus(layout, row, a, b), False
                row[bit_at(layout, bus, a)] = row[bit_at(layout, bus, b)] = 1
            needed[bit_at(layout, bus, a)] = needed[bit_at(layout, bus, b)] = 1
    for gene in range(first_bit, len(row)):
        row[gene] = needed[gene]


@kernel(allocates=False, inline=True)
def _nearest_bus(layout: Layout, row: Array, a: int, b: int) -> int:
    for bus in range(layout.buses):
        if row[bit_at(layout, bus, a)] or row[bit_at(layout, bus, b)]:
            return bus
    return 0


@kernel(allocates=False, inline=True)
def _order_buses(tables: Tables, source: Array, row: Array) -> None:
    """Move the buses of `source` into `row`. Equally fast ones keep their order, which routes."""
    layout = tables.layout
    for place in range(layout.buses):
        best, fastest = NO_BUS, 0.0
        for bus in range(layout.buses):
            speed = tables.kbit_per_s[source[bus_at(layout, bus)]]
            if speed > fastest and is_wired(layout, source, bus):
                best, fastest = bus, speed
        row[bus_at(layout, place)] = 0 if best == NO_BUS else source[bus_at(layout, best)]
        for node in range(layout.nodes):
            row[bit_at(layout, place, node)] = 0
            if best != NO_BUS:
                row[bit_at(layout, place, node)] = source[bit_at(layout, best, node)]
                source[bit_at(layout, best, node)] = 0


@kernel(allocates=False, inline=True)
def is_wired(layout: Layout, row: Array, bus: int) -> bool:
    wired = 0
    for node in range(layout.nodes):
        wired |= row[bit_at(layout, bus, node)]
    return wired != 0
