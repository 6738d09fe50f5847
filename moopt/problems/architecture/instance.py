"""A system's workload, hardware catalogue and placement rules, and the settings of the problem."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import listing, quoted
from moopt.core.options import option
from moopt.problems.family import Settings, generator_option

MOST_COMPONENTS = 2000
MOST_STEPS = 20_000
MOST_NODES = 200
MOST_BUSES = 50
MOST_TYPES = 1000
MOST_MODES = 200
# Times and loads that differ by less than this share differ only by rounding.
ROUNDING = 1e-12


@dataclass(frozen=True)
class ArchitectureSettings(Settings):
    simulate: bool = option(False, "Make evaluate also run a discrete-event simulation.")
    components: int | None = generator_option(
        None, "the number of components.", low=2, high=MOST_COMPONENTS
    )
    nodes: int | None = generator_option(None, "the most nodes.", low=1, high=MOST_NODES)
    buses: int | None = generator_option(None, "the most buses.", low=1, high=MOST_BUSES)


@dataclass(frozen=True)
class Hardware:
    """A type of processor or bus on offer."""

    name: str
    speed: float
    """MIPS or kbit/s."""
    cost: float
    memory_mb: float = math.inf


@dataclass(frozen=True)
class Component:
    name: str
    memory_mb: float = 0.0
    processors: tuple[str, ...] = ()
    """The types that it is pinned to; any if there are none."""


@dataclass(frozen=True)
class Step:
    component: int
    instructions: float
    sends_bytes: float


@dataclass(frozen=True)
class Scenario:
    name: str
    period_ms: float
    deadline_ms: float
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class System:
    """Hardware is listed slowest first, and scenarios by priority, highest first."""

    processors: tuple[Hardware, ...]
    buses: tuple[Hardware, ...]
    components: tuple[Component, ...]
    scenarios: tuple[Scenario, ...]
    modes: tuple[tuple[int, ...], ...]
    """The sets of scenarios that can run at once."""
    max_nodes: int
    max_buses: int
    together: tuple[tuple[int, ...], ...] = ()
    apart: tuple[tuple[int, ...], ...] = ()

    def permitted(self) -> Array:
        """For each component and processor type, whether its pinning allows the pair."""
        names = [processor.name for processor in self.processors]
        permitted = np.ones((len(self.components), len(names)), dtype=bool)
        for row, component in zip(permitted, self.components, strict=True):
            if component.processors:
                row[:] = np.isin(names, component.processors)
        return permitted

    def leaders(self) -> Array:
        """For each component, the first of those that must share its node."""
        leader = np.arange(len(self.components))
        for group in self.together:
            joined = np.isin(leader, leader[list(group)])
            leader[joined] = joined.argmax()
        return leader

    def demand(self) -> Array:
        """The MIPS that each component needs in each mode."""
        demand = np.zeros((len(self.components), len(self.modes)))
        for number, mode in enumerate(self.modes):
            for scenario in (self.scenarios[at] for at in mode):
                for step in scenario.steps:
                    demand[step.component, number] += step.instructions / scenario.period_ms / 1000
        return demand

    def links(self) -> Array:
        """The distinct pairs of components that exchange messages."""
        pairs = {
            (min(a.component, b.component), max(a.component, b.component))
            for scenario in self.scenarios
            for a, b in itertools.pairwise(scenario.steps)
            if a.component != b.component
        }
        return np.array(sorted(pairs), np.int64).reshape(-1, 2)


def impossibility(system: System) -> str:
    """Why no design can be feasible, where that is plain without a search."""
    mips = np.array([processor.speed for processor in system.processors])
    memory = np.array([processor.memory_mb for processor in system.processors])
    needed = np.array([component.memory_mb for component in system.components])
    fastest = (mips * (system.permitted() & (needed[:, None] <= memory))).max(axis=1)
    demand, nodes, slack = system.demand(), system.max_nodes, 1 + ROUNDING
    for component, needs, speed in zip(system.components, demand.max(axis=1), fastest, strict=True):
        name = f"component {quoted(component.name)}"
        if not speed:
            return f"{name} needs {component.memory_mb:g} MB, more than any processor it may use"
        if needs > speed * slack:
            return f"{name} needs {needs:.6g} MIPS, and its fastest processor has {speed:g}"
    for scenario in system.scenarios:
        least = sum(step.instructions / fastest[step.component] / 1000 for step in scenario.steps)
        if least > scenario.deadline_ms * slack:
            return (
                f"scenario {quoted(scenario.name)} cannot meet its deadline of "
                f"{scenario.deadline_ms:g} ms: its steps alone take {least:.6g} ms on the "
                "fastest processors"
            )
    totals = (demand.sum(axis=0).max(), mips.max(), "MIPS"), (needed.sum(), memory.max(), "MB")
    for total, most, unit in totals:
        if total > nodes * most * slack:
            return (
                f"the components need {total:.6g} {unit} in all, and max_nodes = {nodes} "
                f"gives at most {nodes * most:g}"
            )
    return _conflicting_rules(system)


def _conflicting_rules(system: System) -> str:
    leader = system.leaders()
    for group in system.apart:
        names = listing(quoted(system.components[member].name) for member in group)
        if len(group) > system.max_nodes:
            return f"{names} must be apart, but max_nodes is {system.max_nodes}"
        if len(set(leader[list(group)])) < len(group):
            return f"{names} must be apart, but together puts two of them on one node"
    return ""
