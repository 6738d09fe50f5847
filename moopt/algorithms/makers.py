"""Several ways to make children from a ranked population, for searches that mix them."""

import functools
from collections.abc import Callable

import numpy as np

from moopt.algorithms.gaussian_process import squared_distances
from moopt.algorithms.slopes import traded
from moopt.core.arrays import Array, Rng
from moopt.core.problem import Operators, Problem
from moopt.core.space import Space
from moopt.core.variables import Binary, Choice, Integer, Permutation, Real
from moopt.operators.mutation import MUTATIONS, Hits
from moopt.operators.options import OperatorOptions
from moopt.operators.variation import Variation

DIFFERENCES, EXCHANGES, LOCAL_SEARCH = "differential steps", "exchanges", "local search"
REORDERING = "reordering"
_NEIGHBOURS = 10
_SHORT_OF_BOUNDS = 0.7
_MOST_COMPARED = 400


class Parents:
    """Rows to vary. `pick(count)` chooses among them, and `near` finds mates with like scores."""

    def __init__(
        self,
        x: Array,
        f: Array,
        rng: Rng,
        pick: Callable[[int], Array] | None = None,
        fitness: Array | None = None,
    ) -> None:
        self.x, self._rng = x, rng
        self.pick = pick or (lambda count: rng.integers(len(x), size=count))
        self._behind = np.zeros(len(x)) if fitness is None else fitness // 1
        self.spans = np.where((spans := np.ptp(f, axis=0)) > 0, spans, 1.0)
        self.scaled = (f - f.min(axis=0)) / self.spans
        self._mates = np.arange(0, len(x), len(x) // _MOST_COMPARED + 1)
        count = min(_NEIGHBOURS, len(self._mates) - 1)
        distances = squared_distances(self.scaled, self.scaled[self._mates])
        self._nearest = np.argpartition(distances, count, axis=1)[:, : count + 1]

    def leaders(self, weights: Array) -> Array:
        """For each row of weights that sum to 1, the best of the first front."""
        rows = self._mates
        return rows[(weights @ self.scaled[rows].T + 2 * self._behind[rows]).argmin(axis=1)]

    def near(self, rows: Array) -> Array:
        places = self._rng.integers(self._nearest.shape[1], size=len(rows))
        return self._mates[self._nearest[rows, places]]


Maker = Callable[[Parents, int], Array]


class Makers:
    """Those that fit the problem. Each gives `count` repaired rows."""

    def __init__(
        self, ways: list[str], variation: Variation, rng: Rng, progress: float = 0.0
    ) -> None:
        self.ways, self.variation, self.rng, self.progress = ways, variation, rng, progress
        self.space = space = variation.space
        self.numbers, self.bits = number_columns(space), space.columns_of(Binary)
        self._labels = np.append(self.bits, space.columns_of(Choice))
        self._orders = [b for b in space.blocks if b.kind is Permutation and len(b.columns) > 1]
        self.all: list[Maker] = [self.cross_any, self.cross_near]
        if DIFFERENCES in ways:
            self.all += [self.differ_near, self.differ_any, self.redraw]
        if EXCHANGES in ways:
            self.all += [self.borrow, self.exchange] if len(self.bits) > 1 else [self.borrow]
        if LOCAL_SEARCH in ways:
            self.all.append(self.move)
        if REORDERING in ways:
            self.all += [
                functools.partial(self.reorder, how) for how in ("swap", "insert", "reverse")
            ]

    def mixed(self, parents: Parents, count: int) -> Array:
        share = -(-count // len(self.all))
        return np.concatenate([make(parents, share) for make in self.all])

    def cross_any(self, parents: Parents, count: int) -> Array:
        chosen = parents.pick(count + count % 2)
        return self.variation.offspring(parents.x, chosen, self.rng, self.progress)[:count]

    def cross_near(self, parents: Parents, count: int) -> Array:
        first = parents.pick((count + 1) // 2)
        chosen = np.append(first, parents.near(first))
        return self.variation.offspring(parents.x, chosen, self.rng, self.progress)[:count]

    def move(self, parents: Parents, count: int) -> Array:
        return self.variation.move(parents.x[parents.pick(count)], self.rng)

    def reorder(self, how: str, parents: Parents, count: int) -> Array:
        """One kind of move, since a tour wants reversals and a schedule insertions."""
        children, rng = parents.x[parents.pick(count)], self.rng
        which = rng.integers(len(self._orders), size=count)
        for at, block in enumerate(self._orders):
            rows, part = np.flatnonzero(which == at), children.take(block.columns, axis=1)
            hits = Hits(rows, rng.integers(part.shape[1], size=len(rows)), 0.0)
            MUTATIONS[how][0](part, hits, block, OperatorOptions(), rng)
            children[:, block.columns] = part
        return self.variation.repair(children)

    def differ_near(self, parents: Parents, count: int) -> Array:
        """Add a part of the difference between two neighbours, which lies along the front."""
        rows = parents.pick(count)
        return self._differ(parents.x, rows, parents.near(rows), parents.near(rows), 1.0)

    def differ_any(self, parents: Parents, count: int) -> Array:
        a, b = self.rng.integers(len(parents.x), size=(2, count))
        rates = self.rng.choice([0.0, 0.1, 0.9], (count, 1))
        return self._differ(parents.x, parents.pick(count), a, b, rates)

    def _differ(self, x: Array, rows: Array, a: Array, b: Array, rates: Array | float) -> Array:
        rng, at = self.rng, self.numbers
        draws = rng.random((len(rows), len(at)))
        taken = draws <= np.maximum(rates, draws.min(axis=1, keepdims=True))
        children = x[rows].astype(np.float64)
        # A whole difference leads from one valley to another, where they come at even distances.
        sizes = np.minimum(rng.uniform(0.2, 1.5, (len(rows), 1)), 1.0)
        children[:, at] += taken * sizes * (x[a][:, at] - x[b][:, at].astype(np.float64))
        # Best designs often lie on a bound, but a population that piles up there is trapped.
        inside = children.clip(self.space.low, self.space.high)
        short = (inside != children) & (rng.random((len(rows), 1)) < _SHORT_OF_BOUNDS)
        children = inside + short * rng.random(inside.shape) * (x[rows] - inside)
        return self.variation.repair(self.space.nearest(children))

    def redraw(self, parents: Parents, count: int) -> Array:
        """One number anywhere in its range, which may lie in a better valley."""
        children, rows = parents.x[parents.pick(count)], np.arange(count)
        columns = self.rng.choice(self.numbers, count)
        children[rows, columns] = self.space.sample(count, self.rng)[rows, columns]
        return self.variation.repair(children)

    def borrow(self, parents: Parents, count: int) -> Array:
        """Take a few values from another member: those in dispute are the ones worth changing."""
        children, at = parents.x[parents.pick(count)], self._labels
        own, other = (
            children[:, at],
            parents.x[self.rng.integers(len(parents.x), size=count)][:, at],
        )
        for kind in (own > other, own < other):
            columns = (kind * self.rng.random(own.shape)).argmax(axis=1)
            rows = np.flatnonzero(kind.any(axis=1) & (self.rng.random(count) < 0.9))
            children[rows, at[columns[rows]]] = other[rows, columns[rows]]
        return self.variation.repair(children)

    def exchange(self, parents: Parents, count: int) -> Array:
        """Turn one bit on and another off, which keeps a tight limit where one flip cannot."""
        children, at = parents.x[parents.pick(count)], self.bits
        keys = (2 * children[:, at] - 1) * self.rng.random((count, len(at)))
        children[np.arange(count), at[keys.argmax(axis=1)]] = 0
        children[np.arange(count), at[keys.argmin(axis=1)]] = 1
        return self.variation.repair(children)

    def trade(self, slopes: Array, parents: Parents, count: int) -> Array:
        """Flip the bits that the slopes recommend, in a member that suits a random weighted sum."""
        rng = self.rng
        weights = rng.dirichlet(np.full(len(parents.spans), 0.6), count)
        rows = parents.leaders(weights)
        children = parents.x[np.where(rng.random(count) < 0.3, rows, parents.near(rows))]
        aims = weights / parents.spans @ slopes[:-1]
        children[:, self.bits] = traded(children[:, self.bits], aims, slopes[-1], rng)
        return self.variation.repair(children)


def fitting_ways(problem: Problem, options: OperatorOptions) -> list[str]:
    """Operators that the problem or the user gave may keep rows valid in ways that we cannot see,
    so with those nothing else changes a row."""
    space = problem.space
    own = problem.operators if options.operators == "problem" else Operators()
    given = (own.crossover, own.mutate, options.crossover, options.mutation)
    free = all(each is None for each in (*given, options.crossover_rate, options.mutation_rate))
    orders = [len(block.columns) for block in space.blocks if block.kind is Permutation]
    fits = {
        "crossover": True,
        DIFFERENCES: free and len(number_columns(space)),
        EXCHANGES: free and len(space.columns_of(Binary)) + len(space.columns_of(Choice)) > 1,
        REORDERING: free and max(orders, default=0) > 1,
        LOCAL_SEARCH: free or own.move,
    }
    return [way for way, fitting in fits.items() if fitting]


def number_columns(space: Space) -> Array:
    return np.append(space.columns_of(Real), space.columns_of(Integer))


def arrived(
    variation: Variation, x: Array, mates: Array, moved: Array, rng: Rng, progress: float
) -> Array:
    """Valid rows from `x` after arithmetic has `moved` it.

    Arithmetic means nothing for bits, choices and orders, so those are crossed with `mates` and
    mutated. A row that has not changed is mutated too.
    """
    space = variation.space
    if len(at := number_columns(space)) < space.width:
        pairs = np.arange(2 * len(x))
        bred = variation.offspring(np.concatenate([x, mates]), pairs, rng, progress)[: len(x)]
        numbers, moved = moved[:, at], bred.astype(np.float64)
        moved[:, at] = numbers
    rows = variation.repair(space.nearest(moved))
    if len(still := np.flatnonzero((rows == x).all(axis=1))):
        rows[still] = variation.mutate(rows[still], rng, progress)
    return rows
