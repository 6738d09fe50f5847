"""`auto` and `improve`: simulated annealing of designs, at the front's end and along it."""

import functools
import math

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.objectives import BOUND_TOLERANCE
from moopt.core.population import Population, join
from moopt.problems.network_design.annealing import Walker
from moopt.problems.network_design.frontier import Frontier
from moopt.problems.network_design.instance import Network
from moopt.problems.network_design.moves import Move, menu
from moopt.problems.network_design.operators import DesignOperators
from moopt.problems.network_design.pricing import Data
from moopt.problems.network_design.routing import cells
from moopt.problems.network_design.screening import Goal
from moopt.solvers.lanes import Lane, lane_count, run_lanes

_ARC_MOVES = menu(
    {Move.CLOSE: 1, Move.OPEN: 1, Move.SWAP: 1, Move.CROSS: 1}
    | {Move.CYCLE: 2, Move.EJECT: 2, Move.REBUILD: 2}
)
_ALL_MOVES = np.append(
    _ARC_MOVES, menu({Move.ADD: 3, Move.DROP: 3, Move.EXCHANGE: 3, Move.ABANDON: 1})
)

# Temperatures are shares of an open arc's usual fixed cost.
_HOT, _WARM, _COLD = 0.6, 0.1, 0.03
_STEPS_PER_ARC = 300
_STEPS_PER_COMMODITY = 10
_LEAST_STEPS = 100
_TILT = 0.1
_FIRST_FRONT, _FULLEST_SHARE, _LAST_REPORTS = 0.05, 0.22, 0.95
_ROUTINGS_PER_REPORT = 15
_CELLS_PER_SLICE = 10_000_000
_STEPS_PER_LANE = 20_000
_SLOW_CELLS = 1_000_000


def search(evaluator: Evaluator, network: Network, data: Data, rng: Rng) -> None:
    evaluator.note_uncounted_work()  # each annealing run routes its start
    run = _Search(evaluator, network, data, rng)
    run.begin()
    if run.only_fullest:
        run.anneal_fullest()
    else:
        run.anneal_front(until=_FIRST_FRONT)
        if not run.capped and run.wanted().stop == len(run.frontier.cost):
            run.anneal_fullest()
        run.anneal_front(until=1.0)
    while len(run.report(8)):
        pass


def improve(
    network: Network,
    data: Data,
    evaluator: Evaluator,
    start: Population,
    weights: Array,
    evaluations: int,
    rng: Rng,
) -> Population:
    """One annealing run against the archive's costs, drifting the way that the weights lean."""
    evaluator.note_uncounted_work()
    run = _Search(evaluator, network, data, rng, reports=False)
    frontier, walker = run.frontier, run.walkers(1)[0]
    run.adopt(evaluator.archive())
    if not len(data.members) or not walker.start(start.x[0]):
        return start
    frontier.offer(walker.cost, walker.served, walker.design, unseen=False)
    if not frontier.cost:
        return start
    tilt: float | None = None
    if not run.only_fullest and (run.capped or walker.served < frontier.served[-1] * (1 - 1e-9)):
        dear, gainful = weights[0] * frontier.cost[-1], weights[1] * frontier.served[-1] / run.total
        tilt = _TILT * float((gainful - dear) / (gainful + dear or 1))
    heat = _WARM * 4 ** rng.uniform(-1, 1)
    run_lanes(evaluator, [run.anneal(walker, heat, evaluations, math.inf, tilt)])
    return join(start, run.report(len(frontier.cost)))


