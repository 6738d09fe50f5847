"""Calling a problem: through an LRU cache, and with the candidate named when it raises."""

import hashlib
import traceback
from collections import OrderedDict
from concurrent.futures import BrokenExecutor
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, ScoringError, warn
from moopt.core.options import plain
from moopt.core.problem import Problem
from moopt.core.threads import side_by_side

ON_ERROR_ADVICE = "The option on_error=infeasible counts such candidates as infeasible and goes on."


class Scorer:
    def __init__(
        self,
        problem: Problem,
        cache_size: int | None = None,
        tolerate_errors: bool = False,
        jobs: int = 1,
    ) -> None:
        self.problem = problem
        self._jobs = jobs if problem.thread_safe else 1
        self.hits = 0
        self.first_error = ""
        self._size = problem.cache_size if cache_size is None else cache_size
        self._tolerate_errors = tolerate_errors
        self._cache: OrderedDict[bytes, tuple[Array, Array]] = OrderedDict()

    def __call__(self, x: Array) -> tuple[Array, Array]:
        if not self._size:
            return self._score(x)
        cache = self._cache
        keys = [hashlib.blake2b(row.tobytes(), digest_size=16).digest() for row in x]
        missing = {key: row for row, key in enumerate(keys) if key not in cache}
        if missing:
            values, amounts = self._score(x[list(missing.values())])
            cache.update(zip(missing, zip(values, amounts, strict=True), strict=True))
        self.hits += len(keys) - len(missing)
        for key in keys:
            cache.move_to_end(key)
        scores = [cache[key] for key in keys]
        while len(cache) > self._size:
            cache.popitem(last=False)
        return self._stack(scores)

    def record(self, front: Array) -> dict[str, Any]:
        """What run.json says of the scoring."""
        first = {"first_error": self.first_error} if self.first_error else {}
        return {"cache_hits": self.hits, **first}

    def _score(self, x: Array) -> tuple[Array, Array]:
        try:
            if self._jobs == 1 or len(x) == 1:
                return self.problem.scores(x)
            # Scores that are worth a cache are dear and uneven, and smaller parts even them out.
            parts = np.array_split(x, min(self._jobs * (6 if self._size else 1), len(x)))
            values, amounts = zip(
                *side_by_side(self.problem.scores, parts, self._jobs), strict=True
            )
            return np.concatenate(values), np.concatenate(amounts)
        except (InputError, ScoringError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            if len(x) == 1 or isinstance(error, BrokenExecutor):
                self._give_up(x[0], error)
                return np.full((1, len(self.problem.objectives)), np.nan), np.zeros((1, 0))
            # Scoring the rows singly finds the ones at fault.
            scores = [self._score(x[row : row + 1]) for row in range(len(x))]
            if not self._tolerate_errors:
                raise ScoringError(f"scoring a batch raised {error!r}") from error
            return self._stack([(values[0], amounts[0]) for values, amounts in scores])

    def _stack(self, scores: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        # A score that raised cannot know how many constraints the problem has.
        amounts = np.zeros((len(scores), len(self.problem.constraints)))
        for row, (_, found) in enumerate(scores if amounts.size else ()):
            amounts[row, : len(found)] = found
        return np.array([values for values, _ in scores]), amounts

    def _give_up(self, x: Array, error: BaseException) -> None:
        if isinstance(error, BrokenExecutor):  # it would fail every later candidate too
            raise ScoringError(f"the model's pool of workers is broken: {error}") from error
        if self._tolerate_errors and self.first_error:
            return
        candidate = str(plain(self.problem.space.decode(x[None])[0]))[:2000]
        self.first_error = f"{type(error).__name__}: {error}"
        if self._tolerate_errors:
            trace = "".join(traceback.format_exception(error)).rstrip()
            warn(f"x = {candidate} counts as infeasible, as will any other that fails:\n{trace}")
            return
        raise ScoringError(
            f"scoring x = {candidate} raised {self.first_error}. {ON_ERROR_ADVICE}"
        ) from error
