"""Local search on a weighted sum, in slices between which the evaluator counts and archives."""

from collections.abc import Sequence
from functools import partial
from operator import call
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join
from moopt.core.streams import new_stream
from moopt.core.threads import side_by_side
from moopt.operators.local_search import best_by_weights
from moopt.problems.flow_shop.annealing import Aim, Walker, anneal, new_front, new_walker
from moopt.problems.flow_shop.beam import Goal, beam_search, widest
from moopt.problems.flow_shop.insertion import insert_jobs, iterated_greedy
from moopt.problems.flow_shop.instance import FLOWTIME, MAKESPAN, Shop
from moopt.problems.flow_shop.scoring import job_table

_OPERATIONS_PER_SLICE = 150_000_000
_ROOM = 1000
_PENALTY = 20.0
_BEAMS_UNTIL = 0.15
_COLDEST, _HOTTEST, _HEAT_PER_DECADE = 0.003, 0.12, 0.06


class Walk(NamedTuple):
    start: Array
    weights: Array
    heat: float
    """The first temperature, as a share of what a typical move changes."""


class Line:
    """A shop as the searches see it. `columns` are the objectives' places among the criteria."""

    def __init__(self, shop: Shop, columns: Sequence[int]) -> None:
        self.shop, self.columns, self.table = shop, list(columns), job_table(shop)
        self.jobs, self.machines = shop.times.shape
        # To delay a job is to delay many after it, so a move changes sums more than the makespan.
        sums = self.jobs / 4
        steps = np.array([1, sums, sums, sums * shop.weight.mean()]) * shop.times.mean()
        self.steps = np.where(steps > 0, steps, 1.0)
        self.slice = max(_OPERATIONS_PER_SLICE // (self.jobs * (self.machines + 5)), 16)

    def spread(self, values: Array | float, rest: float = 0.0) -> Array:
        """Values by objective, as values by criterion."""
        spread = np.full((*np.shape(values)[:-1], 4), rest)
        spread[..., self.columns] = values
        return spread

    def aim(self, evaluator: Evaluator, weights: Array) -> Aim:
        low, high = evaluator.limits()
        weights = self.spread(weights)
        weights /= np.abs(weights) @ self.steps or 1.0
        limits = self.spread(low, -np.inf), self.spread(high, np.inf)
        return Aim(weights, *limits, _PENALTY / self.steps, self.spread(1.0))


def walk(
    line: Line, evaluator: Evaluator, walks: Sequence[Walk], length: int, rng: Rng
) -> Population:
    """Anneal each for this many evaluations, side by side. Gives the best of each that began."""
    table = line.table.astype(np.float32)
    walkers = [new_walker(each.start, line.machines, new_stream(rng)) for each in walks]
    aims = [line.aim(evaluator, each.weights) for each in walks]
    done = 0
    while done < length and not evaluator.done:
        step = min(line.slice, length - done)
        counts = np.diff(np.minimum(np.arange(len(walks) + 1) * step, evaluator.remaining))
        cooling = 1 - np.array([done, done + step]) / length
        points = line.spread(evaluator.archive().f)
        turns = [
            partial(_advance, table, walker, aim, points, int(count), *(each.heat * cooling))
            for walker, aim, each, count in zip(walkers, aims, walks, counts, strict=True)
        ]
        found = side_by_side(call, turns, evaluator.jobs)
        evaluator.record(counts.sum(), np.concatenate(found))
        done += step
    return evaluator.record(0, np.array([w.best for w in walkers if w.least[0] < np.inf]))


def _advance(
    table: Array, walker: Walker, aim: Aim, points: Array, count: int, hot: float, cold: float
) -> Array:
    """The efficient orders that this stretch of a walk finds."""
    front = new_front(points, _ROOM, len(table))
    anneal(table, walker, aim, front, count, hot, cold)
    return front.orders[front.fresh]


def inserted(line: Line, evaluator: Evaluator, until: float, rng: Rng) -> Population:
    """The order of Nawaz, Enscore and Ham, or as much of it as that share of the budget allows."""
    times, stream = line.shop.times, new_stream(rng)
    order = np.argsort(-times.sum(axis=1), kind="stable").astype(np.int32)
    tails, step = (
        np.empty((line.jobs + 1, line.machines)),
        max(line.slice // (8 * line.jobs), 1) * 8,
    )
    for first in range(0, line.jobs, step):
        last = min(first + step, line.jobs)
        count = sum(range(first + 1, last + 1))
        if count >= evaluator.remaining or evaluator.done or evaluator.progress > until:
            break
        insert_jobs(times, order, first, last, tails, stream)
        evaluator.record(count)
    return evaluator.evaluate(order[None])


def shorten(
    line: Line, evaluator: Evaluator, starts: Population, length: int, rng: Rng, until: float = 1.0
) -> Population:
    """Iterated greedy on the makespan from each start, for at most this many evaluations each."""
    orders, best = starts.x.copy(), starts.x.copy()
    makespans = np.repeat(line.spread(starts.f)[:, [MAKESPAN]], 2, axis=1)
    streams = [new_stream(rng) for _ in orders]
    left = min(length, evaluator.remaining // len(starts)) // line.jobs
    while left > line.jobs and not evaluator.done and evaluator.progress < until:
        step = min(max(line.slice // 32, 4), left)
        turns = [
            partial(
                iterated_greedy, line.shop.times, orders[at], best[at], makespans[at], step, stream
            )
            for at, stream in enumerate(streams)
        ]
        counts = side_by_side(call, turns, evaluator.jobs)
        evaluator.record(sum(counts), best)
        left -= step
    return evaluator.record(0, best)


def improve(
    line: Line, evaluator: Evaluator, start: Population, weights: Array, length: int, rng: Rng
) -> Population:
    last, found = evaluator.evaluations + length, start
    pulls = line.spread(weights) * line.steps
    if pulls[MAKESPAN] > 0.99 * np.abs(pulls).sum() and not evaluator.bounds:
        found = best_by_weights(join(shorten(line, evaluator, start, length, rng), start), weights)
    elif pulls[FLOWTIME] > 0.5 * np.abs(pulls).sum() and evaluator.progress < _BEAMS_UNTIL:
        # No walk of this length comes as near the least flowtime as a beam does.
        width = min(length // line.jobs**2, widest(line.shop.times))
        goal = Goal(0.0, rng.uniform(0.15, 0.5))
        orders = beam_search(evaluator, line.shop.times, goal, width, 1.0) if width else None
        found = best_by_weights(join(evaluator.record(0, orders), start), weights)
    length = last - evaluator.evaluations
    annealed = walk(
        line, evaluator, [Walk(found.x[0], weights, heat_for(line, length))], length, rng
    )
    return best_by_weights(join(annealed, found), weights)


def heat_for(line: Line, length: int) -> float:
    """A short walk stays cold, since it has no time to settle again."""
    decades = np.log10(max(length, 1) / (3 * line.jobs**2))
    return float(np.clip(_HEAT_PER_DECADE * decades, _COLDEST, _HOTTEST))
