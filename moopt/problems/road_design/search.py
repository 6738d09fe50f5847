"""`auto`: an equilibrium is dear, so a local model chooses which new designs get one."""

import itertools

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join, novel_rows, row_hashes
from moopt.problems.road_design.exact import by_cost, cost_limit
from moopt.problems.road_design.operators import ProjectOperators

_FIRST_BATCH, _SMALLEST_BATCH, _LARGEST_BATCH = 16, 4, 32
_PARENTS, _PROPOSALS, _EXAMPLES = 6, 600, 160
_MEMORY = 4000
_REACH = 2.0


def search(evaluator: Evaluator, costs: Array, operators: ProjectOperators, rng: Rng) -> None:
    """Scores no design twice, and none but the empty one that is over the budget."""
    evaluator.uncounted_work = True
    limit = cost_limit(evaluator)
    known = join(evaluator.start, evaluator.archive.members()).without(evaluator.nothing)
    seen = set(row_hashes(known.x).tolist())
    in_order = (x for _, x in by_cost(costs, limit))

    def unseen(x: Array) -> Array:
        x = x[novel_rows(x, x[:0])]
        return x[np.array([key not in seen for key in row_hashes(x).tolist()], dtype=bool)]

    x = operators.sample(_FIRST_BATCH, rng)
    x[0], x[1] = 0, bool(len(costs))
    x = unseen(_trimmed(x, costs, limit, rng))
    while not evaluator.done:
        # Where moves find nothing new the space is nearly used up, and a listing finds the rest.
        while not len(x):
            if not (rest := list(itertools.islice(in_order, 8 * _LARGEST_BATCH))):
                evaluator.stop("exhausted")
                return
            x = unseen(np.array(rest))
        seen.update(row_hashes(x).tolist())
        known = join(evaluator.evaluate(x), known)
        parents = _parents(evaluator, known, rng)
        proposals = operators.mutate(parents.x[rng.integers(len(parents), size=_PROPOSALS)], rng)
        x = unseen(_trimmed(proposals, costs, limit, rng))
        # Early batches are small, so that a small budget still gives the model many rounds.
        count = int(np.clip(evaluator.evaluations // 30, _SMALLEST_BATCH, _LARGEST_BATCH))
        if len(x) > count:
            x = x[_most_promising(evaluator, x, costs, _examples(known, parents), count)]
        if len(known) > 2 * _MEMORY:
            known = known[np.sort(_lag(known, evaluator).argsort(kind="stable")[:_MEMORY])]


def _trimmed(x: Array, costs: Array, limit: float, rng: Rng) -> Array:
    """Designs over the budget lose projects, at random, until they are within it."""
    while len(costs) and len(over := np.flatnonzero(x @ costs > max(limit, 0))):
        order = rng.permutation(len(costs))
        spent = (x[over][:, order] * costs[order]).cumsum(axis=1)
        x[over[:, None], order] *= spent <= limit
    return x


def _best_times(evaluator: Evaluator, costs: Array) -> Array:
    """The front's travel time at each cost; that of its cheapest point below that."""
    f = evaluator.archive.members().f
    f = f[f[:, 0].argsort()]
    return f[np.maximum(np.searchsorted(f[:, 0], costs, side="right") - 1, 0), 1]


def _lag(known: Population, evaluator: Evaluator) -> Array:
    """How far each design is from the front, or from being feasible while there is none."""
    if not len(evaluator.archive.members()):
        return known.violation
    behind = known.f[:, 1] - _best_times(evaluator, known.f[:, 0])
    return np.where(known.violation > 0, np.inf, behind)


def _parents(evaluator: Evaluator, known: Population, rng: Rng) -> Population:
    """Designs of about the same cost: on the front, or some way behind it."""
    points = len(evaluator.archive.members())
    count = int(max(points, _PARENTS) * (1 + 2 * rng.random() ** 2))
    good = known[_lag(known, evaluator).argsort(kind="stable")[:count]]
    by_price = good.f[:, 0].argsort(kind="stable")
    middle = rng.integers(-_PARENTS // 2, len(good) + _PARENTS // 2)
    return good[by_price[np.clip(middle + np.arange(_PARENTS) - _PARENTS // 2, 0, len(good) - 1)]]


def _examples(known: Population, parents: Population) -> Population:
    nearest = _differences(known.x, parents.x).min(axis=1)
    return known[nearest.argsort(kind="stable")[:_EXAMPLES]]


def _differences(a: Array, b: Array) -> Array:
    """For each row of `a` and each of `b`, the number of projects that only one of them builds."""
    a, b = a.astype(np.float32), b.astype(np.float32)
    return (a @ (1 - 2 * b).T + b.sum(axis=1)).astype(np.int64)


def _most_promising(
    evaluator: Evaluator, x: Array, costs: Array, examples: Population, count: int
) -> Array:
    """The rows with the best chance of passing the front, or of meeting the constraints."""
    feasible = len(evaluator.archive.members()) > 0
    examples = examples[np.isfinite(examples.violation)]
    if len(examples) < 2:
        return np.arange(count)
    if feasible:
        times, doubt = _predict(examples.x, examples.f[:, 1], x)
        promise = (_best_times(evaluator, x @ costs) - times) / doubt
    if not feasible or examples.violation.any():
        violation, doubt = _predict(examples.x, examples.violation, x)
        chance = (examples.violation[examples.violation > 0].min() / 2 - violation) / doubt
        promise = np.minimum(promise, chance) if feasible else chance
    # Rounded, so that the last bits of the linear algebra decide no tie.
    return (-promise).round(4).argsort(kind="stable")[:count]


def _predict(known: Array, values: Array, x: Array) -> tuple[Array, Array]:
    """The mean and deviation of a Gaussian process, in which similar designs score alike."""
    likeness = np.exp(-np.arange(x.shape[1] + 1) / (_REACH * x.shape[1]))
    inverse = np.linalg.inv(likeness[_differences(known, known)] + 1e-6 * np.eye(len(known)))
    centred, towards = values - values.mean(), likeness[_differences(x, known)]
    weights = inverse @ centred
    unexplained = np.maximum(1 - ((towards @ inverse) * towards).sum(axis=1), 1e-9)
    scale = max(centred @ weights / len(known), 1e-30)
    return values.mean() + towards @ weights, np.sqrt(scale * unexplained)
