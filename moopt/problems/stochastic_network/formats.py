"""Reading and writing a network's three tables, and a plan's flows."""

from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, quoted, unknown
from moopt.files.columns import Table
from moopt.files.formatting import format_table, table_files
from moopt.files.headers import header_key
from moopt.files.tables import TableSet, read_table
from moopt.files.units import Column
from moopt.problems.stochastic_network.instance import (
    CUSTOMER,
    KINDS,
    LARGEST,
    MOST_ARCS,
    MOST_DEMANDS,
    MOST_NODES,
    PLANT,
    Network,
    StochasticNetworkSettings,
)

# Each figure of a node, and the kind of node that has it.
_FIGURES = {
    "supply": PLANT,
    "price": CUSTOMER,
    "shortage_penalty": CUSTOMER,
    "surplus_penalty": CUSTOMER,
}
_NODES = ("node", "kind", *_FIGURES)
_ARCS = ("from", "to", "unit_cost", "build_cost")
_SCENARIOS = ("scenario", "probability")
_ABOUT = {
    **dict.fromkeys((*_NODES[3:], *_ARCS[2:]), Column(quantity="money", per="amount")),
    "supply": Column(quantity="amount"),
    "probability": Column(unit="pu"),
}
# Three times 0.3333 is meant to be 1.
_PROBABILITY_SLACK = 1.01e-4


def read_network(path: Path, settings: StochasticNetworkSettings) -> Network:
    with TableSet(path, _ABOUT) as tables:
        return _read_tables(tables)


def _read_tables(tables: TableSet) -> Network:
    nodes, arcs = tables.read("nodes", _NODES, ("x", "y")), tables.read("arcs", _ARCS)
    _check_size(nodes, len(nodes), MOST_NODES, "nodes")
    _check_size(arcs, len(arcs), MOST_ARCS, "arcs")
    known, kind = nodes.names("node"), _kinds(nodes)
    figures = {column: _figure(nodes, kind, column) for column in _FIGURES}
    tails, heads = arcs.lookup("from", known, "node"), arcs.lookup("to", known, "node")
    customers = [name for name, row in known.items() if kind[row] == CUSTOMER]
    amounts = dict.fromkeys(customers, _ABOUT["supply"])
    scenarios = tables.read("scenarios", [*_SCENARIOS, *customers], about=amounts)
    _check_size(scenarios, len(scenarios) * len(customers), MOST_DEMANDS, "demands")
    placed = any(nodes.text("x", empty="") + nodes.text("y", empty=""))
    return Network(
        nodes=tuple(known),
        kind=kind,
        **figures,
        tails=tails,
        heads=heads,
        unit_cost=arcs.numbers("unit_cost", low=0, high=LARGEST),
        build_cost=arcs.numbers("build_cost", low=0, high=LARGEST, empty=0),
        scenarios=tuple(scenarios.names("scenario")),
        probability=_probabilities(scenarios),
        demand=_columns(scenarios, customers, low=0),
        places=_columns(nodes, ["x", "y"], low=-LARGEST) if placed else None,
    )


def _check_size(table: Table, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"{table.source}: found {count:,} {what}; the limit is {most:,}")


def _columns(table: Table, names: list[str], low: float) -> Array:
    return np.column_stack([table.numbers(name, low=low, high=LARGEST) for name in names])


def _kinds(nodes: Table) -> Array:
    kinds = []
    for row, (name, word) in enumerate(zip(nodes.text("node"), nodes.text("kind"), strict=True)):
        if word.casefold() not in KINDS:
            raise nodes.error(row, "kind", unknown("kind", word, KINDS))
        kinds.append(KINDS.index(word.casefold()))
        if kinds[-1] == CUSTOMER and header_key(name) in _SCENARIOS:
            cause = f"a customer cannot be called {quoted(name)}, like a column of scenarios"
            raise nodes.error(row, "node", cause)
    for needed in (PLANT, CUSTOMER):
        if needed not in kinds:
            raise InputError(f"{nodes.source}: no node is a {KINDS[needed]}; expected one at least")
    return np.array(kinds)


def _figure(nodes: Table, kind: Array, column: str) -> Array:
    values, owner = nodes.numbers(column, low=0, high=LARGEST, empty=np.nan), _FIGURES[column]
    for row in np.flatnonzero((values > 0) & (kind != owner))[:1]:
        cause = (
            f"found {values[row]:g} for a {KINDS[kind[row]]} node; only a {KINDS[owner]} has one"
        )
        raise nodes.error(row, column, cause)
    for row in np.flatnonzero(np.isnan(values) & (kind == PLANT) & (owner == PLANT))[:1]:
        raise nodes.error(row, column, "found an empty cell, expected the plant's supply")
    return np.nan_to_num(values)


def _probabilities(scenarios: Table) -> Array:
    probability = scenarios.numbers("probability", low=0, high=1)
    total = probability.sum()
    if abs(total - 1) > _PROBABILITY_SLACK:
        raise InputError(
            f"{scenarios.source}, column probability: the probabilities sum to {total:.6g}, "
            "expected 1"
        )
    return probability if abs(total - 1) < 1e-12 else probability / total


def write_network(network: Network, path: Path) -> dict[Path, str | bytes]:
    names = np.array(network.nodes, dtype=object)
    places = [] if network.places is None else [*network.places.T]
    figures = [
        np.where(network.kind == owner, getattr(network, column), np.array(None))
        for column, owner in _FIGURES.items()
    ]
    build_cost = np.where(network.build_cost > 0, network.build_cost, np.array(None))
    tables = {
        "nodes": (
            [*_NODES, *"xy"[: len(places)]],
            [names, np.array(KINDS)[network.kind], *figures, *places],
        ),
        "arcs": (
            _ARCS,
            [names[network.tails], names[network.heads], network.unit_cost, build_cost],
        ),
        "scenarios": (
            [*_SCENARIOS, *names[network.customers]],
            [np.array(network.scenarios), network.probability, *network.demand.T],
        ),
    }
    rows = {
        name: [header, *zip(*(column.tolist() for column in columns), strict=True)]
        for name, (header, columns) in tables.items()
    }
    return table_files(path, rows)


def format_flows(network: Network, flow: Array) -> str:
    rows = (
        (arc + 1, network.nodes[network.tails[arc]], network.nodes[network.heads[arc]], amount)
        for arc in np.flatnonzero(flow)
        for amount in [float(f"{flow[arc]:.14g}")]
    )
    return format_table(("arc", "from", "to", "flow"), rows)


def read_flows(network: Network, path: Path) -> Array:
    """Each arc's flow. Rows for the same arc add up."""
    table = read_table(path, ("arc", "flow"), ("from", "to"), allow_empty=True)
    arcs = table.integers("arc", low=1, high=len(network.tails)) - 1
    for column, ends in (("from", network.tails[arcs]), ("to", network.heads[arcs])):
        for row, name in enumerate(table.text(column, empty="")):
            if name not in ("", network.nodes[ends[row]]):
                actual = quoted(network.arc_name(arcs[row]))
                cause = f"found {quoted(name)}, but arc {arcs[row] + 1} is {actual}"
                raise table.error(row, column, cause)
    amounts = table.numbers("flow", low=0, high=LARGEST * MOST_NODES)
    return np.bincount(arcs, amounts, len(network.tails)).astype(np.float64)
