"""Keeping a long run on disk, so that it can go on after a kill."""

import time
from collections.abc import Callable
from pathlib import Path

from moopt.core.arrays import Rng
from moopt.core.errors import InputError, counted, warn
from moopt.core.evaluator import Evaluator, State
from moopt.core.history import history_from_arrays, history_to_arrays
from moopt.core.population import Population
from moopt.files.archives import DamagedError, pack, unpack
from moopt.files.atomic import write_file

CHECKPOINT = "checkpoint.npz"
_LEAST_GAP_SECONDS = 1.0
_GAP_PER_WRITE = 50  # keeps writing below 2% of the run


class Checkpoints:
    """A search that offers its state resumes exactly. Any other restarts from its archive."""

    def __init__(
        self, path: Path, identity: str, evaluator: Evaluator, rng: Rng, exact: bool
    ) -> None:
        self._path, self._identity = path, identity
        self._evaluator, self._rng = evaluator, rng
        self._exact = exact
        self._due = time.monotonic() + _LEAST_GAP_SECONDS
        evaluator.offer_state = self._offer
        evaluator.watchers.append(self._watch)

    def _offer(self, state: Callable[[], State]) -> None:
        if self._exact and time.monotonic() >= self._due:
            self._write(state())

    def _watch(self, evaluator: Evaluator) -> None:
        if not self._exact and time.monotonic() >= self._due:
            self._write({})

    def keep_interrupted(self) -> None:
        """An exact checkpoint stays as it is: the run is now between two of them."""
        if not self._exact:
            self._write({})

    def _write(self, state: State) -> None:
        evaluator, began = self._evaluator, time.monotonic()
        record = {
            "identity": self._identity,
            "exact": self._exact,
            "rng": self._rng.bit_generator.state,
            "evaluations": evaluator.evaluations,
            "seconds": evaluator.seconds,
            "unscorable": evaluator.unscorable,
            "broken": {name: str(amount) for name, amount in evaluator.broken.items()},
        }
        arrays = {f"state_{name}": array for name, array in state.items()}
        arrays |= evaluator.archive.to_arrays() | evaluator.least_violating.to_arrays("nearest")
        arrays |= history_to_arrays(evaluator.history, len(evaluator.signs))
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
        evaluator, space = self._evaluator, self._evaluator.problem.space
        for name in ("archive_x", "nearest_x", "state_members_x"):
            if name in arrays:
                arrays[name] = space.checked(arrays[name], str(self._path))
        evaluator.archive.restore(arrays)
        evaluator.least_violating = Population.from_arrays(arrays, "nearest")
        evaluator.history = history_from_arrays(arrays)
        evaluator.broken = {name: float(amount) for name, amount in record["broken"].items()}
        evaluator.evaluations, evaluator.seconds = record["evaluations"], record["seconds"]
        evaluator.unscorable = record["unscorable"]
        self._rng.bit_generator.state = record["rng"]
        if record["exact"]:
            evaluator.saved_state = {
                name.removeprefix("state_"): array
                for name, array in arrays.items()
                if name.startswith("state_")
            }
            return
        members = evaluator.archive.members()
        evaluator.start = members if len(members) else evaluator.least_violating
        warn(
            "this search cannot go on exactly where it stopped; it restarts from the saved "
            f"archive of {counted(len(members), 'point')}, with the rest of the budget"
        )
