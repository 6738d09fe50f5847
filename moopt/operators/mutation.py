"""Mutation by variable type. Each function changes `x` in place, at the genes that were hit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.interpreting import plain_at_first
from moopt.core.kernels import kernel
from moopt.core.space import Block
from moopt.core.streams import below, new_stream, uniform
from moopt.core.variables import Binary, Choice, Integer, Permutation, Real
from moopt.operators.options import OperatorOptions

_SWAP, _INSERT, _REVERSE, _ANY = range(4)


class Hits(NamedTuple):
    """The genes to change, and the share of the budget that is spent."""

    rows: Array
    columns: Array
    progress: float


Mutation = Callable[[Array, Hits, Block, OperatorOptions, Rng], None]


def draw_hits(x: Array, rate: float, progress: float, rng: Rng) -> Hits:
    """Each gene with probability `rate`."""
    return Hits(*_bernoulli(x.size, x.shape[1], rate, new_stream(rng)), progress)


@plain_at_first()
@kernel
def _bernoulli(size: int, width: int, rate: float, stream: Array) -> tuple[Array, Array]:
    # The gaps between hits are geometric, so only the hits cost a random number.
    rows, columns = np.empty(size, np.int64), np.empty(size, np.int64)
    count, at = 0, -1.0
    scale = 1.0 / np.log1p(-rate)
    while rate > 0:
        at += 1.0 + np.floor(np.log(1.0 - uniform(stream)) * scale)
        if not at < size:
            break
        row = int(at / width)  # exact, and quicker than dividing whole numbers
        rows[count], columns[count] = row, int(at) - row * width
        count += 1
    return rows[:count], columns[:count]


def reset(x: Array, hits: Hits, block: Block, options: OperatorOptions, rng: Rng) -> None:
    """Any other value, all equally likely. For a bit this is a flip."""
    low, span = block.low[hits.columns], (block.high - block.low)[hits.columns]
    draws = rng.random(len(low)) * span
    if block.kind is not Real:
        draws = (x[hits.rows, hits.columns] - low + 1 + np.floor(draws)) % (span + 1)
    x[hits.rows, hits.columns] = low + draws


def polynomial(x: Array, hits: Hits, block: Block, options: OperatorOptions, rng: Rng) -> None:
    """Bounded polynomial mutation (Deb and Goyal, 1996)."""
    power, whole = options.mutation_eta + 1.0, block.kind is Integer
    _polynomial(x, hits.rows, hits.columns, block.low, block.high, power, whole, new_stream(rng))


@plain_at_first()
@kernel
def _polynomial(
    x: Array,
    rows: Array,
    columns: Array,
    low: Array,
    high: Array,
    power: float,
    whole: bool,
    stream: Array,
) -> None:
    shares = np.zeros(len(rows))
    for hit in range(len(rows)):
        column = columns[hit]
        if high[column] > low[column]:
            place = (x[rows[hit], column] - low[column]) / (high[column] - low[column])
            u = 2.0 * uniform(stream)
            sign = -1.0 if u < 1.0 else 1.0
            if u >= 1.0:
                u, place = 2.0 - u, 1.0 - place
            shares[hit] = sign * (1.0 - (u + (1.0 - u) * (1.0 - place) ** power) ** (1.0 / power))
    _add_shares(x, rows, columns, low, high, shares, whole)


def gaussian(x: Array, hits: Hits, block: Block, options: OperatorOptions, rng: Rng) -> None:
    _step(x, hits, block, rng.normal(0.0, options.sigma, len(hits.rows)))


def any_scale(x: Array, hits: Hits, block: Block, options: OperatorOptions, rng: Rng) -> None:
    """A Gaussian step whose size is as likely to be tiny as large, as local search needs."""
    count = len(hits.rows)
    _step(x, hits, block, rng.normal(size=count) * 10.0 ** rng.uniform(-3.0, -0.3, count))


def falling(x: Array, hits: Hits, block: Block, options: OperatorOptions, rng: Rng) -> None:
    """Strong at the start of a run and weak at its end.

    Numbers take Michalewicz's non-uniform step. Other variables take up to three times the
    usual number of changes at first, and the usual number at last.
    """
    count = len(hits.rows)
    if block.kind in (Real, Integer):
        sizes = 1.0 - rng.random(count) ** ((1.0 - hits.progress) ** 2 + 1e-4)
        _step(x, hits, block, sizes * rng.choice([-0.5, 0.5], count))
        return
    rows = np.repeat(hits.rows, rng.binomial(2, 1.0 - hits.progress, count))
    more = Hits(rows, rng.integers(x.shape[1], size=len(rows)), hits.progress)
    for each in (hits, more):
        DEFAULT_MUTATIONS[block.kind](x, each, block, options, rng)


def _step(x: Array, hits: Hits, block: Block, shares: Array) -> None:
    _add_shares(x, hits.rows, hits.columns, block.low, block.high, shares, block.kind is Integer)


@plain_at_first()
@kernel(allocates=False)
def _add_shares(
    x: Array, rows: Array, columns: Array, low: Array, high: Array, shares: Array, whole: bool
) -> None:
    for hit in range(len(rows)):
        row, column = rows[hit], columns[hit]
        old = float(x[row, column])
        step = shares[hit] * (high[column] - low[column])
        if whole:
            # Rounding would undo most small steps, so a whole number moves by at least one.
            step = np.copysign(max(np.rint(abs(step)), 1.0), step)
            if old == (low[column] if step < 0 else high[column]):
                step = -step
        x[row, column] = min(max(old + step, low[column]), high[column])


def _reordering(move: int) -> Mutation:
    def reorder(x: Array, hits: Hits, block: Block, options: OperatorOptions, rng: Rng) -> None:
        if x.shape[1] > 1:
            _reorder(x, hits.rows, hits.columns, move, new_stream(rng))

    return reorder


@plain_at_first()
@kernel(allocates=False)
def _reorder(x: Array, rows: Array, columns: Array, move: int, stream: Array) -> None:
    size = x.shape[1]
    for hit in range(len(rows)):
        genes, i = x[rows[hit]], columns[hit]
        j = (i + 1 + below(stream, size - 1)) % size
        chosen = below(stream, _ANY) if move == _ANY else move
        towards = 1 if j > i else -1
        if chosen == _INSERT:
            for k in range(i, j, towards):
                genes[k], genes[k + towards] = genes[k + towards], genes[k]
        else:
            for k in range(1 if chosen == _SWAP else (abs(j - i) + 1) // 2):
                near, far = i + k * towards, j - k * towards
                genes[near], genes[far] = genes[far], genes[near]


MUTATIONS: dict[str, tuple[Mutation, tuple[type, ...]]] = {
    "bit-flip": (reset, (Binary,)),
    "reset": (reset, (Real, Integer, Binary, Choice)),
    "polynomial": (polynomial, (Real, Integer)),
    "gaussian": (gaussian, (Real, Integer)),
    "swap": (_reordering(_SWAP), (Permutation,)),
    "insert": (_reordering(_INSERT), (Permutation,)),
    "reverse": (_reordering(_REVERSE), (Permutation,)),
    "falling": (falling, (Real, Integer, Binary, Choice, Permutation)),
}
DEFAULT_MUTATIONS: dict[type, Mutation] = {
    Real: polynomial,
    Integer: polynomial,
    Binary: reset,
    Choice: reset,
    Permutation: _reordering(_ANY),
}
LOCAL_MOVES: dict[type, Mutation] = DEFAULT_MUTATIONS | {Real: any_scale, Integer: any_scale}
