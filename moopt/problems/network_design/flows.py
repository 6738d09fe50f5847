"""Flows as a solution file states them, and their score by plain bookkeeping."""

from typing import Any, NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.problem import Assessment
from moopt.problems.network_design.instance import Network

# As a share of the demand or capacity. Other solvers' output is about this accurate.
_TOLERANCE = 1e-6


class Flows(NamedTuple):
    """An entry for each commodity on each arc that it uses."""

    commodity: Array
    arc: Array
    amount: Array


def summed(flows: Flows) -> Flows:
    """One entry for each commodity and arc, in order of first appearance, and none of 0."""
    commodity, arc, amount = (column[flows.amount > 0] for column in flows)
    pair = commodity * (arc.max(initial=0) + 1) + arc
    _, first, entry = np.unique(pair, return_index=True, return_inverse=True)
    order = first.argsort()
    total = np.bincount(entry, amount).astype(np.float64)
    return Flows(commodity[first[order]], arc[first[order]], total[order])


def loads(network: Network, flows: Flows) -> Array:
    return np.bincount(flows.arc, flows.amount, len(network.tails))


def rounded(value: float) -> float:
    """Without the routing's rounding error, which would split ties and print as 47.999999999."""
    if value % 1 == 0 and value < 1e8:
        return float(value)
    short = float(f"{value:.8g}")
    return short if abs(short - value) <= 1e-10 * value else float(f"{value:.12g}")


def summary(network: Network, flows: Flows, served: Array) -> dict[str, Any]:
    used = np.unique(flows.arc)
    unit_cost = network.unit_costs[network.tariff[flows.commodity], flows.arc]
    return {
        "fixed_cost": rounded(network.fixed_cost[used].sum()),
        "routing_cost": rounded((unit_cost * flows.amount).sum()),
        "open_arcs": len(used),
        "served_commodities": int((served | network.local).sum()),
    }


def assess_flows(network: Network, flows: Flows) -> Assessment:
    """A commodity counts as served if all its demand arrives, and its flow is conserved."""
    demand, every = np.where(network.local, 0.0, network.demand), np.arange(len(network.demand))
    gain = np.zeros((len(demand), len(network.nodes)))
    np.add.at(gain, (flows.commodity, network.heads[flows.arc]), flows.amount)
    np.add.at(gain, (flows.commodity, network.tails[flows.arc]), -flows.amount)
    delivered = gain[every, network.destinations]
    gain[every, network.destinations] = gain[every, network.origins] = 0
    slack = _TOLERANCE * network.demand
    leaks = np.abs(gain) > slack[:, None]
    whole = np.abs(delivered - demand) <= slack
    partial = ~whole & (np.abs(delivered) > slack)
    served = whole & ~leaks.any(axis=1)
    load = loads(network, flows)
    overloaded = load > network.capacity * (1 + _TOLERANCE)
    amounts = {
        "capacity": (load - network.capacity)[overloaded].sum(),
        "conservation": np.abs(gain[leaks]).sum(),
        "partial_service": np.abs(delivered - demand)[partial].sum(),
    }
    faults = {
        "overloaded": [
            {"arc": network.arc_name(arc), "flow": load[arc], "capacity": network.capacity[arc]}
            for arc in np.flatnonzero(overloaded)
        ],
        "not_conserved": [
            {
                "commodity": network.commodity_name(k),
                "node": network.nodes[n],
                "surplus": gain[k, n],
            }
            for k, n in np.argwhere(leaks)
        ],
        "partly_served": [
            {"commodity": network.commodity_name(k), "delivered": delivered[k], "demand": demand[k]}
            for k in np.flatnonzero(partial)
        ],
        "unserved": [network.commodity_name(k) for k in np.flatnonzero(~served & ~network.local)],
    }
    details = summary(network, flows, served)
    cost = rounded(details["fixed_cost"] + details["routing_cost"])
    return Assessment(
        {"cost": cost, "coverage": float(network.coverage(served))},
        {name: float(amount) for name, amount in amounts.items() if amount},
        details | {name: found for name, found in faults.items() if found},
    )
