"""The hypergrid by which the PESA family measures crowding."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.kernels import kernel
from moopt.core.streams import below, new_stream


def thin_by_grid(f: Array, divisions: int, size: int, rng: Rng) -> tuple[Array, Array]:
    """Drop random points of the fullest cell until `size` are left.

    Gives their indices and squeeze factors: how many of them share each one's cell. The grid
    spans the points' own range. Each objective's best point goes last from its cell.
    """
    return _thin(np.ascontiguousarray(f), divisions, size, new_stream(rng))


@kernel
def _thin(f: Array, divisions: int, size: int, stream: Array) -> tuple[Array, Array]:
    count = len(f)
    keys, extreme = _cell_keys(f, divisions)
    cells = _first_with_key(keys)
    squeeze = np.zeros(count, np.int64)
    for cell in cells:
        squeeze[cell] += 1
    alive = np.ones(count, np.bool_)
    for _ in range(count - size):
        victim, worst, ties = -1, -1, 0
        for point in range(count):
            crowding = 2 * squeeze[cells[point]] - extreme[point] if alive[point] else -1
            if crowding > worst:
                victim, worst, ties = point, crowding, 1
            elif crowding == worst and alive[point]:
                ties += 1
                victim = point if below(stream, ties) == 0 else victim
        alive[victim] = False
        squeeze[cells[victim]] -= 1
    kept, factors = np.empty(min(count, size), np.int64), np.empty(min(count, size))
    at = 0
    for point in range(count):
        if alive[point]:
            kept[at], factors[at] = point, squeeze[cells[point]]
            at += 1
    return kept, factors


@kernel
def _cell_keys(f: Array, divisions: int) -> tuple[Array, Array]:
    """A number for each point's cell, and whether the point is best in an objective."""
    keys, extreme = np.zeros(len(f), np.uint64), np.zeros(len(f), np.int64)
    for objective in range(f.shape[1]):
        best, high = 0, f[0, objective]
        for point in range(len(f)):
            best = point if f[point, objective] < f[best, objective] else best
            high = max(high, f[point, objective])
        low = f[best, objective]
        if high > low:
            extreme[best] = 1
            for point in range(len(f)):
                place = int((f[point, objective] - low) / (high - low) * divisions)
                # An odd multiplier: past 64 bits the key wraps into a hash, not into zeros.
                keys[point] *= np.uint64(divisions | 1)
                keys[point] += np.uint64(min(place, divisions - 1))
    return keys, extreme


@kernel
def _first_with_key(keys: Array) -> Array:
    slots = np.full(2 * len(keys) + 1, -1, np.int64)
    first = np.empty(len(keys), np.int64)
    for point in range(len(keys)):
        slot = np.int64((keys[point] * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)) % len(slots)
        while slots[slot] >= 0 and keys[slots[slot]] != keys[point]:
            slot = (slot + 1) % len(slots)
        if slots[slot] < 0:
            slots[slot] = point
        first[point] = slots[slot]
    return first
