"""A network of candidate arcs with its commodities, and the settings of the problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.problems.family import Settings, generator_option
from moopt.solvers.graphs import Graph, build_graph, distances

MOST_NODES = 20_000
MOST_ARCS = 100_000
MOST_COMMODITIES = 20_000
MOST_CELLS = 50_000_000
"""The most entries in a table with a row for each commodity or origin."""
LARGEST = 1e15


@dataclass(frozen=True)
class NetworkDesignSettings(Settings):
    nodes: int | None = generator_option(None, "the number of nodes.", low=2, high=MOST_NODES)
    arcs: int | None = generator_option(None, "the number of arcs.", low=2, high=MOST_ARCS)
    commodities: int | None = generator_option(
        None, "the number of commodities.", low=1, high=MOST_COMMODITIES
    )


@dataclass(frozen=True)
class Network:
    """Nodes, arcs and commodities count from 0, in file order."""

    nodes: tuple[str, ...]
    tails: Array
    heads: Array
    fixed_cost: Array
    capacity: Array
    """Infinite where there is no limit."""
    unit_costs: Array
    """A row of the arcs' usual unit costs, then one for each commodity that has its own."""
    origins: Array
    destinations: Array
    demand: Array
    tariff: Array
    """Each commodity's row of `unit_costs`."""
    places: Array | None = None
    """A row (x, y) for each node."""

    @cached_property
    def graph(self) -> Graph:
        return build_graph(len(self.nodes), self.tails, self.heads)

    @cached_property
    def local(self) -> Array:
        """The commodities that need no flow, and so are always served."""
        return (self.origins == self.destinations) | (self.demand == 0)

    @cached_property
    def routable(self) -> Array:
        """The commodities that need a flow, and have a path when every arc is open."""
        lengths = np.where(self.capacity > 0, 0.0, np.inf)
        reached = np.zeros(len(self.demand), bool)
        for origin in np.unique(self.origins):
            own = self.origins == origin
            reached[own] = distances(self.graph, lengths, origin)[self.destinations[own]] == 0
        return reached & ~self.local

    def coverage(self, served: Array) -> Array:
        """The share of all demand, for one mask of commodities or a row of them each."""
        met = np.where(served | self.local, self.demand, 0.0)
        return met.sum(axis=-1) / self.demand.sum()

    def arc_name(self, arc: int | np.integer) -> str:
        return f"{arc + 1} ({self.nodes[self.tails[arc]]} to {self.nodes[self.heads[arc]]})"

    def commodity_name(self, commodity: int | np.integer) -> str:
        origin, destination = self.origins[commodity], self.destinations[commodity]
        return f"{commodity + 1} ({self.nodes[origin]} to {self.nodes[destination]})"


def check_size(source: object, nodes: int, arcs: int, commodities: int, groups: int = 1) -> None:
    """`groups` counts the origins, and the commodities that have their own unit costs."""
    limits = (
        ("nodes", nodes, MOST_NODES),
        ("arcs", arcs, MOST_ARCS),
        ("commodities", commodities, MOST_COMMODITIES),
        ("nodes times commodities", nodes * commodities, MOST_CELLS),
        ("arcs times origins and commodities with their own costs", arcs * groups, MOST_CELLS),
    )
    for what, count, most in limits:
        if count > most:
            raise InputError(f"{source}: too large: {count:,} {what}; the limit is {most:,}")
