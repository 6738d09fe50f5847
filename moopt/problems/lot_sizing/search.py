"""`auto`: dynamic programming wherever it gives efficient plans, and evolution for the rest."""

import contextlib
import itertools

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join, novel_rows
from moopt.pareto.dominance import front_mask
from moopt.problems.lot_sizing.band import TooManyPlansError
from moopt.problems.lot_sizing.capped import CapSolver, PeakSolver, UnsolvedError, sample_periods
from moopt.problems.lot_sizing.caps import check_caps
from moopt.problems.lot_sizing.encoding import Encoding
from moopt.problems.lot_sizing.hull import Hull, Span
from moopt.problems.lot_sizing.operators import LotOperators
from moopt.problems.lot_sizing.two_phase import two_phase, uncapped_hull
from moopt.solvers.breeding import breed_archive, mates
from moopt.solvers.sweep import Sweep

_USUAL_FRONT = 1000
_SWEPT_CELLS = 100_000
_FIRST_BATCH, _LARGEST_BATCH = 32, 2048
_BATCH_CELLS = 400_000
_CROSSED = 0.4


def default_budget(encoding: Encoding) -> int:
    """Few evaluations where each is a plan from a dynamic program, and many where they evolve."""
    if encoding.measure != "total":
        return int(np.clip(2 * _SWEPT_CELLS // encoding.count, 30, 4 * _USUAL_FRONT))
    if encoding.horizon.capped:
        return int(np.clip(60_000_000 // encoding.count, 2000, 1_000_000))
    return 6 * _USUAL_FRONT


def search(evaluator: Evaluator, encoding: Encoding, rng: Rng) -> None:
    check_caps(encoding.horizon)
    evaluator.note_uncounted_work()
    seeds = [evaluator.start]
    with contextlib.suppress(UnsolvedError):
        solved = _construct(evaluator, encoding, seeds, rng)
        # Under a lower bound, plans that are otherwise beaten can be efficient.
        if solved and evaluator.limits()[0].max() <= 0 and not evaluator.done:
            evaluator.stop("solved")
    if not evaluator.done:
        _evolve(evaluator, LotOperators(encoding), join(*seeds), rng)


def _construct(evaluator: Evaluator, encoding: Encoding, seeds: list[Population], rng: Rng) -> bool:
    """Archive efficient plans, and say whether they leave nothing to search for."""
    solver = CapSolver(evaluator, encoding, proving=False)
    size = max(evaluator.front_size, _USUAL_FRONT)
    # Each of these plans takes a pass over the horizon, so a long one gets fewer.
    swept = min(size, max(size * _SWEPT_CELLS // (_USUAL_FRONT * encoding.count), 20))
    if encoding.measure == "per-period":
        return sample_periods(solver, swept, rng)
    if encoding.measure == "peak":
        sweep = Sweep(evaluator, PeakSolver(solver))
        sweep.run(None, 0.5 / size)
        return not sweep.halted
    if encoding.horizon.capped:
        return _seed_hull(evaluator, solver.hull(encoding.horizon.cap), swept, seeds)
    try:
        two_phase(evaluator, encoding, 1 / size, 2 * swept)
    except TooManyPlansError:
        # On a very long horizon the hull alone fills the front.
        if len(evaluator.archive()) < size:
            return _seed_hull(evaluator, uncapped_hull(encoding), swept, seeds)
    return True


def _seed_hull(evaluator: Evaluator, hull: Hull, most: int, seeds: list[Population]) -> bool:
    """Score the convex hull within the bounds, and the plans of it just beyond them."""
    whole = Span(hull.end(0), hull.end(1))
    for plan in itertools.islice(hull.corners(whole, evaluator.limits()[1]), most):
        if len(scored := evaluator.evaluate(plan.row[None])) and scored.violation[0] > 0:
            seeds.append(scored)
        if evaluator.done:
            break
    return not whole.open


def _evolve(evaluator: Evaluator, operators: LotOperators, seeds: Population, rng: Rng) -> None:
    """Vary the archive, and the plans that come nearest to the bounds from beyond them."""
    repair, width = operators.encoding.repair, operators.encoding.space.width
    scored = join(seeds, evaluator.evaluate(repair(operators.sample(_FIRST_BATCH, rng))))
    largest = int(np.clip(_BATCH_CELLS // width, _FIRST_BATCH, _LARGEST_BATCH))

    def children(front: Population, beyond: Population, count: int) -> Array:
        parents = join(front, beyond)
        order = parents.f[:, 0].argsort(kind="stable")
        places = rng.integers(len(order), size=count)
        # Ends are hard to reach, and the plan on a bound is often the one that is wanted.
        places[1::8] = rng.choice([0, len(order) - 1], len(places[1::8]))
        if len(beyond):
            near = rng.choice(np.flatnonzero(order >= len(front)), count // 4)
            places[::4][: len(near)] = near + rng.integers(-8, 9, len(near))
        places = np.clip(places, 0, len(order) - 1)
        x, crossed = parents.x[order[places]], int(count * _CROSSED)
        reach = 1 + len(order) // rng.choice([4, 16, 64], crossed)
        near = mates(places[:crossed], reach, len(order), rng)
        x[:crossed] = operators.crossover(x[:crossed], parents.x[order[near]], rng)[0]
        operators.mutate(x[crossed * 3 // 4 :], rng)
        return x[novel_rows(repair(x), x[:0])]

    breed_archive(evaluator, scored, _nearest_beyond, children, (_FIRST_BATCH, largest), pace=20)


def _nearest_beyond(pool: Population, front: Population) -> Population:
    """The least violating plans that beat the whole front in some objective, none beaten."""
    better = (pool.f < front.f.min(axis=0, initial=np.inf)).any(axis=1)
    pool = pool[(pool.violation > 0) & better]
    pool = pool[front_mask(np.column_stack([pool.f, pool.violation]))]
    # A spread of violations, since the very nearest soon are all one plan.
    bands = np.floor(4 * np.log2(pool.violation))
    order = np.lexsort((pool.f[:, 0], bands))
    return pool[order[np.unique(bands[order], return_index=True)[1]][:64]]
