"""A design that takes random steps, each rerouted from the flows before it."""

import math

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.streams import new_stream
from moopt.problems.network_design.basis import copy_basis
from moopt.problems.network_design.frontier import Frontier
from moopt.problems.network_design.moves import new_plan
from moopt.problems.network_design.pricing import Data
from moopt.problems.network_design.routing import Router
from moopt.problems.network_design.screening import Goal, propose

# Routings take tens of sweeps. On a large network, a design that barely fits can take thousands.
_MOST_SWEEPS = 200


class Walker:
    """Most steps are refused by a lower bound; the rest are routed, and offered to the frontier."""

    def __init__(self, data: Data, frontier: Frontier, evaluator: Evaluator, rng: Rng) -> None:
        def give_up(sweeps: int) -> bool:
            return not self._patient and (sweeps > _MOST_SWEEPS or not evaluator.seconds_left)

        self._data, self._offer, self._stream = data, frontier.offer, new_stream(rng)
        self._router, self._kept = Router(data, give_up), Router(data).basis
        self._plan = new_plan(data, self._kept)
        self.design = self._router.design.copy()
        self.cost = self.served = 0.0
        self._fresh = self._patient = False
        self.routed = 0
        """How many steps had to be routed."""

    def start(self, row: Array, patient: bool = False) -> bool:
        """Route a row from nothing, and say if that succeeded. If not, the walker stays put."""
        if self._fresh and np.array_equal(row, self.design):
            return True
        self._patient = patient
        cost, self._patient = self._router.route(row), False
        if math.isnan(cost):
            copy_basis(self._kept, self._router.basis)
            return False
        self._accept(cost)
        self._fresh = True
        self._offer(self.cost, self.served, self.design)
        return True

    def walk(self, kinds: Array, goal: Goal) -> None:
        """Try a move of each kind in turn, annealing the cost in excess of the goal's."""
        router = self._router
        state = self._data, router.basis, router.work, self._plan, self.design
        goal = goal._replace(margin=self.cost - float(np.interp(self.served, *goal[:2])))
        while len(kinds):
            tried, par, acceptable, limit = propose(*state, kinds, goal, self._stream)
            kinds = kinds[tried:]
            if math.isnan(limit):
                return
            cost = router.reroute(limit)
            self.routed += 1
            if cost < math.inf:
                self._offer(cost, self._served(), router.design)
            if cost <= acceptable:
                self._accept(cost)
                goal = goal._replace(margin=cost - par)
            else:
                copy_basis(self._kept, router.basis)

    def _accept(self, cost: float) -> None:
        self.design[:], self._fresh = self._router.design, False
        self.cost, self.served = cost, self._served()
        copy_basis(self._router.basis, self._kept)

    def _served(self) -> float:
        return float((self._router.design[len(self._data.capacity) :] * self._data.demand).sum())
