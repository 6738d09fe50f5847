"""A road network with its trips and candidate projects, and the settings of the problem."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.fingerprint import added
from moopt.core.options import option
from moopt.problems.family import Settings, generator_option

MOST_NODES = 100_000
MOST_LINKS = 500_000
MOST_PAIRS = 2_000_000
MOST_PROJECTS = 2_000
LARGEST = 1e15
HIGHEST_POWER = 32
USUAL_B, USUAL_POWER = 0.15, 4.0
NEW = -1


@dataclass(frozen=True)
class RoadDesignSettings(Settings):
    trips: Path | None = option(None, "The trips; default NAME_trips.tntp, or demand.csv in GMNS.")
    projects: Path | None = option(None, "A table of projects; default NAME_projects.csv.")
    nodes: Path | None = option(None, "A TNTP file of coordinates; default NAME_node.tntp.")
    demand_scale: float = option(1.0, "Multiplies all trips.", above=0, high=1e6)
    toll_factor: float | None = option(None, "Time for a unit of toll; default the file's.", low=0)
    distance_factor: float | None = option(None, "The same for a unit of length.", low=0)
    time_unit: Literal["s", "min", "h"] | None = option(
        None, "The unit of a TNTP network's times, to which those of projects are converted."
    )
    gap: float = option(1e-8, "The relative gap of each equilibrium.", low=1e-14, high=0.1)
    iterations: int = option(200, "The most iterations for one equilibrium.", low=1)
    size: int = generator_option(6, "the junctions along a side.", low=3, high=100)
    candidates: int = generator_option(16, "the number of projects.", low=1, high=MOST_PROJECTS)


class Links(NamedTuple):
    """Directed links. Nodes count from 0 here, and from 1 in files."""

    tail: Array
    head: Array
    capacity: Array
    free_flow_time: Array
    b: Array
    power: Array

    @classmethod
    def from_rows(cls, rows: Any) -> "Links":
        columns = np.array(rows, dtype=np.float64).reshape(-1, len(cls._fields)).T.copy()
        return cls(columns[0].astype(np.int64), columns[1].astype(np.int64), *columns[2:])

    def rows(self) -> Array:
        return np.column_stack(self)


class Trips(NamedTuple):
    """The pairs of different zones that have trips, sorted by origin."""

    origin: Array
    destination: Array
    amount: Array


class Charges(NamedTuple):
    """What drivers weigh besides time."""

    factors: Array
    """The time that a unit of toll is worth, and a unit of length."""
    amounts: Array
    """A row (toll, length) for each link."""
    length_unit: str = ""

    def surcharges(self, rows: Any = slice(None)) -> Array | None:
        """In units of time; None where there is none."""
        weighed = (self.amounts[rows] * self.factors).sum(axis=1)
        return weighed if weighed.any() else None


@dataclass(frozen=True)
class Project:
    name: str
    cost: float
    links: Links
    upgrades: Array
    """For each of `links`, the existing link that it replaces, or NEW."""
    named: bool = True
    """A candidate row of a network file has no name of its own, and is known by its ends."""
    surcharges: Array | None = added(None)
    """For each of `links`; see `Roads.surcharges`."""


@dataclass(frozen=True)
class Roads:
    nodes: int
    zones: int
    """Trips start and end at the nodes below this one."""
    first_through: int
    """Nodes below this one are never passed through."""
    links: Links
    trips: Trips
    projects: tuple[Project, ...]
    coordinates: Array | None = None
    """A row (x, y) for each node; NaN for one that has no place and no link."""
    surcharges: Array | None = added(None)
    """Each link's toll and length in units of time, which drivers add when they choose."""
    node_names: tuple[str, ...] | None = added(None)
    """Where files do not number the nodes from 1 without a gap."""
    zone_names: tuple[str, ...] | None = added(None)
    """Where they are not those of the zones' nodes."""
    time_unit: str = added("")

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        """Of the nodes, as in files."""
        return self.node_names or tuple(str(node + 1) for node in range(self.nodes))

    def ends(self, project: Project) -> list[tuple[str, str]]:
        """The nodes of its links."""
        pairs = zip(project.links.tail.tolist(), project.links.head.tolist(), strict=True)
        return [(self.names[tail], self.names[head]) for tail, head in pairs]

    def built(self, x: Array) -> list[Project]:
        return [self.projects[number] for number in np.flatnonzero(x)]
