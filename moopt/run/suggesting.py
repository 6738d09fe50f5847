"""The next candidates to try, from those tried so far and nothing else."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moopt.algorithms.proposing import propose
from moopt.core.arrays import Array
from moopt.core.budget import Budget
from moopt.core.errors import InputError, counted, warn
from moopt.core.objectives import Bound
from moopt.core.problem import Problem
from moopt.core.space import Space
from moopt.core.tally import Tally
from moopt.core.variables import Real
from moopt.models.records import Records
from moopt.run.ledger import means_by_key
from moopt.run.request import as_model

_MOST_COUNT = 100_000
_ROUNDS = 30
_ROUNDED = 0.01


def suggestions(
    problem: Problem, told: Records, pending: Array, count: Any, seed: int, bounds: Sequence[Bound]
) -> Array:
    """The same rows for the same table and seed. None repeats a row, or fails the precheck."""
    if isinstance(count, bool) or not hasattr(count, "__index__") or not 0 < count <= _MOST_COUNT:
        raise InputError(
            f"count: found {count!r}; expected a whole number from 1 to {_MOST_COUNT:,}"
        )
    model, rng = as_model(problem), np.random.default_rng([seed, len(told) + len(pending)])
    tally, distinct = Tally(model, Budget(), bounds), means_by_key(model.space, told)[1]
    known, amounts = tally.nothing, None
    if distinct:
        values, amounts = model.scores_of(distinct.x, distinct.trials)
        known = tally.judge(distinct.x, values, amounts)
        amounts = np.where(np.isfinite(known.violation)[:, None], amounts, np.nan)
    found = known.x[:0]
    for attempt in range(_ROUNDS if model.has_precheck else 1):
        if not (missing := count - len(found)):
            break
        taken = np.concatenate([pending, found])
        # Where the models lead to what the precheck refuses, plain samples take over.
        learnt = (
            (known, taken, amounts)
            if attempt < 3
            else (tally.nothing, np.concatenate([known.x, taken]), None)
        )
        x = propose(problem, learnt[0], learnt[1], missing << min(attempt, 3), rng, learnt[2])
        found = np.concatenate([found, x[model.worth(x)][:missing]])
    if len(found) < count:
        warn(
            f"found only {counted(len(found), 'candidate')} that have not been tried, of {count:,}"
        )
    return found


def still_pending(space: Space, pending: Array, told: Array) -> Array:
    """Each told row settles the one under way that it equals, even if it has been rounded."""
    slack = np.zeros(space.width)
    real = space.columns_of(Real)
    slack[real] = _ROUNDED * (space.high - space.low)[real]
    for row in told:
        gaps = np.abs(pending - row)
        if len(near := np.flatnonzero((gaps <= slack).all(axis=1))):
            pending = np.delete(pending, near[gaps[near].sum(axis=1).argmin()], axis=0)
    return pending
