"""Keeping a long run on disk, so that it can go on after a kill."""

import time
from collections.abc import Callable
from pathlib import Path

from moopt.core.arrays import Rng
from moopt.core.errors import InputError, counted, warn
from moopt.core.evaluator import Evaluator
from moopt.core.tally import State, Tally
from moopt.files.archives import DamagedError, pack, unpack
from moopt.files.atomic import write_file

CHECKPOINT = "checkpoint.npz"
_LEAST_GAP_SECONDS = 1.0
_GAP_PER_WRITE = 50  # keeps writing below 2% of the run


class Checkpoints:
    """A search that offers its state resumes exactly. Any other restarts from its archive."""

    def __init__(self, path: Path, identity: str, tally: Tally, rng: Rng, exact: bool) -> None:
        self._path, self._identity = path, identity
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
        record |= {"identity": self._identity, "exact": self._exact, "rng": rng}
        arrays |= {f"state_{name}": array for name, array in state.items()}
        try:
            write_file(self._path, pack(record, arrays))
        except InputError as error:
            warn(f"no checkpoint was saved, and the search goes on: {error}")
        now = time.monotonic()
        self._due = now + max(_LEAST_GAP_SECONDS, _GAP_PER_WRITE * (now - began))

    def resume(self) -> None:
        if not self._path.exists():
            warn(f"there is no checkpoint in {self._path.parent}; starting from the beginning")
            return
        try:
            record, arrays = unpack(self._path)
        except DamagedError as error:
            warn(f"{error}; starting from the beginning")
            return
        if record.get("identity") != self._identity:
            raise InputError(
                f"{self._path} is from a run with another instance, algorithm, option, bound, "
                "budget or seed; give the same command to resume it, or choose another folder"
            )
        tally, space = self._tally, self._tally.shape.space
        for name in ("archive_x", "nearest_x", "state_members_x"):
            if name in arrays:
                arrays[name] = space.checked(arrays[name], str(self._path))
        tally.restore(record, arrays)
        self._rng.bit_generator.state = record["rng"]
        if record["exact"]:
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
