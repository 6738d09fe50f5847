"""A radial feeder with its catalogue of banks, and the settings of the problem."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, listing
from moopt.core.fingerprint import added
from moopt.core.options import option
from moopt.problems.family import Settings, generator_option

MOST_BUSES = 100_000
MOST_LEVELS = 1000
MOST_SWITCHED_LEVELS = 30  # the bits of one gene
USUAL_LIMITS = (0.9, 1.1)


@dataclass(frozen=True)
class ReactivePowerSettings(Settings):
    vmin: float | None = option(
        None, "Lowest voltage, per unit; default the file's.", low=0, high=2
    )
    vmax: float | None = option(None, "Highest voltage, per unit; default the file's.", above=0)
    source_voltage: float | None = option(None, "Per unit; default the file's.", low=0.5, high=1.5)
    catalogue: Path | None = option(None, "A table kvar,cost,switched of the banks on offer.")
    forbidden: tuple[str, ...] = option((), "Buses that cannot take a bank, such as 4,7.")
    max_banks: int | None = option(None, "The most banks in a plan.", low=0)
    base_kv: float | None = option(None, "Line-to-line voltage of a table's feeder.", above=0)
    sources: tuple[str, ...] = option((), "A table's source buses, where it has several.")
    buses: int | None = generator_option(None, "the number of buses.", low=2, high=MOST_BUSES)
    levels: Path | None = option(None, "A table level,hours,load,generation, or a long profile.")
    level_count: int = option(12, "Levels that a profile is reduced to.", low=1, high=MOST_LEVELS)
    max_loading: float | None = option(None, "Per cent of a branch's rating.", above=0)
    bank_model: Literal["constant-power", "impedance"] = option(
        "constant-power", "Whether a bank's kVAr are constant, or grow with the voltage squared."
    )


@dataclass(frozen=True)
class Catalogue:
    """The banks on offer, smallest first. The default prices are illustrative."""

    kvar: tuple[float, ...] = (50, 100, 140, 200, 240, 300, 360, 400)
    cost: tuple[float, ...] = (2035, 2903, 4545, 4875, 5716, 6578, 7337, 9395)
    switched: tuple[bool, ...] = added(())
    """Empty where none is."""

    @property
    def switchable(self) -> Array:
        """By a bank's number in a plan, where 0 is none."""
        return np.array([False, *(self.switched or [False] * len(self.kvar))])


@dataclass(frozen=True)
class Feeder:
    """Buses in depth-first order, so a bus follows its parent and a subtree is one stretch.

    Each bus holds the branch from its parent. Quantities are per unit on 1 MVA.
    """

    buses: tuple[str, ...]
    parent: Array
    """-1 at a source."""
    impedance: Array
    charging: Array
    tap: Array
    tap_at_parent: Array
    """Whether the ideal transformer is at the branch's parent end or at its own."""
    load: Array
    shunt: Array
    source_voltage: Array
    vmin: Array
    vmax: Array
    base_kv: Array
    catalogue: Catalogue

    @property
    def fed(self) -> Array:
        """Which buses are not sources."""
        return self.parent >= 0


@dataclass(frozen=True)
class Tree:
    order: Array
    """The buses, depth first."""
    parent: Array
    """For each place in `order`, the place of its parent; -1 at a source."""
    branch: Array
    """For each place in `order`, the branch from its parent; -1 at a source."""


def spanning_tree(
    names: Sequence[str],
    ends: Array,
    sources: Sequence[int],
    bus_error: Callable[[int, str], InputError],
) -> Tree:
    """Hang the buses from the sources. Refuses an island by name."""
    links: list[list[tuple[int, int]]] = [[] for _ in names]
    for branch, a, b in _without_loops(len(names), ends, sources):
        links[a].append((b, branch))
        links[b].append((a, branch))
    visits: list[tuple[int, int, int]] = []
    stack = [(bus, -1, -1) for bus in reversed(sources)]
    while stack:
        bus, _, branch = visit = stack.pop()
        stack += [(far, len(visits), link) for far, link in reversed(links[bus]) if link != branch]
        visits.append(visit)
    if island := sorted(set(range(len(names))) - {bus for bus, _, _ in visits}):
        cut_off = listing((names[bus] for bus in island), 6)
        raise bus_error(
            island[0], f"an island: no branch in service joins bus {cut_off} to a source"
        )
    return Tree(*np.array(visits).T.copy())


def _without_loops(
    buses: int, ends: Array, sources: Sequence[int]
) -> Iterator[tuple[int, int, int]]:
    """In file order, so that a branch left out is the likely tie. Sources count as one bus."""
    group = list(range(buses))
    for source in sources:
        group[source] = sources[0]

    def find(bus: int) -> int:
        while group[bus] != bus:
            group[bus] = group[group[bus]]
            bus = group[bus]
        return bus

    for branch, (a, b) in enumerate(ends.tolist()):
        if find(a) != find(b):
            group[find(b)] = find(a)
            yield branch, a, b


def subtree_sums(parent: Array, values: Array) -> Array:
    """For each bus, the sum over it and all that it feeds."""
    sums = values.copy()
    for bus in range(len(parent) - 1, 0, -1):
        if parent[bus] >= 0:
            sums[parent[bus]] += sums[bus]
    return sums


def path_sums(parent: Array, values: Array) -> Array:
    """For each bus, the sum over the path from its source."""
    sums = values.copy()
    for bus in np.flatnonzero(parent >= 0):
        sums[bus] += sums[parent[bus]]
    return sums


def linear_drop(parent: Array, impedance: Array, load: Array) -> Array:
    """Each bus's voltage drop if there were no losses."""
    return path_sums(parent, (impedance * subtree_sums(parent, load).conj()).real)
