"""Every candidate that a run's model scored, in memory."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.population import row_hashes
from moopt.core.space import Space
from moopt.models.cells import variable_columns
from moopt.models.model import Model
from moopt.models.records import Layout, Records
from moopt.models.trials import Kept, Trial, from_kept, mean_of, to_keep

_MOST_BYTES = 250e6
_TRIAL_BYTES = 450


def keys_of(space: Space, x: Array) -> Array:
    """The same for rows that a model cannot tell apart, 0.0 and -0.0 among them."""
    return row_hashes(space.canonical(x) + x.dtype.type(0))


def means_by_key(space: Space, records: Records, retried: bool = True) -> tuple[list[int], Records]:
    """Several rows of one candidate are repeats or, if `retried`, a failure and its second try."""
    groups: dict[int, list[int]] = {}
    for row, key in enumerate(keys_of(space, records.x).tolist()):
        groups.setdefault(key, []).append(row)
    trials = [[records.trials[row] for row in rows] for rows in groups.values()]
    means = [mean_of([t for t in own if not (retried and t.failure)] or own) for own in trials]
    return list(groups), Records(records.x[[rows[0] for rows in groups.values()]], means)


class Ledger:
    def __init__(self, model: Model, log: Path | None = None) -> None:
        self.model, self.log = model, log and log.resolve()
        self.thinned = False
        """A very long run has had to drop rows that were not on its front."""
        self._batches: list[tuple[Array, Trial | tuple[list[Kept], list[float]]]] = []
        self._bytes = 0

    def add(self, x: Array, trials: list[Trial] | Trial) -> None:
        """A trial for each row, or a vectorised call's one for all."""
        self._batches.append(
            (
                x,
                trials
                if isinstance(trials, Trial)
                else (to_keep(trials), [t.seconds for t in trials]),
            )
        )
        each = 8 * len(trials.outputs) if isinstance(trials, Trial) else _TRIAL_BYTES
        self._bytes += x.nbytes + len(x) * each + _TRIAL_BYTES

    @property
    def full(self) -> bool:
        return self._bytes > _MOST_BYTES

    @property
    def has_other_outputs(self) -> bool:
        """Judged by the latest batch."""
        latest = self._records(None, self._batches[-1:])
        return any(self.model.other_outputs(t.outputs) for part in latest for t in part.trials)

    def thin(self, x: Array) -> None:
        """Keep only the trials of these rows."""
        kept = [*self._records(keys_of(self.model.space, x))]
        self._batches, self.thinned = [], True
        for records in kept:
            self.add(records.x, records.trials)
        self._bytes = 0

    def records(self, of: Array | None = None) -> Records:
        """All, or only the trials of the rows `of`."""
        keys = None if of is None else keys_of(self.model.space, of)
        parts = [Records.none(self.model), *self._records(keys)]
        trials = [trial for part in parts for trial in part.trials]
        return Records(np.concatenate([part.x for part in parts]), trials)

    def _records(self, keys: Array | None, batches: Any = None) -> Iterator[Records]:
        wanted = set() if keys is None else set(keys.tolist())
        for x, held in self._batches if batches is None else batches:
            rows = list(range(len(x)))
            if keys is not None:
                own = keys_of(self.model.space, x).tolist()
                rows = [] if wanted.isdisjoint(own) else [r for r in rows if own[r] in wanted]
            if rows and isinstance(held, Trial):
                yield Records(x, held.split(len(x), self.model.objective_names))[rows]
            elif rows and isinstance(held, tuple):
                yield Records(x[rows], [from_kept(held[0][row], held[1][row]) for row in rows])

    def table(self) -> dict[str, list[Any]]:
        """The columns of evaluations.csv."""
        records, layout = self.records(), Layout(self.model)
        rows = [layout.cells(trial) for trial in records.trials]
        header = layout.header({name: None for row in rows for name in row})
        variables = variable_columns(self.model.space, records.x)
        return {name: variables.get(name) or [row.get(name) for row in rows] for name in header}
