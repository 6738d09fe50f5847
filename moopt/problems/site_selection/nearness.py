"""The objective `mean_distance`, from each customer's sites in order of distance."""

import math
from typing import NamedTuple

import numpy as np

from moopt import InputError
from moopt.kit import Array, Builder, Goal, Objective, kernel

from .distances import EARTH_RADIUS, blocks, in_space
from .instance import Region
from .lists import UNSERVED, WHOLE, Lists, make_lists, starts, whole

# With more pairs than this by coordinates, a customer lists only its nearest sites.
_MOST_LISTED = 4_000_000
_NEAREST = 32


class Ranking(NamedTuple):
    """Customer c has `sites[first[c] : first[c + 1]]`, the nearest first."""

    first: Array
    sites: Array
    distances: Array

    def owners(self) -> Array:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


class Nearness:
    constraints: tuple[str, ...] = ("unserved",)
    best = 0.0
    """The minimised objective at no loss."""

    def __init__(self, region: Region) -> None:
        self.objective = Objective("mean_distance", unit=region.unit)
        customers, count = np.flatnonzero(region.demand), len(region.sites)
        self._demand = region.demand[customers]
        self._cut = not region.pairs and count > _NEAREST and len(customers) * count > _MOST_LISTED
        self._ranking = _rank(region, customers, _NEAREST if self._cut else count)
        self._space = np.empty((0, 0)), np.empty((0, 0)), False
        if self._cut and region.places:
            site_at, customer_at, globe = region.places
            self._space = in_space(site_at, globe), in_space(customer_at[customers], globe), globe
        self.lists, self.scale = self._lists(region, customers)
        """`scale` is the whole losses for one unit of the objective."""
        self.work = len(customers) * min(count, 20)
        """About how many steps a score takes."""

    def score(self, opened: Array) -> tuple[Array, Array]:
        scores, listed = np.empty((len(opened), 2)), np.empty(opened.shape[1], np.int64)
        _travel(self._ranking, self._demand, *self._space, opened, listed, scores)
        return scores[:, 0], scores[:, 1:]

    def formulate(self, builder: Builder, opened: Array) -> Goal:
        """Each customer is assigned to one site, which must be open."""
        if self._cut:
            raise InputError("too large for exact: it needs every distance; use solve")
        owners = self._ranking.owners()
        assigned = builder.columns(len(owners), high=1)
        builder.add(builder.rows(len(self._demand), low=1, high=1)[owners], assigned, 1)
        rows = builder.rows(len(owners), high=0)
        builder.add(rows, assigned, 1)
        builder.add(rows, opened[self._ranking.sites], -1)
        shares = self._demand[owners] / self._demand.sum()
        return Goal(builder.vector((assigned, shares * self._ranking.distances)))

    def _lists(self, region: Region, customers: Array) -> tuple[Lists, float]:
        first, sites, distances = self._ranking
        shares = self._demand / self._demand.sum()
        alone = np.full(len(shares), np.inf)
        if self._cut:
            # The way up to the last listed site is known for all. A sample stands for the rest.
            alone = distances[first[1:] - 1]
            count = max(_MOST_LISTED // len(region.sites), 1)
            drawn = np.searchsorted(shares.cumsum(), (np.arange(count) + 0.5) / count)
            sample, times = np.unique(drawn, return_counts=True)
            far = _rank(region, customers[sample], len(region.sites))
            beyond = np.maximum(far.distances - alone[sample][far.owners()], 0)
            first = np.append(first, first[-1] + far.first[1:])
            sites, distances = np.append(sites, far.sites), np.append(distances, beyond)
            shares = np.append(shares, times / count)
            alone = np.append(alone, np.full(len(sample), np.inf))
        owners, existing = Ranking(first, sites, distances).owners(), region.existing[sites]
        np.minimum.at(alone, owners[existing], distances[existing])
        scale = WHOLE / (2 * distances.max(initial=0.0) or 1.0)
        better = distances < alone[owners]
        owners, sites = owners[better], sites[better]
        losses = whole(distances[better] * shares[owners] * scale)
        alone = whole(np.minimum(alone * shares * scale, UNSERVED))
        first = starts(np.bincount(owners, minlength=len(alone)))
        return make_lists(region.cost, alone, first, sites, losses), scale


def _rank(region: Region, customers: Array, most: int) -> Ranking:
    counts, sites, distances = [], [], []
    for block in blocks(region, customers, np.arange(len(region.sites))):
        near = np.broadcast_to(np.arange(block.shape[1]), block.shape)
        if most < block.shape[1]:
            near = np.sort(block.argpartition(most, axis=1)[:, :most])
            block = np.take_along_axis(block, near, axis=1)
        order = block.argsort(axis=1, kind="stable")
        near, block = (np.take_along_axis(each, order, axis=1) for each in (near, block))
        known = np.isfinite(block)
        counts.append(known.sum(axis=1))
        sites.append(near[known].astype(np.int32))
        distances.append(block[known])
    return Ranking(starts(np.concatenate(counts)), np.concatenate(sites), np.concatenate(distances))


@kernel(allocates=False)
def _travel(
    ranking: Ranking,
    demand: Array,
    site_at: Array,
    customer_at: Array,
    on_globe: bool,
    opened: Array,
    listed: Array,
    scores: Array,
) -> None:
    """For each row, the mean distance of those who have a site, and the demand that has none."""
    for row in range(len(opened)):
        count = 0
        for site in range(len(site_at)):
            listed[count] = site
            count += opened[row, site]
        way = served = unserved = 0.0
        for customer in range(len(demand)):
            distance = math.inf
            for at in range(ranking.first[customer], ranking.first[customer + 1]):
                if opened[row, ranking.sites[at]]:
                    distance = ranking.distances[at]
                    break
            if distance == math.inf and count:  # beyond a list that was cut short
                for at in range(count):
                    square = 0.0
                    for axis in range(site_at.shape[1]):
                        square += (site_at[listed[at], axis] - customer_at[customer, axis]) ** 2
                    distance = min(distance, square)
                distance = math.sqrt(distance)
                if on_globe:
                    distance = 2 * EARTH_RADIUS * math.asin(min(distance / (2 * EARTH_RADIUS), 1.0))
            if distance < math.inf:
                way += demand[customer] * distance
                served += demand[customer]
            else:
                unserved += demand[customer]
        scores[row, 0], scores[row, 1] = way / served if served else 0.0, unserved
