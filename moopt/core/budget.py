"""When a run ends."""

import sys
from dataclasses import dataclass

from moopt.core.options import option

UNLIMITED = sys.maxsize


@dataclass(frozen=True)
class Budget:
    """Whichever limit is reached first ends the run."""

    evaluations: int | None = option(None, "Candidates to score.", low=1, high=10**18)
    seconds: float | None = option(None, "Seconds of search.", above=0)

    def spent(self, evaluations: int, seconds: float) -> float:
        """The share that is used, from 0 to 1.

        A count takes precedence, so that a time limit which is not reached changes nothing.
        """
        if self.evaluations:
            return min(evaluations / self.evaluations, 1.0)
        return min(seconds / self.seconds, 1.0) if self.seconds else 0.0

    def stop_reason(self, evaluations: int, seconds: float) -> str | None:
        if self.evaluations and evaluations >= self.evaluations:
            return "evaluations"
        # A run that has scored nothing has nothing to give, so time alone does not end it.
        if self.seconds and seconds >= self.seconds and evaluations:
            return "seconds"
        return None
