"""Variation of a subset, held as a bit for each item. Both work in place and keep it valid."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.space import Block
from moopt.operators.options import OperatorOptions


def cross(a: Array, b: Array, block: Block, options: OperatorOptions, rng: Rng) -> None:
    """Both children keep what the parents share, and the other members are dealt anew."""
    differ = a != b
    places = np.where(differ, rng.random(a.shape), 2.0).argsort(axis=1).argsort(axis=1)
    to_first = places < (a > b).sum(axis=1, keepdims=True)
    a[differ], b[differ] = to_first[differ], ~to_first[differ]


def change(x: Array, rows: Array, block: Block, rng: Rng) -> None:
    """In these rows exchange a member or, where the size may vary, add or drop one."""
    fewest, most = block.members or (0, 0)
    member, draws = x[rows] > 0, rng.random((len(rows), x.shape[1]))
    size = member.sum(axis=1)
    allowed = np.stack([size > fewest, size < most, (size > 0) & (size < x.shape[1])], axis=1)
    move = np.where(allowed, rng.random(allowed.shape), -1.0).argmax(axis=1)
    drops, adds = (allowed.any(axis=1) & (move != other) for other in (1, 0))
    x[rows[drops], np.where(member, draws, -1.0).argmax(axis=1)[drops]] = 0
    x[rows[adds], np.where(member, -1.0, draws).argmax(axis=1)[adds]] = 1
