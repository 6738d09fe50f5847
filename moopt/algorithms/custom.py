"""A user's survival rule as an algorithm."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from moopt.algorithms.loop import Evolutionary, Generation, Run
from moopt.algorithms.survival import elitist
from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError
from moopt.core.options import plain
from moopt.core.population import Population
from moopt.core.problem import Problem
from moopt.operators.custom import check_signature, checked_indices


@dataclass(frozen=True)
class CustomSurvival(Evolutionary):
    """`function(f, size, rng)` sees feasible minimised points, and lists survivors best first."""

    function: Callable[..., Any] = field(default=lambda f, size, rng: range(len(f)))

    def check(self, problem: Problem) -> None:
        super().check(problem)
        check_signature(self.function, "survival rule", "f, size, rng")

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        return elitist(self.rule, children, parents, self.population, run.rng)

    def rule(self, f: Array, size: int, rng: Rng) -> tuple[Array, Array]:
        source = f"the survival rule {plain(self.function)}"
        size = min(size, len(f))
        kept = checked_indices(self.function(f.copy(), size, rng), len(f), source)[:size]
        if not len(kept):
            raise InputError(f"{source} must keep at least one point")
        return kept, np.arange(len(kept), dtype=np.float64)
