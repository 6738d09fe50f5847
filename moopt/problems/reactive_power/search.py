"""`auto`: large batches of neighbours of the whole archive, which the batched flow makes cheap."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator, Score
from moopt.core.population import Population, join, novel_rows
from moopt.core.threads import side_by_side
from moopt.pareto.dominance import front_mask
from moopt.problems.reactive_power.operators import BankOperators
from moopt.solvers.breeding import mates

_FIRST_BATCH, _SMALLEST_PIECE, _LARGEST_PIECE = 64, 8, 2048
_PIECE_WORK = 400_000
_MOST_PIECES = 8
_PACE = 40
_CROSSED = 0.4
_END_CHANCE = 0.2


def search(
    evaluator: Evaluator, operators: BankOperators, score: Score, work: int, rng: Rng
) -> None:
    """Parents are the archive, and the infeasible plans just short of its cheap end.

    The cheapest feasible plans sit on the voltage limit, and are often a move away from an
    infeasible plan but from no feasible one. `work` is that of one score, in buses.

    A generation is cut into pieces that are bred, scored and sifted side by side, so that only
    the few children that are news pass through the archive.
    """
    first = operators.repair(operators.sample(_FIRST_BATCH, rng))
    first[0] = 0
    scored = first_scored = join(evaluator.start, evaluator.evaluate(first))
    piece = int(np.clip(_PIECE_WORK // work, _SMALLEST_PIECE, _LARGEST_PIECE))
    largest = piece * (_MOST_PIECES if piece > _SMALLEST_PIECE else 2)
    frontier = evaluator.nothing
    while not evaluator.done:
        front = evaluator.archive()
        frontier = _frontier(join(frontier, scored), front)
        parents = join(front, frontier) if len(front) + len(frontier) else first_scored
        count = min(max(evaluator.evaluations // _PACE, _FIRST_BATCH), largest, evaluator.remaining)
        pieces = 1 if count <= min(piece, 2 * _FIRST_BATCH) else 2 * -(-count // (2 * piece))
        counts = np.diff(np.arange(pieces + 1) * count // pieces)
        generation = _Generation(evaluator, operators, score, parents)
        seeds = rng.integers(2**63, size=pieces)
        tried = side_by_side(generation, zip(counts, seeds, strict=True), evaluator.jobs)
        spent, news = zip(*tried, strict=True)
        scored = evaluator.record(sum(spent), np.concatenate(news))


def _frontier(pool: Population, front: Population) -> Population:
    """The best trade-offs of cost against violation, among plans cheaper than any feasible one."""
    cheapest = front.f[:, 0].min(initial=np.inf)
    pool = pool[(pool.violation > 0) & np.isfinite(pool.violation) & (pool.f[:, 0] < cheapest)]
    return pool[front_mask(np.column_stack([pool.f[:, 0], pool.violation]))]


class _Generation:
    def __init__(
        self, evaluator: Evaluator, operators: BankOperators, score: Score, parents: Population
    ) -> None:
        self._bounds, self._operators, self._score = evaluator.bounds, operators, score
        self._parents, self._order = parents, parents.f[:, 0].argsort(kind="stable")
        f, violation = parents.f[self._order], parents.violation[self._order]
        # From any parent, and as often from where the front is steep and gains count most.
        steps = np.abs(np.diff(f[:, 1], prepend=f[0, 1]))
        steps = np.append(steps[1:], 0) + steps
        chances = 1 / len(f) + steps / (steps.sum() or 1)
        # The front is flat at its dear end, which would otherwise be the last to advance.
        chances[-1] += _END_CHANCE
        self._chances = chances / chances.sum()
        # The best that is known at each cost or below.
        self._costs = f[:, 0]
        self._least_loss, self._least_violation = (
            np.minimum.accumulate(np.append(np.inf, values))
            for values in (np.where(violation == 0, f[:, 1], np.inf), violation)
        )

    def __call__(self, piece: tuple[int, int]) -> tuple[int, Array]:
        """For a count and a seed: how many children were scored, and those that are news."""
        x = self._children(piece[0], np.random.default_rng(piece[1]))
        if len(new := novel_rows(x, self._parents.x)):
            x = x[new]
        f, amounts = self._score(x)
        violation = np.maximum(amounts, 0.0).sum(axis=1)
        for bound in self._bounds:
            violation += bound.excess(f) / bound.scale
        at = self._costs.searchsorted(f[:, 0], side="right")
        feasible = violation == 0
        better = np.where(
            feasible, f[:, 1] < self._least_loss[at], violation < self._least_violation[at]
        )
        news = np.flatnonzero(better & np.isfinite(f[:, 1]))
        # Among themselves too, with the infeasible ones behind all others.
        worth = np.where(feasible[news], f[news, 1] - np.abs(f[news, 1]).sum(), violation[news])
        return len(x), x[news[front_mask(np.column_stack([f[news, 0], worth]))]]

    def _children(self, count: int, rng: Rng) -> Array:
        parents, order, operators = self._parents.x, self._order, self._operators
        places = rng.choice(len(order), count, p=self._chances)
        x = parents[order[places]]
        crossed = int(count * _CROSSED)
        near = mates(places[:crossed], 20, len(order), rng)
        x[:crossed] = operators.crossover(x[:crossed], parents[order[near]], rng)[0]
        operators.mutate(x[crossed // 2 :], rng)
        return operators.repair(x)
