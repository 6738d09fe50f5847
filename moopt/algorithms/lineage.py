"""For algorithms that set each child against its own parent."""

import numpy as np

from moopt.algorithms.loop import Generation
from moopt.core.arrays import Array
from moopt.core.population import Population, novel_rows


def noted(generation: Generation, x: Array, **notes: Array) -> Array:
    """The rows of `x` that repeat no member. Each note has an entry for each row, and is kept."""
    new = novel_rows(x, generation.members.x)
    generation.memory |= {name: note[new] for name, note in notes.items()}
    return x[new]


def origins(children: Population, parents: Generation) -> Array:
    """The note `origin` for each child. Empty if they are samples, which have none."""
    return parents.memory.get("origin", np.empty(0, np.int64))[: len(children)]


def no_worse(a: Population, b: Population) -> Array:
    """Row for row, whether `a` dominates or equals `b` under constrained domination."""
    feasible = (a.violation == 0) & (b.violation == 0)
    return np.where(feasible, (a.f <= b.f).all(axis=1), a.violation <= b.violation)
