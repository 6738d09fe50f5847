"""Crossover by variable type. Each function turns the pairs `a`, `b` into children in place."""

from collections.abc import Callable

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.interpreting import plain_at_first
from moopt.core.kernels import inlined, kernel
from moopt.core.space import Block
from moopt.core.streams import below, new_stream, random_bits
from moopt.core.streams import uniform as draw_uniform
from moopt.core.variables import Binary, Choice, Integer, Permutation, Real
from moopt.operators.options import OperatorOptions

Crossover = Callable[[Array, Array, Block, OperatorOptions, Rng], None]


def _exchange(a: Array, b: Array, where: Array) -> None:
    a[...], b[...] = np.where(where, b, a), np.where(where, a, b)


def _cuts(a: Array, rng: Rng) -> Array:
    return rng.integers(1, max(a.shape[1], 2), size=(len(a), 1))


def one_point(a: Array, b: Array, block: Block, options: OperatorOptions, rng: Rng) -> None:
    _exchange(a, b, np.arange(a.shape[1]) >= _cuts(a, rng))


def two_point(a: Array, b: Array, block: Block, options: OperatorOptions, rng: Rng) -> None:
    width = a.shape[1]
    first = _cuts(a, rng)
    second = (first + rng.integers(max(width - 2, 1), size=first.shape)) % max(width - 1, 1) + 1
    _exchange(a, b, (np.arange(width) >= first) != (np.arange(width) >= second))


def uniform(a: Array, b: Array, block: Block, options: OperatorOptions, rng: Rng) -> None:
    _exchange(a, b, rng.random(a.shape) < options.bias)


def half_uniform(a: Array, b: Array, block: Block, options: OperatorOptions, rng: Rng) -> None:
    """Exchange a random half of the variables in which the parents differ."""
    differ = a != b
    places = np.where(differ, rng.random(a.shape), 2.0).argsort(axis=1).argsort(axis=1)
    _exchange(a, b, places < differ.sum(axis=1, keepdims=True) // 2)


def sbx(a: Array, b: Array, block: Block, options: OperatorOptions, rng: Rng) -> None:
    """Bounded simulated binary crossover (Deb and Agrawal, 1995), on half of the variables."""
    whole = block.kind is Integer
    _sbx(a, b, block.low, block.high, options.crossover_eta + 1.0, whole, new_stream(rng))


@plain_at_first()
@kernel
def _sbx(
    a: Array, b: Array, low: Array, high: Array, power: float, whole: bool, stream: Array
) -> None:
    # Choosing, arithmetic and writing are separate passes, so that the arithmetic vectorises.
    rows, columns = np.empty(a.size, np.uint32), np.empty(a.size, np.uint32)
    count, coins = 0, np.uint64(0)
    for row in range(len(a)):
        for column in range(a.shape[1]):
            coins = coins >> np.uint64(1) if column % 64 else random_bits(stream)
            rows[np.uint64(count)], columns[np.uint64(count)] = row, column
            count += np.int64(coins & np.uint64(1)) & (a[row, column] != b[row, column])
    work = np.empty((5, count))
    for at in range(count):
        row, column = rows[at], columns[at]
        one, other = a[row, column], b[row, column]
        work[0, at], work[1, at] = min(one, other), max(one, other)
        work[2, at], work[3, at], work[4, at] = low[column], high[column], draw_uniform(stream)
    if power == 16.0:  # as a constant, which takes the calls of pow out of the loop
        _spread_pairs(work[0], work[1], work[2], work[3], work[4], 16.0)
    else:
        _spread_pairs(work[0], work[1], work[2], work[3], work[4], power)
    for at in range(count):
        side = random_bits(stream) >> np.uint64(63)
        first, second = work[side, at], work[np.uint64(1) - side, at]
        if whole:
            first, second = np.rint(first), np.rint(second)
        a[rows[at], columns[at]], b[rows[at], columns[at]] = first, second


@inlined
def _spread_pairs(
    small: Array, large: Array, low: Array, high: Array, draws: Array, power: float
) -> None:
    """Turn each pair of parents' values into their children's."""
    for at in range(len(small)):
        one, other = small[at], large[at]
        gap, u = other - one, draws[at]
        down = _spread(u * _reach(gap / (gap + 2.0 * (one - low[at])), power), power)
        up = _spread(u * _reach(gap / (gap + 2.0 * (high[at] - other)), power), power)
        small[at] = max(0.5 * (one + other - down * gap), low[at])
        large[at] = min(0.5 * (one + other + up * gap), high[at])


@kernel(allocates=False, inline=True)
def _reach(closeness: float, power: float) -> float:
    """Twice the probability that an unbounded child stays within the bound (alpha)."""
    if power == 16.0:  # the default: four multiplications replace a call of pow
        for _ in range(4):
            closeness *= closeness
        return 2.0 - closeness
    return 2.0 - closeness**power


@kernel(allocates=False, inline=True)
def _spread(draw: float, power: float) -> float:
    """The ratio of the children's distance to the parents' (beta)."""
    base = min(draw, 1.0) / (2.0 - max(draw, 1.0))
    if power == 16.0:
        return np.sqrt(np.sqrt(np.sqrt(np.sqrt(base))))
    return base ** (1.0 / power)


def order(a: Array, b: Array, block: Block, options: OperatorOptions, rng: Rng) -> None:
    """Keep a stretch of one parent, and fill in the rest in the other's order (Davis, 1985)."""
    _cross_permutations(a, b, a.astype(np.int64), b.astype(np.int64), False, new_stream(rng))


def pmx(a: Array, b: Array, block: Block, options: OperatorOptions, rng: Rng) -> None:
    """Partially mapped crossover (Goldberg and Lingle, 1985)."""
    _cross_permutations(a, b, a.astype(np.int64), b.astype(np.int64), True, new_stream(rng))


@plain_at_first()
@kernel
def _cross_permutations(
    a: Array, b: Array, mothers: Array, fathers: Array, mapped: bool, stream: Array
) -> None:
    size = a.shape[1]
    place = np.empty(size, np.int64)
    for row in range(len(a)):
        i, j = below(stream, size), below(stream, size)
        start, stop = min(i, j), max(i, j) + 1
        _fill_around(a[row], mothers[row], fathers[row], start, stop, mapped, place)
        _fill_around(b[row], fathers[row], mothers[row], start, stop, mapped, place)


@kernel(allocates=False)
def _fill_around(
    child: Array, kept: Array, donor: Array, start: int, stop: int, mapped: bool, place: Array
) -> None:
    size = len(child)
    for i in range(size):
        place[kept[i]] = i
    free = stop
    for step in range(size):
        i = (stop + step) % size
        value = donor[i]
        if mapped and not start <= i < stop:
            while start <= place[value] < stop:
                value = donor[place[value]]
            child[i] = value
        elif not mapped and not start <= place[value] < stop:
            child[free % size] = value
            free += 1


_POSITIONAL = (Real, Integer, Binary, Choice)

CROSSOVERS: dict[str, tuple[Crossover, tuple[type, ...]]] = {
    "one-point": (one_point, _POSITIONAL),
    "two-point": (two_point, _POSITIONAL),
    "uniform": (uniform, _POSITIONAL),
    "half-uniform": (half_uniform, _POSITIONAL),
    "sbx": (sbx, (Real, Integer)),
    "order": (order, (Permutation,)),
    "pmx": (pmx, (Permutation,)),
}
DEFAULT_CROSSOVERS: dict[type, Crossover] = {
    Real: sbx,
    Integer: sbx,
    Binary: uniform,
    Choice: uniform,
    Permutation: order,
}
