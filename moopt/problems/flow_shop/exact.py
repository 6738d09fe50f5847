"""The whole front by branch and bound, which places the jobs from the first to the last.

A partial order is dropped if a known point is as good as a bound on all that can follow it, or
if an earlier partial order of the same jobs is as good on every machine and in every sum.
"""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.evaluator import Evaluator
from moopt.core.kernels import inner, kernel
from moopt.core.proof import Proof
from moopt.problems.flow_shop.instance import FLOWTIME, MAKESPAN, TARDINESS, WEIGHTED_TARDINESS
from moopt.problems.flow_shop.scoring import DUE, WEIGHT, append_job
from moopt.problems.flow_shop.search import explore
from moopt.problems.flow_shop.walks import Line

MOST_JOBS = 14
MOST_JOBS_WITH_SECONDS = 30
_OPERATIONS_PER_SLICE = 20_000_000
_LEAVES_PER_SLICE = 64
_MEMORY_CELLS = 16_000_000
_WAYS = 32
_TIE = 1 + 1e-13


class _Tree(NamedTuple):
    """The path of a depth-first search. Row d is the state after d jobs."""

    order: Array
    free: Array
    scores: Array
    cursor: Array
    """The depth, and the placed jobs as bits."""


class _Ranks(NamedTuple):
    by_time: Array
    """For each machine, the jobs from the shortest there."""
    by_due: Array
    tails: Array
    """Each job's work after each machine."""


class _Memory(NamedTuple):
    """Earlier partial orders by a hash of their jobs. A full bucket forgets its oldest."""

    placed: Array
    states: Array
    counts: Array


