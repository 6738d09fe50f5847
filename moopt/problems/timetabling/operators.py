"""Operators that make timetables feasible and keep them so."""

import threading

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InfeasibleError
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population
from moopt.core.problem import Operators
from moopt.core.streams import new_stream
from moopt.problems.timetabling.construction import Builder
from moopt.problems.timetabling.rules import Rules
from moopt.problems.timetabling.search import improve
from moopt.problems.timetabling.walk import Walker

_MOST_MOVES = 3


class TimetableOperators(Operators):
    crossover_rate = 0.0  # as in the paper

    def __init__(self, rules: Rules, obstacle: str, previous: Array | None) -> None:
        self._rules, self._obstacle, self._previous = rules, obstacle, previous
        self._walkers: dict[int, Walker] = {}

    def sample(self, count: int, rng: Rng) -> Array:
        """With a previous timetable, every other row is a repair of it."""
        rules, builder, stream = self._rules, self.builder(), new_stream(rng)
        slots = (len(rules.day) - 1) * len(rules.capacity)
        x = rng.integers(slots, size=(count, len(rules.course)), dtype=np.int32)
        for at, row in enumerate(x):
            if self._previous is None or at % 2:
                builder.build(row, stream)
            else:
                row[:] = self._previous
                builder.resume(row, stream)
        return x

    def builder(self) -> Builder:
        if self._obstacle:
            raise InfeasibleError(self._obstacle)
        return Builder(self._rules)

    def crossover(self, a: Array, b: Array, rng: Rng) -> tuple[Array, Array]:
        """Exchange some whole courses. Clashes are mended, and a child with none makes a move."""
        chosen = rng.random((len(a), len(self._rules.students))) < rng.uniform(0, 0.5, (len(a), 1))
        exchanged = chosen[:, self._rules.course]
        children = np.concatenate([np.where(exchanged, b, a), np.where(exchanged, a, b)])
        children = self.move(children, rng)
        return children[: len(a)], children[len(a) :]

    def mutate(self, x: Array, rng: Rng, progress: float) -> Array:
        """Up to three moves at first, and one at the end."""
        most = max(_MOST_MOVES - int(progress * _MOST_MOVES), 1)
        return self._change(x, rng.uniform(1, most + 1, len(x)).astype(np.int64), rng)

    def move(self, x: Array, rng: Rng) -> Array:
        return self._change(x, np.ones(len(x), np.int64), rng)

    def improve(
        self, evaluator: Evaluator, start: Population, weights: Array, evaluations: int, rng: Rng
    ) -> Population:
        return improve(evaluator, self._rules, self.builder(), start, weights, evaluations, rng)

    def _change(self, x: Array, moves: Array, rng: Rng) -> Array:
        """Feasible rows make their number of random moves. The others are mended instead."""
        x, stream = np.ascontiguousarray(x, dtype=np.int32), new_stream(rng)
        broken = self._walker().shake(x, moves, stream)
        if np.count_nonzero(broken):
            builder = self.builder()
            for row in np.flatnonzero(broken):
                builder.mend(x[row], stream)
        return x

    def _walker(self) -> Walker:
        """Kept, since a small batch costs less than a new one; but threads must not share it."""
        thread = threading.get_ident()
        if thread not in self._walkers:
            self._walkers[thread] = Walker(self._rules)
        return self._walkers[thread]
