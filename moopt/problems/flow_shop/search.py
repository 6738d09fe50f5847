"""What `auto` runs: beam searches for the front's ends, then annealing along all of it."""

import math

import numpy as np

from moopt.core.arrays import Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join
from moopt.core.proof import enumerate_space
from moopt.operators.local_search import best_by_weights, ranges
from moopt.problems.flow_shop.beam import Goal, beam_search, widest
from moopt.problems.flow_shop.instance import FLOWTIME, MAKESPAN
from moopt.problems.flow_shop.operators import crossed, dispatched
from moopt.problems.flow_shop.walks import Line, Walk, heat_for, inserted, shorten, walk

_MOST_ENUMERATED = math.factorial(8)
_WALKS_AT_ONCE = 4
_WALKS = 200
_REMEMBERED = 40
# Shares of the walks.
_TO_AN_END, _FROM_THE_BEST, _CROSSED = 0.2, 0.4, 0.6
_KEPT_OF_A_BEAM = 1000
_GROWTH = 4
_HASTES = (0.25, 0.4, 0.15, 1.5)
_GUIDES = ((30.0, True), (0.015, False), (0.1, False), (200.0, True))
_TRIAL_SLACK = 1.003
# Shares of the budget.
_FLOWTIME_BEAMS, _MAKESPAN_BEAMS, _GREEDY = 0.15, 0.2, 0.04


def default_budget(line: Line) -> int:
    """About ten seconds, and less where there are few jobs."""
    return int(min(2e11 // (line.jobs * (line.machines + 6) + 400), 5000 * line.jobs**3 + 100))


def search(line: Line, evaluator: Evaluator, rng: Rng) -> None:
    if evaluator.space.count() <= min(_MOST_ENUMERATED, evaluator.remaining):
        if enumerate_space(evaluator).complete:
            evaluator.stop("solved")
        return
    evaluator.evaluate(dispatched(line, 4, rng))
    # A beam's evaluations are several times quicker than a walk's.
    more = 1.8 if evaluator.budget.evaluations else 1.0
    if FLOWTIME in line.columns:
        _least_flowtime(line, evaluator, more * _FLOWTIME_BEAMS)
    if MAKESPAN in line.columns and not evaluator.done:
        _least_makespan(line, evaluator, more * _MAKESPAN_BEAMS, rng)
    length, earlier = 16 * line.jobs**2, evaluator.nothing
    while not evaluator.done:
        began = evaluator.progress
        earlier = join(explore(line, evaluator, earlier, length, rng), earlier)[:_REMEMBERED]
        share = min(_WALKS_AT_ONCE / _WALKS, (1 - evaluator.progress) / 2 + 0.003)
        length = _fitting(length, evaluator.progress - began, share)


def explore(
    line: Line, evaluator: Evaluator, earlier: Population, length: int, rng: Rng
) -> Population:
    """A few walks of this length, from the front so far and the results of earlier walks."""
    if not len(evaluator.least_violating):
        evaluator.evaluate(dispatched(line, 4, rng))
    known = join(evaluator.archive(), evaluator.least_violating, earlier)
    walks = [_next_walk(known, heat_for(line, length), rng) for _ in range(_WALKS_AT_ONCE)]
    return walk(line, evaluator, walks, length, rng)


def _fitting(size: int, took: float, share: float, growth: float = _GROWTH) -> int:
    """The size of work that takes this share of the budget, if `size` took what it did."""
    return max(int(size * min(share / (took + 1e-12), growth)), 1)


def _next_walk(known: Population, heat: float, rng: Rng) -> Walk:
    """Towards one objective now and then, and else a random mix; from a good order or a child."""
    objectives = known.f.shape[1]
    mix = rng.dirichlet(np.ones(objectives))
    if rng.random() < _TO_AN_END:
        mix = np.eye(objectives)[rng.integers(objectives)] + 0.02
    weights = mix / ranges(known)
    some = known if rng.random() < _FROM_THE_BEST else known[rng.integers(len(known), size=3)]
    start = best_by_weights(some, weights).x
    if rng.random() < _CROSSED:
        mate = best_by_weights(known[rng.integers(len(known), size=3)], weights).x
        start = crossed(start, mate, rng)[0]
    return Walk(start[0], weights, heat * rng.uniform(0.3, 1.5))


def _least_flowtime(line: Line, evaluator: Evaluator, share: float) -> None:
    """Beams that weigh idle time differently, which end in different parts of the front."""
    width, until = 1, evaluator.progress + share
    while True:
        began = evaluator.progress
        if _beam(line, evaluator, Goal(0.0, _HASTES[0]), width, until) is None:
            return
        took, left = evaluator.progress - began, until - evaluator.progress
        fitting = min(_fitting(width, took, left / (len(_HASTES) + 1), 3 * _GROWTH), _widest(line))
        if fitting < 3 * _GROWTH * width:
            break
        width *= _GROWTH
    for haste in _HASTES:
        _beam(
            line, evaluator, Goal(0.0, haste), fitting * (1 + (haste == _HASTES[0])), until + share
        )


def _least_makespan(line: Line, evaluator: Evaluator, share: float, rng: Rng) -> None:
    """Iterated greedy gives a ceiling, and polishes at the end.

    Which guide suits a shop is not known, so narrow beams try all before the best gets a wide one.
    """
    column = line.columns.index(MAKESPAN)

    def shortest(*found: Population) -> Population:
        pool = join(*found)
        return pool[[int(pool.f[:, column].argmin())]]

    best = inserted(line, evaluator, evaluator.progress + share, rng)
    best = shortest(best, _greedy(line, evaluator, best, _GREEDY / 4, rng))
    width, guide, until = 1, _GUIDES[0], evaluator.progress + share
    while ceiling := float(best.f[0, column]):
        began, makespans = evaluator.progress, {}
        for each in _GUIDES:
            found = _beam(line, evaluator, Goal(ceiling * _TRIAL_SLACK, *each), width, until)
            if found is None:
                return
            makespans[each], best = found.f[:, column].min(initial=np.inf), shortest(best, found)
        guide = min([guide, *_GUIDES], key=makespans.__getitem__)
        took, left = (evaluator.progress - began) / len(_GUIDES), until - evaluator.progress
        if 3 * _GROWTH * len(_GUIDES) * took > left or _GROWTH * width > _widest(line):
            goal = Goal(float(best.f[0, column]) * (1 - 1e-6), *guide)
            width = min(_fitting(width, took, left, math.inf), _widest(line))
            best = shortest(best, _beam(line, evaluator, goal, width, until + share) or best)
            break
        width *= _GROWTH
    _greedy(line, evaluator, best, _GREEDY, rng)


def _greedy(
    line: Line, evaluator: Evaluator, start: Population, share: float, rng: Rng
) -> Population:
    """Several runs of iterated greedy, which together take this share of the budget."""
    best, until = start[np.zeros(_WALKS_AT_ONCE, np.int64)], evaluator.progress + share
    length = 3 * line.jobs**2
    while 2 * line.jobs**2 < length <= evaluator.remaining // len(best) and not evaluator.done:
        began = evaluator.progress
        best = shorten(line, evaluator, best, length, rng, until)
        length = _fitting(length, evaluator.progress - began, until - evaluator.progress)
    return best


def _widest(line: Line) -> int:
    return min(widest(line.shop.times), 4 * line.jobs**3)


def _beam(
    line: Line, evaluator: Evaluator, goal: Goal, width: int, until: float
) -> Population | None:
    orders = beam_search(evaluator, line.shop.times, goal, width, until)
    return None if orders is None else evaluator.record(0, orders[:_KEPT_OF_A_BEAM])
