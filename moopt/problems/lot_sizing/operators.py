"""Operators that move setups, and shift quantities between neighbouring lots."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.kernels import kernel
from moopt.core.problem import Operators
from moopt.core.streams import below, new_stream, uniform
from moopt.problems.lot_sizing.caps import check_caps
from moopt.problems.lot_sizing.encoding import Encoding

_FURTHER_MOVE = 0.4
_BLENDED = 0.15


class LotOperators(Operators):
    def __init__(self, encoding: Encoding) -> None:
        self.encoding, self.repair = encoding, encoding.repair

    def sample(self, count: int, rng: Rng) -> Array:
        """From a few large lots to one in every period."""
        encoding = self.encoding
        check_caps(encoding.horizon)
        x = encoding.rows(rng.random((count, encoding.count)) < rng.uniform(0.05, 0.9, (count, 1)))
        if encoding.measure == "peak":
            x[:, -1] = np.clip(rng.uniform(-0.2, 1.1, count), 0, 1)
        return x

    def crossover(self, a: Array, b: Array, rng: Rng) -> tuple[Array, Array]:
        """Exchange a stretch of periods. Some pairs blend their stocks instead."""
        count = self.encoding.count
        cuts = np.sort(rng.integers(0, count + 1, (2, len(a), 1)), axis=0)
        periods = np.arange(a.shape[1]) % count
        swapped = (cuts[0] <= periods) & (periods < cuts[1])
        first, second = np.where(swapped, b, a), np.where(swapped, a, b)
        blended = np.flatnonzero(rng.random(len(a)) < _BLENDED)
        shift = rng.random((len(blended), 1)) * (b[blended, count:] - a[blended, count:])
        low, high = self.encoding.space.low[count:], self.encoding.space.high[count:]
        for child, parent, step in ((first, a, shift), (second, b, -shift)):
            child[blended, :count] = parent[blended, :count]
            child[blended, count:] = np.clip(parent[blended, count:] + step, low, high)
        return first, second

    def mutate(self, x: Array, rng: Rng, progress: float = 0.0) -> Array:
        return self._moved(x, rng, _FURTHER_MOVE)

    def move(self, x: Array, rng: Rng) -> Array:
        return self._moved(x, rng, 0.0)

    def _moved(self, x: Array, rng: Rng, further: float) -> Array:
        x, encoding = np.ascontiguousarray(x), self.encoding
        _move(x, encoding.horizon.demand, encoding.space.high, further, new_stream(rng))
        return x


@kernel(allocates=False)
def _move(x: Array, demand: Array, high: Array, further: float, stream: Array) -> None:
    """One move for each row, and each time another with the chance `further`, mostly close by."""
    count = len(demand)
    for row in x:
        t = below(stream, count)
        while True:
            kind = uniform(stream)
            if len(row) > 2 * count and uniform(stream) < 0.25:
                row[-1] = min(max(row[-1] + _step(stream), 0.0), 1.0)
            elif kind < 0.4:
                row[t], row[count + t] = 1 - row[t], 0.0
            elif kind < 0.65:
                _shift_setup(row, _lot_of(row, t), count, stream)
            else:
                start = _lot_of(row, t)
                stock = _new_stock(row, start, demand, stream)
                row[count + start] = min(max(stock, 0.0), high[count + start])
            if uniform(stream) >= further:
                break
            near = min(max(t - 3 + below(stream, 7), 0), count - 1)
            t = near if uniform(stream) < 0.6 else below(stream, count)


@kernel(allocates=False)
def _step(stream: Array) -> float:
    """Either way, and of any size from a thousandth to 1."""
    return (2 * uniform(stream) - 1) / (1 << below(stream, 8))


@kernel(allocates=False)
def _lot_of(row: Array, t: int) -> int:
    while t > 0 and row[t] == 0:
        t -= 1
    return t


@kernel(allocates=False)
def _shift_setup(row: Array, start: int, count: int, stream: Array) -> None:
    distance = 1 if uniform(stream) < 0.75 else 2
    to = min(max(start + (distance if uniform(stream) < 0.5 else -distance), 0), count - 1)
    row[start], row[count + start] = 0.0, 0.0
    row[to] = 1.0


@kernel(allocates=False)
def _new_stock(row: Array, start: int, demand: Array, stream: Array) -> float:
    """Another stock for a lot to start with: a step away, none, or any part of the lot."""
    count, lot, end = len(demand), demand[start], start + 1
    while end < count and row[end] == 0:
        lot, end = lot + demand[end], end + 1
    if end < count:
        lot += max(row[count + end], 0.0)
    stock, choice = row[count + start], uniform(stream)
    if stock > 0 and choice < 0.8:
        return stock + lot * _step(stream) if choice < 0.55 else 0.0
    return lot * uniform(stream)
