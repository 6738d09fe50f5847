"""`auto`: one long annealing of the total, then short ones under other weights from its front.

With a previous timetable, the fewest changes come first, and then ever cheaper changes.
"""

import dataclasses
import functools
import itertools
from collections.abc import Iterator

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join
from moopt.core.streams import new_stream
from moopt.operators.local_search import best_by_weights
from moopt.problems.timetabling.construction import Builder
from moopt.problems.timetabling.periods import PeriodWalker
from moopt.problems.timetabling.rules import CHANGES, COMPACTNESS, STABILITY, Rules
from moopt.problems.timetabling.scoring import MEASURES, TOTAL, score
from moopt.problems.timetabling.walk import Walker
from moopt.solvers.annealing import Annealer, Leg, Terrain, emphases

_TOTAL_SHARE = 0.8
_PERIODS_SHARE = 0.75  # of the total's
_LONG_RUN = 100_000  # moves for each lecture
_FROZEN = 0.16  # the temperature for each unit of an isolated lecture's penalty
_COLDEST = 0.1
_HOTTEST = 3.0
# Legs go in rounds, each with its reheating. A small budget has only the first, a mild one.
_REHEATS = (0.2, 0.6, 0.12, 0.35)
_ROUND = 8
_MOVES_PER_LECTURE = 2000
_ROOMS_MELT = 0.2
_FINDS = 32
_SOFT = np.array([1.0, 1.0, 1.0, 1.0, 0.0])
# A repair: the shares of the budget at which its three phases end, the price of a change in the
# last two, and the temperatures as shares of that price.
_REPAIR_SHARES = (0.15, 0.25, 0.55)
_REBUILD_STEPS = 16
_REBUILD_BATCH = 50
_FEWEST_CHANGES = 1000.0
_CHANGE_PRICES = (40.0, 20.0, 10.0, 6.0, 4.0, 3.0, 2.0, 1.4, 1.0, 0.7, 0.5, 0.25)
_REPAIR_HEATS = (0.18, 0.25, 0.35, 0.5)
_REPAIRED = 0.07


def move_seconds(rules: Rules) -> float:
    words = rules.rivals.shape[1] + rules.curricula.shape[1]
    return 1e-9 * (70 + 4 * words + len(rules.capacity) / 2) * (1 if rules.plain else 4)


def search(
    evaluator: Evaluator, rules: Rules, builder: Builder, previous: Array | None, rng: Rng
) -> None:
    annealer, heat = Annealer(evaluator, _terrain(rules), rng), _heat(rules)
    row = _feasible_start(evaluator, annealer, builder, previous, rng)
    if row is None:
        return
    began = evaluator.progress
    if previous is not None:
        rebuilt, *ends = began + (1 - began) * np.array(_REPAIR_SHARES)
        _rebuild(evaluator, builder, row, previous, rebuilt, rng)
        _repair(annealer, row, heat, *ends)
        began = evaluator.progress
    hottest = max(_REHEATS) if len(evaluator.start.feasible()) else _HOTTEST
    spread_from = began + (1 - began) * _TOTAL_SHARE
    leg = Leg(_SOFT, hottest * heat, _COLDEST)
    # A short run needs what it meets while hot for its front, and the walk of periods keeps none.
    long = hottest == _HOTTEST and annealer.moves >= _LONG_RUN * len(row)
    if long and rules.plain and not (rules.max_consecutive or evaluator.bounds):
        until = began + (spread_from - began) * _PERIODS_SHARE
        row, frozen = _settle_periods(evaluator, rules, row, until, rng)
        leg = leg._replace(hottest=frozen)
    row = annealer.race(row, leg, spread_from)
    count = int(annealer.moves * (1 - spread_from) / (_MOVES_PER_LECTURE * len(row)))
    count = int(np.clip(count, _ROUND, _ROUND * len(_REHEATS)))
    annealer.spread(row, _legs(evaluator, rules, heat, rng), count, 1.0)


def improve(
    evaluator: Evaluator,
    rules: Rules,
    builder: Builder,
    start: Population,
    weights: Array,
    evaluations: int,
    rng: Rng,
) -> Population:
    row = start.x[0].copy()
    if start.violation[0] > 0:
        feasible = builder.resume(row, new_stream(rng))
        start, evaluations = join(start, evaluator.record(1, row[None])), evaluations - 1
        if not feasible:
            return best_by_weights(start, weights)
    annealer, heat = Annealer(evaluator, _terrain(rules), rng), _heat(rules)
    temperatures = heat, _REHEATS[0] * heat, _COLDEST
    return annealer.improve(start, row, weights, temperatures, evaluations)


