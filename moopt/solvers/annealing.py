"""Simulated annealing on weighted sums of a score's parts, for problems with a compiled walk.

Walks go side by side, in stages of a fixed number of moves. Under a budget in evaluations there are
two, so that two cores find the same twice as quickly. Under seconds there is one for each core.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join
from moopt.core.streams import new_stream
from moopt.core.threads import side_by_side
from moopt.operators.local_search import best_by_weights
from moopt.solvers.aim import Aim

FEWEST_MOVES_EACH = 100
"""For each variable. With fewer, a walk has no time to cool."""

_LANES = 2
_STAGES = 400
_FEWEST_MOVES = 50
_LONGEST_STAGE = 0.05
_HEATS = 12
_SHORT_STAGES = 6
_COMMON_SHARE = 0.6
_SHORT_COOLING = 0.3
_QUENCH = 200
_MELTED = 0.6
_PRICES = (1.0, 100.0)
_EMPHASIS = 10.0


class Walker(Protocol):
    def anneal(self, row: Array, aim: Aim, temperature: float, steps: int, stream: Array) -> Array:
        """Try `steps` moves on `row`, in place. Gives the best feasible rows on the way."""


@dataclass(frozen=True)
class Terrain:
    """What annealing needs to know of a problem."""

    names: tuple[str, ...]
    """Of the parts."""
    in_total: tuple[float, ...]
    parts: Callable[[Array], Array]
    """Rows to their parts."""
    walker: Callable[[], Walker]
    move_seconds: float
    """About how long a move takes. It sizes the work, without a look at the clock."""
    stops_at_zero: bool = False
    """A row with no penalty at all ends the run."""
    may_melt: bool = False
    """A walk may lose a far better order than it later has, and should then go back to it."""


class Leg(NamedTuple):
    """One cooling."""

    weights: Array
    hottest: float
    coldest: float

    def temperature(self, share: float) -> float:
        return float(self.hottest * (self.coldest / self.hottest) ** share)


def emphases(varied: Array, rng: Rng) -> Iterator[Array]:
    """Each varied part stressed alone, then each neglected alone, then at random."""
    alone = np.eye(len(varied))[varied]
    at_random = (rng.random(len(varied)) for _ in itertools.count())
    for powers in itertools.chain(alone, 1 - alone, at_random):
        powers = powers * varied
        yield _EMPHASIS ** (powers - powers.min())


class _Lane(NamedTuple):
    walker: Walker
    row: Array
    stream: Array


class Annealer:
    def __init__(self, evaluator: Evaluator, terrain: Terrain, rng: Rng) -> None:
        self._evaluator, self._terrain, self._rng = evaluator, terrain, rng
        budget, seconds = evaluator.budget, terrain.move_seconds
        self.moves = budget.evaluations or (budget.seconds or 0) / seconds
        """About how many the whole budget allows."""
        self._longest = max(int(_LONGEST_STAGE / seconds), _FEWEST_MOVES)
        self._stage = int(np.clip(self.moves / _STAGES / _LANES, _FEWEST_MOVES, self._longest))
        self._width = _LANES if budget.evaluations else evaluator.jobs
        limits = [[b for b in evaluator.bounds if b.name == n] for n in (*terrain.names, "total")]
        self._low = tuple(max([-np.inf, *(b.value for b in on if not b.upper)]) for on in limits)
        self._high = tuple(min([np.inf, *(b.value for b in on if b.upper)]) for on in limits)
        self._price = _PRICES[0] if evaluator.bounds else 0.0

    def best(self, x: Array, weights: Array) -> Array:
        return x[(self._terrain.parts(x) @ weights).argmin()].copy()

    def race(self, row: Array, leg: Leg, end: float) -> Array:
        """Cool until the share `end` of the budget is spent. Gives the last row.

        The walks run in heats, after each of which all go on from where the best one stands.
        """
        lanes, began = self._lanes([row] * self._width), self._evaluator.progress
        before = self._least(leg.weights)
        for heat in range(1, _HEATS + 1):
            until = began + (end - began) * heat / _HEATS
            costs = self._cool(lanes, [leg] * len(lanes), began, end, until)
            if np.isfinite(costs.min()):
                row = lanes[costs.argmin()].row
                if self._terrain.may_melt:
                    row = self._unless_melted(row, leg.weights, costs.min(), before)
                for lane in lanes:
                    lane.row[:] = row
        return lanes[0].row

    def spread(self, row: Array, legs: Iterable[Leg], count: int, end: float) -> None:
        """About `count` legs, each from the front's best for it, or from `row` if there is none."""
        evaluator, waiting = self._evaluator, iter(legs)
        for until in np.linspace(evaluator.progress, end, -(-count // self._width) + 1)[1:]:
            batch, front = list(itertools.islice(waiting, self._width)), evaluator.archive().x
            if not len(front):
                batch = [leg._replace(weights=np.ones_like(leg.weights)) for leg in batch]
            lanes = self._lanes([self.best(front, b.weights) if len(front) else row for b in batch])
            self._cool(lanes, batch, evaluator.progress, until, until)
            row = lanes[0].row

    def improve(
        self,
        start: Population,
        row: Array,
        weights: Array,
        temperatures: tuple[float, float, float],
        evaluations: int,
    ) -> Population:
        """One short cooling of `row`. Gives the best of `start` and what was found, by `weights`.

        At first these coolings add up to one long annealing of the total, from the hot one of the
        `temperatures` to the mild. The later ones follow `weights`, from the mild to the cold.
        """
        evaluator, (lane,), met = self._evaluator, self._lanes([row]), [start]
        (hot, mild, cold), of_parts = temperatures, self._tempered(weights)
        in_total = np.array(self._terrain.in_total) > 0
        if (share := evaluator.progress / _COMMON_SHARE) < 1:
            # Heat pays only if there is time to cool again.
            hot = np.clip(mild * np.sqrt(self.moves / len(row) / _QUENCH), mild, hot)
            hottest = Leg(of_parts, hot, mild).temperature(share)
            leg = Leg(np.where(in_total, 1.0, of_parts), hottest, hottest * _SHORT_COOLING)
        else:
            leg = Leg(of_parts, mild * of_parts[in_total].mean(), cold)
        stages = int(np.clip(evaluations // _FEWEST_MOVES, 1, _SHORT_STAGES))
        stages = max(stages, evaluations // self._longest)
        for stage in range(stages):
            if evaluator.done:
                break
            steps = min((evaluations + stage) // stages, evaluator.remaining)
            found = self._walk(lane, leg, (stage + 1) / stages, steps)
            met.append(evaluator.record(steps, found))
        return best_by_weights(join(*met), weights)

    def _tempered(self, weights: Array) -> Array:
        """From weights on the objectives to weights on the parts, from 1 to the usual emphasis.

        A part that weighs far less than another would stay hot while that one freezes.
        """
        names, in_total = self._terrain.names, np.array(self._terrain.in_total)
        made_of = dict(zip(names, np.eye(len(names)), strict=True)) | {"total": in_total}
        of_parts = weights @ np.array([made_of[each.name] for each in self._evaluator.objectives])
        summed = of_parts[in_total > 0]
        least = max(summed.min(), summed.max() / _EMPHASIS, of_parts.max() / _EMPHASIS**3) or 1.0
        return np.maximum(of_parts / least, in_total)

    def _least(self, weights: Array) -> float:
        return (self._terrain.parts(self._evaluator.archive().x) @ weights).min(initial=np.inf)

    def _unless_melted(self, row: Array, weights: Array, cost: float, before: float) -> Array:
        """Or else the front's best, if that is new since the front's least cost was `before`."""
        melted = self._least(weights) < min(_MELTED * cost, before)
        return self.best(self._evaluator.archive().x, weights) if melted else row

    def _lanes(self, rows: Sequence[Array]) -> list[_Lane]:
        return [_Lane(self._terrain.walker(), row.copy(), new_stream(self._rng)) for row in rows]

    def _cool(
        self, lanes: list[_Lane], legs: list[Leg], began: float, end: float, until: float
    ) -> Array:
        """Gives the least cost that each walk met in its last stage."""
        evaluator, found = self._evaluator, []
        while not evaluator.done and (progress := evaluator.progress) < until:
            share = (progress - began) / (end - began)
            if evaluator.bounds and evaluator.least_violating.violation[0] > 0:
                self._price = max(self._price, _PRICES[0] * (_PRICES[1] / _PRICES[0]) ** share)
            steps = min(self._stage * len(lanes), evaluator.remaining)
            work = [
                (lane, leg, share, (steps + at) // len(lanes))
                for at, (lane, leg) in enumerate(zip(lanes, legs, strict=True))
            ]
            found = side_by_side(lambda each: self._walk(*each), work, evaluator.jobs)
            scored = evaluator.record(steps, np.vstack(found)).feasible()
            if self._terrain.stops_at_zero and not scored.f.any(axis=1).all():
                evaluator.stop("solved")
        costs = np.full(len(lanes), np.inf)
        for at, rows in enumerate(found):
            costs[at] = (self._terrain.parts(rows[:-1]) @ legs[at].weights).min(initial=np.inf)
        return costs

    def _walk(self, lane: _Lane, leg: Leg, share: float, steps: int) -> Array:
        """The finds, and last the row where it ends. A broken bound has a price."""
        price = float(self._price * leg.weights.max())
        aim = Aim(tuple(leg.weights.tolist()), self._terrain.in_total, self._low, self._high, price)
        found = lane.walker.anneal(lane.row, aim, leg.temperature(share), steps, lane.stream)
        return np.vstack([found, lane.row])
