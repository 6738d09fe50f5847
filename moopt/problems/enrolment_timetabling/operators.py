"""Operators that make timetables feasible and keep them so."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InfeasibleError
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population
from moopt.core.problem import Operators
from moopt.core.streams import new_stream
from moopt.problems.enrolment_timetabling.construction import Builder
from moopt.problems.enrolment_timetabling.instance import Construction
from moopt.problems.enrolment_timetabling.rules import Rules
from moopt.problems.enrolment_timetabling.search import improve
from moopt.problems.enrolment_timetabling.walk import Walker

_MOST_MOVES = 3


class EnrolmentOperators(Operators):
    crossover_rate = 0.0

    def __init__(self, rules: Rules, construction: Construction, obstacle: str) -> None:
        self._rules, self._construction, self._obstacle = rules, construction, obstacle

    def searchable(self) -> Rules:
        """The rules, unless they plainly allow no timetable: the kernels count on one."""
        if self._obstacle:
            raise InfeasibleError(self._obstacle)
        return self._rules

    def sample(self, count: int, rng: Rng) -> Array:
        x = np.empty((count, len(self._rules.size)), np.int32)
        for row in x:
            builder = Builder(self.searchable(), self._construction, rng)
            builder.go_on(builder.steps)
            row[:] = builder.row
        return x

    def crossover(self, a: Array, b: Array, rng: Rng) -> tuple[Array, Array]:
        """Each child takes the events of one of the other's periods. Clashes are mended."""
        both, width = np.concatenate([a, b]), self._rules.suitable.shape[1] + 1
        others = np.concatenate([b, a])
        taken = others // width == rng.integers(len(self._rules.day) - 1, size=(len(both), 1))
        children = self.move(np.where(taken, others, both), rng)
        return children[: len(a)], children[len(a) :]

    def mutate(self, x: Array, rng: Rng, progress: float) -> Array:
        """Up to three moves at first, and one at the end."""
        most = max(_MOST_MOVES - int(progress * _MOST_MOVES), 1)
        return self._change(x, int(rng.integers(most)) + 1, rng)

    def move(self, x: Array, rng: Rng) -> Array:
        return self._change(x, 1, rng)

    def improve(
        self, evaluator: Evaluator, start: Population, weights: Array, evaluations: int, rng: Rng
    ) -> Population:
        return improve(evaluator, self.searchable(), start, weights, evaluations, rng)

    def _change(self, x: Array, moves: int, rng: Rng) -> Array:
        x = np.ascontiguousarray(x, dtype=np.int32)
        Walker(self.searchable()).shake(x, moves, new_stream(rng))
        return x
