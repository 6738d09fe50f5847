"""A design as tables for a colleague."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.network_design.flows import Flows, loads, rounded
from moopt.problems.network_design.instance import Network


def plan_sheets(network: Network, flows: Flows, served: Array) -> dict[str, list[Sequence[Any]]]:
    return {"Arcs": _arcs(network, flows), "Commodities": _commodities(network, flows, served)}


def _arcs(network: Network, flows: Flows) -> list[Sequence[Any]]:
    """Those that carry flow, the new ones first."""
    load, names = loads(network, flows), network.nodes
    rows: list[Sequence[Any]] = [
        ("arc", "from", "to", "status", "fixed_cost", "flow", "capacity", "per_cent_used")
    ]
    for arc in sorted(np.flatnonzero(load).tolist(), key=lambda a: network.fixed_cost[a] == 0):
        fixed, capacity = float(network.fixed_cost[arc]), float(network.capacity[arc])
        ends = names[network.tails[arc]], names[network.heads[arc]]
        used = (capacity, round(100 * load[arc] / capacity, 1)) if capacity < np.inf else ("", "")
        status = "build" if fixed else "existing"
        rows.append((arc + 1, *ends, status, fixed, rounded(load[arc]), *used))
    return rows


def _commodities(network: Network, flows: Flows, served: Array) -> list[Sequence[Any]]:
    unit_cost = network.unit_costs[network.tariff[flows.commodity], flows.arc]
    cost = np.bincount(flows.commodity, unit_cost * flows.amount, len(served))
    rows: list[Sequence[Any]] = [
        ("commodity", "origin", "destination", "demand", "served", "routing_cost")
    ]
    for at, demand in enumerate(network.demand.tolist()):
        ends = network.nodes[network.origins[at]], network.nodes[network.destinations[at]]
        met = "yes" if served[at] or network.local[at] else "no"
        rows.append((at + 1, *ends, demand, met, rounded(float(cost[at]))))
    return rows
