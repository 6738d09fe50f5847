"""`auto`: one long annealing of the total, then short ones under other weights from its front."""

import functools
import itertools

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population
from moopt.problems.enrolment_timetabling.construction import Builder, move_seconds
from moopt.problems.enrolment_timetabling.instance import PARTS, Construction
from moopt.problems.enrolment_timetabling.rules import Rules
from moopt.problems.enrolment_timetabling.scoring import score
from moopt.problems.enrolment_timetabling.walk import Walker
from moopt.solvers.annealing import Annealer, Leg, Terrain, emphases

_EQUAL = np.ones(len(PARTS))
_FINDS = 32
# The shares of the budget at which the long annealing ends, and the quenching of its best.
_SHARES = (0.85, 0.88)
# A move shifts the penalties of all an event's students, so these are for each of those.
_HOT, _MILD = 0.35, 0.03
_COLD = 0.2
_LEGS = 6


def search(evaluator: Evaluator, rules: Rules, construction: Construction, rng: Rng) -> None:
    annealer, given = Annealer(evaluator, _terrain(rules), rng), evaluator.start
    best = given.x[given.violation == given.violation.min(initial=np.inf)]
    builder = Builder(rules, construction, rng, annealer.best(best, _EQUAL) if len(best) else None)
    if not builder.finish(evaluator):
        return
    hot, mild, cold = _temperatures(rules)
    cooled, quenched = evaluator.progress + (1 - evaluator.progress) * np.array(_SHARES)
    leg = Leg(_EQUAL, 2 * mild if len(given.feasible()) else hot, mild)
    row = annealer.race(builder.row, leg, cooled)
    annealer.spread(row, itertools.repeat(Leg(_EQUAL, mild, cold)), 1, quenched)
    legs = (Leg(w, mild * w.mean(), cold) for w in emphases(_EQUAL > 0, rng))
    annealer.spread(row, legs, _LEGS, 1.0)


def improve(
    evaluator: Evaluator,
    rules: Rules,
    start: Population,
    weights: Array,
    evaluations: int,
    rng: Rng,
) -> Population:
    annealer = Annealer(evaluator, _terrain(rules), rng)
    return annealer.improve(start, start.x[0], weights, _temperatures(rules), evaluations)


def _temperatures(rules: Rules) -> tuple[float, float, float]:
    students = rules.size.mean()
    return max(_HOT * students, 2.0), max(_MILD * students, 2 * _COLD), _COLD


def _terrain(rules: Rules) -> Terrain:
    return Terrain(
        PARTS,
        tuple(_EQUAL.tolist()),
        lambda x: score(rules, x)[0],
        functools.partial(Walker, rules, _FINDS),
        move_seconds(rules),
        stops_at_zero=True,
    )
