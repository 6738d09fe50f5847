"""Operators that know the grid: banks travel along branches, and parents swap subtrees."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.kernels import inner, kernel
from moopt.core.problem import Operators
from moopt.core.streams import below, new_stream, uniform
from moopt.problems.reactive_power.instance import subtree_sums
from moopt.problems.reactive_power.network import Network

# The first four are the local search's moves. The rest keep the cost about the same.
_SHIFT, _RESIZE, _ADD, _REMOVE, _RELOCATE, _TRANSFER, _MERGE, _SPLIT = range(8)
_LOCAL = np.array([_SHIFT, _SHIFT, _RESIZE, _RESIZE, _ADD, _REMOVE])
_ALL = np.array([*_LOCAL, _SHIFT, _RELOCATE, _TRANSFER, _MERGE, _SPLIT])
_ANOTHER_MOVE = 0.5


class _Sites(NamedTuple):
    first_link: Array
    links: Array
    """The neighbours of bus b are `links[first_link[b] : first_link[b + 1]]`."""
    allowed: Array
    candidates: Array
    kvar: Array


class BankOperators(Operators):
    crossover_rate = 0.5

    def __init__(self, network: Network, allowed: Array, max_banks: int | None) -> None:
        children, parent, loops = np.flatnonzero(network.fed), network.parent, network.loops
        near = np.concatenate([children, parent[children], loops.ravel()])
        order = near.argsort(kind="stable")
        self._sites = _Sites(
            first_link=np.searchsorted(near[order], np.arange(len(allowed) + 1)),
            links=np.concatenate([parent[children], children, loops[:, ::-1].ravel()])[order],
            allowed=allowed,
            candidates=np.flatnonzero(allowed),
            kvar=np.array([0.0, *network.catalogue.kvar]),
        )
        self._max_banks = max_banks
        self._subtree = subtree_sums(parent, np.ones(len(allowed), np.int64))
        levels = enumerate(network.levels.shares)
        demand = sum(share * network.load_at(level).imag.clip(0).sum() for level, share in levels)
        self._demand_kvar = max(1000 * demand, network.catalogue.kvar[0])

    def sample(self, count: int, rng: Rng) -> Array:
        """From no compensation to a little more than the whole reactive demand."""
        sites = self._sites
        banks = rng.uniform(0, 1.2, (count, 1)) * self._demand_kvar / sites.kvar[1:].mean()
        banks = banks.clip(max=self._max_banks)
        shape = (count, len(sites.allowed))
        built = rng.random(shape) < banks / max(len(sites.candidates), 1)
        return rng.integers(1, len(sites.kvar), shape, dtype=np.int32) * built

    def crossover(self, a: Array, b: Array, rng: Rng) -> tuple[Array, Array]:
        """Exchange all banks below one branch, with larger subtrees more likely."""
        weights = np.sqrt(self._subtree)
        roots = rng.choice(len(weights), (len(a), 1), p=weights / weights.sum())
        buses = np.arange(a.shape[1]) % len(weights)
        inside = (buses >= roots) & (buses < roots + self._subtree[roots])
        return np.where(inside, b, a), np.where(inside, a, b)

    def mutate(self, x: Array, rng: Rng, progress: float = 0.0) -> Array:
        return self._change(x, _ALL, _ANOTHER_MOVE, rng)

    def move(self, x: Array, rng: Rng) -> Array:
        return self._change(x, _LOCAL, 0.0, rng)

    def _change(self, x: Array, moves: Array, again: float, rng: Rng) -> Array:
        if len(self._sites.candidates):
            built = np.empty(x.shape[1] + 1, np.int64)
            _change_plans(self._sites, x, moves, again, built, new_stream(rng))
        return x

    def repair(self, x: Array) -> Array:
        """No bank where none may stand; past `max_banks`, the smallest go."""
        x = x * self._sites.allowed
        if self._max_banks is not None:
            rows = np.flatnonzero(np.count_nonzero(x, axis=1) > self._max_banks)
            x[rows[:, None], (-x[rows]).argsort(axis=1, kind="stable")[:, self._max_banks :]] = 0
        return x


@kernel(allocates=False)
def _change_plans(
    sites: _Sites, x: Array, moves: Array, again: float, built: Array, stream: Array
) -> None:
    for plan in x:
        while True:
            count = 0
            for bus in range(len(plan)):
                built[count] = bus
                count += plan[bus] != 0
            move = moves[below(stream, len(moves))] if count else _ADD
            bank, other = built[below(stream, count)], built[below(stream, count)]
            _apply(sites, plan, move, bank, other, stream)
            if uniform(stream) >= again:
                break


@inner
def _apply(sites: _Sites, plan: Array, move: int, bank: int, other: int, stream: Array) -> None:
    # Not a constant, for each of which a helper would be compiled once more.
    sizes, up = len(sites.kvar) - 1, int(np.int64(1))
    anywhere = sites.candidates[below(stream, len(sites.candidates))]
    if move == _ADD:
        plan[anywhere] = 1 + below(stream, sizes)
    elif move == _REMOVE:
        plan[bank] = 0
    elif move == _RESIZE:
        plan[bank] = _resized(plan[bank], sizes, 2 * below(stream, 2 * up) - 1, stream)
    elif move == _TRANSFER:
        plan[bank] = _resized(plan[bank], sizes, up, stream)
        plan[other] = _resized(plan[other], sizes, -up, stream)
    elif move == _MERGE:
        total = sites.kvar[plan[bank]] + sites.kvar[plan[other]]
        plan[other] = 0
        plan[bank] = _nearest_size(sites.kvar, total)
    elif move == _SPLIT:
        whole, target = sites.kvar[plan[bank]], _nearby(sites, bank, stream)
        plan[bank] = 1 + below(stream, int(np.int64(plan[bank])))
        plan[target] = _nearest_size(sites.kvar, whole - sites.kvar[plan[bank]])
    else:
        target = anywhere if move == _RELOCATE else _nearby(sites, bank, stream)
        plan[bank], plan[target] = plan[target], plan[bank]


@inner
def _resized(size: int, sizes: int, direction: int, stream: Array) -> int:
    """Usually the next size up or down, and sometimes one further. Down may be none at all."""
    while True:
        size += direction
        if uniform(stream) < 0.6:
            return min(max(size, 0), sizes)


@inner
def _nearest_size(kvar: Array, wanted: float) -> int:
    best = 1
    for size in range(2, len(kvar)):
        if abs(kvar[size] - wanted) < abs(kvar[best] - wanted):
            best = size
    return best


@inner
def _nearby(sites: _Sites, start: int, stream: Array) -> int:
    """The end of a short walk along the branches, on a bus that can take a bank."""
    bus = start
    for _ in range(20):
        degree = sites.first_link[bus + 1] - sites.first_link[bus]
        if degree:
            bus = sites.links[sites.first_link[bus] + below(stream, degree)]
        if bus != start and sites.allowed[bus] and uniform(stream) < 0.6:
            return bus
    return start