class _Search:
    def __init__(
        self, evaluator: Evaluator, network: Network, data: Data, rng: Rng, reports: bool = True
    ) -> None:
        self.evaluator, self.data, self.rng = evaluator, data, rng
        self.total, self.local = network.demand.sum(), network.demand[network.local].sum()
        demands = network.demand[network.routable]
        self.nearly_all = demands.sum() - demands.min(initial=self.total) / 2
        least, most = self._served_within_bounds()
        self.only_fullest, self.capped = self.nearly_all < least <= most, most < self.nearly_all
        self.frontier = Frontier(max(most, 0.0))
        self._walkers: list[Walker] = []
        self.size = int(np.clip(120_000 // len(network.demand), 50, 1000))
        self.slice = int(np.clip(_CELLS_PER_SLICE // (cells(data) + 1), 1, 500))
        self._long_run = _STEPS_PER_ARC * len(data.capacity)
        self._reports, self._unreported = reports, 0

    def walkers(self, count: int) -> list[Walker]:
        while len(self._walkers) < count:
            self._walkers.append(Walker(self.data, self.rng))
        return self._walkers[:count]

    def adopt(self, scored: Population) -> None:
        """Put designs that the evaluator has seen on the frontier."""
        served = -scored.f[:, 1] * self.total * (1 + 1e-13) - self.local  # rounding loses no ties
        for each in zip(scored.f[:, 0].tolist(), served.tolist(), scored.x, strict=True):
            self.frontier.offer(*each, unseen=False)

    def _served_within_bounds(self) -> tuple[float, float]:
        most, least = (-limits[1] for limits in self.evaluator.limits())
        least = max(least, 0.0)
        return least * self.total - self.local, (most + BOUND_TOLERANCE) * self.total - self.local

    def begin(self) -> None:
        """Greedy designs, with more room to spare until one serves all; or else every arc open."""
        evaluator, walker = self.evaluator, self.walkers(1)[0]

        def start(row: Array, patient: bool = False) -> bool:
            if routed := walker.start(row, patient):
                self.frontier.offer(walker.cost, walker.served, walker.design)
            return routed

        for row in [np.zeros(len(walker.design)), *evaluator.start.x]:
            start(row, patient=True)
        # On a large network the fullest design may outlast a time limit, so small ones come first.
        hurried = cells(self.data) > _SLOW_CELLS and evaluator.budget.seconds
        for share in (0.01, 0.05, 0.2, 0.5) if hurried and not self.only_fullest else ():
            self.adopt(evaluator.evaluate(self._greedy(share, 0.7)[None]))
        for filled in (1.0, 0.7):
            if start(self._greedy(1.0, filled)) and walker.served > self.nearly_all:
                break
        else:
            start(np.ones(len(walker.design)), patient=self.only_fullest or not hurried)
        evaluator.evaluate(walker.design[None])
        for share in () if self.only_fullest else (0.0, 0.5):
            if not evaluator.done and start(self._greedy(share, filled)):
                evaluator.evaluate(walker.design[None])
        if not len(self.data.members):
            evaluator.stop("complete")

    def _greedy(self, share: float, filled: float) -> Array:
        """For a random share of the commodities, and with arcs filled to at most this share."""
        operators = DesignOperators(self.data._replace(capacity=self.data.capacity * filled))
        return operators.build(self.rng.random((1, len(self.data.demand))) < share, self.rng)[0]

    def wanted(self) -> range:
        """The places of the frontier within the bounds, or else the nearest one."""
        if not self.evaluator.bounds:
            return range(len(self.frontier.cost))
        coverage = (np.array(self.frontier.served) + self.local) / self.total
        values, excess = np.column_stack([self.frontier.cost, coverage]), np.zeros(len(coverage))
        for bound in self.evaluator.bounds:
            excess += bound.excess(values) / bound.scale
        best = np.flatnonzero(excess == excess.min())
        return range(best[0], best[-1] + 1)

    def anneal_fullest(self) -> None:
        """Unless it is all that is wanted, half the lanes stay along the front."""
        share = 1.0 if self.only_fullest else _FULLEST_SHARE
        walkers = self.walkers(lane_count(self.evaluator, self._long_run / share))
        split = len(walkers) if self.only_fullest else (len(walkers) + 1) // 2
        until = min(self.evaluator.progress + share * len(walkers) / split, 1.0)
        lanes = [self._fullest_lane(walker, until) for walker in walkers[:split]]
        lanes += [self._front_lane(walker, until, len(walkers)) for walker in walkers[split:]]
        run_lanes(self.evaluator, lanes)

    def anneal_front(self, until: float) -> None:
        walkers = self.walkers(lane_count(self.evaluator, _STEPS_PER_LANE, least=4))
        run_lanes(self.evaluator, [self._front_lane(w, until, len(walkers)) for w in walkers])

    def _fullest_lane(self, walker: Walker, until: float) -> Lane:
        """Long runs for the cheapest design that serves the most. Later ones vary the heat."""
        heat = _HOT
        while self._running(until):
            yield from self._move_to(walker, self.frontier.designs[-1])
            yield from self.anneal(walker, heat, self._long_run, until, None)
            heat = _HOT * 2 ** self.rng.uniform(-1, 3)
            if self.only_fullest and self.frontier.served[-1] < self.nearly_all:
                self.evaluator.stop("infeasible")

    def _front_lane(self, walker: Walker, until: float, lanes: int) -> Lane:
        """Short runs from all over the frontier, each drifting up or down it."""
        rng = self.rng
        while self._running(until):
            yield from self._move_to(walker, self.frontier.designs[self._any_wanted()])
            steps = _STEPS_PER_COMMODITY * len(self.data.demand) * rng.uniform(0.2, 1)
            end = min(until, self.evaluator.progress + 0.02 * lanes + 0.01)
            heat, tilt = _WARM * 4 ** rng.uniform(-1, 1), rng.uniform(-_TILT, _TILT)
            yield from self.anneal(walker, heat, steps, end, tilt)

    def _any_wanted(self) -> int:
        """Half of the starts are spread by coverage and half by rank; a bound's edge gets more."""
        rng, wanted = self.rng, self.wanted()
        if self.evaluator.bounds and rng.random() < 0.4:
            return wanted[0 if wanted.start and rng.random() < 0.7 else -1]
        if rng.random() < 0.5:
            return wanted[rng.integers(len(wanted))]
        served = np.array(self.frontier.served[wanted.start : wanted.stop])
        return wanted[np.abs(served - rng.uniform(served[0], served[-1])).argmin()]

    def _running(self, until: float) -> bool:
        return not self.evaluator.done and (until >= 1 or self.evaluator.progress < until)

    def _move_to(self, walker: Walker, design: Array) -> Lane:
        yield 0, lambda _: walker.start(design)
        self.frontier.offer(walker.cost, walker.served, walker.design)

    def anneal(
        self, walker: Walker, heat: float, steps: float, until: float, tilt: float | None
    ) -> Lane:
        """Cool over so many steps, or faster if the run's progress reaches `until` first."""
        evaluator, began, scale = self.evaluator, self.evaluator.progress, self._usual_cost(tilt)
        spent = taken = 0.0
        while spent < 1 and not evaluator.done:
            complete = tilt is None and self.frontier.served[-1] > self.nearly_all
            choices = _ARC_MOVES if complete and walker.served > self.nearly_all else _ALL_MOVES
            count = min(self.slice, 5 + evaluator.evaluations // 20, math.ceil(steps - taken))
            kinds = choices[self.rng.integers(len(choices), size=count)]
            goal = self._goal(walker, tilt, scale * heat * (_COLD / heat) ** spent)
            walk = yield count, functools.partial(walker.walk, kinds, goal, self.slice)
            self.frontier.offer_all(*walk.met)
            evaluator.record(walk.steps)
            self._report_due(walk.routed)
            taken += walk.steps
            share = (evaluator.progress - began) / max(until - began, 1e-9)
            spent = max(taken / steps, min(share, taken / _LEAST_STEPS))

    def _usual_cost(self, tilt: float | None) -> float:
        """Of an open arc; along the front, at least a part of a commodity's."""
        design, cost = self.frontier.designs[-1], self.frontier.cost[-1]
        paid = self.data.fixed_cost[design[: len(self.data.capacity)] > 0]
        of_arc = paid.sum() / max(np.count_nonzero(paid), 1)
        return float(of_arc if tilt is None else max(of_arc, 0.2 * cost / len(self.data.demand)))

    def _goal(self, walker: Walker, tilt: float | None, temperature: float) -> Goal:
        """The wanted stretch of the frontier and its neighbours, with walls beyond them."""
        frontier = self.frontier
        if tilt is None:
            low, high = len(frontier.cost) - 1, len(frontier.cost)
        else:
            wanted = self.wanted()
            frontier.thin(wanted, self.size)
            wanted = self.wanted()
            low, high = max(wanted.start - 1, 0), wanted.stop + 1
        served, cost = frontier.served[low:high], frontier.cost[low:high]
        slope = (frontier.cost[-1] or self.data.refusal) / (frontier.served[-1] or self.total)
        wall = (20 if tilt is None else 5) * slope * self.total
        gain = wall if high >= len(frontier.cost) and not self.capped else 0.0
        x = np.array([served[0] - 2 * self.total, *served, served[-1] + 2 * self.total])
        par = np.array([cost[0] - 2 * wall, *cost, cost[-1] + 2 * gain])
        record = np.array([0.0, 0.0, *cost[1:], 0.0])
        if tilt is None:
            return Goal(x, par, record, 0.0, temperature)
        around = np.clip(walker.served + self.total * np.array([-0.1, 0.1]), 0, served[-1])
        rise = np.ptp(np.interp(around, frontier.served, frontier.cost))
        worth = float(rise / (np.ptp(around) or self.total))
        return Goal(x, par + tilt * slope * x, record, 0.0, temperature, worth)

    def _report_due(self, routed: int) -> None:
        """Reports take a small share of the time, until the run is nearly over."""
        every = 1 if self.evaluator.progress > _LAST_REPORTS else _ROUTINGS_PER_REPORT
        self._unreported += routed
        if self._reports and (due := self._unreported // every):
            self._unreported = 0
            self.report(due)

    def report(self, most: int) -> Population:
        return self.evaluator.record(0, self.frontier.take_unseen(self.wanted(), most, self.rng))
