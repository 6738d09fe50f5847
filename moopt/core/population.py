"""Scored candidates, as arrays."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.interpreting import plain_at_first
from moopt.core.kernels import kernel


@dataclass(slots=True)
class Population:
    """Candidates `x`, their minimised objectives `f` and total constraint `violation`.

    A feasible row has violation 0. A row that could not be scored has an infinite violation,
    and zeros in `f`. The arrays are shared, so nothing may write to them.
    """

    x: Array
    f: Array
    violation: Array

    def __len__(self) -> int:
        return len(self.violation)

    def __getitem__(self, rows: Any) -> "Population":
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "i":  # twice as quick as indexing
            return Population(self.x.take(rows, 0), self.f.take(rows, 0), self.violation.take(rows))
        return Population(self.x[rows], self.f[rows], self.violation[rows])

    def feasible(self) -> "Population":
        return self[self.violation == 0] if np.count_nonzero(self.violation) else self

    def without(self, other: "Population") -> "Population":
        """The distinct candidates that `other` does not have."""
        return self[novel_rows(self.x, other.x)]

    def to_arrays(self, prefix: str) -> dict[str, Array]:
        return {f"{prefix}_x": self.x, f"{prefix}_f": self.f, f"{prefix}_violation": self.violation}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], prefix: str) -> "Population":
        return cls(*(arrays[f"{prefix}_{name}"] for name in ("x", "f", "violation")))


def join(*parts: Population) -> Population:
    return Population(
        np.concatenate([part.x for part in parts]),
        np.concatenate([part.f for part in parts]),
        np.concatenate([part.violation for part in parts]),
    )


def novel_rows(x: Array, known: Array) -> Array:
    """The indices of the rows of `x` that repeat neither an earlier row nor one of `known`."""
    words = _words(x)
    return _first_seen(words, _words(known), _multipliers(words.shape[1]))


def row_hashes(x: Array) -> Array:
    """A 64-bit hash of each row of a batch."""
    words = _words(x)
    return _hash_words(words, _multipliers(words.shape[1]))


def _words(x: Array) -> Array:
    return np.ascontiguousarray(x).view(np.uint32)


def bit_key(row: Array) -> bytes:
    """One row of binary variables as a key for a dict."""
    return np.packbits(row > 0).tobytes()


@functools.cache
def _multipliers(width: int) -> Array:
    return np.random.PCG64(0).random_raw(width) | np.uint64(1)


def _hash_in_numpy(words: Array, multipliers: Array) -> Array:
    return np.einsum("ij,j->i", words, multipliers)


@plain_at_first(_hash_in_numpy)
@kernel
def _hash_words(words: Array, multipliers: Array) -> Array:
    hashes = np.empty(len(words), np.uint64)
    for row in range(len(words)):
        total = np.uint64(0)
        for column in range(words.shape[1]):
            total += np.uint64(words[row, column]) * multipliers[column]
        hashes[row] = total
    return hashes


def _first_seen_by_sorting(words: Array, known: Array, multipliers: Array) -> Array:
    keys = _hash_in_numpy(np.concatenate([known, words]), multipliers) | np.uint64(1 << 63)
    first = np.unique(keys, return_index=True)[1] - len(known)
    return np.sort(first[first >= 0])


@plain_at_first(_first_seen_by_sorting)
@kernel
def _first_seen(words: Array, known_words: Array, multipliers: Array) -> Array:
    hashes, known = _hash_words(words, multipliers), _hash_words(known_words, multipliers)
    size = 16
    while size < 4 * (len(hashes) + len(known)):
        size *= 2
    table = np.zeros(size, np.uint64)
    kept = np.empty(len(hashes), np.int64)
    count = 0
    for i in range(-len(known), len(hashes)):
        # Zero marks an empty slot, so the key's top bit is always set.
        key = (known[i] if i < 0 else hashes[i]) | np.uint64(1 << 63)
        slot = np.int64(key >> np.uint64(32)) & (size - 1)
        while table[slot] != 0 and table[slot] != key:
            slot = (slot + 1) & (size - 1)
        if table[slot] == 0 and i >= 0:
            kept[count] = i
            count += 1
        table[slot] = key
    return kept[:count]
