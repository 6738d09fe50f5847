"""What `auto` runs: beam searches for the front's ends, then annealing along all of it."""

import math

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join
from moopt.core.proof import enumerate_space
from moopt.operators.local_search import best_by_weights, ranges
from moopt.problems.flow_shop.beam import Goal, beam_search, widest
from moopt.problems.flow_shop.instance import FLOWTIME, MAKESPAN
from moopt.problems.flow_shop.operators import dispatched
from moopt.problems.flow_shop.walks import Line, Walk, heat_for, inserted, shorten, walk

_MOST_ENUMERATED = math.factorial(8)
_WALKS_AT_ONCE = 4
_WALKS = 200
_KEPT_OF_A_BEAM = 1000
_GROWTH = 4
_HASTES = (0.25, 0.8, 0.15, 1.6, 0.4, 3.0)
_WARY, _IDLE = 3.0, 0.2
# Shares of the budget.
_FLOWTIME_BEAMS, _MAKESPAN_BEAMS, _GREEDY = 0.15, 0.2, 0.05


def default_budget(line: Line) -> int:
    """About ten seconds, and less where there are few jobs."""
    return int(min(1.5e11 // (line.jobs * (line.machines + 6) + 400), 5000 * line.jobs**3 + 100))


def search(line: Line, evaluator: Evaluator, rng: Rng) -> None:
    if evaluator.space.count() <= min(_MOST_ENUMERATED, evaluator.remaining):
        if enumerate_space(evaluator).complete:
            evaluator.stop("solved")
        return
    evaluator.evaluate(dispatched(line, 4, rng))
    if FLOWTIME in line.columns:
        _least_flowtime(line, evaluator)
    if MAKESPAN in line.columns and not evaluator.done:
        _least_makespan(line, evaluator, rng)
    length = 16 * line.jobs**2
    while not evaluator.done:
        began = evaluator.progress
        explore(line, evaluator, length, rng)
        share = min(_WALKS_AT_ONCE / _WALKS, (1 - evaluator.progress) / 2 + 0.003)
        length = _fitting(length, evaluator.progress - began, share)


def explore(line: Line, evaluator: Evaluator, length: int, rng: Rng) -> None:
    """A few walks of this many evaluations, from the front so far."""
    if not len(evaluator.least_violating):
        evaluator.evaluate(dispatched(line, 4, rng))
    known, heat = join(evaluator.archive(), evaluator.least_violating), heat_for(line, length)
    walk(
        line, evaluator, [_next_walk(known, heat, rng) for _ in range(_WALKS_AT_ONCE)], length, rng
    )


def _fitting(size: int, took: float, share: float) -> int:
    """The size of work that takes this share of the budget, if `size` took what it did."""
    return max(int(size * min(share / (took + 1e-12), _GROWTH)), 1)


def _next_walk(known: Population, heat: float, rng: Rng) -> Walk:
    """Towards one objective now and then, and else a random mix; from its best order or any."""
    objectives = known.f.shape[1]
    mix = rng.dirichlet(np.ones(objectives))
    if rng.random() < 0.2:
        mix = np.eye(objectives)[rng.integers(objectives)] + 0.02
    weights = mix / ranges(known)
    some = known if rng.random() < 0.7 else known[rng.integers(len(known), size=3)]
    return Walk(best_by_weights(some, weights).x[0], weights, heat * rng.uniform(0.3, 1.5))


def _least_flowtime(line: Line, evaluator: Evaluator) -> None:
    """Beams that weigh idle time differently, which end in different parts of the front."""
    width, until = 1, evaluator.progress + _FLOWTIME_BEAMS
    most, steps = _widest(line), 0
    while steps < len(_HASTES) and (began := evaluator.progress) < until:
        if _beam(line, evaluator, Goal(0.0, _HASTES[steps]), width) is None:
            return
        share = (until - evaluator.progress) / (len(_HASTES) - steps) * (1 if steps else 2)
        fitting = min(_fitting(width, evaluator.progress - began, share), most)
        steps += bool(steps) or fitting < 2 * width
        width = fitting if not steps or fitting < width else width


def _least_makespan(line: Line, evaluator: Evaluator, rng: Rng) -> None:
    """Iterated greedy gives a ceiling for the beams, and then polishes what they find."""
    weights = np.array([column == MAKESPAN for column in line.columns]) + 1e-9
    best = inserted(line, evaluator, rng)

    def better(found: Population) -> Population:
        pool = join(best, found)
        return pool[[int((pool.f @ weights).argmin())]]

    def polished(share: float) -> Population:
        length, found, until = 8 * line.jobs**2, best, evaluator.progress + share
        starts = best[np.zeros(_WALKS_AT_ONCE, np.int64)]
        while (began := evaluator.progress) < until and length > 2 * line.jobs**2:
            if evaluator.done or length * len(starts) > evaluator.remaining:
                break
            found = starts = shorten(line, evaluator, starts, length, rng)
            length = _fitting(length, evaluator.progress - began, until - evaluator.progress)
        return better(found)

    best = polished(_GREEDY / 4)
    width, until = 4, evaluator.progress + _MAKESPAN_BEAMS
    while (began := evaluator.progress) < until:
        for haste, wary in ((_WARY, True), (_IDLE, False)):
            ceiling = float(best.f[0, weights.argmax()]) * (1 - 1e-6)
            found = _beam(line, evaluator, Goal(ceiling, haste, wary), width) if ceiling else None
            if found is None:
                return
            best = better(found)
        took, left = evaluator.progress - began, until - evaluator.progress
        fitting = min(_fitting(width, took, left), _widest(line))
        if fitting < 1.3 * width:
            break
        width = fitting
    polished(_GREEDY)


def _widest(line: Line) -> int:
    return min(widest(line.shop.times), 4 * line.jobs**3)


def _beam(line: Line, evaluator: Evaluator, goal: Goal, width: int) -> Population | None:
    orders: Array | None = beam_search(evaluator, line.shop.times, goal, width)
    return None if orders is None else evaluator.record(0, orders[:_KEPT_OF_A_BEAM])
