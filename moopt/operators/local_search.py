"""Local search on any problem, through its moves or the default ones."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, quoted
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join, row_hashes
from moopt.operators.variation import Variation
from moopt.pareto.dominance import front_mask

_PATIENCE = 6


def best_by_weights(population: Population, weights: Array) -> Population:
    """The least violating row and, of those, the first with the least weighted sum."""
    return population[np.lexsort((population.f @ weights, population.violation))[:1]]


def ranges(known: Population) -> Array:
    """Each objective's range over the front of these solutions, as a scale: never 0."""
    f = known.feasible().f if known.violation.min() == 0 else known.f
    spans = np.ptp(f[front_mask(f)], axis=0)
    spans = np.where(spans > 0, spans, np.ptp(f, axis=0))
    return np.where(spans > 0, spans, 1.0)


def improved(
    evaluator: Evaluator,
    variation: Variation,
    start: Population,
    weights: Array,
    evaluations: int,
    rng: Rng,
) -> Population:
    """One solution after the problem's own local search, or else after one descent."""
    if not variation.improve:
        batch = min(max(evaluations // 16, 4), 32)
        return descend(evaluator, variation, start, weights, evaluations, rng, batch, again=False)
    found = variation.improve(evaluator, start, weights, evaluations, rng)
    if not isinstance(found, Population):
        raise InputError(
            f"the problem's operator improve gave {quoted(found)}; expected a scored row, "
            "as evaluator.evaluate gives it"
        )
    return best_by_weights(found, weights) if len(found) else start


def descend(
    evaluator: Evaluator,
    variation: Variation,
    start: Population,
    weights: Array,
    evaluations: int,
    rng: Rng,
    batch: int = 32,
    again: bool = True,
) -> Population:
    """Iterated local search on a weighted sum, from one solution. Gives the best that it met.

    Each step takes the best of a batch of moves. After several steps without gain, the search
    ends, or starts `again` from a mutation of the best.
    """
    best = current = start
    stalled = 0
    last = evaluator.evaluations + evaluations
    while not evaluator.done and evaluator.evaluations < last:
        if stalled < _PATIENCE:
            count = min(batch, last - evaluator.evaluations)
            moved = evaluator.evaluate(variation.move(np.repeat(current.x, count, axis=0), rng))
            before, current = current, best_by_weights(join(moved, current), weights)
            stalled = 0 if _key(current, weights) < _key(before, weights) else stalled + 1
        elif not again:
            break
        else:
            kicked = variation.move(variation.mutate(best.x, rng, evaluator.progress), rng, 2)
            current, stalled = evaluator.evaluate(kicked), 0
        if _key(current, weights) <= _key(best, weights):
            best = current
    return best


def _key(one: Population, weights: Array) -> tuple[float, float]:
    return one.violation[0], one.f[0] @ weights


def explore_archive(
    evaluator: Evaluator, variation: Variation, visited: set[int], rng: Rng
) -> bool:
    """One step of Pareto local search: score the neighbours of an archive member not yet visited.

    `visited` holds hashes of rows, and is kept up to date. False when there is none to visit.
    """
    members = evaluator.archive()
    hashes = row_hashes(members.x).tolist()
    visited.intersection_update(hashes)
    waiting = [row for row, key in enumerate(hashes) if key not in visited]
    if not waiting:
        return False
    row = waiting[rng.integers(len(waiting))]
    visited.add(hashes[row])
    evaluator.evaluate(variation.neighbours(members.x[row], rng))
    return True
