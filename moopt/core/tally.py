"""All that a run has spent and found. The run owns it; a search sees it through an `Evaluator`."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from moopt.core import clock
from moopt.core.archive import Archive
from moopt.core.arrays import Array
from moopt.core.budget import Budget
from moopt.core.history import (
    Snapshot,
    history_from_arrays,
    history_to_arrays,
    next_share,
    snapshot,
)
from moopt.core.objectives import Bound, Objective, signs
from moopt.core.population import Population, row_hashes
from moopt.core.space import Space

State = dict[str, Array]

_MOST_WITH_AMOUNTS, _WIDEST = 5000, 200


class Shape(Protocol):
    """What a tally needs to know of a problem."""

    space: Space
    objectives: tuple[Objective, ...]
    constraints: tuple[str, ...]
    whole_batches: bool


def _is_finite(values: Array) -> bool:
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)  # quicker than `all`


class Tally:
    def __init__(
        self, shape: Shape, budget: Budget, bounds: Sequence[Bound] = (), front_size: int = 1000
    ) -> None:
        self.shape, self.budget, self.bounds = shape, budget, tuple(bounds)
        self.signs = signs(shape.objectives)
        x = np.empty((0, shape.space.width), shape.space.dtype)
        self.nothing = Population(x, np.empty((0, len(self.signs))), np.empty(0))
        self.archive = Archive(self.nothing, front_size)
        self.history: list[Snapshot] = []
        self.evaluations = self.unscorable = 0
        self.start = self.least_violating = self.nothing
        self.broken: dict[str, float] = {}
        """The constraints that `least_violating` breaks, with the amounts."""
        self.saved_state: State = {}
        self.amounts: list[tuple[Array, Array]] = []
        """The hashes of a run's first rows and their constraints' amounts, batch by batch."""
        self.uncounted_work = False
        self.stop_reason: str | None = None
        self._started, self._next_snapshot = clock.now(), 0.0

    @property
    def seconds(self) -> float:
        return clock.now() - self._started

    def judge(self, x: Array, values: Array, amounts: Array) -> Population:
        """Natural values and constraint amounts, as minimised values and one violation."""
        f = values * self.signs
        violation = np.zeros(len(x))
        if broken := amounts.size and np.count_nonzero(amounts):
            violation += np.maximum(amounts, 0.0).sum(axis=1)
        if (room := _MOST_WITH_AMOUNTS - self.evaluations) > 0 and 0 < amounts.shape[1] <= _WIDEST:
            self.amounts.append((row_hashes(x[:room]), amounts[:room].copy()))
        for bound in self.bounds:
            violation += bound.excess(values) / bound.scale
        if not _is_finite(f) or ((broken or self.bounds) and not _is_finite(violation)):
            unscorable = ~(np.isfinite(f).all(axis=1) & np.isfinite(violation))
            f[unscorable], violation[unscorable] = 0.0, np.inf
            self.unscorable += int(unscorable.sum())
        scored = Population(x, f, violation)
        if len(x) and (not len(self.least_violating) or self.least_violating.violation[0] > 0):
            self._note_least_violating(scored, values, amounts)
        return scored

    def _note_least_violating(self, scored: Population, values: Array, amounts: Array) -> None:
        row = int(scored.violation.argmin())
        if len(self.least_violating) and scored.violation[row] >= self.least_violating.violation[0]:
            return
        found = dict(zip(self.shape.constraints, amounts[row], strict=False))
        found |= {str(bound): bound.excess(values)[row] for bound in self.bounds}
        self.broken = {name: float(amount) for name, amount in found.items() if not amount <= 0}
        if not self.broken and scored.violation[row] > 0:
            self.broken = {"score": math.inf}
        self.least_violating = scored[[row]]

    def keep(self, scored: Population) -> Population:
        """Archive a judged batch, and give it back."""
        if len(scored):
            self.archive.add(scored.feasible())
        if (spent := self.budget.spent(self.evaluations, self.seconds)) >= self._next_snapshot:
            self._next_snapshot = next_share(spent)
            self.take_snapshot()
        return scored

    def take_snapshot(self) -> None:
        self.history.append(snapshot(self.evaluations, self.seconds, self.archive.members().f))

    def to_stored(self) -> tuple[dict[str, Any], State]:
        record = {key: getattr(self, key) for key in ("evaluations", "seconds", "unscorable")}
        record["broken"] = {name: str(amount) for name, amount in self.broken.items()}
        arrays = self.archive.to_arrays() | self.least_violating.to_arrays("nearest")
        return record, arrays | history_to_arrays(self.history, len(self.signs))

    def restore(self, record: dict[str, Any], arrays: State) -> None:
        self.archive.restore(arrays)
        self.least_violating = Population.from_arrays(arrays, "nearest")
        self.history = history_from_arrays(arrays)
        self.broken = {name: float(amount) for name, amount in record["broken"].items()}
        self.evaluations, self.unscorable = record["evaluations"], record["unscorable"]
        self._started = clock.now() - record["seconds"]
