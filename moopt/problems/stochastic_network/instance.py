"""A supply network with its scenarios of demand, and the settings of the problem."""

from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.family import Settings, generator_option

MOST_NODES = 5000
MOST_ARCS = 100_000
MOST_DEMANDS = 5_000_000
LARGEST = 1e15

KINDS = ("plant", "customer", "transit")
PLANT, CUSTOMER, TRANSIT = range(3)


@dataclass(frozen=True)
class StochasticNetworkSettings(Settings):
    plants: int | None = generator_option(None, "the number of plants.", low=1, high=500)
    customers: int | None = generator_option(None, "the number of customers.", low=1, high=1000)
    candidates: int | None = generator_option(
        None, "the number of arcs that could be built.", low=0, high=50_000
    )
    scenarios: int | None = generator_option(None, "the number of scenarios.", low=1, high=100_000)


@dataclass(frozen=True)
class Network:
    """Nodes and arcs are in file order. What does not apply to a node's kind is 0."""

    nodes: tuple[str, ...]
    kind: Array
    supply: Array
    price: Array
    shortage_penalty: Array
    surplus_penalty: Array
    tails: Array
    heads: Array
    unit_cost: Array
    build_cost: Array
    """0 for an arc that exists."""
    scenarios: tuple[str, ...]
    probability: Array
    demand: Array
    """For each scenario and customer."""
    places: Array | None = None

    @property
    def plants(self) -> Array:
        """Those that have something to ship."""
        return np.flatnonzero(self.supply)

    @property
    def customers(self) -> Array:
        return np.flatnonzero(self.kind == CUSTOMER)

    @property
    def candidates(self) -> Array:
        return np.flatnonzero(self.build_cost)

    @property
    def expected_demand(self) -> Array:
        return self.probability @ self.demand

    def net_inflow(self, flow: Array) -> Array:
        nodes = len(self.nodes)
        return np.bincount(self.heads, flow, nodes) - np.bincount(self.tails, flow, nodes)

    def reachable(self) -> Array:
        """For each node, whether goods could get there if every arc were built."""
        reached = self.supply > 0
        while len(new := self.heads[reached[self.tails] & ~reached[self.heads]]):
            reached[new] = True
        return reached

    def arc_name(self, arc: int) -> str:
        return f"{self.nodes[self.tails[arc]]}>{self.nodes[self.heads[arc]]}"
