"""The scheme of the searches that aim at a part of the front, improve it, and archive the finds.

Several of them run in lanes. A lane's stretches of compiled work may run on any core, while all
that reads or changes the archive takes turns in a fixed order. So the front depends on the
number of lanes, but not on the number of jobs.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import Any

from moopt.core.evaluator import Evaluator
from moopt.core.threads import ahead

Stretch = tuple[int, Callable[[int], Any]]
"""The evaluations wanted, and work that is told how many it may spend, which can be none.

The work may touch nothing but its lane's own state.
"""
Lane = Generator[Stretch, Any, Any]
"""Is sent each stretch's result, and then records what that spent and found."""


def run_lanes(evaluator: Evaluator, lanes: Iterable[Lane]) -> None:
    """Until every lane has ended, which each must once the run is done."""
    queue: deque[tuple[Lane, Callable[[], Any], int]] = deque((lane, _nothing, 0) for lane in lanes)
    jobs = evaluator.jobs if len(queue) > 1 else 1
    while queue:
        lane, result, _ = queue.popleft()
        try:
            wanted, work = lane.send(result())
        except StopIteration:
            continue
        granted = min(wanted, evaluator.remaining - sum(held for *_, held in queue))
        queue.append((lane, ahead(work, granted, jobs), granted))


def _nothing() -> None:
    pass


def lane_count(evaluator: Evaluator, evaluations_each: float, least: int = 2) -> int:
    """As many as a budget in evaluations can afford. Under seconds alone, what the jobs need."""
    if total := evaluator.budget.evaluations:
        return int(min(max(total / evaluations_each, least), 8))
    return 1 if evaluator.jobs == 1 else evaluator.jobs * least // 2
