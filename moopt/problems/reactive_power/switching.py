"""Operators for switched banks. A row has a second gene for each bus: a bit for each level off."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.problems.reactive_power.network import Network
from moopt.problems.reactive_power.operators import BankOperators

_RETIME = 0.35


class SwitchingOperators(BankOperators):
    def __init__(self, network: Network, allowed: Array, max_banks: int | None) -> None:
        super().__init__(network, allowed, max_banks)
        self._switchable, self._levels = network.catalogue.switchable, len(network.levels)
        self.always_off = (1 << self._levels) - 1
        # A bank is mostly best off at the levels that draw least, be that kVAr or kW.
        drawn = np.array([network.load_at(level).sum() for level in range(self._levels)])
        lightest = np.array([drawn.imag, drawn.real]).argsort(axis=1, kind="stable")
        self._usual = np.unique((1 << lightest).cumsum(axis=1)[:, :-1])

    def sample(self, count: int, rng: Rng) -> Array:
        sizes = super().sample(count, rng)
        return np.hstack([sizes, rng.choice(self._usual, sizes.shape).astype(sizes.dtype)])

    def repair(self, x: Array) -> Array:
        sizes, off = np.hsplit(x, 2)
        sizes = super().repair(sizes)
        return np.hstack([sizes, off * self._switchable[sizes]])

    def _change(self, x: Array, moves: Array, again: float, rng: Rng) -> Array:
        """Change the banks, or when one is on. A bank that moves takes its levels along."""
        sizes, off = np.hsplit(x, 2)
        was = self._switchable[sizes]
        retimed = was.any(axis=1) & (rng.random(len(x)) < _RETIME)
        sizes[~retimed] = super()._change(sizes[~retimed], moves, again, rng)
        now = self._switchable[sizes]
        rows, buses = np.nonzero(now & ~was)
        left = (was & ~now)[rows]
        carried = off[rows, left.argmax(axis=1)]
        off[rows, buses] = np.where(left.any(axis=1), carried, rng.choice(self._usual, len(rows)))

        rows = np.flatnonzero(retimed)
        buses = (was[rows] * rng.random((len(rows), was.shape[1]), np.float32)).argmax(axis=1)
        flipped = off[rows, buses] ^ (1 << rng.integers(self._levels, size=len(rows)))
        anew = (flipped == self.always_off) | (rng.random(len(rows)) < 0.3)
        off[rows, buses] = np.where(anew, rng.choice(self._usual, len(rows)), flipped)
        return x
