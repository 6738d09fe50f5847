"""A first timetable, by the construction that is asked for."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.streams import new_stream
from moopt.problems.enrolment_timetabling.heuristics import Heuristic
from moopt.problems.enrolment_timetabling.instance import Construction
from moopt.problems.enrolment_timetabling.rules import Rules
from moopt.problems.enrolment_timetabling.walk import Walker

_STEPS_PER_EVENT = 1000
_LONGEST_SECONDS = 0.1


def move_seconds(rules: Rules) -> float:
    words = rules.rivals.shape[1] + rules.students.shape[1]
    return 1e-9 * (60 + 5 * words + len(rules.size) / 100)


class Builder:
    """Works on `row` in place: a new timetable, or else the mending of a given one."""

    def __init__(
        self, rules: Rules, how: Construction, rng: Rng, given: Array | None = None
    ) -> None:
        rooms, self._stream = rules.suitable.shape[1], new_stream(rng)
        periods = rng.integers(len(rules.day) - 1, size=len(rules.size), dtype=np.int32)
        self.row = periods * (rooms + 1) + rooms if given is None else given.copy()
        paper = given is None and how != "ejection"
        self._worker = Heuristic(rules, how, rng) if paper else Walker(rules)
        self.steps = min(
            _STEPS_PER_EVENT * len(periods), int(_LONGEST_SECONDS / move_seconds(rules))
        )
        """A stretch of work that is worth trying, and short enough for Ctrl-C."""

    def go_on(self, steps: int) -> int:
        """Gives the moves tried, which are fewer than `steps` only if the row is feasible."""
        if isinstance(self._worker, Heuristic):
            return self._worker.search(self.row, steps)
        return self._worker.fill(self.row, steps, self._stream)

    def finish(self, evaluator: Evaluator) -> bool:
        """Go on until the row is feasible, or the budget ends. Whether it is."""
        while not evaluator.done:
            steps = min(self.steps, evaluator.remaining)
            tried = self.go_on(steps)
            evaluator.record(max(tried, 1), self.row[None])
            if tried < steps:
                return True
        return False
