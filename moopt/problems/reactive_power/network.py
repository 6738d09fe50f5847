"""A network of any shape, at one or more load levels. A plain radial one is also a `Feeder`."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.reactive_power.instance import Catalogue, Feeder, Tree
from moopt.problems.reactive_power.levels import Levels

LINE, TRANSFORMER, LINK = range(3)
"""The kinds of branch. A link, such as a switch or an equivalent, adds nothing to the loss."""


@dataclass(frozen=True)
class Branches:
    """Each is an ideal transformer at its first end, and then a pi circuit."""

    ends: Array
    impedance: Array
    charging: Array
    """The admittance to earth at either end."""
    ratio: Array
    shift: Array
    """In degrees."""
    kind: Array
    rating: Array
    """The current that either end may carry; infinite where none is stated."""
    rated_by_power: Array
    """Whether the rating is of apparent power instead."""
    names: tuple[str, ...] = field(default=(), compare=False)
    """Left out, a branch goes by its ends."""


def plain_lines(ends: Array, impedance: Array) -> Branches:
    count = len(ends)
    return Branches(
        ends=ends,
        impedance=impedance,
        charging=np.zeros((count, 2), complex),
        ratio=np.ones(count),
        shift=np.zeros(count),
        kind=np.full(count, LINE),
        rating=np.full((count, 2), np.inf),
        rated_by_power=np.zeros(count, bool),
    )


@dataclass(frozen=True)
class Network:
    """Buses in the depth-first order of a spanning tree. Quantities are per unit on 1 MVA."""

    buses: tuple[str, ...]
    """A point that only the model has, such as the open end of a line, has no name."""
    parent: Array
    """-1 at a source."""
    feeding: Array
    """The branch from the parent."""
    branches: Branches
    load: Array
    """All that a bus draws, less all that it generates."""
    demand: Array
    """The part of `load` that a level's load factor scales."""
    generation: Array
    """The part, as output, that its generation factor scales."""
    shunt: Array
    setpoint: Array
    """The voltage that a source or generator holds; 0 at other buses."""
    angle: Array
    """Of a source, in degrees."""
    vmin: Array
    vmax: Array
    base_kv: Array
    catalogue: Catalogue = Catalogue()
    levels: Levels = Levels()
    guess: Array | None = field(default=None, compare=False)
    """Complex voltages from an earlier solution, to start from."""
    coordinates: Array | None = field(default=None, compare=False)
    """NaN for a bus that has none."""

    @property
    def fed(self) -> Array:
        """Which buses are not sources."""
        return self.parent >= 0

    @property
    def named(self) -> Array:
        return np.fromiter(map(bool, self.buses), bool, len(self.buses))

    @property
    def loops(self) -> Array:
        """The ends of the branches that are not in the tree."""
        return np.delete(self.branches.ends, self.feeding[self.fed], axis=0)

    @property
    def radial(self) -> bool:
        """Whether a `Feeder` can hold its circuit."""
        branches = self.branches
        charging = branches.charging
        return not (
            len(self.loops)
            or self.setpoint[self.fed].any()
            or (branches.kind == LINK).any()
            or charging.real.any()
            or (charging[:, 0] != charging[:, 1]).any()
            or "" in self.buses
        )

    def load_at(self, level: int) -> Array:
        more_load, more_generation = self.levels.load[level] - 1, self.levels.generation[level] - 1
        return self.load + more_load * self.demand - more_generation * self.generation

    def branch_name(self, branch: int) -> str:
        ends = self.branches.ends[branch]
        own = self.branches.names[branch : branch + 1]
        return own[0] if own else f"{self.buses[ends[0]]} to {self.buses[ends[1]]}"


def arranged(names: list[str], tree: Tree, branches: Branches, **by_bus: Array) -> Network:
    """The network whose buses, and arrays by bus, are given in a file's order."""
    return Network(
        buses=tuple(names[place] for place in tree.order),
        parent=tree.parent,
        feeding=tree.branch,
        branches=dataclasses.replace(branches, ends=tree.order.argsort()[branches.ends]),
        **{name: values[tree.order] for name, values in by_bus.items()},  # type: ignore[arg-type]
    )


def as_feeder(network: Network) -> Feeder:
    """Of a radial network. A phase shift turns all below it alike, and changes no magnitude."""
    branches, fed = network.branches, network.fed

    def of_branch(values: Array, at_source: float) -> Array:
        return np.where(fed, values[network.feeding], at_source)

    return Feeder(
        buses=network.buses,
        parent=network.parent,
        impedance=of_branch(branches.impedance, 0),
        charging=of_branch(2 * branches.charging[:, 0].imag, 0),
        tap=of_branch(branches.ratio, 1),
        tap_at_parent=of_branch(branches.ends[:, 0], -1) != np.arange(len(fed)),
        load=network.load,
        shunt=network.shunt,
        source_voltage=np.where(fed, 1.0, network.setpoint),
        vmin=network.vmin,
        vmax=network.vmax,
        base_kv=network.base_kv,
        catalogue=network.catalogue,
    )


def as_network(grid: Feeder | Network) -> Network:
    if isinstance(grid, Network):
        return grid
    fed = grid.fed
    ends = np.column_stack([grid.parent[fed], np.flatnonzero(fed)])
    branches = dataclasses.replace(
        plain_lines(
            np.where(grid.tap_at_parent[fed, None], ends, ends[:, ::-1]), grid.impedance[fed]
        ),
        charging=np.outer(grid.charging[fed], [0.5j, 0.5j]),
        ratio=grid.tap[fed],
    )
    return Network(
        buses=grid.buses,
        parent=grid.parent,
        feeding=np.where(fed, fed.cumsum() - 1, -1),
        branches=branches,
        load=grid.load,
        demand=grid.load,
        generation=np.zeros_like(grid.load),
        shunt=grid.shunt,
        setpoint=np.where(fed, 0.0, grid.source_voltage),
        angle=np.zeros(len(fed)),
        vmin=grid.vmin,
        vmax=grid.vmax,
        base_kv=grid.base_kv,
        catalogue=grid.catalogue,
    )
