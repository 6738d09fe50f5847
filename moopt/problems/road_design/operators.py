"""Operators that know which projects belong together: those whose links meet."""

from collections.abc import Callable

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.problem import Operators
from moopt.problems.road_design.instance import Roads

_ANOTHER_MOVE = 0.3


class ProjectOperators(Operators):
    def __init__(self, roads: Roads, check_possible: Callable[[], None]) -> None:
        self._count, self._check_possible = len(roads.projects), check_possible
        at_node: dict[str, list[int]] = {}
        for number, project in enumerate(roads.projects):
            for node in {node for ends in roads.ends(project) for node in ends}:
                at_node.setdefault(node, []).append(number)
        # The two directions of a road share both their nodes, so they count as the closest.
        self._shared_nodes = np.zeros((max(self._count, 1),) * 2, np.float32)
        for meeting in at_node.values():
            self._shared_nodes[np.ix_(meeting, meeting)] += 1
        np.fill_diagonal(self._shared_nodes, 0)

    def sample(self, count: int, rng: Rng) -> Array:
        """From nothing built to everything, evenly."""
        self._check_possible()
        built = rng.random((count, len(self._shared_nodes))) < rng.random((count, 1))
        return built.astype(np.int32) * bool(self._count)

    def move(self, x: Array, rng: Rng) -> Array:
        """Add or drop a project: alone, with one that meets it, or in exchange for another."""
        if not self._count:
            return x
        rows, first = np.arange(len(x)), rng.integers(self._count, size=len(x))
        kind, state = rng.integers(4, size=(len(x), 1)), 1 - x[rows, first][:, None]
        meeting = (kind == 0) * (x != state) * self._shared_nodes[first]
        weights = meeting + (kind >= 2) * (x == state)
        second = (weights * rng.random(x.shape)).argmax(axis=1)
        x[rows, second] ^= weights[rows, second] > 0
        x[rows, first] = state[:, 0]
        return x

    def mutate(self, x: Array, rng: Rng, progress: float = 0.0) -> Array:
        rows = np.arange(len(x))
        while len(rows):
            x[rows] = self.move(x[rows], rng)
            rows = rows[rng.random(len(rows)) < _ANOTHER_MOVE]
        return x
