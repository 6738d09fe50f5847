"""Reading and writing networks as tables, and solutions."""

import zipfile
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, quoted
from moopt.files.columns import Table
from moopt.files.formatting import Rows, format_table, table_files
from moopt.files.tables import TableSet, read_table
from moopt.files.units import Column
from moopt.problems.network_design.canad import format_canad, read_canad
from moopt.problems.network_design.flows import Flows, rounded, summed
from moopt.problems.network_design.instance import (
    LARGEST,
    Network,
    NetworkDesignSettings,
    check_size,
)

_ARCS = ("from", "to", "fixed_cost", "unit_cost")
_COMMODITIES = ("origin", "destination", "demand")
_COSTS = ("commodity", "arc", "unit_cost")
_ABOUT = {
    **dict.fromkeys(("fixed_cost", "unit_cost"), Column(quantity="money", per="amount")),
    **dict.fromkeys(("capacity", "demand"), Column(quantity="amount")),
    **dict.fromkeys("xy", Column(quantity="place")),
}


def read_network(path: Path, settings: NetworkDesignSettings) -> Network:
    if (
        path.is_dir()
        or path.suffix.lower() in (".xlsx", ".xls", ".ods")
        or zipfile.is_zipfile(path)
    ):
        with TableSet(path, _ABOUT) as tables:
            return _read_tables(tables)
    return read_canad(path)


def _read_tables(tables: TableSet) -> Network:
    commodities = tables.read("commodities", _COMMODITIES)  # first: its unit is that of amounts
    arcs = tables.read("arcs", _ARCS, ("capacity",))
    nodes, places = _read_nodes(tables, arcs)
    check_size(tables.path, len(nodes), len(arcs), len(commodities))
    origins = commodities.lookup("origin", nodes, "node")
    demand = commodities.numbers("demand", low=0, high=LARGEST)
    if not demand.any():
        raise InputError(f"{commodities.source}: every demand is 0, so there is nothing to serve")
    unit_costs, tariff = _read_costs(tables, arcs, origins, len(nodes))
    return Network(
        nodes=tuple(nodes),
        tails=arcs.lookup("from", nodes, "node"),
        heads=arcs.lookup("to", nodes, "node"),
        fixed_cost=arcs.numbers("fixed_cost", low=0, high=LARGEST),
        capacity=arcs.numbers("capacity", low=0, empty=np.inf),
        unit_costs=unit_costs,
        origins=origins,
        destinations=commodities.lookup("destination", nodes, "node"),
        demand=demand,
        tariff=tariff,
        places=places,
    )


def _read_nodes(tables: TableSet, arcs: Table) -> tuple[dict[str, int], Array | None]:
    if "nodes" not in tables:
        pairs = zip(arcs.text("from"), arcs.text("to"), strict=True)
        names = dict.fromkeys(name for pair in pairs for name in pair)
        return {name: node for node, name in enumerate(names)}, None
    table = tables.read("nodes", ("node",), ("x", "y"))
    if not any(table.text("x", empty="") + table.text("y", empty="")):
        return table.names("node"), None
    places = [table.numbers(axis, low=-LARGEST, high=LARGEST) for axis in "xy"]
    return table.names("node"), np.column_stack(places)


def _read_costs(tables: TableSet, arcs: Table, origins: Array, nodes: int) -> tuple[Array, Array]:
    """The arcs' unit costs, overridden by the table costs; and each commodity's row of them."""
    commodity = arc = costs = np.zeros(0, np.int64)
    if "costs" in tables:
        table = tables.read("costs", _COSTS, allow_empty=True)
        commodity, arc = _commodities_and_arcs(table, len(origins), len(arcs))
        costs = table.numbers("unit_cost", low=0, high=LARGEST)
        _, first = np.unique(commodity * len(arcs) + arc, return_index=True)
        for row in np.setdiff1d(np.arange(len(table)), first)[:1]:
            cause = f"commodity {commodity[row] + 1} already has a cost on arc {arc[row] + 1}"
            raise table.error(row, None, cause)
    own, tariff = np.unique(commodity), np.zeros(len(origins), np.int64)
    tariff[own] = 1 + np.arange(len(own))
    groups = len(own) + len(np.unique(origins[tariff == 0]))
    check_size(tables.path, nodes, len(arcs), len(origins), groups)
    # An arc's own unit cost may be left empty where every commodity has one.
    unit_costs = np.tile(
        arcs.numbers("unit_cost", low=0, high=LARGEST, empty=np.nan), (1 + len(own), 1)
    )
    unit_costs[tariff[commodity], arc] = costs
    for row in np.flatnonzero(np.isnan(unit_costs[np.unique(tariff)]).any(axis=0))[:1]:
        raise arcs.error(row, "unit_cost", "found an empty cell, expected a number of at least 0")
    return np.nan_to_num(unit_costs), tariff


def _commodities_and_arcs(table: Table, commodities: int, arcs: int) -> tuple[Array, Array]:
    return (
        table.integers("commodity", low=1, high=commodities) - 1,
        table.integers("arc", low=1, high=arcs) - 1,
    )


def write_network(network: Network, path: Path) -> dict[Path, str | bytes]:
    if path.suffix.lower() == ".dow":
        return {path: format_canad(network, path)}
    names, usual = np.array(network.nodes, dtype=object), network.unit_costs[0]
    capacity = np.where(np.isinf(network.capacity), None, network.capacity)  # type: ignore[call-overload]
    ends = names[network.tails], names[network.heads]
    wants = names[network.origins], names[network.destinations], network.demand
    places = () if network.places is None else network.places.T
    tables = {
        "arcs": _rows((*_ARCS, "capacity"), *ends, network.fixed_cost, usual, capacity),
        "commodities": _rows(_COMMODITIES, *wants),
        "nodes": _rows(("node", "x", "y")[: 1 + len(places)], names, *places),
    }
    if network.tariff.any():
        costs = network.unit_costs[network.tariff]
        commodity, arc = np.nonzero(costs != usual)
        tables["costs"] = _rows(_COSTS, commodity + 1, arc + 1, costs[commodity, arc])
    return table_files(path, tables)


def _rows(header: tuple[str, ...], *columns: Array) -> Rows:
    return [header, *zip(*(column.tolist() for column in columns), strict=True)]


def format_flows(network: Network, flows: Flows) -> str:
    nodes, tails, heads = network.nodes, network.tails.tolist(), network.heads.tolist()
    rows = (
        (commodity + 1, arc + 1, nodes[tails[arc]], nodes[heads[arc]], rounded(amount))
        for commodity, arc, amount in zip(*(column.tolist() for column in flows), strict=True)
    )
    return format_table(("commodity", "arc", "from", "to", "flow"), rows)


def read_flows(network: Network, path: Path) -> Flows:
    """Rows for the same commodity and arc add up, so a file may list path after path."""
    table = read_table(path, ("commodity", "arc", "flow"), ("from", "to"), allow_empty=True)
    commodity, arc = _commodities_and_arcs(table, len(network.demand), len(network.tails))
    for column, ends in (("from", network.tails), ("to", network.heads)):
        for row, name in enumerate(table.text(column, empty="")):
            if name and name != network.nodes[ends[arc[row]]]:
                cause = (
                    f"found {quoted(name)}, which does not match arc {network.arc_name(arc[row])}"
                )
                raise table.error(row, column, cause)
    return summed(Flows(commodity, arc, table.numbers("flow", low=0, high=LARGEST)))
