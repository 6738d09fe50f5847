"""The next rows to score, from those scored so far and nothing else."""

import functools

import numpy as np

from moopt.algorithms.forecast import DRAWS, Forecast, features
from moopt.algorithms.gaussian_process import squared_distances
from moopt.algorithms.makers import DIFFERENCES, Makers, Parents, fitting_ways
from moopt.algorithms.smsemoa import REFERENCE, rank_and_volume
from moopt.algorithms.survival import survivors
from moopt.core.arrays import Array, Rng
from moopt.core.population import Population, novel_rows
from moopt.core.problem import Problem
from moopt.core.space import Space
from moopt.core.threads import one_thread
from moopt.operators.options import OperatorOptions
from moopt.operators.variation import Variation, distinct
from moopt.pareto.dominance import front_mask, front_ranks
from moopt.pareto.thinning import spread_subset
from moopt.pareto.volumes import most_gaining, rays, volumes

BATCH = 8
_MOST_TRAINING_ROWS = 200
_MOST_FRONT = 1000
_MOST_GUIDED = 256
_MOST_FEATURES = 1000
_ROUNDS = 4
_CANDIDATES = 160


def propose(
    problem: Problem,
    known: Population,
    pending: Array,
    count: int,
    rng: Rng,
    amounts: Array | None = None,
) -> Array:
    """`count` rows that repeat none of `known` and `pending`; fewer only if no more are found.

    `amounts` has a row of signed constraint amounts for each known row, with NaN for unknown
    ones. It tells where the border of the feasible rows runs, which their total cannot.
    """
    variation = Variation(problem)
    makers = Makers(fitting_ways(problem, OperatorOptions()), variation, rng)
    pending = np.asarray(pending, dtype=known.x.dtype).reshape(-1, problem.space.width)
    amounts = np.empty((len(known), 0)) if amounts is None else amounts
    found = known.x[:0]
    with one_thread():
        if not can_learn(problem.space, known):
            found = spread_out(variation, np.concatenate([known.x, pending]), count, rng)
        elif fits_models(problem.space):
            # One row in eight owes nothing to the models, in case they mislead.
            guided = count - rng.binomial(count, 1 / BATCH)
            found = promising(makers, known, amounts, pending, guided)
        fillers = [functools.partial(variation.sample, rng=rng)] * 4
        if len(known):
            best = _best(known, rng)
            parents = Parents(best.x, best.f, rng)
            fillers.insert(0, functools.partial(makers.mixed, parents))
        for make in fillers:
            if missing := count - len(found):
                taken = np.concatenate([known.x, pending, found])
                more = distinct(make, max(missing, 64), taken, rng)
                found = np.concatenate([found, more[:missing]])
    return found


def fits_models(space: Space) -> bool:
    return features(space, space.low[None]).shape[1] <= _MOST_FEATURES


