"""`auto`: one long annealing of the total, then short ones under other weights from its front."""

import itertools
from collections.abc import Iterator

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.streams import new_stream
from moopt.problems.timetabling.aim import Aim
from moopt.problems.timetabling.construction import Builder
from moopt.problems.timetabling.rules import COMPACTNESS, Rules
from moopt.problems.timetabling.scoring import MEASURES, score
from moopt.problems.timetabling.walk import Walker

_TOTAL_SHARE = 0.7
_COLDEST = 0.1
_HOTTEST = 3.0
# Legs go in rounds, each with its reheating. A small budget has only the first, a mild one.
_REHEATS = (0.2, 0.6, 0.12, 0.35)
_ROUND = 8
_EMPHASIS = 10.0
_MOVES_PER_LECTURE = 2000
_STAGES = 1000
_LONGEST_STAGE = 0.05
_FINDS = 32
_PRICES = (1.0, 100.0)


def move_seconds(rules: Rules) -> float:
    """About how long a move takes. It sizes the work, without a look at the clock."""
    words = rules.rivals.shape[1] + rules.curricula.shape[1]
    return 1e-9 * (70 + 4 * words + len(rules.capacity) / 2)


def search(evaluator: Evaluator, rules: Rules, builder: Builder, rng: Rng) -> None:
    row = _feasible_start(evaluator, rules, builder, rng)
    if row is None:
        return
    annealer = _Annealer(evaluator, rules, rng)
    began = evaluator.progress
    heat = _heat(rules)
    hottest = max(_REHEATS) if len(evaluator.start.feasible()) else _HOTTEST
    spread_from = began + (1 - began) * _TOTAL_SHARE
    annealer.cool(row, np.ones(4), hottest * heat, spread_from)
    legs = annealer.moves * (1 - spread_from) / (_MOVES_PER_LECTURE * len(row))
    reheats = np.repeat(_REHEATS, _ROUND)[: max(int(legs), _ROUND)]
    ends = np.linspace(spread_from, 1, len(reheats) + 1)[1:]
    for end, reheat, weights in zip(
        ends, reheats, _weightings(evaluator, rules, rng), strict=False
    ):
        if len(front := evaluator.archive().x):
            row = _best(rules, front, weights)
        else:
            weights = np.ones(4)
        annealer.cool(row, weights, reheat * heat * weights.mean(), end)


def _heat(rules: Rules) -> float:
    """A move shifts compactness in each of a lecture's curricula, and temperatures must match.

    The lectures in many curricula count most, since they are the first to freeze.
    """
    curricula = np.bitwise_count(rules.curricula.view(np.uint64)).sum(axis=1)[rules.course]
    return float(np.sqrt(np.average(curricula.clip(min=1), weights=curricula.clip(min=1))))


def _feasible_start(evaluator: Evaluator, rules: Rules, builder: Builder, rng: Rng) -> Array | None:
    """The best given timetable, mended if need be, or a new one. None if the budget ends first."""
    stream, given = new_stream(rng), evaluator.start
    if len(given):
        row = _best(rules, given.x[given.violation == given.violation.min()], np.ones(4))
        feasible = builder.mend(row, stream)
    else:
        row = evaluator.space.sample(1, rng)[0]
        feasible = builder.build(row, stream)
    evaluator.record(1, row[None])
    periods = len(rules.day) - 1
    while not feasible and not evaluator.done:
        # A step of construction weighs every period for one lecture.
        candidates = min(builder.steps * periods, evaluator.remaining)
        feasible = builder.go_on(row, candidates // periods, stream)
        evaluator.record(candidates, row[None])
    return row if feasible else None


def _best(rules: Rules, x: Array, weights: Array) -> Array:
    return x[(score(rules, x)[0][:, :4] @ weights).argmin()].copy()


def _weightings(evaluator: Evaluator, rules: Rules, rng: Rng) -> Iterator[Array]:
    """Each objective stressed alone, then each neglected alone, then at random. The least is 1."""
    names = [objective.name for objective in evaluator.objectives]
    if "total" in names:
        first, varied = np.eye(4)[[COMPACTNESS]], np.eye(4)[COMPACTNESS]
    else:
        varied = np.array(rules.penalties) > 0
        first = np.vstack([np.eye(4)[varied], 1 - np.eye(4)[varied]])
    at_random = (rng.random(4) * varied for _ in itertools.count())
    for powers in itertools.chain(first, at_random):
        yield _EMPHASIS ** (powers - powers.min())


class _Annealer:
    def __init__(self, evaluator: Evaluator, rules: Rules, rng: Rng) -> None:
        self._evaluator, self._rules = evaluator, rules
        self._walker, self._stream = Walker(rules, _FINDS), new_stream(rng)
        budget, seconds = evaluator.budget, move_seconds(self._rules)
        self.moves = budget.evaluations or (budget.seconds or 0) / seconds
        """About how many the whole budget allows."""
        self._stage = int(np.clip(self.moves / _STAGES, 50, _LONGEST_STAGE / seconds))
        limits = [[b for b in evaluator.bounds if b.name == name] for name in MEASURES]
        self._low = tuple(max([-np.inf, *(b.value for b in on if not b.upper)]) for on in limits)
        self._high = tuple(min([np.inf, *(b.value for b in on if b.upper)]) for on in limits)
        self._price = _PRICES[0] if evaluator.bounds else 0.0

    def cool(self, row: Array, weights: Array, hottest: float, end: float) -> None:
        """Anneal `row` in place, until the share `end` of the budget is spent."""
        evaluator, parts = self._evaluator, score(self._rules, row[None])[0][0, :4]
        began = evaluator.progress
        while not evaluator.done and (progress := evaluator.progress) < end:
            share = (progress - began) / (end - began)
            temperature = float(hottest * (_COLDEST / hottest) ** share)
            steps = min(self._stage, evaluator.remaining)
            aim = self._aim(weights, share)
            found = self._walker.anneal(row, parts, aim, temperature, steps, self._stream)
            evaluator.record(steps, np.vstack([found, row]))

    def _aim(self, weights: Array, share: float) -> Aim:
        """The price of breaking a bound rises until a timetable has met them all."""
        if self._evaluator.least_violating.violation[0] > 0:
            self._price = max(self._price, _PRICES[0] * (_PRICES[1] / _PRICES[0]) ** share)
        price = float(self._price * weights.max())
        return Aim(tuple(weights.tolist()), self._low, self._high, price)
