"""What given flows earn, scenario by scenario, and which balances they break."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import listing
from moopt.core.problem import Assessment
from moopt.problems.stochastic_network.instance import CUSTOMER, PLANT, TRANSIT, Network
from moopt.problems.stochastic_network.shipping import DIGITS
from moopt.solvers.rounding import rounded

# A node is in balance within this share of what passes through it.
_TOLERANCE = 1e-6
_BALANCES = {"supply": PLANT, "conservation": TRANSIT, "delivery": CUSTOMER}


@dataclass(frozen=True)
class Accounts:
    built: Array
    delivered: Array
    shortage: Array
    """Expected, for each customer, as is `surplus`."""
    surplus: Array
    money: dict[str, float]


def draw_up(network: Network, flow: Array) -> Accounts:
    customers = network.customers
    delivered = network.net_inflow(flow)[customers]
    shortage = network.probability @ np.maximum(network.demand - delivered, 0)
    surplus = network.probability @ np.maximum(delivered - network.demand, 0)
    built = np.flatnonzero((flow > 0) & (network.build_cost > 0))
    revenue, investment = network.price[customers] @ delivered, network.build_cost[built].sum()
    transport = network.unit_cost @ flow
    short = network.shortage_penalty[customers] @ shortage
    over = network.surplus_penalty[customers] @ surplus
    worth = revenue - short - over
    size = abs(worth) + transport
    money = {
        "investment": rounded(investment, digits=DIGITS),
        "profit": rounded(worth - transport, size, DIGITS),
        "net_profit": rounded(worth - transport - investment, size + investment, DIGITS),
        "revenue": revenue,
        "transport_cost": transport,
        "shortage_cost": short,
        "surplus_cost": over,
    }
    return Accounts(built, delivered, shortage, surplus, {k: float(v) for k, v in money.items()})


def summary(network: Network, accounts: Accounts) -> dict[str, Any]:
    return {
        "coverage": float(1 - accounts.shortage.sum() / (network.expected_demand.sum() or 1)),
        "net_profit": accounts.money["net_profit"],
        "arcs_built": len(accounts.built),
        "built": listing(map(network.arc_name, accounts.built), 30),
    }


def _customers(network: Network, accounts: Accounts) -> list[Sequence[Any]]:
    columns = network.expected_demand, accounts.delivered, accounts.shortage, accounts.surplus
    rows = zip(network.customers, np.transpose(columns).tolist(), strict=True)
    return [
        ("customer", "expected_demand", "delivered", "expected_shortage", "expected_surplus"),
        *((network.nodes[node], *figures) for node, figures in rows),
    ]


def plan_sheets(network: Network, flow: Array) -> dict[str, list[Sequence[Any]]]:
    """The arcs that carry flow, the new ones first; each customer; and the parts of the profit."""
    accounts, names = draw_up(network, flow), network.nodes
    arcs: list[Sequence[Any]] = [("arc", "from", "to", "status", "build_cost", "flow")]
    for arc in sorted(np.flatnonzero(flow).tolist(), key=lambda arc: network.build_cost[arc] == 0):
        cost, ends = network.build_cost[arc], (names[network.tails[arc]], names[network.heads[arc]])
        arcs.append(
            (arc + 1, *ends, "build" if cost else "existing", cost.item(), flow[arc].item())
        )
    return {
        "Arcs": arcs,
        "Customers": _customers(network, accounts),
        "Accounts": [("item", "amount"), *accounts.money.items()],
    }


def assess_flows(network: Network, flow: Array) -> Assessment:
    accounts, errors = draw_up(network, flow), _imbalances(network, flow)
    money = dict(accounts.money)
    objectives = {name: money.pop(name) for name in ("investment", "profit")}
    amounts = {name: np.abs(errors[network.kind == kind]).sum() for name, kind in _BALANCES.items()}
    header, *rows = _customers(network, accounts)
    customers = [dict(zip(header, row, strict=True)) for row in rows]
    faults = [_fault(network, node, errors[node]) for node in np.flatnonzero(errors).tolist()]
    return Assessment(
        objectives,
        {name: float(amount) for name, amount in amounts.items() if amount},
        summary(network, accounts) | money | {"customers": customers, "faults": faults},
    )


def _imbalances(network: Network, flow: Array) -> Array:
    """What each node is left holding; for a customer, only an amount below 0 is a fault."""
    errors = network.net_inflow(flow) + network.supply
    errors[network.customers] = errors[network.customers].clip(max=0)
    passing = np.bincount(network.tails, flow, len(errors)) + network.supply
    return errors * (np.abs(errors) > _TOLERANCE * (passing + 1e-4 * network.supply.sum()))


def _fault(network: Network, node: int, error: float) -> str:
    name, supply = network.nodes[node], network.supply[node]
    if network.kind[node] == PLANT:
        return f"{name} ships {supply - error:.10g} of its supply of {supply:.10g}"
    return f"{name} sends {abs(error):.10g} {'less' if error > 0 else 'more'} than it receives"