def _settle_periods(
    evaluator: Evaluator, rules: Rules, row: Array, end: float, rng: Rng
) -> tuple[Array, float]:
    """Anneal the periods alone, through the temperatures at which they freeze. Gives the last."""
    terrain = dataclasses.replace(_terrain(rules), walker=functools.partial(PeriodWalker, rules))
    frozen = rules.penalties[COMPACTNESS] * _FROZEN
    leg = Leg(_SOFT * (np.arange(TOTAL) != STABILITY), max(0.5 * _heat(rules) ** 1.6, 1.2), frozen)
    return Annealer(evaluator, terrain, rng).race(row, leg, end), frozen


def _terrain(rules: Rules) -> Terrain:
    return Terrain(
        MEASURES[:TOTAL],
        tuple(float(penalty > 0) for penalty in (*rules.penalties, 0)),
        lambda x: score(rules, x)[0][:, :TOTAL],
        functools.partial(Walker, rules, _FINDS),
        move_seconds(rules),
    )


def _heat(rules: Rules) -> float:
    """A move shifts compactness in each of a lecture's curricula, and temperatures must match.

    The lectures in many curricula count most, since they are the first to freeze.
    """
    curricula = np.bitwise_count(rules.curricula.view(np.uint64)).sum(axis=1)[rules.course]
    return float(np.sqrt(np.average(curricula.clip(min=1), weights=curricula.clip(min=1))))


def _feasible_start(
    evaluator: Evaluator, annealer: Annealer, builder: Builder, previous: Array | None, rng: Rng
) -> Array | None:
    """The best given timetable, mended if need be, or a new one. None if the budget ends first."""
    stream, given = new_stream(rng), evaluator.start
    if previous is not None:
        feasible = builder.resume(row := previous.copy(), stream)
    elif len(given):
        row = annealer.best(given.x[given.violation == given.violation.min()], _SOFT)
        feasible = builder.mend(row, stream)
    else:
        row = evaluator.space.sample(1, rng)[0]
        feasible = builder.build(row, stream)
    evaluator.record(1, row[None])
    while not feasible and not evaluator.done:
        # A step of construction weighs every period for one lecture.
        candidates = min(builder.steps * builder.periods, evaluator.remaining)
        feasible = builder.go_on(row, candidates // builder.periods, stream)
        evaluator.record(candidates, row[None])
    return row if feasible else None


def _rebuild(
    evaluator: Evaluator, builder: Builder, row: Array, previous: Array, end: float, rng: Rng
) -> None:
    """Again and again, send some moved lectures back and place anew those that then do not fit.

    Ejections find the long chains of moves that annealing would have to hit upon step by step.
    """
    stream, best, each = new_stream(rng), row.copy(), _REBUILD_STEPS * builder.periods
    while evaluator.progress < end and evaluator.remaining >= each and not evaluator.done:
        attempts = min(_REBUILD_BATCH * 400 // (400 + len(row)) + 1, evaluator.remaining // each)
        for _ in range(attempts):
            away, trial = np.flatnonzero(row != previous), row.copy()
            back = away[rng.random(len(away)) < min(rng.uniform(0.2, 1.2), 8 / (len(away) + 1))]
            trial[back] = previous[back]
            if builder.resume(trial, stream, _REBUILD_STEPS):
                moved = np.count_nonzero(trial != previous)
                row = trial if moved <= len(away) + (rng.random() < 0.1) else row
                best = trial if moved <= np.count_nonzero(best != previous) else best
        evaluator.record(attempts * each, np.vstack([best, row]))


def _repair(annealer: Annealer, row: Array, heat: float, fewest_end: float, end: float) -> None:
    dear = np.append(_SOFT[:CHANGES], _FEWEST_CHANGES)
    legs = [Leg(dear, h * _FEWEST_CHANGES, _REPAIRED * _FEWEST_CHANGES) for h in _REPAIR_HEATS]
    legs += [Leg(dear, _REPAIRED * _FEWEST_CHANGES, _COLDEST)] * 2
    annealer.spread(row, itertools.cycle(legs), len(legs), fewest_end)
    legs = [
        Leg(np.append(_SOFT[:CHANGES], price), max(0.3 * price, 0.5 * heat), _COLDEST)
        for price in _CHANGE_PRICES
    ]
    annealer.spread(row, itertools.cycle(legs), len(legs), end)


def _legs(evaluator: Evaluator, rules: Rules, heat: float, rng: Rng) -> Iterator[Leg]:
    varied = np.append(np.array(rules.penalties) > 0, False)
    if any(objective.name == "total" for objective in evaluator.objectives):
        varied = np.arange(TOTAL) == COMPACTNESS
    for number, weights in enumerate(emphases(varied, rng)):
        weights[CHANGES] = rng.choice(_CHANGE_PRICES) if len(rules.earlier) else 0.0
        reheat = _REHEATS[number // _ROUND % len(_REHEATS)]
        hottest = reheat * heat * weights[:CHANGES].mean()
        if varied[STABILITY] and number % _ROUND != _ROUND - 1:
            # Rooms that have melted take far longer to settle again than a leg lasts.
            weights[STABILITY] = max(weights[STABILITY], hottest / _ROOMS_MELT)
        yield Leg(weights, hottest, _COLDEST)
