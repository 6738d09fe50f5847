"""The network that a choice of projects leaves, and its equilibrium."""

import dataclasses
import functools
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.threads import allowing
from moopt.problems.road_design.equilibrium import Assignment, Equilibrium, link_curves
from moopt.problems.road_design.instance import NEW, Links, RoadDesignSettings, Roads
from moopt.problems.road_design.routes import Routes
from moopt.problems.road_design.shifting import DELAY, FIXED, PER_CAPACITY

_ROUGH_GAP = 1e-3
_SURCHARGE = 4
"""The column of `curves` after those that the solver reads."""


def _or_zeros(surcharges: Array | None, count: int) -> Array:
    return np.zeros(count) if surcharges is None else surcharges


class Designs:
    """All designs share one list of links: today's, then the new ones, closed until built.

    A work is one link of one project.
    """

    def __init__(self, roads: Roads, settings: RoadDesignSettings) -> None:
        self._gap, self._iterations = settings.gap, settings.iterations
        projects, today = roads.projects, roads.links.rows()
        self.costs = np.array([project.cost for project in projects] or [0.0])
        works = np.concatenate([today[:0], *(project.links.rows() for project in projects)])
        owner = np.repeat(np.arange(len(projects)), [len(p.upgrades) for p in projects] or 0)
        link = np.array([link for project in projects for link in project.upgrades], np.int64)
        new = link == NEW
        link[new] = len(today) + np.arange(new.sum())
        self.links = Links.from_rows(np.concatenate([today, works[new]]))
        surcharges = [_or_zeros(each.surcharges, len(each.upgrades)) for each in projects]
        work_surcharges = np.concatenate([np.empty(0), *surcharges])
        self._curves = np.c_[link_curves(self.links), np.zeros(len(self.links.tail))]
        self._curves[: len(today), _SURCHARGE] = _or_zeros(roads.surcharges, len(today))
        self._curves[len(today) :, [FIXED, DELAY, PER_CAPACITY]] = np.inf, 0.0, 0.0
        # Where two projects upgrade one link, the wider comes first and stands; then the faster.
        listed = Links.from_rows(works)
        order = np.lexsort((listed.free_flow_time, -listed.capacity))
        self._owner, self._link = owner[order], link[order]
        self._work_curves = np.c_[link_curves(listed), work_surcharges][order]
        self.work_links = link
        """The link of each work, in the order of the projects."""
        self._shown: tuple[Array, Any] = np.empty(0), None
        trips = roads.trips._replace(amount=roads.trips.amount * settings.demand_scale)
        self.assignment = Assignment(roads.nodes, roads.first_through, *self.links[:2], trips)

    def works(self, x: Array) -> tuple[Array, Array]:
        """The links that a design builds or upgrades, and the work that stands on each."""
        chosen = np.flatnonzero(x[self._owner])
        links, first = np.unique(self._link[chosen], return_index=True)
        return links, chosen[first]

    def curves(self, x: Array) -> Array:
        curves, (links, works) = self._curves.copy(), self.works(x)
        curves[links] = self._work_curves[works]
        return curves

    def slowdowns(self, x: Array, found: Equilibrium) -> Array:
        """Each link's time over its time when empty; 1 for a closed link, or one of no time."""
        empty = self.curves(x)[:, FIXED]
        return np.divide(found.times, empty, np.ones(len(empty)), where=found.times > empty)

    @functools.cached_property
    def today(self) -> Equilibrium:
        """No time limit breaks this off, since without it there is nothing to report."""
        with allowing(1, lambda: False):
            return self._equilibrium(self._curves, self._gap)

    @functools.cached_property
    def _start(self) -> tuple[Routes, Array]:
        times = self.today.times + self._curves[:, _SURCHARGE]
        return self.today.routes, self.assignment.orders(times)

    def _equilibrium(self, curves: Array, gap: float, *start: Any) -> Equilibrium:
        """Drivers weigh the surcharges too, but the times given are time alone."""
        if not (surcharges := curves[:, _SURCHARGE]).any():
            return self.assignment.solve(curves, gap, self._iterations, *start)
        weighed = curves.copy()
        weighed[:, FIXED] += surcharges
        found = self.assignment.solve(weighed, gap, self._iterations, *start)
        total = found.travel_time - float(found.flows @ surcharges)
        return dataclasses.replace(found, times=found.times - surcharges, travel_time=total)

    def shown(self, x: Array) -> Equilibrium:
        """As `solve`. The last is kept, since a plan's tables and pictures all ask for it."""
        if not np.array_equal((last := self._shown)[0], x):
            self._shown = last = x.copy(), self.solve(x)
        return last[1]

    def solve(self, x: Array) -> Equilibrium:
        """Every design starts from today's routes, so its result depends on no other design."""
        if not x.any():
            return self.today
        curves, (routes, orders) = self.curves(x), self._start
        guess = simpler = None
        if self.assignment.large and self._gap < _ROUGH_GAP:
            # A rough equilibrium mostly shows what goes unused, which saves solving twice.
            rough = self._equilibrium(curves, _ROUGH_GAP, routes, orders)
            if (guess := self._without_unused(x, curves, rough)) is not None:
                simpler = self.solve(guess)
            routes = (simpler or rough).routes
        found = self._equilibrium(curves, self._gap, routes, orders)
        if (fewer := self._without_unused(x, curves, found)) is None:
            return found
        return simpler if simpler and (fewer == guess).all() else self.solve(fewer)

    def _without_unused(self, x: Array, curves: Array, found: Equilibrium) -> Array | None:
        """A project that nobody uses changes only the rounding.

        Scoring the design without it keeps that noise from passing for a gain on a front.
        """
        used = np.bincount(self._owner, found.flows[self._link], len(x)) > 0
        if used[x > 0].all():
            return None
        fewer = x * used
        empty = [each[:, FIXED] + each[:, _SURCHARGE] for each in (self.curves(fewer), curves)]
        return fewer if (empty[0] >= empty[1]).all() else None