def prove(line: Line, evaluator: Evaluator) -> Proof:
    jobs, machines, times = line.jobs, line.machines, line.shop.times
    if jobs > (MOST_JOBS_WITH_SECONDS if evaluator.budget.seconds else MOST_JOBS):
        raise InputError(
            f"too large for exact: {jobs:,} jobs, and the limit is {MOST_JOBS}, or "
            f"{MOST_JOBS_WITH_SECONDS} with a limit in seconds; use solve"
        )
    explore(line, evaluator, evaluator.nothing, 10 * jobs**3, np.random.default_rng(0))
    low, high = evaluator.limits(slack=True)
    limits = np.array([line.spread(low, -np.inf), line.spread(high, np.inf), line.spread(1.0)])
    states = np.zeros((jobs + 1, machines)), np.zeros((jobs + 1, 4))
    tree = _Tree(np.full(jobs, -1, np.int32), *states, np.zeros(2, np.int64))
    tails = times.sum(axis=1, keepdims=True) - times.cumsum(axis=1)
    ranks = _Ranks(times.argsort(axis=0).T.copy(), line.shop.due.argsort(), tails)
    # Under a lower bound, a partial order that is better may end up too good to be allowed.
    buckets = (
        0 if np.isfinite(low).any() else min(2**jobs, _MEMORY_CELLS // (_WAYS * (machines + 4)))
    )
    memory = _Memory(
        np.zeros((buckets, _WAYS), np.int64),
        np.zeros((buckets, _WAYS, machines + 4)),
        np.zeros(buckets, np.int64),
    )
    leaves, nodes = np.empty((_LEAVES_PER_SLICE, jobs), np.int32), 0
    while tree.cursor[0] >= 0 and not evaluator.done:
        front, most = line.spread(evaluator.archive().f), _OPERATIONS_PER_SLICE // times.size
        visited, found = _branch(line.table, ranks, tree, memory, front, limits, leaves, most)
        evaluator.record(visited, leaves[:found])
        nodes += visited
    figures = {"method": "branch and bound", "nodes": nodes}
    if tree.cursor[0] >= 0:
        said = f"Branch and bound stopped after {nodes:,} partial orders, so no point is proved."
        return Proof(False, False, said, figures)
    said = (
        f"Branch and bound ruled out all other orders in {nodes:,} steps: this is the whole front."
    )
    return Proof(True, True, said, figures)


@kernel
def _branch(
    table: Array,
    ranks: _Ranks,
    tree: _Tree,
    memory: _Memory,
    front: Array,
    limits: Array,
    leaves: Array,
    most: int,
) -> tuple[int, int]:
    """Go on for at most this many nodes. Gives their count, and that of the new `leaves`."""
    jobs, (depth, placed) = len(table), tree.cursor
    bound, finishes, starts = np.empty(4), np.empty(jobs), np.empty(tree.free.shape[1])
    visited = found = 0
    while depth >= 0 and visited < most and found < len(leaves):
        job = tree.order[depth] + 1
        while job < jobs and placed >> job & 1:
            job += 1
        if job == jobs:
            tree.order[depth], depth = -1, depth - 1
            placed ^= 1 << max(tree.order[depth], 0)
            continue
        tree.order[depth], visited = job, visited + 1
        free, scores = tree.free[depth + 1], tree.scores[depth + 1]
        for machine in range(len(free)):
            free[machine] = tree.free[depth, machine]
        for criterion in range(4):
            scores[criterion] = tree.scores[depth, criterion]
        append_job(table[job], free, scores)
        _bound(table, ranks, placed | 1 << job, free, scores, starts, finishes, bound)
        if _is_ruled_out(bound, front, limits, depth == jobs - 1):
            continue
        if depth == jobs - 1:
            for at in range(jobs):
                leaves[found, at] = tree.order[at]
            found += 1
        elif not (
            len(memory.counts) and _was_met(memory, placed | 1 << job, free, scores, limits[2])
        ):
            depth, placed = depth + 1, placed | 1 << job
    tree.cursor[0], tree.cursor[1] = depth, placed
    return visited, found


@inner
def _bound(
    table: Array,
    ranks: _Ranks,
    placed: int,
    free: Array,
    scores: Array,
    starts: Array,
    finishes: Array,
    bound: Array,
) -> None:
    """The least of each criterion that any order with this beginning can have."""
    starts.fill(np.inf)
    finishes.fill(0)
    waiting, lightest, flow, late, weighted = 0, np.inf, 0.0, 0.0, 0.0
    for job in range(len(table)):  # each job as if it came next
        if not placed >> job & 1:
            finish = 0.0
            for machine in range(len(free)):
                finish = max(finish, free[machine])
                starts[machine] = min(starts[machine], finish)
                finish += table[job, machine]
            delay = max(finish - table[job, DUE], 0.0)
            waiting, lightest = waiting + 1, min(lightest, table[job, WEIGHT])
            late, weighted = late + delay, weighted + delay * table[job, WEIGHT]
    for machine in range(len(free)):  # each machine as if it were alone, shortest job first
        finish, total, shortest_tail, rank = starts[machine], 0.0, np.inf, 0
        for job in range(len(table)):
            if not placed >> job & 1:
                shortest_tail = min(shortest_tail, ranks.tails[job, machine])
        for job in ranks.by_time[machine]:
            if not placed >> job & 1:
                finish += table[job, machine]
                total += finish + ranks.tails[job, machine]
                finishes[rank], rank = max(finishes[rank], finish + shortest_tail), rank + 1
        flow = max(flow, total)
    queued, rank = 0.0, 0
    for job in ranks.by_due:  # the earliest finishes go to the earliest due dates
        if not placed >> job & 1:
            queued, rank = queued + max(finishes[rank] - table[job, DUE], 0.0), rank + 1
    if queued > late:
        late, weighted = queued, weighted + lightest * (queued - late)
    bound[MAKESPAN] = finishes[waiting - 1] if waiting else scores[MAKESPAN]
    bound[FLOWTIME] = scores[FLOWTIME] + flow
    bound[TARDINESS] = scores[TARDINESS] + late
    bound[WEIGHTED_TARDINESS] = scores[WEIGHTED_TARDINESS] + weighted


@inner
def _is_ruled_out(bound: Array, front: Array, limits: Array, whole: bool) -> bool:
    for criterion in range(4):
        value = bound[criterion]
        if value > limits[1, criterion] or (whole and value < limits[0, criterion]):
            return True
    for row in range(len(front)):
        covered = True
        for criterion in range(4):
            covered &= front[row, criterion] <= bound[criterion] * _TIE
        if covered:
            return True
    return False


@inner
def _was_met(memory: _Memory, placed: int, free: Array, scores: Array, used: Array) -> bool:
    """Whether these jobs were placed at least as well before. If not, this is remembered."""
    bucket, machines = placed % len(memory.counts), len(free)
    for way in range(_WAYS):
        state, covered = memory.states[bucket, way], memory.placed[bucket, way] == placed
        for at in range(machines + 4):
            if not covered:
                break
            covered = state[at] <= (scores[at] * used[at] if at < 4 else free[at - 4])
        if covered:
            return True
    way = memory.counts[bucket] % _WAYS
    memory.counts[bucket] += 1
    memory.placed[bucket, way] = placed
    for at in range(machines + 4):
        memory.states[bucket, way, at] = scores[at] * used[at] if at < 4 else free[at - 4]
    return False
