"""From a row of genes to its flows: the cheapest that its open arcs allow."""

import math
from collections.abc import Callable

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.network_design.basis import invert_afresh, new_basis
from moopt.problems.network_design.flows import Flows, summed
from moopt.problems.network_design.instance import Network
from moopt.problems.network_design.pricing import (
    DRIFTED,
    HOPELESS,
    NEGLIGIBLE,
    OPTIMAL,
    Data,
    Work,
    settle,
    sweep,
)
from moopt.solvers.graphs import new_tree

# Sweeps number in the tens. This only guards against cycling: the flows fit at every stage.
_MOST_SWEEPS = 5000


def kernel_data(network: Network) -> Data:
    routable = np.flatnonzero(network.routable)
    pairs = np.column_stack([network.origins, network.tariff])[routable]
    groups, group_of = np.unique(pairs, axis=0, return_inverse=True)
    group = np.full(len(network.demand), -1)
    group[routable] = group_of
    members = routable[group_of.argsort(kind="stable")]
    dearest_path = np.sort(network.unit_costs.max(axis=0))[-len(network.nodes) :].sum()
    return Data(
        graph=network.graph,
        fixed_cost=network.fixed_cost,
        capacity=np.where(network.capacity < network.demand.sum(), network.capacity, np.inf),
        unit_cost=np.ascontiguousarray(network.unit_costs.T[:, groups[:, 1]]),
        demand=network.demand,
        destination=network.destinations,
        group=group,
        origin=groups[:, 0].copy(),
        members=members,
        refusal=1000 * float(dearest_path or 1.0),
    )


def canonical(data: Data, x: Array) -> Array:
    """Rows as designs: free arcs are open, and what can carry or get no flow is off."""
    free, usable = _limits(data)
    return (np.logical_or(x, free) & usable).view(np.uint8)


def _limits(data: Data) -> tuple[Array, Array]:
    free = np.append(data.fixed_cost == 0, np.zeros(len(data.demand), bool))
    return free, np.append(data.capacity > 0, data.group >= 0)


class Router:
    """Holds the flows of the row that it last routed, and `design`: what they use and serve.

    `give_up` is told the number of sweeps made. If it says so, the cost is NaN.
    """

    def __init__(self, data: Data, give_up: Callable[[int], bool] = lambda sweeps: False) -> None:
        graph, arcs = data.graph, len(data.capacity)
        nodes = len(graph.first_out) - 1
        self.data, self._give_up = data, give_up
        self.basis = new_basis(nodes, data.capacity, data.demand)
        self.design = np.zeros(arcs + len(data.demand), np.uint8)
        opened = graph._replace(first_out=graph.first_out * 0, out_arcs=graph.out_arcs * 0)
        reach = np.empty((nodes, len(data.origin)))
        resume, waiting = np.zeros(1, np.int64), np.zeros(nodes, bool)
        self.work = Work(
            self.design, opened, reach, resume, waiting, np.empty(arcs), new_tree(nodes)
        )
        self._free, self._usable = _limits(data)
        self._keys = np.arange(len(data.demand))

    def route(self, row: Array) -> float:
        """The cost of a row, from nothing. Commodities that do not fit whole are left out."""
        basis, keys = self.basis, self.basis.keys
        np.logical_and(np.logical_or(row, self._free), self._usable, out=self.design)
        basis.size[:keys], basis.owner[:keys], basis.flow[:keys] = 0, self._keys, self.data.demand
        basis.row_of[:], basis.spare[:], basis.price[:] = -1, self.data.capacity, 0.0
        basis.full[-1] = self.work.resume[0] = 0
        self.work.reach.fill(0.0)
        while (cost := self.reroute(math.inf)) == math.inf:
            self.work.reach.fill(0.0)
        return cost

    def reroute(self, limit: float) -> float:
        """The cost of `design`, from the present flows. `work.reach` must hold for it.

        Infinite if a commodity does not fit, or once the cost is unlikely to come below `limit`:
        when the last sweep gained less than is still needed.
        """
        cost = math.inf
        for number in range(_MOST_SWEEPS):
            state = sweep(self.data, self.basis, self.work, limit)
            if state == HOPELESS:
                return math.inf
            if state == OPTIMAL:
                break
            if self._give_up(number + 1):
                return math.nan
            if state == DRIFTED:
                invert_afresh(self.basis)
                self.work.reach.fill(0.0)
            elif number and limit < math.inf:
                before, cost = cost, self._present_cost()
                if cost - limit > before - cost:
                    return math.inf
        return settle(self.data, self.basis, self.design)

    def _present_cost(self) -> float:
        basis, arcs = self.basis, len(self.data.capacity)
        slots = basis.keys + basis.full[-1]
        routing = (basis.flow[:slots] * basis.cost[:slots].clip(0)).sum()
        return routing + (self.data.fixed_cost * self.design[:arcs]).sum()

    def flows(self) -> Flows:
        """In order of commodity, and from its origin onward."""
        basis, demand, arcs = self.basis, self.data.demand, len(self.data.capacity)
        owner = basis.owner[: len(demand) + basis.full[-1]]
        real = self.design[arcs + owner] & (basis.flow[: len(owner)] > NEGLIGIBLE * demand[owner])
        slots = np.flatnonzero(real)
        slots = slots[owner[slots].argsort(kind="stable")]
        sizes = basis.size[slots]
        slot = np.repeat(slots, sizes)
        arc = basis.paths[slot, np.repeat(sizes.cumsum(), sizes) - 1 - np.arange(len(slot))]
        return summed(Flows(owner[slot], arc.astype(np.int64), basis.flow[slot]))
