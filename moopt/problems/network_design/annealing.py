"""A design that takes random steps, each rerouted from the flows before it."""

import math
from typing import Any, NamedTuple

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.kernels import kernel
from moopt.core.streams import new_stream
from moopt.problems.network_design.basis import Basis, copy_basis, invert_afresh, new_basis
from moopt.problems.network_design.moves import Plan, new_plan
from moopt.problems.network_design.pricing import DRIFTED, PAUSED, SETTLED, Data, Work, reroute
from moopt.problems.network_design.routing import Router, in_time
from moopt.problems.network_design.screening import Goal, propose

# Routings take tens of sweeps. On a large network, a design that barely fits can take thousands.
_MOST_SWEEPS: Any = np.int64(200)  # a plain number would compile the routing once more
_MOST_PAUSES = 5
_MOST_MET = 100
_STEPS_IN_A_SWEEP = 2


class Met(NamedTuple):
    """The designs that were routed."""

    cost: Array
    served: Array
    designs: Array


class Walk(NamedTuple):
    steps: int
    routed: int
    met: Met


class Walker:
    """Most steps are refused by a lower bound, and the rest are routed. It shares nothing."""

    def __init__(self, data: Data, rng: Rng) -> None:
        self._data, self._stream, self._router = data, new_stream(rng), Router(data)
        self._kept = new_basis(len(data.graph.first_out) - 1, data.capacity, data.demand)
        self._plan = new_plan(data, self._kept)
        self.design = self._router.design.copy()
        designs = np.empty((_MOST_MET, len(self.design)), np.uint8)
        self._met = Met(np.empty(_MOST_MET), np.empty(_MOST_MET), designs)
        self.cost = self.served = 0.0
        self._fresh = False
        self.start(self.design)

    def start(self, row: Array, patient: bool = False) -> bool:
        """Route a row from nothing, and say if that succeeded. If not, the walker stays put."""
        if self._fresh and np.array_equal(row, self.design):
            return True
        router = self._router
        cost = router.route(row, math.inf if patient else _MOST_SWEEPS)
        if math.isnan(cost):
            copy_basis(self._kept, router.basis)
            return False
        copy_basis(router.basis, self._kept)
        self.design[:], self.cost, self._fresh = router.design, cost, True
        self.served = _served(self._data, self.design)
        return True

    def walk(self, kinds: Array, goal: Goal, effort: int, most: int) -> Walk:
        """Try a move of each kind in turn, annealing the cost in excess of the goal's.

        Tries at most `most`, and ends early after about as long as `effort` refused steps take.
        """
        router = self._router
        goal = goal._replace(margin=self.cost - float(np.interp(self.served, *goal[:2])))
        state = router.basis, self._kept, router.work, self._plan, self.design, self._stream
        steps, routed, count, taken = in_time(
            self._data, _walk, *state, kinds[:most], goal, effort, self._met
        )
        met = Met(*(part[:count] for part in self._met))
        if taken >= 0:
            self.cost, self.served = float(met.cost[taken]), float(met.served[taken])
            self._fresh = False
        return Walk(steps, routed, met)


@kernel(allocates=False)
def _walk(
    data: Data,
    basis: Basis,
    kept: Basis,
    work: Work,
    plan: Plan,
    design: Array,
    stream: Array,
    kinds: Array,
    goal: Goal,
    effort: int,
    met: Met,
) -> tuple[int, int, int, int]:
    """Gives the steps tried, routed and met, and the last one taken."""
    steps = routed = count = 0
    taken, margin = -1, goal.margin
    while steps < min(len(kinds), effort) and count < len(met.cost):
        now = Goal(goal.served, goal.par, goal.record, margin, goal.temperature, goal.worth)
        tried, par, acceptable, limit = propose(
            data, basis, work, plan, design, kinds[steps:effort], now, stream
        )
        steps += tried
        if np.isnan(limit):
            break
        left, cost, state, pauses = _MOST_SWEEPS, np.nan, PAUSED, 0
        while state != SETTLED and pauses < _MOST_PAUSES:
            state, made, cost = reroute(data, basis, work, limit, left)
            left, pauses = left - made, pauses + (state == PAUSED)
            if state == DRIFTED:  # with many full arcs, that befalls most of the good steps
                invert_afresh(basis)
                for node in range(len(work.reach)):
                    for group in range(len(data.origin)):
                        work.reach[node, group] = 0.0
        routed, effort = routed + 1, effort - _STEPS_IN_A_SWEEP * (_MOST_SWEEPS - left)
        if left and cost < np.inf:
            met.cost[count], met.served[count] = cost, _served(data, work.design)
            for gene in range(len(design)):
                met.designs[count, gene] = work.design[gene]
            count += 1
        if left and cost <= acceptable:
            for gene in range(len(design)):
                design[gene] = work.design[gene]
            taken, margin = count - 1, cost - par
            copy_basis(basis, kept)
        else:
            copy_basis(kept, basis)
    return steps, routed, count, taken


@kernel(allocates=False)
def _served(data: Data, design: Array) -> float:
    served = 0.0
    for commodity in range(len(data.demand)):
        served += design[len(data.capacity) + commodity] * data.demand[commodity]
    return served
