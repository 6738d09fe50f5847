"""Summaries and rank tests of an indicator for which higher is better."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats

from moopt.core.arrays import Array

LEAST_INSTANCES = 3
_MOST_ORDERINGS = 13_000
_DIGITS = 10  # values that differ by rounding alone are ties


@dataclass(frozen=True)
class Summary:
    median: float
    q1: float
    q3: float
    low: float
    high: float
    confidence: float
    """The chance that `low` to `high` holds the true median, whatever the distribution."""


def summarise(values: Array) -> Summary:
    """The interval is between order statistics: the narrowest of 95%, or else the whole range."""
    if len(values) < 2:
        return Summary(*[float(values[0]) if len(values) else math.nan] * 3, *[math.nan] * 3)
    ordered, count = np.sort(values), len(values)
    chances = 1 - 2 * stats.binom.cdf(np.arange(count // 2), count, 0.5)
    inward = max(int((chances >= 0.95).sum()) - 1, 0)
    interval = [ordered[inward], ordered[-1 - inward], chances[inward]]
    return Summary(*np.quantile(values, [0.5, 0.25, 0.75]).tolist(), *map(float, interval))


@dataclass(frozen=True)
class Pair:
    a: str
    b: str
    p: float
    adjusted: float
    effect: float
    """Vargha and Delaney's A12: the chance that a run of `a` beats one of `b`, ties as half."""
    winner: str | None


@dataclass(frozen=True)
class Tests:
    ranking: list[str]
    """By median, best first. Algorithms with no finished run are not in it."""
    pairs: list[Pair]
    all_equal: bool
    enough_seeds: bool
    """Whether any result at all could have been significant."""

    @property
    def unbeaten(self) -> list[str]:
        beaten = {p.b if p.winner == p.a else p.a for p in self.pairs if p.winner}
        return [name for name in self.ranking if name not in beaten]

    @property
    def winner(self) -> str | None:
        """The algorithm that beats every other."""
        wins = [pair.winner for pair in self.pairs]
        others = len(self.ranking) - 1
        return next((name for name in self.ranking if others and wins.count(name) == others), None)


def pairwise_tests(samples: Mapping[str, Array], level: float) -> Tests:
    """Two-sided Mann-Whitney tests between all pairs, with Holm's correction."""
    rounded = {name: values.round(_DIGITS) for name, values in samples.items() if len(values)}
    ranking = sorted(rounded, key=lambda name: (-np.median(rounded[name]), -rounded[name].mean()))
    names = list(itertools.combinations(ranking, 2))
    tested = [_mann_whitney(rounded[a], rounded[b]) for a, b in names]
    pairs = [
        Pair(a, b, p, adjusted, effect, (a if effect > 0.5 else b) if adjusted <= level else None)
        for (a, b), (p, effect), adjusted in zip(
            names, tested, holm([p for p, _ in tested]), strict=True
        )
    ]
    least = min((_least_p(len(rounded[a]), len(rounded[b])) for a, b in names), default=1.0)
    all_equal = len({value for values in rounded.values() for value in values.tolist()}) == 1
    return Tests(ranking, pairs, all_equal, least * max(len(names), 1) <= level)


def _mann_whitney(a: Array, b: Array) -> tuple[float, float]:
    distinct = len(np.unique(np.concatenate([a, b])))
    if distinct == 1:
        return 1.0, 0.5
    # With ties scipy approximates, which is poor on few runs: it can even go below what any
    # ordering could give.
    few = distinct < len(a) + len(b) and math.comb(len(a) + len(b), len(a)) <= _MOST_ORDERINGS
    exact = few and min(len(a), len(b)) > 1
    result = stats.mannwhitneyu(a, b, method=stats.PermutationMethod(np.inf) if exact else "auto")
    p = max(float(result.pvalue), _least_p(len(a), len(b)))
    return p, float(result.statistic) / (len(a) * len(b))


def _least_p(n: int, m: int) -> float:
    return min(2 / math.comb(n + m, n), 1.0)


def seeds_needed(algorithms: int, level: float) -> int:
    pairs = max(math.comb(algorithms, 2), 1)
    return next(n for n in itertools.count(2) if _least_p(n, n) * pairs <= level)


def holm(p: list[float]) -> list[float]:
    order = np.argsort(p, kind="stable")
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(np.array(p)[order] * np.arange(len(p), 0, -1))
    return adjusted.clip(max=1.0).tolist()


def rank_sums(table: Array) -> Array:
    """For each column, its ranks within the rows, added up. The highest value ranks 1."""
    return stats.rankdata(-table.round(_DIGITS), axis=1).sum(axis=0)


def behind_the_best(table: Array, level: float) -> Array:
    """Which columns rank significantly below the best, by Friedman's test and then Conover's."""
    blocks, count = table.shape
    ranks = stats.rankdata(-table.round(_DIGITS), axis=1)
    sums, middle = ranks.sum(axis=0), (count + 1) / 2
    spread = ((ranks - middle) ** 2).sum()
    friedman = (count - 1) * ((sums - blocks * middle) ** 2).sum() / spread if spread else 0.0
    if blocks < 2 or not friedman or stats.chi2.sf(friedman, count - 1) > level:
        return np.zeros(count, bool)
    freedom = (blocks - 1) * (count - 1)
    variance = 2 * (blocks * (ranks**2).sum() - (sums**2).sum()) / freedom
    return sums - sums.min() > stats.t.isf(level / 2, freedom) * math.sqrt(max(variance, 0))


@dataclass(frozen=True)
class Overall:
    """Ranks across the instances on which every algorithm finished a run. 1 is best."""

    instances: int
    mean_ranks: dict[str, float]
    p: float | None
    """Friedman's test; with two algorithms, the sign test. None on too few instances."""
    critical_difference: float
    """Nemenyi's: mean ranks further apart than this differ, if the test is significant."""


def across_instances(medians: Mapping[str, list[float]], level: float) -> Overall | None:
    table = np.array(list(medians.values())).T.round(_DIGITS)
    table = table[~np.isnan(table).any(axis=1)]
    instances, algorithms = table.shape
    if instances < 2 or algorithms < 2:
        return None
    ranks = stats.rankdata(-table, axis=1).mean(axis=0)
    decided = int((np.ptp(table, axis=1) > 0).sum())
    p: float | None = 1.0
    if instances < LEAST_INSTANCES:
        p = None
    elif decided and algorithms == 2:
        p = float(stats.binomtest(int((table[:, 0] > table[:, 1]).sum()), decided).pvalue)
    elif decided:
        p = float(stats.friedmanchisquare(*table.T).pvalue)
    q = stats.studentized_range.ppf(1 - level, algorithms, np.inf)
    distance = q * math.sqrt(algorithms * (algorithms + 1) / (12 * instances))
    mean_ranks = dict(sorted(zip(medians, ranks.tolist(), strict=True), key=lambda item: item[1]))
    return Overall(instances, mean_ranks, p, float(distance))
