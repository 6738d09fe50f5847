"""What one run found, as plain data that can be stored and sent between processes."""

import dataclasses
import functools
import platform
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.history import Snapshot, history_from_arrays, history_to_arrays
from moopt.core.objectives import Objective, signs
from moopt.core.population import Population
from moopt.core.problem import Problem
from moopt.core.scoring import Scorer
from moopt.core.tally import Tally
from moopt.files.archives import DamagedError, pack, unpack
from moopt.run.ledger import Ledger
from moopt.run.scoring import ModelScorer

_LIBRARIES = ("moopt", "numpy", "numba", "moocore", "pymoo", "deap", "highspy")


@dataclass(frozen=True)
class Outcome:
    record: dict[str, Any]
    """The content of run.json."""
    x: Array
    f: Array
    """The front in minimised values, sorted."""
    history: list[Snapshot]
    least_violating: Array
    """One row if nothing feasible was found, else none."""
    ledger: Ledger | None = None
    """Every candidate that a user's model scored. It is not stored with the rest."""

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return tuple(Objective(**entry) for entry in self.record["objectives"])

    @property
    def values(self) -> Array:
        """The front in natural values."""
        return self.f * signs(self.objectives) + 0.0

    def to_bytes(self) -> bytes:
        arrays = {"x": self.x, "f": self.f, "least_violating": self.least_violating}
        return pack(self.record, arrays | history_to_arrays(self.history, self.f.shape[1]))

    @classmethod
    def read(cls, path: Path, with_x: bool = True) -> "Outcome":
        """Analysis needs no decision vectors, which are most of a run's size."""
        record, arrays = unpack(path, skip=() if with_x else ("x",))
        try:
            arrays |= {} if with_x else {"x": np.empty((len(arrays["f"]), 0))}
            history = history_from_arrays(arrays)
            return cls(record, arrays["x"], arrays["f"], history, arrays["least_violating"])
        except (KeyError, ValueError) as error:
            raise DamagedError(f"{path}: damaged ({error!r})") from None


def outcome_of(
    problem: Problem,
    tally: Tally,
    scorer: Scorer | ModelScorer,
    front: Population,
    record: Mapping[str, Any],
) -> Outcome:
    """`record` says how the front was searched for. The rest is read off the tally."""
    front = front[np.lexsort(front.f.T[::-1])]
    whole = {
        **dataclasses.asdict(problem.origin),
        **record,
        "where": [str(bound) for bound in tally.bounds],
        "budget": dataclasses.asdict(tally.budget),
        "evaluations": tally.evaluations,
        "seconds": tally.seconds,
        "stop_reason": tally.stop_reason,
        "points": len(front),
        **scorer.record(front.x),
        "unscorable": tally.unscorable,
        "uncounted_work": tally.uncounted_work,
        "violations": {} if len(front) else tally.broken,
        "objectives": [dataclasses.asdict(objective) for objective in problem.objectives],
        "versions": versions(),
    }
    whole["instance_hash"] = whole.pop("hash")
    nearest = tally.least_violating.x[: 0 if len(front) else 1]
    return Outcome(whole, front.x, front.f, tally.history, nearest, getattr(scorer, "ledger", None))


@functools.cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "unknown"
    return found


def check_seed(seed: Any) -> int:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed: found {seed!r}; expected a whole number of at least 0")
    return int(seed)
