"""What a run is asked to do, and the hashes by which stored runs are known again."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from moopt.core.arrays import Array
from moopt.core.budget import Budget
from moopt.core.fingerprint import fingerprint
from moopt.core.objectives import Bound
from moopt.core.problem import Problem
from moopt.models.adapted import AdaptedProblem
from moopt.models.model import Model
from moopt.models.records import Records
from moopt.run.checkpoints import Stamp
from moopt.run.methods import Method


@dataclass(frozen=True)
class Job:
    """All that decides a run's result."""

    problem: Problem
    method: Method
    budget: Budget
    seed: int
    bounds: tuple[Bound, ...] = ()
    start: Array | None = None
    start_values: Array | None = None
    """The known scores of `start`, where the budget cannot pay for them again."""
    start_details: Sequence[dict[str, Any]] = ()
    """The other columns that went with `start_values`."""
    known: Records | None = None
    """Scores from elsewhere, which are neither paid for nor counted."""

    def request(self) -> str:
        """A hash of what is asked for, whichever revision of the code answers."""
        where = sorted(map(str, self.bounds))
        parts = (self.method.hash(), self.budget, self.seed, where, self.start)
        return fingerprint(self.problem.origin.hash, *parts, *self._known_parts())

    def _known_parts(self) -> list[Any]:
        if not self.known:
            return []
        outputs = [sorted(trial.outputs.items()) for trial in self.known.trials]
        return [self.known.x, repr(outputs)]

    def revision(self) -> dict[str, int]:
        algorithm, problem = self.method.algorithm, self.problem
        own = problem.search_revision - 1 if self.method.name == "auto" else 0
        return {"algorithm": algorithm.revision + own, "model": problem.revision}

    def identity(self) -> str:
        first = max(self.revision().values()) == 1
        return self.request() if first else fingerprint(self.request(), self.revision())

    def stamp(self) -> Stamp:
        """A run can go on as any other of its lineage: the budget and patience may differ."""
        patient = dataclasses.replace(self.method.options, on_error="raise", timeout=None)
        method = dataclasses.replace(self.method, options=patient).hash()
        parts = (method, self.seed, sorted(map(str, self.bounds)), self.start, self.revision())
        return {
            "identity": self.identity(),
            "lineage": fingerprint(*parts, *self._known_parts()),
            "instance_hash": self.problem.origin.hash,
        }


def budget_or_default(budget: Budget, method: Method, problem: Problem) -> Budget:
    if budget.evaluations or budget.seconds:
        return budget
    return Budget(evaluations=method.algorithm.default_evaluations(problem))


def as_model(problem: Problem) -> Model:
    return problem if isinstance(problem, Model) else AdaptedProblem(problem)
