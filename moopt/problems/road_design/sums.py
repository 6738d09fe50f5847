"""A sum for kernels that equals numpy's to the last digit, as stored scores do."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inner, kernel


@kernel
def pairwise_sum(terms: Array) -> float:
    """The terms are halved until a part has at most 128."""
    ends, halves = np.empty(64, np.int64), np.empty(64, np.float64)
    depth, start, ends[0] = 0, 0, len(terms)
    while True:
        while ends[depth] - start > 128:
            ends[depth + 1] = start + (ends[depth] - start) // 16 * 8
            depth += 1
        total, start = _block_sum(terms[start : ends[depth]]), ends[depth]
        while depth and ends[depth] == ends[depth - 1]:
            total, depth = halves[depth] + total, depth - 1
        if not depth:
            return total
        halves[depth], ends[depth] = total, ends[depth - 1]


@inner
def _block_sum(terms: Array) -> float:
    whole = len(terms) // 8 * 8
    a = b = c = d = e = f = g = h = 0.0
    for at in range(0, whole, 8):
        a, b, c, d = a + terms[at], b + terms[at + 1], c + terms[at + 2], d + terms[at + 3]
        e, f, g, h = e + terms[at + 4], f + terms[at + 5], g + terms[at + 6], h + terms[at + 7]
    total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    for at in range(whole, len(terms)):
        total += terms[at]
    return total
