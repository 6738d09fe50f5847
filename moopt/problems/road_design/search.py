"""`auto`: many moves from the front are proposed, and only the most promising are scored."""

import itertools

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join, novel_rows, row_hashes
from moopt.problems.road_design.exact import by_cost
from moopt.problems.road_design.operators import ProjectOperators
from moopt.problems.road_design.screening import best_times, most_promising, nearest_examples

_FIRST_BATCH, _SMALLEST_BATCH, _LARGEST_BATCH = 16, 4, 32
_PARENTS, _PROPOSALS = 12, 600
_MOST_KNOWN = 6000
# Parents come from the whole front for this many evaluations per project, and then seldom.
_WIDE_AT_FIRST, _WIDE_LATER = 6, 0.15


def search(evaluator: Evaluator, costs: Array, operators: ProjectOperators, rng: Rng) -> None:
    """Scores no design twice, and none over the budget but the empty one."""
    evaluator.note_uncounted_work()
    limit = evaluator.limits(slack=True)[1][0]  # dearer designs need no equilibrium
    known = join(evaluator.start, evaluator.archive()).without(evaluator.nothing)
    seen = set(row_hashes(known.x).tolist())
    listed = (x for _, x in by_cost(costs, limit))

    def unseen(x: Array) -> Array:
        x = x[novel_rows(x, x[:0])]
        return x[np.array([key not in seen for key in row_hashes(x).tolist()], dtype=bool)]

    x = operators.sample(_FIRST_BATCH, rng)
    x[0], x[1] = 0, bool(len(costs))
    x, count = unseen(_trimmed(x, costs, limit, rng)), 1
    while not evaluator.done:
        # Where moves find nothing new the space is nearly used up, and a listing finds the rest.
        while len(x) < count and (rest := list(itertools.islice(listed, _LARGEST_BATCH))):
            x = unseen(np.concatenate([x, rest]))
        if not len(x):
            evaluator.stop("exhausted")
            return
        seen.update(row_hashes(x).tolist())
        known = join(evaluator.evaluate(x), known)
        front = evaluator.archive().f
        ranking = _lag(known, front).argsort(kind="stable")
        wide = evaluator.evaluations < _WIDE_AT_FIRST * len(costs) or rng.random() < _WIDE_LATER
        parents = _parents(known, ranking, len(front), wide, rng)
        proposals = operators.mutate(parents[rng.integers(len(parents), size=_PROPOSALS)], rng)
        x = unseen(_trimmed(proposals, costs, limit, rng))
        # Early batches are small, so that a small budget still gives the model many rounds.
        count = int(np.clip(evaluator.evaluations // 30, _SMALLEST_BATCH, _LARGEST_BATCH))
        if len(x) > count:
            examples, ceiling = nearest_examples(known, parents), min(costs.sum(), limit)
            x = x[most_promising(x, x @ costs, examples, front, ceiling, count)]
        if len(known) > _MOST_KNOWN:
            known = known[np.sort(ranking[: _MOST_KNOWN // 2])]


def _trimmed(x: Array, costs: Array, limit: float, rng: Rng) -> Array:
    """Designs over the budget lose projects, at random, until they are within it."""
    if len(costs) and len(over := np.flatnonzero(x @ costs > limit)):
        order = rng.permutation(len(costs))
        x[over[:, None], order] *= (x[over][:, order] * costs[order]).cumsum(axis=1) <= limit
    return x


def _lag(known: Population, front: Array) -> Array:
    """How far each design is behind the front, or from being feasible while there is none."""
    if not len(front):
        return known.violation
    return np.where(known.violation > 0, np.inf, known.f[:, 1] - best_times(front, known.f[:, 0]))


def _parents(known: Population, ranking: Array, points: int, wide: bool, rng: Rng) -> Array:
    """The front and some designs close behind: all of them, or a few of about the same cost."""
    good = known[ranking[: int(max(points, _PARENTS) * (1 + 2 * rng.random() ** 2))]]
    if wide:
        return good.x
    places = rng.integers(-_PARENTS, len(good)) + np.arange(_PARENTS)
    return good.x[good.f[:, 0].argsort(kind="stable")[np.clip(places, 0, len(good) - 1)]]
