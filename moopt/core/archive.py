"""The feasible non-dominated candidates that a run has scored."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.population import Population, join
from moopt.pareto.dominance import front_mask
from moopt.pareto.thinning import spread_subset

_MERGE_ROWS = 4000
_MERGE_BYTES = 50_000_000
# Thinning is quadratic, so the archive may grow to this many times its size before it is thinned.
_SLACK = 5


class Archive:
    """Holds a few times `size` points while the run lasts; a size of 0 is unlimited.

    Batches wait and are merged together, which is far cheaper than merging each. Thinning
    depends only on what was added, never on when the archive was read, so watching a run
    does not change it.
    """

    def __init__(self, empty: Population, size: int) -> None:
        self.size = size
        self._merged = empty
        self._waiting: list[Population] = []
        self._unchecked = 0
        self._interval = min(_MERGE_ROWS, _MERGE_BYTES // (empty.x.itemsize * empty.x.shape[1]))

    def add(self, feasible: Population) -> None:
        self._waiting.append(feasible)
        self._unchecked += len(feasible)
        if self._unchecked >= self._interval:
            self._unchecked = 0
            members = self.members()
            if self.size and len(members) > _SLACK * self.size:
                self._merged = members[np.sort(spread_subset(members.f, 3 * self.size // 2))]

    def members(self) -> Population:
        """Every point held, oldest first. Of equal points the oldest stays."""
        if self._waiting:
            pool = join(self._merged, *self._waiting)
            self._merged, self._waiting = pool[np.flatnonzero(front_mask(pool.f))], []
        return self._merged

    def to_arrays(self) -> dict[str, Array]:
        return self.members().to_arrays("archive") | {"unchecked": np.array(self._unchecked)}

    def restore(self, arrays: dict[str, Array]) -> None:
        self._merged, self._waiting = Population.from_arrays(arrays, "archive"), []
        self._unchecked = int(arrays["unchecked"])
