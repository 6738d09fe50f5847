"""Indicators of stored runs, under one normalisation for each instance."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import warn
from moopt.core.objectives import Objective, signs
from moopt.files.archives import DamagedError
from moopt.pareto import indicators
from moopt.pareto.dominance import front_mask
from moopt.pareto.thinning import spread_subset
from moopt.run.outcome import Outcome

INDICATORS = ("hypervolume", "igd_plus", "epsilon", "igd", "spacing", "front_share")
MOST_EXACT_OBJECTIVES = 5
_MOST_POOLED_POINTS = 1000
_SAME_POINT = 1e-6


@dataclass(frozen=True)
class Scale:
    """Maps minimised values so that the ideal is 0 and the nadir 1."""

    ideal: Array
    nadir: Array
    reference: Array
    source: str

    def __call__(self, f: Array) -> Array:
        return (f - self.ideal) / (self.nadir - self.ideal)

    @property
    def approximate(self) -> bool:
        return len(self.ideal) > MOST_EXACT_OBJECTIVES

    def hypervolume(self, f: Array) -> float:
        return indicators.hypervolume(self(f), self.reference, approximate=self.approximate)


def scale_of(
    given: dict[str, Any], signs: Array, front: Array, everything: Array, source: str
) -> Scale:
    """By the ideal and nadir that are `given`, or else by a reference front."""
    reference = np.broadcast_to(given["reference_point"], len(signs)).astype(float)
    if given["ideal"] is not None:
        return Scale(given["ideal"] * signs, given["nadir"] * signs, reference, "given")
    if not len(front):
        return Scale(np.zeros_like(reference), np.ones_like(reference), reference, source)
    ideal, nadir = front.min(axis=0), front.max(axis=0)
    # Where the front has no range, the worst value of any run gives one, or else 1 does.
    noise = 1e-9 * np.abs(ideal)
    nadir = np.where(nadir - ideal > noise, nadir, everything.max(axis=0, initial=-np.inf))
    return Scale(ideal, np.where(nadir - ideal > noise, nadir, ideal + 1), reference, source)


@dataclass(frozen=True)
class StoredRun:
    algorithm: str
    seed: int
    file: str
    outcome: Outcome | None
    error: str = ""

    @property
    def status(self) -> str:
        return "failed" if self.outcome is None else "ok" if len(self.outcome.f) else "infeasible"


class Measured:
    """The runs of one instance, with what is computed from them."""

    def __init__(self, entry: dict[str, Any], runs: Sequence[StoredRun]) -> None:
        self.entry, self.runs = entry, runs
        self.label: str = entry["label"]
        self.objectives = tuple(Objective(**objective) for objective in entry["objectives"])
        self.signs = signs(self.objectives)
        fronts = [run.outcome.f for run in runs if run.outcome]
        everything = np.concatenate([np.empty((0, len(self.signs))), *fronts])
        self.known, measuring = entry["known_front"] is not None, entry["measuring"]
        if self.known:
            self.target = np.array(entry["known_front"], dtype=np.float64) * self.signs
            self.scale = scale_of(
                measuring, self.signs, self.target, everything, entry["known_from"]
            )
        else:
            pooled = everything[front_mask(everything)]
            self.target = pooled[spread_subset(pooled, _MOST_POOLED_POINTS)]
            self.scale = scale_of(measuring, self.signs, pooled, everything, "pooled")
        self.scores = [self._score(run) for run in runs]

    def _score(self, run: StoredRun) -> dict[str, float]:
        scores = dict.fromkeys(INDICATORS, math.nan)
        if run.outcome is None:
            return scores
        f, target = self.scale(run.outcome.f), self.scale(self.target)
        scores["hypervolume"] = self.scale.hypervolume(run.outcome.f)
        scores["spacing"] = indicators.spacing(f)
        if len(target) and f.shape[1] <= 255:
            for name in ("igd_plus", "epsilon", "igd"):
                scores[name] = getattr(indicators, name)(f, target)
        if self.known:
            scores["front_share"] = indicators.coverage(f - _SAME_POINT, target)
        return scores

    def normalisation(self) -> dict[str, Any]:
        """For study.json, in the objectives' own units."""
        scale = self.scale
        bounds = {"ideal": scale.ideal * self.signs + 0.0, "nadir": scale.nadir * self.signs + 0.0}
        return {
            "normalisation": {**bounds, "source": scale.source},
            "reference_point": scale.reference,
            "hypervolume_approximate": scale.approximate,
        }

    @functools.cached_property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(run.algorithm for run in self.runs))

    def outcomes(self, algorithm: str) -> list[Outcome]:
        return [run.outcome for run in self.runs if run.algorithm == algorithm and run.outcome]

    def sample(self, algorithm: str, indicator: str = "hypervolume") -> Array:
        """Of the runs that finished. An infeasible run has the indicator's worst value."""
        pairs = zip(self.runs, self.scores, strict=True)
        return np.array([s[indicator] for r, s in pairs if r.algorithm == algorithm and r.outcome])

    def median_front(self, algorithm: str) -> Array:
        """The front of the run with the median hypervolume, in natural values."""
        order = self.sample(algorithm).argsort(kind="stable")
        if not len(order):
            return np.empty((0, len(self.signs)))
        return self.outcomes(algorithm)[order[len(order) // 2]].values

    def coverage(self, a: str, b: str) -> float:
        """The mean C(A, B), over A's and B's runs paired in order."""
        first, second = self.outcomes(a), self.outcomes(b)
        pairs = zip(first, second, strict=False)
        return float(np.mean([indicators.coverage(x.f, y.f) for x, y in pairs] or [math.nan]))

    def convergence(self, algorithm: str) -> list[Array]:
        """For each run, rows of evaluations, seconds and hypervolume."""
        return [
            np.array([(s.evaluations, s.seconds, self.scale.hypervolume(s.f)) for s in o.history])
            for o in self.outcomes(algorithm)
            if o.history
        ]


def measure(record: dict[str, Any], folder: Path) -> list[Measured]:
    runs: dict[str, list[StoredRun]] = {entry["label"]: [] for entry in record["instances"]}
    for entry in record["runs"]:
        runs[entry["instance"]].append(_load(entry, folder))
    return [Measured(entry, runs[entry["label"]]) for entry in record["instances"]]


def _load(entry: dict[str, Any], folder: Path) -> StoredRun:
    path, outcome = folder / entry["file"], None
    error = entry.get("error", "not run yet")
    if path.exists():
        try:
            outcome, error = Outcome.read(path, with_x=False), ""
        except DamagedError as damage:
            warn(f"{damage}; it counts as failed until the study is run again")
            error = f"{entry['file']} is damaged"
    return StoredRun(entry["algorithm"], entry["seed"], entry["file"], outcome, error)
