"""What each yes-or-no variable does to the scores, by least squares on all rows so far."""

import numpy as np
from scipy.linalg import lapack

from moopt.core.arrays import Array, Rng
from moopt.core.population import Population
from moopt.core.tally import State

MOST_BITS = 1000
_FADING = 0.99
_RIDGE = 0.05
_BITS_FOR_A_BATCH = 40  # a solution is cubic in the bits, so with many it is renewed less often


def learned(memory: State, scored: Population, bits: Array) -> State:
    """The sums of the normal equations, and `slopes`: a row for each objective and the violation.

    The violation is flat where feasible, so only infeasible rows tell its slope.
    """
    scored = scored[np.isfinite(scored.violation)]
    u = np.column_stack([scored.x[:, bits] - 0.5, np.ones(len(scored))])
    broken = scored.violation > 0
    sums = {
        "all_sums": u.T @ np.column_stack([u, scored.f]),
        "broken_sums": u[broken].T @ np.column_stack([u[broken], scored.violation[broken]]),
    }
    for name, latest in sums.items():
        latest += _FADING * memory.get(name, 0.0)
    batches = memory.get("batches", np.array(0))
    if batches % (len(bits) // _BITS_FOR_A_BATCH + 1):
        return sums | {"batches": batches + 1}
    return sums | {"batches": batches + 1, "slopes": np.vstack([*map(_solved, sums.values())])}


def _solved(sums: Array) -> Array:
    size = len(sums)
    ridge = np.diag(np.append(np.full(size - 1, _RIDGE), 1e-6))
    return lapack.dposv(sums[:, :size] + ridge, sums[:, size:])[1][:-1].T


def traded(bits: Array, aims: Array, loads: Array, rng: Rng) -> Array:
    """Each row after flips that gain much for the violation they add, and flips that take much
    of it away for what they lose. `aims` has the slopes of each row's own weighted sum."""
    count, signs = len(bits), 1 - 2 * bits
    gains, loads = -aims * signs, loads * signs
    tiny = 1e-3 * np.abs(loads).mean() + 1e-100
    buying = gains > 0
    worth = np.log(
        (np.abs(gains) + 1e-100) / (np.maximum(np.where(buying, loads, -loads), 0) + tiny)
    )
    worth += rng.gumbel(size=bits.shape) * 10 ** rng.uniform(-1.7, -0.5, (count, 1))
    bits, rows = bits.copy(), np.arange(count)
    flips = rng.choice(4, size=(2, count), p=[0.1, 0.5, 0.3, 0.1])
    for keys, wanted in zip(
        (np.where(buying, worth, -np.inf), np.where(buying, -np.inf, -worth)), flips, strict=True
    ):
        for flip in range(3):
            best = keys.argmax(axis=1)
            bits[rows, best] += signs[rows, best] * ((wanted > flip) & (keys[rows, best] > -np.inf))
            keys[rows, best] = -np.inf
    return bits
