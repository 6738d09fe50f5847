"""What a search keeps of the rows that it has scored, as arrays that a checkpoint can hold."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join, novel_rows, row_hashes
from moopt.core.tally import State

_MOST_SEEN = 100_000
_MOST_LOGGED = 5000


def with_seen(seen: Array, scored: Population, members: Population) -> Array:
    """Sorted hashes of rows. When they grow too many, all but the members' are forgotten."""
    seen = seen if len(seen) < _MOST_SEEN else np.sort(row_hashes(members.x))
    hashes = np.sort(row_hashes(scored.x))
    return np.insert(seen, np.searchsorted(seen, hashes), hashes)


def unseen(x: Array, seen: Array) -> Array:
    """The indices of the distinct rows that are not in `seen`."""
    new = novel_rows(x, x[:0])
    hashes = row_hashes(x)[new]
    return new[seen[np.searchsorted(seen, hashes) % len(seen)] != hashes]


def empty_log(evaluator: Evaluator) -> State:
    return evaluator.nothing.to_arrays("log") | {"amounts": np.empty((0, 0))}


def logged(memory: State, scored: Population, evaluator: Evaluator) -> State:
    """The rows that models learn from, and their constraints' amounts; NaN where unknown."""
    log, old = join(Population.from_arrays(memory, "log"), scored), memory["amounts"]
    taken = {
        key: row for batch in evaluator.take_amounts() for key, row in zip(*batch, strict=True)
    }
    amounts = np.full((len(log), max([old.shape[1], *map(len, taken.values())])), np.nan)
    amounts[: len(old), : old.shape[1]] = old
    for row, key in enumerate(row_hashes(scored.x), len(old)):
        found = taken.get(key, ())
        amounts[row, : len(found)] = found
    if len(log) > _MOST_LOGGED:
        kept = np.isin(row_hashes(log.x), row_hashes(evaluator.archive().x))
        kept[-_MOST_LOGGED // 2 :] = True
        log, amounts = log[kept], amounts[kept]
    return log.to_arrays("log") | {"amounts": amounts}


def read_log(memory: State, evaluator: Evaluator) -> tuple[Population, Array]:
    """The run's bounds on objectives count as further constraints."""
    log, (low, high) = Population.from_arrays(memory, "log"), evaluator.limits()
    beyond = np.hstack([log.f - high, low - log.f])
    return log, np.hstack([memory["amounts"], beyond[:, np.isfinite(np.append(high, low))]])
