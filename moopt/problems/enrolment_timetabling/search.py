"""`auto`: long annealings of the total, then short ones under other weights from their front."""

import functools
import itertools

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join
from moopt.problems.enrolment_timetabling.construction import Builder, move_seconds
from moopt.problems.enrolment_timetabling.instance import PARTS, Construction
from moopt.problems.enrolment_timetabling.rules import Rules
from moopt.problems.enrolment_timetabling.scoring import score
from moopt.problems.enrolment_timetabling.walk import PATIENT, RESTLESS, Gait, Walker
from moopt.solvers.annealing import Annealer, Leg, Terrain, emphases

_EQUAL = np.ones(len(PARTS))
_FINDS = 32
_EARLY = np.array([10.0, 1.0, 1.0])
# The shares of the budget at which the long annealing ends, and the quench of its best.
_SHARES = (0.88, 0.9)
_ATTEMPTS_SHARE = 0.77  # of the long annealing
_CLEARING_SHARE = 0.1
_MOVES_FOR_TWO_ATTEMPTS = 300_000  # for each event
# A move shifts the penalties of all an event's students, so these are for each of those.
_HOT, _MILD = 0.35, 0.03
_WARM = 2.5  # times the mild
_COLD = 0.2
_LEGS = 6
# Early in a memetic run, a turn with so many moves for each event is made many turns long.
_LONG_TURN, _TURNS_AT_ONCE, _EARLY_UNTIL, _SETTLED_BY = 200, 100, 0.3, 0.8


def search(evaluator: Evaluator, rules: Rules, construction: Construction, rng: Rng) -> None:
    annealer, given = Annealer(evaluator, _terrain(rules), rng), evaluator.start
    best = given.x[given.violation == given.violation.min(initial=np.inf)]
    builder = Builder(rules, construction, rng, annealer.best(best, _EQUAL) if len(best) else None)
    if not builder.finish(evaluator):
        return
    _, mild, cold = _temperatures(rules)
    began = evaluator.progress
    cooled, quenched = began + (1 - began) * np.array(_SHARES)
    row = _settle(evaluator, rules, builder.row, cooled, rng)
    annealer.spread(row, itertools.repeat(Leg(_EQUAL, mild, cold)), 1, quenched)
    legs = (Leg(w, mild * w.mean(), cold) for w in emphases(_EQUAL > 0, rng))
    annealer.spread(row, legs, _LEGS, 1.0)


def _settle(evaluator: Evaluator, rules: Rules, row: Array, end: float, rng: Rng) -> Array:
    """The long annealing of the total, until the share `end` of the budget is spent."""
    annealer, began = Annealer(evaluator, _terrain(rules), rng), evaluator.progress
    hot, mild, _ = _temperatures(rules)
    warm, attempted = min(_WARM * mild, hot), began + (end - began) * _ATTEMPTS_SHARE
    gaits = (RESTLESS, PATIENT)[: 1 + (annealer.moves > _MOVES_FOR_TWO_ATTEMPTS * len(row))]
    for gait, until in zip(gaits, np.linspace(began, attempted, len(gaits) + 1)[1:], strict=True):
        attempt = Annealer(evaluator, _terrain(rules, gait), rng)
        leg = Leg(_EQUAL, warm if len(evaluator.start.feasible()) else hot, warm)
        row = attempt.race(row, leg, until - _CLEARING_SHARE * (until - evaluator.progress))
        # Annealing groups the events well. Pressure on the last periods then often makes the
        # groups fall into place, far beyond what equal weights reach.
        attempt.spread(row, itertools.repeat(Leg(_EARLY, 4 * mild, mild)), 2, until)
    if len(front := evaluator.archive().x):
        row = annealer.best(front, _EQUAL)
    return annealer.race(row, Leg(_EQUAL, warm, mild), end)


def improve(
    evaluator: Evaluator,
    rules: Rules,
    start: Population,
    weights: Array,
    evaluations: int,
    rng: Rng,
) -> Population:
    """A week falls into order only in one long cooling, which short ones cannot add up to."""
    annealer, row = Annealer(evaluator, _terrain(rules), rng), start.x[0]
    if evaluator.progress < _EARLY_UNTIL and evaluations >= _LONG_TURN * len(row):
        end = evaluator.progress + _TURNS_AT_ONCE * evaluations / annealer.moves
        _settle(evaluator, rules, row, min(end, _SETTLED_BY), rng)
        return join(start, evaluator.archive())
    return annealer.improve(start, row, weights, _temperatures(rules), evaluations)


def _temperatures(rules: Rules) -> tuple[float, float, float]:
    students = rules.size.mean()
    return max(_HOT * students, 2.0), max(_MILD * students, 2 * _COLD), _COLD


def _terrain(rules: Rules, gait: Gait = RESTLESS) -> Terrain:
    return Terrain(
        PARTS,
        tuple(_EQUAL.tolist()),
        lambda x: score(rules, x)[0],
        functools.partial(Walker, rules, _FINDS, gait),
        move_seconds(rules),
        stops_at_zero=True,
        may_melt=True,
    )
