"""Problems as a user would define them, for comparing general optimisers. Each logs its scores."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pandas as pd
from measuring import public_data

import moopt


@dataclass
class Engineering:
    """An RE problem (Tanabe and Ishibuchi, 2020) from jmetalpy, with its best known front."""

    name: str
    reference: pd.Series
    scored: list = field(default_factory=list)

    def __post_init__(self):
        from jmetal.problem.multiobjective import re

        self.inner = getattr(re, self.name)()
        self.low, self.high = np.array([self.inner.lower_bound, self.inner.upper_bound], float)
        self.objectives = self.inner.number_of_objectives()

    def __call__(self, x):
        point = SimpleNamespace(variables=[*map(float, x)], objectives=[0.0] * self.objectives)
        try:
            self.inner.evaluate(point)
            f = np.array(point.objectives, dtype=float)
        except (ArithmeticError, ValueError, TypeError):
            f = np.full(self.objectives, np.nan)
        self.scored.append(f)
        return f

    def defined(self):
        return moopt.define(
            lambda x: np.array([self(row) for row in x.tolist()]),
            variables=[moopt.Real(*ends) for ends in zip(self.low, self.high, strict=True)],
            objectives=[f"f{n}" for n in range(self.objectives)],
            vectorized=True,
        )

    def share(self, evaluations):
        """Of the best known hypervolume, by every point scored. Starts a new log.

        It counts as at most 1: on RE41, rounding at a variable's very bound leads far past it.
        """
        f, self.scored = np.array(self.scored[:evaluations]), []
        low, high = (np.array(self.reference[end].split(), float) for end in ("ideal", "nadir"))
        f = (f[np.isfinite(f).all(axis=1)] - low) / (high - low)
        volume = moopt.hypervolume(f[moopt.nondominated(f)], 1.1, approximate=len(low) > 4)
        return min(volume / self.reference["hypervolume"], 1.0)


def engineering_problems():
    table = pd.read_csv(public_data("engineering") / "references.csv", index_col="problem")
    return [Engineering(name, row) for name, row in table.iterrows()]


def knapsack(path):
    """The problem as a plain definition, and its exact front."""
    numbers = np.array(path.read_text().split(), dtype=float)
    items, objectives = int(numbers[0]), int(numbers[1])
    table = numbers[3 : 3 + items * (objectives + 1)].reshape(items, -1)
    problem = moopt.define(
        lambda x: x @ table[:, 1:],
        variables=moopt.Binary(items),
        objectives=[moopt.maximize(f"value {n}") for n in range(objectives)],
        constraints=lambda x: x @ table[:, :1] - numbers[2],
        vectorized=True,
    )
    return problem, numbers[4 + table.size :].reshape(-1, objectives)
