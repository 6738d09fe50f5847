"""`auto`: large batches of neighbours of the whole archive, which the batched flow makes cheap."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join, novel_rows
from moopt.pareto.dominance import front_mask
from moopt.problems.reactive_power.operators import BankOperators
from moopt.solvers.breeding import breed_archive, mates

_FIRST_BATCH, _LARGEST_BATCH = 64, 2048
_BATCH_CELLS = 400_000
_CROSSED = 0.4
_END_CHANCE = 0.2


def search(evaluator: Evaluator, operators: BankOperators, rng: Rng) -> None:
    """Parents are the archive, and the infeasible plans just short of its cheap end.

    The cheapest feasible plans sit on the voltage limit, and are often a move away from an
    infeasible plan but from no feasible one.
    """
    first = operators.repair(operators.sample(_FIRST_BATCH, rng))
    first[0] = 0
    scored = join(evaluator.start, evaluator.evaluate(first))
    largest = int(np.clip(_BATCH_CELLS // first.shape[1], _FIRST_BATCH, _LARGEST_BATCH))

    def children(front: Population, frontier: Population, count: int) -> Array:
        parents = join(front, frontier) if len(front) + len(frontier) else scored
        x = _children(parents, count, operators, rng)
        return x[new] if len(new := novel_rows(x, parents.x)) else x

    breed_archive(evaluator, scored, _frontier, children, (_FIRST_BATCH, largest), pace=40)


def _frontier(pool: Population, front: Population) -> Population:
    """The best trade-offs of cost against violation, among plans cheaper than any feasible one."""
    cheapest = front.f[:, 0].min(initial=np.inf)
    pool = pool[(pool.violation > 0) & np.isfinite(pool.violation) & (pool.f[:, 0] < cheapest)]
    return pool[front_mask(np.column_stack([pool.f[:, 0], pool.violation]))]


def _children(parents: Population, count: int, operators: BankOperators, rng: Rng) -> Array:
    """From any parent, and as often from where the front is steep and gains count most."""
    order = parents.f[:, 0].argsort(kind="stable")
    steps = np.abs(np.diff(parents.f[order, 1], prepend=parents.f[order[0], 1]))
    steps = np.append(steps[1:], 0) + steps
    chances = 1 / len(order) + steps / (steps.sum() or 1)
    # The front is flat at its dear end, which would otherwise be the last to advance.
    chances[-1] += _END_CHANCE
    places = rng.choice(len(order), count, p=chances / chances.sum())
    x = parents.x[order[places]]
    crossed = int(count * _CROSSED)
    near = mates(places[:crossed], 20, len(order), rng)
    x[:crossed] = operators.crossover(x[:crossed], parents.x[order[near]], rng)[0]
    operators.mutate(x[crossed // 2 :], rng)
    return operators.repair(x)
