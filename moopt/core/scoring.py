"""Calling a problem: through an LRU cache, and with the candidate named when it raises."""

import hashlib
from collections import OrderedDict

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, ScoringError
from moopt.core.problem import Problem


class FailedCandidates(Exception):
    """Some rows of a batch raised. Carries the first error, and the scores with NaN for those."""

    def __init__(self, row: int, error: Exception, values: Array, amounts: Array) -> None:
        super().__init__(f"row {row} raised {error!r}")
        self.row, self.error, self.values, self.amounts = row, error, values, amounts


class Scorer:
    def __init__(self, problem: Problem, cache_size: int, tolerate_errors: bool) -> None:
        self.problem = problem
        self.hits = 0
        self._size = cache_size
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

    def _score(self, x: Array) -> tuple[Array, Array]:
        try:
            return self.problem.evaluate(x)
        except (InputError, MemoryError):
            raise
        except FailedCandidates as failure:
            self._give_up(x[failure.row], failure.error)
            return failure.values, failure.amounts
        except Exception as error:
            if len(x) == 1:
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

    def _give_up(self, x: Array, error: Exception) -> None:
        if not self._tolerate_errors:
            candidate = self.problem.space.decode(x[None])[0].tolist()
            raise ScoringError(
                f"scoring x = {str(candidate)[:2000]} raised {type(error).__name__}: {error}. "
                "The option on_error=infeasible counts such candidates as infeasible and goes on."
            ) from error
