"""`auto`: simulated annealing of designs with optimal flows, at the front's end and along it."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.objectives import BOUND_TOLERANCE
from moopt.problems.network_design.annealing import Walker
from moopt.problems.network_design.frontier import Frontier
from moopt.problems.network_design.instance import Network
from moopt.problems.network_design.moves import Move, menu
from moopt.problems.network_design.operators import DesignOperators
from moopt.problems.network_design.pricing import Data
from moopt.problems.network_design.screening import Goal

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
_FIRST_FRONT, _FULLEST_DONE, _LAST_REPORTS = 0.05, 0.25, 0.95
_ROUTINGS_PER_REPORT = 15
_CELLS_PER_SLICE = 2_000_000


def search(evaluator: Evaluator, network: Network, data: Data, rng: Rng) -> None:
    evaluator.note_uncounted_work()  # each annealing run routes its start
    run = _Search(evaluator, network, data, rng)
    run.begin()
    if run.only_fullest:
        run.anneal_fullest(until=1.0)
    else:
        run.anneal_front(until=_FIRST_FRONT)
        if not run.capped and run.wanted().stop == len(run.frontier.cost):
            run.anneal_fullest(until=_FULLEST_DONE)
        run.anneal_front(until=1.0)
    while run.report(8):
        pass


class _Search:
    def __init__(self, evaluator: Evaluator, network: Network, data: Data, rng: Rng) -> None:
        self.evaluator, self.data, self.rng = evaluator, data, rng
        self.total, self.local = network.demand.sum(), network.demand[network.local].sum()
        demands = network.demand[network.routable]
        self.nearly_all = demands.sum() - demands.min(initial=self.total) / 2
        least, most = self._served_within_bounds()
        self.only_fullest, self.capped = self.nearly_all < least <= most, most < self.nearly_all
        self.frontier = Frontier(max(most, 0.0))
        self.walker = Walker(data, self.frontier, evaluator, rng)
        self.size = int(np.clip(120_000 // len(network.demand), 50, 1000))
        self.slice = int(np.clip(_CELLS_PER_SLICE // (data.unit_cost.size + 1), 1, 200))
        self.reported = 0

    def _served_within_bounds(self) -> tuple[float, float]:
        most, least = (-limits[1] for limits in self.evaluator.limits())
        least = max(least, 0.0)
        return least * self.total - self.local, (most + BOUND_TOLERANCE) * self.total - self.local

    def begin(self) -> None:
        """Greedy designs, with more room to spare until one serves all; or else every arc open."""
        evaluator, walker = self.evaluator, self.walker
        for row in [np.zeros(len(walker.design)), *evaluator.start.x]:
            walker.start(row, patient=True)
        for filled in (1.0, 0.7):
            if walker.start(self._greedy(1.0, filled)) and walker.served > self.nearly_all:
                break
        else:
            walker.start(np.ones(len(walker.design)), patient=True)
        evaluator.evaluate(walker.design[None])
        for share in () if self.only_fullest else (0.0, 0.5):
            if not evaluator.done and walker.start(self._greedy(share, filled)):
                evaluator.evaluate(walker.design[None])
        if not len(self.data.members):
            evaluator.stop("complete")

    def _greedy(self, share: float, filled: float) -> Array:
        """For a random share of the commodities, and with arcs filled to at most this share."""
        operators = DesignOperators(self.data._replace(capacity=self.data.capacity * filled))
        return operators.build(self.rng.random((1, len(self.data.demand))) < share, self.rng)[0]

    def wanted(self) -> range:
        """The places of the frontier within the bounds, or else the nearest one."""
        coverage = (np.array(self.frontier.served) + self.local) / self.total
        values, excess = np.column_stack([self.frontier.cost, coverage]), np.zeros(len(coverage))
        for bound in self.evaluator.bounds:
            excess += bound.excess(values) / bound.scale
        best = np.flatnonzero(excess == excess.min())
        return range(best[0], best[-1] + 1)

    def anneal_fullest(self, until: float) -> None:
        """Long runs for the cheapest design that serves the most. Later ones vary the heat."""
        heat = _HOT
        while self._running(until):
            self.walker.start(self.frontier.designs[-1])
            steps = _STEPS_PER_ARC * len(self.data.capacity)
            self._anneal(heat, steps, until, None)
            heat = _HOT * 2 ** self.rng.uniform(-1, 3)
            if self.only_fullest and self.frontier.served[-1] < self.nearly_all:
                self.evaluator.stop("infeasible")

    def anneal_front(self, until: float) -> None:
        """Short runs from all over the frontier, each drifting up or down it."""
        rng, frontier = self.rng, self.frontier
        while self._running(until):
            wanted = self.wanted()
            served = np.array(frontier.served)[wanted]
            # Half of the starts are spread by coverage and half by rank; a bound's edge gets more.
            at = np.abs(served - rng.uniform(served[0], served[-1])).argmin()
            at = rng.choice([at, rng.integers(len(served))])
            if self.evaluator.bounds and rng.random() < 0.4:
                at = 0 if wanted.start and rng.random() < 0.7 else -1
            self.walker.start(frontier.designs[wanted[at]])
            steps = _STEPS_PER_COMMODITY * len(self.data.demand) * rng.uniform(0.2, 1)
            end = min(until, self.evaluator.progress + 0.03)
            self._anneal(_WARM * 4 ** rng.uniform(-1, 1), steps, end, rng.uniform(-_TILT, _TILT))

    def _running(self, until: float) -> bool:
        return not self.evaluator.done and (until >= 1 or self.evaluator.progress < until)

    def _anneal(self, heat: float, steps: float, until: float, tilt: float | None) -> None:
        """Cool over so many steps, or faster if the run's progress reaches `until` first."""
        evaluator, walker = self.evaluator, self.walker
        first, began, scale = evaluator.evaluations, evaluator.progress, self._usual_cost(tilt)
        spent = 0.0
        while spent < 1 and not evaluator.done:
            complete = tilt is None and self.frontier.served[-1] > self.nearly_all
            choices = _ARC_MOVES if complete and walker.served > self.nearly_all else _ALL_MOVES
            count = min(self.slice, evaluator.remaining, 5 + evaluator.evaluations // 20)
            goal = self._goal(tilt, scale * heat * (_COLD / heat) ** spent)
            walker.walk(choices[self.rng.integers(len(choices), size=count)], goal)
            evaluator.record(count)
            self._report_due()
            share = (evaluator.progress - began) / max(until - began, 1e-9)
            taken = evaluator.evaluations - first
            spent = max(taken / steps, min(share, taken / _LEAST_STEPS))

    def _usual_cost(self, tilt: float | None) -> float:
        """Of an open arc; along the front, at least a part of a commodity's."""
        design, cost = self.frontier.designs[-1], self.frontier.cost[-1]
        paid = self.data.fixed_cost[design[: len(self.data.capacity)] > 0]
        of_arc = paid.sum() / max(np.count_nonzero(paid), 1)
        return float(of_arc if tilt is None else max(of_arc, 0.2 * cost / len(self.data.demand)))

    def _goal(self, tilt: float | None, temperature: float) -> Goal:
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
        around = np.clip(self.walker.served + self.total * np.array([-0.1, 0.1]), 0, served[-1])
        rise = np.ptp(np.interp(around, frontier.served, frontier.cost))
        worth = float(rise / (np.ptp(around) or self.total))
        return Goal(x, par + tilt * slope * x, record, 0.0, temperature, worth)

    def _report_due(self) -> None:
        """Reports take a small share of the time, until the run is nearly over."""
        every = 1 if self.evaluator.progress > _LAST_REPORTS else _ROUTINGS_PER_REPORT
        if due := (self.walker.routed - self.reported) // every:
            self.reported = self.walker.routed
            self.report(due)

    def report(self, most: int) -> int:
        designs = self.frontier.take_unseen(self.wanted(), most, self.rng)
        self.evaluator.record(0, designs)
        return len(designs)
