"""Operators that change setups, and leave the quantities to a flow that keeps plans feasible.

A row is the plan itself, product after product. A negative quantity counts as none, so that
generic operators reach none as well.
"""

import functools

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join
from moopt.core.problem import Operators
from moopt.core.streams import new_stream
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT, Measure
from moopt.problems.lot_sizing.lines.annealing import Walker
from moopt.problems.lot_sizing.lines.flows import Shop
from moopt.problems.lot_sizing.lines.instance import Line
from moopt.problems.lot_sizing.lines.milp import LineMilp, tidied
from moopt.problems.lot_sizing.lines.obstacles import check_line, refuse
from moopt.problems.lot_sizing.lines.scoring import account

MOST_SOLVED_CELLS = 3000
"""Above this, HiGHS is too slow to help a search."""
HOT, COLD = 0.5, 0.015
_STRETCH = 20_000
_MENDING_MOVES = 300


class LineOperators(Operators):
    def __init__(self, line: Line, measure: Measure) -> None:
        self.line, self.measure, self.shop = line, measure, Shop.of(line)

    def walker(self) -> Walker:
        return Walker(self.line, self.shop, self.measure == "peak")

    def plans(self, x: Array) -> Array:
        return np.maximum(x, 0.0).reshape(-1, *self.line.demand.shape)

    def rows(self, plans: Array) -> Array:
        return tidied(self.line, plans).reshape(-1, self.line.demand.size)

    def feasible(self, x: Array) -> Array:
        return account(self.line, self.plans(x)).breaches.sum(axis=1) == 0

    def weights(self, share: float) -> Array:
        """From cost alone at 0 to emissions alone at 1, on like scales."""
        return np.array([1 - share, share]) / self._sizes

    @functools.cached_property
    def _sizes(self) -> Array:
        line = self.line
        sizes = [
            (r[SETUP] + (r[HOLDING] + r[UNIT].std(axis=1, keepdims=True)) * line.net_demand).mean()
            for r in (line.cost, line.emission)
        ]
        return np.array([size or 1.0 for size in sizes])

    def sample(self, count: int, rng: Rng) -> Array:
        """Random setups, from few to many, mended. If that fails, a plan from HiGHS stands in."""
        check_line(self.line)
        walker, stream, shape = self.walker(), new_stream(rng), self.line.demand.shape
        x = np.empty((count, self.line.demand.size))
        mended = np.zeros(count, bool)
        for row in range(count):
            walker.begin(rng.random(shape) < rng.uniform(0.2, 1), self.weights(rng.random()))
            mended[row] = walker.mend(_MENDING_MOVES + 5 * x.shape[1], stream)
            x[row] = self.rows(walker.made)[0]
        if mended.any():
            x[~mended] = x[rng.choice(np.flatnonzero(mended), count - mended.sum())]
        elif (first := self._any_plan) is not None:
            x[:] = first
        x[~mended] = self.mutate(x[~mended], rng)
        return x

    @functools.cached_property
    def _any_plan(self) -> Array | None:
        return self.first_plan(None)

    def first_plan(self, evaluator: Evaluator | None) -> Array | None:
        """Any feasible row, by HiGHS, which may also prove that there is none."""
        if self.line.demand.size > MOST_SOLVED_CELLS:
            return None
        milp = LineMilp(evaluator, self.line, heuristics=True)
        costs = milp.goal(self.line.cost).vector
        milp.program.set_costs(costs / (costs.max() or 1.0))
        found = milp.program.solve(nodes=1000, gap=1.0)
        if found.status == "infeasible":
            refuse(evaluator, self.line)
        return None if found.x is None else milp.to_row(found.x)

    def crossover(self, a: Array, b: Array, rng: Rng) -> tuple[Array, Array]:
        """Exchange some products or a stretch of periods. Equal setups blend their quantities."""
        walker, stream = self.walker(), new_stream(rng)
        products, count = self.line.demand.shape
        for pair, (first, second) in enumerate(zip(self.plans(a), self.plans(b), strict=True)):
            if ((first > 0) == (second > 0)).all():
                step = rng.random() * (second - first)
                a[pair], b[pair] = self.rows(np.array([first + step, second - step]))
                continue
            start, end = np.sort(rng.integers(count + 1, size=2))
            swapped = (start <= np.arange(count)) & (np.arange(count) < end)
            if products > 1 and rng.random() < 0.5:
                swapped = rng.random((products, 1)) < 0.5
            for child, own, other in ((a, first, second), (b, second, first)):
                walker.begin(np.where(swapped, other, own), self.weights(rng.random()))
                if walker.mend(_MENDING_MOVES, stream):
                    child[pair] = self.rows(walker.made)[0]
        return a, b

    def mutate(self, x: Array, rng: Rng, progress: float = 0.0) -> Array:
        return self._kicked(x, rng.geometric(0.6, len(x)), rng)

    def move(self, x: Array, rng: Rng) -> Array:
        return self._kicked(x, np.ones(len(x), int), rng)

    def _kicked(self, x: Array, kicks: Array, rng: Rng) -> Array:
        """A feasible row stays as it is rather than become infeasible."""
        walker, stream = self.walker(), new_stream(rng)
        for row, plan in enumerate(self.plans(x)):
            walker.begin(plan, self.weights(rng.random()))
            if walker.mend(_MENDING_MOVES, stream, kicks[row]) or not self.feasible(x[row])[0]:
                x[row] = self.rows(walker.made)[0]
        return x

    def repair(self, x: Array) -> Array:
        """Rows that are infeasible, or make more than is of use, keep only their setups."""
        line, plans = self.line, self.plans(x)
        x, useful = (
            plans.reshape(len(x), line.demand.size),
            line.need[:, -1] + line.min_lot.max(axis=1),
        )
        wasteful = (plans.sum(axis=2) > useful * (1 + 1e-9)).any(axis=1)
        for row in np.flatnonzero(wasteful | ~self.feasible(x)):
            (walker := self.walker()).begin(plans[row], self.weights(0.5))
            walker.mend(_MENDING_MOVES, np.zeros(1, np.uint64))
            x[row] = self.rows(walker.made)[0]
        return x

    def aim(self, walker: Walker, row: Array, weights: Array, rng: Rng, level: float) -> None:
        """Set a walker on a weighted sum of the objectives. A peak is pressed down to `level`."""
        plan = self.plans(row)[0]
        if self.measure != "peak":
            walker.begin(plan, weights)
        else:
            share = weights[1] * self._sizes[1] / (weights @ self._sizes)
            force = 10 ** rng.uniform(-0.7, 0.7)
            walker.begin(plan, self.weights(share * rng.random() ** 2), level, force)

    def improve(
        self, evaluator: Evaluator, start: Population, weights: Array, evaluations: int, rng: Rng
    ) -> Population:
        """One annealing, which starts the hotter the longer it may take."""
        walker, stream, found = self.walker(), new_stream(rng), [start]
        self.aim(walker, start.x[0], weights, rng, start.f[0, 1] * rng.uniform(0.95, 1))
        hot, spent = starting_heat(evaluations / start.x.size), 0
        while spent < evaluations and not evaluator.done:
            moves = min(stretch_length(evaluations), evaluations - spent, evaluator.remaining)
            heat = cooled(hot, spent / evaluations), cooled(hot, (spent + moves) / evaluations)
            done, _, plans = walker.walk(moves, heat, stream)
            found.append(evaluator.record(done, self.rows(plans)))
            spent += done
        return join(*found)


def starting_heat(moves_per_cell: float) -> float:
    return float(np.clip(HOT * (moves_per_cell / 300) ** 0.7, 2 * COLD, HOT))


def cooled(hot: float, share: float) -> float:
    return hot * (COLD / hot) ** share


def stretch_length(moves: int) -> int:
    """Short enough for the penalties to adapt within an annealing of so many moves."""
    return int(np.clip(moves // 8, 100, _STRETCH))