def design_size(space: Space) -> int:
    """How many rows are spread over the space before a model is fitted."""
    return BATCH * min(max(-(-(space.width + 4) // BATCH), 2), 3)


def can_learn(space: Space, known: Population) -> bool:
    scored = int(np.isfinite(known.violation).sum())
    return scored >= 4 and len(known) >= min(design_size(space), 2 * space.width + 2)


def spread_out(variation: Variation, taken: Array, count: int, rng: Rng) -> Array:
    """Samples that keep their distance from each other and from the rows that are taken."""
    space = variation.space
    pool = distinct(functools.partial(variation.sample, rng=rng), count + 8 * BATCH, taken, rng)
    u, chosen = features(space, pool), []
    nearest = squared_distances(u, features(space, taken[-1000:])).min(axis=1, initial=np.inf)
    for _ in range(min(count, len(pool))):
        chosen.append(row := int(nearest.argmax()))
        nearest = np.minimum(nearest, ((u - u[row]) ** 2).sum(axis=1))
        nearest[row] = -1.0
    return pool[chosen]


def promising(
    makers: Makers, known: Population, amounts: Array, pending: Array, count: int
) -> Array:
    """Up to `count` new rows that together are expected to add the most hypervolume.

    A few rounds of evolution on the models find them. Rows under way count as their forecast.
    """
    rng, space, count = makers.rng, makers.space, min(count, _MOST_GUIDED)
    best = _best(known, rng)
    rows = _training_rows(known, best, rng)
    forecast = Forecast(space, known[rows], amounts[rows], rng)
    judge = _Judge(known, forecast, pending, count, rng)
    taken = np.concatenate([known.x, pending])
    size = max(_CANDIDATES, 4 * count)
    x, parents = known.x[:0], Parents(best.x, best.f, rng)
    f, chances = np.empty((0, DRAWS, known.f.shape[1])), np.empty(0)
    for step in range(_ROUNDS):
        made = [makers.mixed(parents, size)]
        if not step:
            made.append(makers.variation.sample(size // 4, rng))
        if DIFFERENCES in makers.ways:
            made.append(_slide(makers, forecast, parents.x[parents.pick(size // 3)]))
        new = np.concatenate(made)
        new = new[novel_rows(new, np.concatenate([taken, x]))]
        if not len(new):
            break
        x, f, chances = map(
            np.concatenate, zip((x, f, chances), (new, *forecast(new)), strict=True)
        )
        kept = judge.best(f, chances, count + 2 * BATCH)
        x, f, chances = x[kept], f[kept], chances[kept]
        parents = Parents(x, np.median(f, axis=1), rng)
    return x[:count]


def _slide(makers: Makers, forecast: Forecast, x: Array) -> Array:
    """Steps of any length down the models' slopes."""
    space, at, rng = makers.space, makers.numbers, makers.rng
    way = forecast.downhill(x, rng)[:, at]
    way[np.where(way < 0, x[:, at] <= space.low[at], x[:, at] >= space.high[at])] = 0.0
    way = np.sign(way) * np.abs(way) ** rng.choice([0.3, 1.0], (len(x), 1))
    way /= np.abs(way).max(axis=1, keepdims=True) + 1e-300
    moved = x.astype(np.float64)
    moved[:, at] += way * (space.high - space.low)[at] * 10 ** rng.uniform(-2, 0, (len(x), 1))
    return makers.variation.repair(space.nearest(moved))


def _best(known: Population, rng: Rng) -> Population:
    """The front, thinned or filled up to a population's worth."""
    feasible = known.feasible()
    front = feasible[front_mask(feasible.f)]
    if len(front) >= BATCH:
        return front[spread_subset(front.f, _MOST_TRAINING_ROWS // 2)]
    return survivors(rank_and_volume, known, BATCH, rng).members


def _training_rows(known: Population, best: Population, rng: Rng) -> Array:
    """All while they are few; then the best, the latest, and some of the others."""
    if len(known) <= _MOST_TRAINING_ROWS:
        return np.arange(len(known))
    keys = rng.random(len(known))
    keys[-_MOST_TRAINING_ROWS // 2 :] /= 1 + len(known) / _MOST_TRAINING_ROWS
    keys[np.flatnonzero(np.isfinite(known.violation))[-4:]] = 0.0
    others = novel_rows(known.x, best.x)
    keys[others] += 1.0
    return np.argsort(keys, kind="stable")[:_MOST_TRAINING_ROWS]


class _Judge:
    """Ranks forecasts by the hypervolume that they add to the front and to each other."""

    def __init__(
        self, known: Population, forecast: Forecast, pending: Array, count: int, rng: Rng
    ) -> None:
        feasible = known.feasible()
        f = feasible.f if len(feasible) else known.f[np.isfinite(known.violation)]
        leaders = front = f[front_mask(f)]
        if len(front) < (enough := f.shape[1] + 2):  # too few to tell the ranges
            ranks = front_ranks(f)
            leaders = f[ranks <= np.sort(ranks)[:enough][-1]]
        low, span = leaders.min(axis=0), np.ptp(leaders, axis=0)
        for wider in (np.ptp(f, axis=0), np.ptp(known.f, axis=0), 1.0):
            span = np.where(span > 0, span, wider)
        self._low, self._span = low, span
        self._rays = rays(f.shape[1], DRAWS * (64 if count <= 2 * BATCH else 128), rng)
        front = front[spread_subset(front, _MOST_FRONT)] if len(feasible) else f[:0]
        self._covered = self._volumes(front).max(axis=0, initial=0.0)
        if len(pending):
            expected, chances = forecast(pending[-_MOST_FRONT:])
            most_gaining(self._volumes(expected), self._covered, chances, len(expected))

    def _volumes(self, f: Array) -> Array:
        return volumes(REFERENCE - (f - self._low) / self._span, self._rays)

    def best(self, f: Array, chances: Array, count: int) -> Array:
        """Those that gain, the most first, and then those that come nearest to it."""
        table, covered = self._volumes(f), self._covered.copy()
        chosen = most_gaining(table, covered, chances, count)
        if len(chosen) == count:
            return chosen
        nearness = (table / (covered + 1e-9)).max(axis=1) * chances + 1e-9 * chances
        nearness[chosen] = -1.0
        return np.append(chosen, np.argsort(-nearness, kind="stable"))[: min(count, len(f))]
