"""Several ways to make children from a ranked population, for searches that mix them."""

from collections.abc import Callable

import numpy as np

from moopt.algorithms.gaussian_process import squared_distances
from moopt.core.arrays import Array, Rng
from moopt.core.population import Population
from moopt.core.problem import Operators, Problem
from moopt.core.space import Space
from moopt.core.variables import Binary, Choice, Integer, Real
from moopt.operators.options import OperatorOptions
from moopt.operators.variation import Variation
from moopt.pareto.points import unit_scaled

_NEIGHBOURS = 10
_MOST_COMPARED = 400


class Parents:
    """Rows to vary. `pick(count)` chooses among them, and `near` finds mates with like scores."""

    def __init__(self, x: Array, f: Array, pick: Callable[[int], Array], rng: Rng) -> None:
        self.x, self.pick, self._rng = x, pick, rng
        scaled = unit_scaled(f)
        self._mates = np.arange(0, len(x), len(x) // _MOST_COMPARED + 1)
        count = min(_NEIGHBOURS, len(self._mates) - 1)
        distances = squared_distances(scaled, scaled[self._mates])
        self._nearest = np.argpartition(distances, count, axis=1)[:, : count + 1]

    @classmethod
    def evenly(cls, members: Population, rng: Rng) -> "Parents":
        return cls(members.x, members.f, lambda count: rng.integers(len(members), size=count), rng)

    def near(self, rows: Array) -> Array:
        places = self._rng.integers(self._nearest.shape[1], size=len(rows))
        return self._mates[self._nearest[rows, places]]


Maker = Callable[[Parents, int], Array]


class Makers:
    """Those that fit the variables. Operators that the problem or the user gave may keep rows
    valid in ways that we cannot see, so then nothing else changes a row."""

    def __init__(
        self, problem: Problem, options: OperatorOptions, variation: Variation, rng: Rng
    ) -> None:
        self.variation, self.rng, self.progress = variation, rng, 0.0
        self.space = space = problem.space
        own = problem.operators if options.operators == "problem" else Operators()
        given = [own.crossover, own.mutate, options.crossover, options.mutation]
        rates = [options.crossover_rate, options.mutation_rate]
        self.free = all(each is None for each in (*given, *rates))
        self.numbers = number_columns(space)
        self._bits = space.columns_of(Binary)
        self._labels = np.append(self._bits, space.columns_of(Choice))
        self.all: list[Maker] = [self.cross_any, self.cross_near]
        if self.free or own.move:
            self.all.append(self.move)
        if self.free and len(self.numbers):
            self.all += [self.differ_near, self.differ_any]
        if self.free and len(self._labels) > 1:
            self.all.append(self.borrow)
        if self.free and len(self._bits) > 1:
            self.all.append(self.exchange)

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
        """A step of local search."""
        return self.variation.move(parents.x[parents.pick(count)], self.rng)

    def differ_near(self, parents: Parents, count: int) -> Array:
        """Add a part of the difference between two neighbours, which lies along the front."""
        rows = parents.pick(count)
        return self._differ(parents.x, rows, parents.near(rows), parents.near(rows), 1.0)

    def differ_any(self, parents: Parents, count: int) -> Array:
        a, b = self.rng.integers(len(parents.x), size=(2, count))
        rates = self.rng.choice([0.2, 0.9], (count, 1))
        return self._differ(parents.x, parents.pick(count), a, b, rates)

    def _differ(self, x: Array, rows: Array, a: Array, b: Array, rates: Array | float) -> Array:
        rng, at = self.rng, self.numbers
        draws = rng.random((len(rows), len(at)))
        taken = draws <= np.maximum(rates, draws.min(axis=1, keepdims=True))
        children = x[rows].astype(np.float64)
        sizes = np.minimum(rng.uniform(0.2, 1.2, (len(rows), 1)), 1.0)
        children[:, at] += taken * sizes * (x[a][:, at] - x[b][:, at].astype(np.float64))
        return self.variation.repair(self.space.nearest(children))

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
        children, at = parents.x[parents.pick(count)], self._bits
        keys = (2 * children[:, at] - 1) * self.rng.random((count, len(at)))
        children[np.arange(count), at[keys.argmax(axis=1)]] = 0
        children[np.arange(count), at[keys.argmin(axis=1)]] = 1
        return self.variation.repair(children)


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
