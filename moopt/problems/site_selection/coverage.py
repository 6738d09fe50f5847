"""The objective `coverage`. Customers whom the same sites reach count as one."""

import numpy as np

from moopt import InputError
from moopt.kit import Array, Builder, Goal, Objective, kernel

from .distances import blocks, within_reach
from .instance import Region
from .lists import WHOLE, Lists, make_lists, starts, whole

_MOST_IN_REACH = 120_000_000
_GROUPS_AT_ONCE = 2000


class Coverage:
    objective = Objective("coverage", maximize=True)
    constraints: tuple[str, ...] = ()

    def __init__(self, region: Region) -> None:
        customers, sites = np.flatnonzero(region.demand), np.arange(len(region.sites))
        rows, covered = [], []
        for block in blocks(region, customers, sites):
            reach = within_reach(region, block, sites)
            covered.append(reach[:, region.existing].any(axis=1))
            rows.append(np.packbits(reach & ~np.c_[covered[-1]], axis=1))
        bits, demand = np.concatenate(rows), region.demand[customers]
        today, open_to_gain = np.concatenate(covered), bits.any(axis=1)
        kinds, group = np.unique(bits[open_to_gain].view(f"V{bits.shape[1]}"), return_inverse=True)
        bits = kinds.view(np.uint8).reshape(len(kinds), bits.shape[1])
        self._demand = np.bincount(group.ravel(), demand[open_to_gain], len(kinds)).astype(float)
        self._today = float(demand[today].sum())
        # Summed as the kernel sums, so that covering everyone gives exactly 1.
        reachable = float(np.append(self._today, self._demand).cumsum()[-1])
        self._total = reachable + float(demand[~today & ~open_to_gain].sum())
        self.scale = float(WHOLE)
        """Whole losses for one unit of the objective."""
        self.best = -reachable / self._total
        """The minimised objective at no loss."""
        alone = np.maximum(whole(self._demand / self._total * WHOLE), 1)
        self.lists = make_lists(region.cost, alone, *_listed(bits))
        self.work = len(alone) + len(self.lists.sites) // 5
        """About how many steps a score takes."""

    def score(self, opened: Array) -> tuple[Array, Array]:
        covered, marks = np.empty(len(opened)), np.empty(len(self._demand), np.uint8)
        _cover(self.lists, self._demand, self._today, opened, marks, covered)
        return covered / self._total, np.empty((len(opened), 0))

    def formulate(self, builder: Builder, opened: Array) -> Goal:
        """A group is covered no more than its sites are open."""
        covered = builder.columns(len(self._demand), high=1)
        rows = builder.rows(len(covered), high=0)
        builder.add(rows, covered, 1)
        builder.add(rows.repeat(np.diff(self.lists.first_site)), opened[self.lists.sites], -1)
        shares = builder.vector((covered, self._demand / self._total))
        return Goal(shares, self._today / self._total)


def _listed(bits: Array) -> tuple[Array, Array]:
    first = starts(np.bitwise_count(bits).sum(axis=1))
    if first[-1] > _MOST_IN_REACH:
        raise InputError(
            f"setting radius: {first[-1]:,} pairs of site and customer are within reach, and the "
            f"limit is {_MOST_IN_REACH:,}; check its unit, or merge customers who live close"
        )
    sites = np.empty(first[-1], np.int32)
    for at in range(0, len(bits), _GROUPS_AT_ONCE):
        part = np.unpackbits(bits[at : at + _GROUPS_AT_ONCE], axis=1).view(bool)
        sites[first[at] : first[at + len(part)]] = np.flatnonzero(part) % part.shape[1]
    return first, sites


@kernel(allocates=False)
def _cover(
    lists: Lists, demand: Array, today: float, opened: Array, marks: Array, covered: Array
) -> None:
    for row in range(len(opened)):
        for group in range(len(marks)):
            marks[group] = 0
        for site in range(opened.shape[1]):
            if opened[row, site]:
                for at in range(lists.first_customer[site], lists.first_customer[site + 1]):
                    marks[lists.customers[at]] = 1
        total = today
        for group in range(len(marks)):
            total += marks[group] * demand[group]
        covered[row] = total
