"""The operators of one run: those asked for, else the problem's own, else the generic ones."""

from collections.abc import Callable

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.population import novel_rows
from moopt.core.problem import Operators, Problem
from moopt.core.streams import new_stream, shuffle
from moopt.operators.custom import custom_crossover, custom_mutation
from moopt.operators.generic import GenericOperators
from moopt.operators.options import OperatorOptions

_ATTEMPTS = 4


class Variation:
    """Every method gives new, repaired rows and leaves its arguments as they were."""

    def __init__(self, problem: Problem, options: OperatorOptions | None = None) -> None:
        options = options or OperatorOptions()
        self.space = space = problem.space
        generic = GenericOperators(space, options)
        own = problem.operators if options.operators == "problem" else Operators()
        self._sample = own.sample or space.sample
        self._move = own.move or generic.move
        self._neighbours = own.neighbours
        self.improve = own.improve
        self._repair = problem.operators.repair
        self._foreign = own is not Problem.operators and not type(problem).__module__.startswith(
            "moopt."
        )

        self._crossover: Callable[[Array, Array, Rng], tuple[Array, Array]] = generic.crossover
        if callable(options.crossover):
            self._crossover = custom_crossover(options.crossover, space)
        elif options.crossover is None and own.crossover:
            self._crossover = own.crossover
        self._mutate: Callable[[Array, Rng, float], Array] = generic.mutate
        if callable(options.mutation):
            self._mutate = custom_mutation(options.mutation, space)
        elif options.mutation is None and options.mutation_rate is None and own.mutate:
            self._mutate = own.mutate

        usual = own if options.crossover is None else Operators()
        rate = options.crossover_rate
        self.crossover_rate = usual.crossover_rate if rate is None else rate

    def repair(self, x: Array) -> Array:
        if self._foreign:  # kernels trust what they are given
            x = self._repair(np.array(x)) if self._repair else x
            return self.space.checked(x, "the problem's operators")
        x = np.ascontiguousarray(x, dtype=self.space.dtype)
        return np.ascontiguousarray(self._repair(x), dtype=x.dtype) if self._repair else x

    def sample(self, count: int, rng: Rng) -> Array:
        return self.repair(self._sample(count, rng))

    def cross(self, a: Array, b: Array, rng: Rng) -> Array:
        """The first children of all pairs, then the second."""
        return self.repair(np.concatenate(self._crossover(a.copy(), b.copy(), rng)))

    def mutate(self, x: Array, rng: Rng, progress: float) -> Array:
        return self.repair(self._mutate(x.copy(), rng, progress))

    def move(self, x: Array, rng: Rng, steps: int = 1) -> Array:
        x = x.copy()
        for _ in range(steps):
            x = self.repair(self._move(x, rng))
        return x

    def neighbours(self, row: Array, rng: Rng) -> Array:
        """The problem's neighbourhood, or else a sample of single moves and some double ones."""
        if self._neighbours:
            found = self.repair(self._neighbours(row, rng))
        else:
            count = min(max(4 * self.space.width, 32), 512)
            found = self.move(np.tile(row, (count, 1)), rng)
            found[: count // 4] = self.move(found[: count // 4], rng)
        return found[novel_rows(found, row[None])]

    def offspring(self, x: Array, parents: Array, rng: Rng, progress: float) -> Array:
        """A child for each parent. The first half of `parents` is paired with the second."""
        children = x.take(parents, 0)
        pairs = len(children) // 2
        if self.crossover_rate and (crossed := rng.binomial(pairs, self.crossover_rate)):
            a, b = children[:crossed], children[pairs : pairs + crossed]
            a[...], b[...] = self._crossover(a, b, rng)
        return self.repair(self._mutate(children, rng, progress))


def distinct(make: Callable[[int], Array], count: int, known: Array, rng: Rng) -> Array:
    """Up to `count` rows from `make` that repeat neither each other nor `known`.

    A few are made to spare, since a second round costs far more than they do.
    """
    found = known[:0]
    for attempt in range(_ATTEMPTS):
        missing = count - len(found)
        made = make(2 * (min(missing << attempt, count) * 9 // 16 + 1))
        new = novel_rows(made, np.concatenate([known, found]) if len(found) else known)
        shuffle(new_stream(rng), new)
        made = made.take(new[:missing], 0)
        found = np.concatenate([found, made]) if len(found) else made
        if len(found) == count:
            break
    return found
