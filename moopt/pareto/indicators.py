"""Quality indicators. A front with no points gets each one's worst value."""

import math
from collections.abc import Callable
from typing import Any

import moocore
import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.pareto.attainment import best_second
from moopt.pareto.frames import plain_points
from moopt.pareto.points import Maximize, as_numbers, minimised

MOST_OBJECTIVES = 31
"""moocore's limit for hypervolume. Past it, an approximation samples the box."""
_SAMPLES = 2**14
_BLOCK_CELLS = 4_000_000


def hypervolume(
    points: Any, reference: Any, *, maximize: Maximize | None = None, approximate: bool = False
) -> float:
    """The volume that the points dominate, up to the reference point. Higher is better.

    The exact value gets slow past about six objectives; `approximate` is quick and repeatable.
    """
    flags, points, reference = plain_points(maximize, points, reference)
    corner = as_numbers(reference, "reference")
    f = minimised(points, flags, "points", corner.size if corner.ndim else None)
    if corner.ndim > 1:
        raise InputError(f"reference must be one point; found shape {corner.shape}")
    if not len(f):
        return 0.0
    corner = minimised(np.broadcast_to(corner, f.shape[1]), flags, "reference")[0]
    f = f[(f < corner).all(axis=1)]
    if len(f) <= 1 or f.shape[1] == 1:
        return float(np.prod(corner - f.min(axis=0))) if len(f) else 0.0
    if f.shape[1] > MOST_OBJECTIVES:
        if not approximate:
            raise InputError(
                f"exact hypervolume takes at most {MOST_OBJECTIVES} objectives; "
                f"found {f.shape[1]}, so pass approximate=True"
            )
        return _union_of_boxes(corner - f)
    if approximate:
        return float(moocore.hv_approx(f, ref=corner, nsamples=_SAMPLES))
    return float(moocore.hypervolume(f, ref=corner))


def _union_of_boxes(sides: Array) -> float:
    """Karp and Luby's estimate: sample the boxes, and count each sample once over its covers."""
    rng = np.random.default_rng(0)
    volumes = sides.prod(axis=1)
    if not volumes.sum():
        return 0.0
    chosen = sides[rng.choice(len(sides), _SAMPLES // 16, p=volumes / volumes.sum())]
    covers = [(sides >= sample).all(axis=1).sum() for sample in chosen * rng.random(chosen.shape)]
    return float(volumes.sum() * np.mean(1 / np.array(covers)))


def igd(points: Any, reference_front: Any, *, maximize: Maximize | None = None) -> float:
    """The mean distance from each reference point to its nearest point. Lower is better."""
    return _against(moocore.igd, points, reference_front, maximize)


def igd_plus(points: Any, reference_front: Any, *, maximize: Maximize | None = None) -> float:
    """IGD that counts only the objectives in which a point is worse. Lower is better."""
    return _against(moocore.igd_plus, points, reference_front, maximize)


def epsilon(points: Any, reference_front: Any, *, maximize: Maximize | None = None) -> float:
    """The least shift after which the points cover the reference front. Lower is better."""
    return _against(moocore.epsilon_additive, points, reference_front, maximize)


def _against(
    indicator: Callable[..., Any], points: Any, reference_front: Any, maximize: Maximize | None
) -> float:
    flags, points, reference_front = plain_points(maximize, points, reference_front)
    target = minimised(reference_front, flags, "reference_front")
    if not len(target):
        raise InputError("reference_front must have at least one point")
    if target.shape[1] > 255:
        raise InputError(f"indicators take at most 255 objectives; found {target.shape[1]}")
    f = minimised(points, flags, "points", target.shape[1])
    if not len(f):
        return math.inf
    if f.shape[1] == 1:  # moocore wants two, and a repeated one changes no maximum
        scale = 1.0 if indicator is moocore.epsilon_additive else math.sqrt(2)
        return float(indicator(np.tile(f, 2), ref=np.tile(target, 2))) / scale
    return float(indicator(f, ref=target))


def spacing(points: Any, *, maximize: Maximize | None = None) -> float:
    """Schott's spacing: the deviation of the city-block distances to nearest neighbours.

    0 is perfectly even. With fewer than two points it is NaN.
    """
    from scipy.spatial import KDTree

    flags, points = plain_points(maximize, points)
    f = minimised(points, flags, "points")
    if len(f) < 2:
        return math.nan
    return float(KDTree(f).query(f, k=2, p=1)[0][:, 1].std(ddof=1))


def coverage(a: Any, b: Any, *, maximize: Maximize | None = None) -> float:
    """C(A, B): the share of B's points that a point of A dominates or equals."""
    flags, a, b = plain_points(maximize, a, b)
    second = minimised(b, flags, "b")
    first = minimised(a, flags, "a", second.shape[1] if len(second) else None)
    if not len(first) or not len(second):
        return float(len(first) > 0)
    return float(covered(first, second).mean())


def covered(f: Array, targets: Array) -> Array:
    """Which of the minimised `targets` a point of `f` dominates or equals."""
    if f.shape[1] == 2:
        return best_second([f], targets[:, 0])[0] <= targets[:, 1]
    found = []
    for block in np.array_split(targets, len(f) * len(targets) // _BLOCK_CELLS + 1):
        covers = np.ones((len(block), len(f)), dtype=bool)
        for own, other in zip(np.ascontiguousarray(f.T), block.T, strict=True):
            covers &= own <= other[:, None]
        found.append(covers.any(axis=1))
    return np.concatenate(found)
