"""`auto` on a line: many short annealings, each aimed at a part of the front, and some MILPs."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import warn
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join
from moopt.core.streams import new_stream
from moopt.core.threads import side_by_side
from moopt.pareto.dominance import front_mask
from moopt.pareto.thinning import spread_subset
from moopt.problems.lot_sizing.lines.annealing import Walker
from moopt.problems.lot_sizing.lines.milp import LineMilp
from moopt.problems.lot_sizing.lines.obstacles import check_line, places
from moopt.problems.lot_sizing.lines.operators import (
    MOST_SOLVED_CELLS,
    LineOperators,
    cooled,
    starting_heat,
    stretch_length,
)
from moopt.problems.lot_sizing.lines.scoring import account
from moopt.solvers.epsilon import GoalSolver

_WALKERS = 4
_MOVES_PER_CELL = 300
_FEWEST_ANNEALINGS = 30
_FILLERS = 3
_GOLDEN = (5**0.5 - 1) / 2
_MOVES_PER_SECOND = 12_000_000  # times the periods, roughly
_FRONT_CELLS, _LARGEST_FRONT = 1_000_000, 2000
_FREE_SETUPS, _NODES = 40, 100
_LEAST_WEIGHT = 1e-4


def default_budget(cells: int, periods: int) -> int:
    pace = _MOVES_PER_SECOND / max(periods, 15) / (1 + cells / 10_000)
    return int(min(100_000 * cells, 10 * pace))


def search(evaluator: Evaluator, operators: LineOperators, rng: Rng, solving: bool = True) -> None:
    check_line(operators.line)
    _Search(evaluator, operators, rng).run(solving)
    if not len(evaluator.archive()) and len(nearest := evaluator.least_violating) and solving:
        _, over_cap, overload, *_ = account(operators.line, operators.plans(nearest.x)).faults
        for what, amounts in (("its capacity", overload[0]), ("its emission_cap", over_cap[0])):
            if amounts.any():
                warn(f"the nearest plan is over {what} in {places(operators.line, amounts)}")


@dataclass
class _Annealing:
    walker: Walker
    stream: Array
    hot: float = 1.0
    length: int = 0
    spent: int = 0


class _Search:
    def __init__(self, evaluator: Evaluator, operators: LineOperators, rng: Rng) -> None:
        self.evaluator, self.operators, self.rng = evaluator, operators, rng
        self.line, self.cells = operators.line, operators.line.demand.size
        self.paired = len(evaluator.objectives) == 2
        self.limits = evaluator.limits()[1]
        self.front = evaluator.nothing
        """Of the feasible plans, within the run's bounds or not. Sorted by cost."""
        self.begun = self.solves = 0
        self.bounded = bool(np.isfinite(self.limits).any())
        pace = _MOVES_PER_SECOND / max(len(self.line.periods), 15)
        self.budget = min(evaluator.remaining, pace * evaluator.seconds_left)
        self._note(evaluator.start)

    def run(self, solving: bool) -> None:
        evaluator, line = self.evaluator, self.line
        annealings = [
            _Annealing(self.operators.walker(), new_stream(self.rng)) for _ in range(_WALKERS)
        ]
        solving &= self.cells <= MOST_SOLVED_CELLS
        # Flows know nothing of caps and peaks, and split a lot only where capacity forces it.
        linear = not line.capped and self.operators.measure == "total"
        needed = not linear or self.cells <= 2 * _FREE_SETUPS
        moves_per_solve = 500_000 if self.bounded else 2_000_000
        if needed:
            moves_per_solve = self.cells * (1500 if linear else 3000)
        asked = False
        while not evaluator.done:
            self._step(annealings)
            if not len(self.front):
                if solving and not asked and (self.begun > _WALKERS or evaluator.progress > 0.3):
                    asked = True
                    if (row := self.operators.first_plan(evaluator)) is not None:
                        self._note(evaluator.evaluate(row[None]))
            elif solving and self.begun > _WALKERS:
                while (
                    self.solves < evaluator.evaluations // moves_per_solve + 8 * needed
                    and not evaluator.done
                ):
                    self._solve()
        if not len(evaluator.least_violating):
            evaluator.record(0, self.operators.rows(annealings[0].walker.made))

    def _step(self, annealings: list[_Annealing]) -> None:
        """One stretch of every annealing."""
        left, stretches = self.evaluator.remaining, []
        for own in annealings:
            if own.spent >= own.length:
                self._begin(own)
            if moves := min(stretch_length(own.length), own.length - own.spent, left):
                stretches.append((own, moves))
                left -= moves
        front = self.front.f if self.paired else None

        def walk(stretch: tuple[_Annealing, int]) -> tuple[int, Array]:
            own, moves = stretch
            hot, cold = (cooled(own.hot, (own.spent + n) / own.length) for n in (0, moves))
            done, _, plans = own.walker.walk(moves, (hot, cold), own.stream, front)
            own.spent += done
            return done, plans

        counts, plans = zip(*side_by_side(walk, stretches, self.evaluator.jobs), strict=True)
        found = np.concatenate(plans)
        found = found if len(found) or len(self.front) else annealings[0].walker.made
        self._note(self.evaluator.record(sum(counts), self.operators.rows(found)))

    def _note(self, scored: Population) -> None:
        if scored.violation.any():
            scored = scored[self.operators.feasible(scored.x)]
        pool = join(self.front, scored)
        kept = np.flatnonzero(front_mask(pool.f))
        most = int(np.clip(_FRONT_CELLS // self.cells, 20, _LARGEST_FRONT if self.paired else 200))
        if len(kept) > 2 * most:
            kept = kept[spread_subset(pool.f[kept], most)]
        self.front = pool[kept[pool.f[kept, 0].argsort(kind="stable")]]

    def _begin(self, own: _Annealing) -> None:
        rng, front = self.rng, self.front
        longest = self.budget / _FEWEST_ANNEALINGS
        own.length, own.spent = max(int(min(_MOVES_PER_CELL * self.cells, longest)), 10), 0
        own.hot = starting_heat(own.length / self.cells)
        if self.begun < _WALKERS or not len(front):
            # The first are quick, to give the others a front to aim at.
            own.length = min(own.length, 30 * self.cells * (1 + self.begun // _WALKERS))
            share = (_LEAST_WEIGHT, 1 - _LEAST_WEIGHT, 0.3, 0.7)[self.begun % _WALKERS]
            fresh = self.begun < _WALKERS
            own.walker.begin(
                self.line.net_demand if fresh else own.walker.made.copy(),
                self.operators.weights(share),
            )
        else:
            weights, place = self._direction()
            start = (
                place if rng.random() < 0.5 and self.paired else int((front.f @ weights).argmin())
            )
            level = min(front.f[place, 1], self.limits[1]) * (1 - 0.05 * rng.random() ** 2)
            self.operators.aim(own.walker, front.x[start], weights, rng, level)
            if self.begun % _FILLERS:  # these fill in between the plans that the long ones find
                own.length = max(own.length // 6, 10)
            own.hot = starting_heat(own.length / self.cells) * rng.uniform(0.4, 1)
        self.begun += 1

    def _spans(self) -> Array:
        f = self.front.f
        spans = np.maximum(np.ptp(f, axis=0), 1e-3 * f.max(axis=0))
        return np.where(spans > 0, spans, 1.0)

    def _window(self) -> tuple[int, int]:
        """The cheapest and the cleanest place on the front within the bounds, or nearest them."""
        too_dear, too_dirty = (self.front.f > self.limits).sum(axis=0).tolist()
        last = len(self.front) - 1
        return min(too_dirty, last), max(last - too_dear, 0)

    def _direction(self) -> tuple[Array, int]:
        """A place on the front, and weights that are normal to the front around it."""
        rng, f = self.rng, self.front.f
        spans = self._spans()
        if not self.paired:
            shares = rng.dirichlet(np.full(len(spans), rng.choice([0.1, 1.0])))
            shares[0] += rng.random()
            shares += 3 * rng.random() * (np.isfinite(self.limits) & (rng.random(len(spans)) < 0.7))
            weights = (shares + _LEAST_WEIGHT) / spans
            return weights, int((f @ weights).argmin())
        way = ((f - f[0]) / spans) @ [1, -1]  # along the front
        first, last = self._window()
        # Steps of the golden ratio leave no stretch of the front out for long.
        at = way[first] + (way[last] - way[first]) * (self.begun * _GOLDEN % 1)
        if rng.random() < (0.7 if self.bounded else 0.15):
            on_bound = [
                end
                for end, limit in zip((last, first), self.limits, strict=True)
                if limit < math.inf
            ]
            at = way[rng.choice(on_bound if on_bound and rng.random() < 0.85 else [first, last])]
        place = int(np.abs(way - at).argmin())
        reach = way[-1] * rng.uniform(0.02, 0.15)
        before, after = (
            np.array([np.interp(at + side, way, own) for own in f.T]) for side in (-reach, reach)
        )
        shares = (np.abs(after - before) / spans)[::-1] + 1e-9
        shares *= np.exp(rng.normal(0, 0.15, 2))
        if place in (0, len(f) - 1) and rng.random() < 0.6:
            shares = np.eye(2)[int(place > 0) if len(f) > 1 else rng.integers(2)]
        return (shares / shares.sum() + _LEAST_WEIGHT) / spans, place

    @functools.cached_property
    def _milp(self) -> tuple[LineMilp, GoalSolver]:
        self.evaluator.note_uncounted_work()
        milp = LineMilp(self.evaluator, self.line, self.operators.measure == "peak")
        goals = milp.goals(self.operators.measure == "per-period")
        return milp, GoalSolver(self.evaluator, milp.program, goals, milp.to_row)

    def _solve(self) -> None:
        """The best plan under a limit on emissions, with most setups kept from a plan near it."""
        rng, f, (milp, solver) = self.rng, self.front.f, self._milp
        weights, place = self._direction()
        limits = self.limits.copy()
        if self.paired:
            spans, turn = self._spans(), self.solves % 8
            cheapest = np.array([1, _LEAST_WEIGHT]) / spans
            if turn == 0 or (turn == 4 and self.bounded):
                weights, place = cheapest, self._window()[0]
            elif turn == 1 or len(f) == 1:
                weights = np.array([_LEAST_WEIGHT, 1]) / spans
                place = self._window()[1]
            else:
                inside = (f[1:, 1] < limits[1]) & (f[:-1, 0] < limits[0])
                sizes = (
                    np.abs(np.diff(f, axis=0).prod(axis=1)) * inside * rng.random(len(f) - 1) ** 4
                )
                weights, place = cheapest, int(sizes.argmax())
                limits[1] = min(limits[1], rng.uniform(f[place + 1, 1], f[place, 1]))
                place += int(rng.integers(2))
        self.solves += 1
        row, free = self.front.x[place], self._neighbourhood()
        on = (self.operators.plans(row)[0] > 0) & milp.possible
        milp.program.set_bounds(milp.setups, on & ~free, on | (free & milp.possible))
        start = milp.to_columns(row) if (f[place] <= limits).all() else None
        if (
            found := solver.weighted(weights, limits, start, nodes=_NODES, quick=True).x
        ) is not None:
            self._note(self.evaluator.evaluate(milp.to_row(found)[None]))

    def _neighbourhood(self) -> Array:
        """A few products over a stretch of periods, or everything on a small line."""
        products, count = self.line.demand.shape
        length = min(count, max(_FREE_SETUPS // products, self.rng.integers(4, 12)))
        first = np.clip(self.rng.integers(1 - length, count), 0, count - length)
        free = np.zeros((products, count), bool)
        free[self.rng.permutation(products)[: _FREE_SETUPS // length], first : first + length] = (
            True
        )
        return free
