"""Stopping a run that no longer gets anywhere."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.evaluator import Evaluator

_LEAST_GAIN = 1e-3


class Stagnation:
    """Stops a run when a whole window of evaluations has hardly moved its front."""

    def __init__(self, window: int) -> None:
        self._window = self._next = window
        self._front: Array | None = None
        self._violation = np.inf

    def __call__(self, evaluator: Evaluator) -> None:
        if evaluator.evaluations < self._next:
            return
        self._next = evaluator.evaluations + self._window
        front, before = evaluator.archive().f, self._front
        violation = evaluator.least_violating.violation.min(initial=np.inf)
        if before is not None and not len(front):
            stalled = violation >= (1 - _LEAST_GAIN) * self._violation
        elif before is not None and len(before):
            slack = _LEAST_GAIN * np.ptp(np.concatenate([front, before]), axis=0)
            stalled = all((before <= point + slack).all(axis=1).any() for point in front)
        else:
            stalled = False
        if stalled:
            evaluator.stop("stagnation")
        self._front, self._violation = front, violation
