"""A package that adds a problem and two algorithms to moopt."""

from dataclasses import dataclass

import numpy as np

import moopt


class Picnic(moopt.Problem):
    """What to pack: weight against joy."""

    objectives = ("weight", moopt.maximize("joy"))

    def __init__(self, path=None, scale=1.0):
        self.items = np.array([[1, 1], [2, 3], [4, 4.0]])
        if path:
            table = moopt.read_table(path, ["weight", "joy"])
            self.items = np.column_stack([table.numbers("weight"), table.numbers("joy")])
        self.items *= scale
        self.variables = [moopt.Binary(len(self.items))]

    def evaluate(self, x):
        return x @ self.items


@dataclass(frozen=True)
class Darts(moopt.Algorithm):
    """Throws at random."""

    throws: int = moopt.option(8, "Candidates in a batch.", low=1)

    def run(self, problem, evaluator, rng):
        while not evaluator.done:
            evaluator.evaluate(evaluator.space.sample(self.throws, rng))


def by_sum(f, size, rng):
    """The least sums survive."""
    return f.sum(axis=1).argsort()[:size]
