"""From a row of genes to its flows: the cheapest that its open arcs allow."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from moopt.core.arrays import Array
from moopt.core.threads import check_time, droppable
from moopt.problems.network_design.basis import invert_afresh, new_basis
from moopt.problems.network_design.flows import Flows, summed
from moopt.problems.network_design.instance import Network
from moopt.problems.network_design.pricing import DRIFTED, NEGLIGIBLE, SETTLED, Data, Work, reroute
from moopt.solvers.graphs import new_tree

# Sweeps number in the tens. This only guards against cycling: the flows fit at every stage.
_MOST_SWEEPS = 5000
_LARGE_CELLS = 1_000_000

R = TypeVar("R")


def kernel_data(network: Network) -> Data:
    routable = np.flatnonzero(network.routable)
    pairs = np.column_stack([network.origins, network.tariff])[routable]
    groups, group_of = np.unique(pairs, axis=0, return_inverse=True)
    group = np.full(len(network.demand), -1)
    group[routable] = group_of
    members = routable[group_of.argsort(kind="stable")]
    dearest_path = np.sort(network.unit_costs.max(axis=0))[-len(network.nodes) :].sum()
    own_costs = len(np.unique(groups[:, 1])) > 1
    tariffs = groups[:, 1] if own_costs else [groups[:, 1].max(initial=0)]
    return Data(
        graph=network.graph,
        fixed_cost=network.fixed_cost,
        capacity=np.where(network.capacity < network.demand.sum(), network.capacity, np.inf),
        unit_cost=np.ascontiguousarray(network.unit_costs.T[:, tariffs]),
        own_costs=int(own_costs),
        demand=network.demand,
        destination=network.destinations,
        group=group,
        origin=groups[:, 0].copy(),
        members=members,
        refusal=1000 * float(dearest_path or 1.0),
    )


def cells(data: Data) -> int:
    """Arcs times groups, with which the work of a sweep grows."""
    return len(data.capacity) * len(data.origin)


def in_time(data: Data, kernel: Callable[..., R], *arguments: Any) -> R:
    """Call a kernel on the network. On a large one, a run that is over does not wait for it."""
    if len(data.capacity) * len(data.demand) > _LARGE_CELLS:
        return droppable(kernel, data, *arguments)
    check_time()
    return kernel(data, *arguments)


def canonical(data: Data, x: Array) -> Array:
    """Rows as designs: free arcs are open, and what can carry or get no flow is off."""
    free, usable = _limits(data)
    return (np.logical_or(x, free) & usable).view(np.uint8)


def _limits(data: Data) -> tuple[Array, Array]:
    free = np.append(data.fixed_cost == 0, np.zeros(len(data.demand), bool))
    return free, np.append(data.capacity > 0, data.group >= 0)


class Routing(NamedTuple):
    """A row's flows, in as little as a move or a solution file needs."""

    design: Array
    """What the flows use and serve."""
    paths: Array
    size: Array
    owner: Array
    flow: Array
    price: Array

    def flows(self, demand: Array) -> Flows:
        """In order of commodity, and from its origin onward."""
        owner = self.owner
        real = self.design[len(self.price) + owner] & (self.flow > NEGLIGIBLE * demand[owner])
        slots = np.flatnonzero(real)
        slots = slots[owner[slots].argsort(kind="stable")]
        sizes = self.size[slots]
        slot = np.repeat(slots, sizes)
        arc = self.paths[slot, np.repeat(sizes.cumsum(), sizes) - 1 - np.arange(len(slot))]
        return summed(Flows(owner[slot], arc.astype(np.int64), self.flow[slot]))


class Router:
    """Holds the flows of the row that it last routed, and `design`: what they use and serve."""

    def __init__(self, data: Data) -> None:
        graph, arcs = data.graph, len(data.capacity)
        nodes = len(graph.first_out) - 1
        self.data = data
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

    def route(self, row: Array, patience: float = math.inf) -> float:
        """The cost of a row, from nothing. Commodities that do not fit whole are left out.

        NaN if that takes more sweeps than `patience`.
        """
        basis, keys = self.basis, self.basis.keys
        np.logical_and(np.logical_or(row, self._free), self._usable, out=self.design)
        basis.size[:keys], basis.owner[:keys], basis.flow[:keys] = 0, self._keys, self.data.demand
        basis.row_of[:], basis.spare[:], basis.price[:] = -1, self.data.capacity, 0.0
        basis.full[-1] = self.work.resume[0] = 0
        self.work.reach.fill(0.0)
        while (cost := self.reroute(patience)) == math.inf:
            self.work.reach.fill(0.0)
        return cost

    def reroute(self, patience: float = math.inf) -> float:
        """The cost of `design` from the present flows; infinite if a commodity does not fit."""
        left = int(min(patience, _MOST_SWEEPS))
        while True:
            state, made, cost = in_time(self.data, reroute, self.basis, self.work, math.inf, left)
            left -= made
            if not left and patience < math.inf:
                return math.nan
            if state == SETTLED:
                return cost
            if state == DRIFTED:
                droppable(invert_afresh, self.basis)
                self.work.reach.fill(0.0)

    def routing(self) -> Routing:
        basis = self.basis
        slots = basis.keys + basis.full[-1]
        size, owner, flow = (part[:slots].copy() for part in (basis.size, basis.owner, basis.flow))
        paths = basis.paths[:slots, : size.max()].copy()
        return Routing(self.design.copy(), paths, size, owner, flow, basis.price.copy())

    def recall(self, routing: Routing) -> None:
        """Hold those flows again, for a move. They cannot be rerouted."""
        basis, (slots, longest) = self.basis, routing.paths.shape
        basis.paths[:slots, :longest], basis.size[:slots] = routing.paths, routing.size
        basis.owner[:slots], basis.flow[:slots] = routing.owner, routing.flow
        basis.price[:], basis.full[-1] = routing.price, slots - basis.keys

    def flows(self) -> Flows:
        return self.routing().flows(self.data.demand)
