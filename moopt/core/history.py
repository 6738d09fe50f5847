"""A bounded record of how a run's front grew."""

from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array
from moopt.pareto.thinning import spread_subset

_SHARES = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8)
_POINTS = 100


@dataclass(frozen=True)
class Snapshot:
    """The front, in minimised values and thinned, at one moment."""

    evaluations: int
    seconds: float
    f: Array


def snapshot(evaluations: int, seconds: float, f: Array) -> Snapshot:
    return Snapshot(evaluations, seconds, f[spread_subset(f, _POINTS)])


def next_share(spent: float) -> float:
    """The share of the budget at which the next snapshot is due."""
    return next((share for share in _SHARES if share > spent), np.inf)


def history_to_arrays(history: list[Snapshot], objectives: int) -> dict[str, Array]:
    return {
        "history_evaluations": np.array([s.evaluations for s in history], dtype=np.int64),
        "history_seconds": np.array([s.seconds for s in history]),
        "history_sizes": np.array([len(s.f) for s in history], dtype=np.int64),
        "history_f": np.concatenate([np.empty((0, objectives)), *(s.f for s in history)]),
    }


def history_from_arrays(arrays: dict[str, Array]) -> list[Snapshot]:
    fronts = np.split(arrays["history_f"], np.cumsum(arrays["history_sizes"]))[:-1]
    moments = zip(arrays["history_evaluations"], arrays["history_seconds"], fronts, strict=True)
    return [Snapshot(int(count), float(seconds), f) for count, seconds, f in moments]
