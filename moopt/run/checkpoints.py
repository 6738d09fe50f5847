"""Keeping a long run on disk, so that it can go on after a kill."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Rng
from moopt.core.errors import InputError, counted, warn
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population
from moopt.core.tally import State, Tally
from moopt.files.archives import pack, unpack
from moopt.files.atomic import write_file

Stamp = dict[str, Any]
"""What says which run this is."""

CHECKPOINT = "checkpoint.npz"
_RESULT = "run.npz"
_LEAST_GAP_SECONDS = 1.0
_GAP_PER_WRITE = 50  # keeps writing below 2% of the run


class Checkpoints:
    """A search that offers its state resumes exactly. Any other restarts from its archive."""

    def __init__(self, path: Path, stamp: Stamp, tally: Tally, rng: Rng, exact: bool) -> None:
        self._path, self._stamp = path, stamp
        self._tally, self._rng, self._exact = tally, rng, exact
        self._due = time.monotonic() + _LEAST_GAP_SECONDS

    def offer(self, state: Callable[[], State]) -> None:
        if self._exact and time.monotonic() >= self._due:
            self._write(state())

    def watch(self, evaluator: Evaluator) -> None:
        if not self._exact and time.monotonic() >= self._due:
            self._write({})

    def keep_interrupted(self) -> None:
        """An exact checkpoint stays as it is: the run is now between two of them."""
        if not self._exact:
            self._write({})

    def _write(self, state: State) -> None:
        began, (record, arrays) = time.monotonic(), self._tally.to_stored()
        rng = self._rng.bit_generator.state
        record |= self._stamp | {"exact": self._exact, "rng": rng}
        arrays |= {f"state_{name}": array for name, array in state.items()}
        _save(self._path, record, arrays)
        now = time.monotonic()
        self._due = now + max(_LEAST_GAP_SECONDS, _GAP_PER_WRITE * (now - began))

    def resume(self, earlier: "Earlier") -> None:
        tally, record, arrays = self._tally, earlier.record, dict(earlier.arrays)
        for name in ("x", "archive_x", "nearest_x", "state_members_x"):
            if name in arrays and len(arrays[name]):
                arrays[name] = tally.shape.space.checked(arrays[name], str(earlier.path))
        if earlier.finished:
            front = Population(arrays["x"], arrays["f"], np.zeros(len(arrays["f"])))
            own, state = tally.to_stored()
            spent = {key: record[key] for key in ("evaluations", "seconds", "unscorable")}
            tally.restore(own | spent, state | arrays)
            tally.start, tally.least_violating = tally.keep(front), front[:1]
            # The same draws again would repeat the first run's candidates.
            later = np.random.default_rng([record["seed"], record["evaluations"]])
            self._rng.bit_generator.state = later.bit_generator.state
            return
        tally.restore(record, arrays)
        self._rng.bit_generator.state = record["rng"]
        if record["exact"] and record["identity"] == self._stamp["identity"]:
            tally.saved_state = {
                name.removeprefix("state_"): array
                for name, array in arrays.items()
                if name.startswith("state_")
            }
            return
        members = tally.archive.members()
        tally.start = members if len(members) else tally.least_violating
        warn(
            "this search cannot go on exactly where it stopped; it restarts from the saved "
            f"archive of {counted(len(members), 'point')}, with the rest of the budget"
        )


class Bookmark:
    """For a run with a log, which is its state: what the log belongs to, and the time spent.

    The search starts from the log's first `base` rows, and is replayed through the others.
    """

    def __init__(self, path: Path, stamp: Stamp, tally: Tally, base: int, seconds: float) -> None:
        self._path, self._stamp, self._tally = path, stamp | {"base": base}, tally
        self._earlier_seconds, self._due = seconds, 0.0

    def watch(self, evaluator: Evaluator) -> None:
        if time.monotonic() >= self._due:
            self.write()

    def write(self, **more: Any) -> None:
        seconds = max(self._tally.seconds, self._earlier_seconds)
        _save(self._path, self._stamp | {"seconds": seconds} | more, {})
        self._due = time.monotonic() + _LEAST_GAP_SECONDS

    def catch_up(self) -> None:
        """A replay is quicker than the run that it repeats, whose time counts."""
        if self._earlier_seconds > self._tally.seconds:
            record, arrays = self._tally.to_stored()
            self._tally.restore(record | {"seconds": self._earlier_seconds}, arrays)


def _save(path: Path, record: dict[str, Any], arrays: State) -> None:
    try:
        write_file(path, pack(record, arrays))
    except InputError as error:
        warn(f"no checkpoint was saved, and the search goes on: {error}")


@dataclass(frozen=True)
class Earlier:
    """The run that a folder holds: its checkpoint, or else its result."""

    path: Path
    record: dict[str, Any]
    arrays: State

    @property
    def finished(self) -> bool:
        return self.path.name == _RESULT

    @classmethod
    def read(cls, checkpoint: Path) -> "Earlier | None":
        path = checkpoint if checkpoint.exists() else checkpoint.with_name(_RESULT)
        return cls(path, *unpack(path)) if path.exists() else None
