"""Linear and mixed-integer programs: built from arrays, minimised by HiGHS within a run's limits.

builder = Builder()
flow = builder.columns((commodities, arcs))
opened = builder.columns(arcs, high=1, integer=True)
load = builder.rows(arcs, high=0)
builder.add(load, flow, 1.0)
builder.add(load, opened, -capacity)
program = builder.build(evaluator)
program.set_costs(builder.vector((flow, unit_cost), (opened, fixed_cost)))
solution = program.solve()
"""

import contextlib
import math
import queue
import threading
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from moopt.core import clock
from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.evaluator import Evaluator
from moopt.core.interrupts import LEFT_RUNNING
from moopt.core.threads import check_time
from moopt.solvers import apart

Status = Literal["optimal", "infeasible", "unbounded", "stopped", "failed"]

_STATUSES: dict[str, Status] = {
    "kOptimal": "optimal",
    "kModelEmpty": "optimal",
    "kInfeasible": "infeasible",
    "kUnboundedOrInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kInterrupt": "stopped",
    "kTimeLimit": "stopped",
    "kIterationLimit": "stopped",
    "kSolutionLimit": "stopped",
}
NO_HEURISTICS = {
    "mip_allow_restart": False,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
    },
}
"""Options for where solutions are easy to find and trees small, so that these take most time."""

_POLL_SECONDS = 0.05
_PATIENT_POLLS = 4
_QUICK_ENTRIES = 100_000  # an LP with fewer is past its presolve at once
_LARGE_ENTRIES = 50_000  # a MILP with more can go on for seconds without heeding anything
_UNLIMITED_NODES = 2**31 - 1


@dataclass(frozen=True)
class Solution:
    """`stopped` means that a limit or Ctrl-C came first, and `failed` numerical trouble."""

    status: Status
    x: Array | None = None
    """The best feasible values of the columns, if any were found."""
    value: float = math.inf
    bound: float = -math.inf
    """No solution costs less."""

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)


def relative_gap(value: float, bound: float) -> float:
    """How far a bound is from a value, as a share of the larger of the two."""
    if not math.isfinite(value - bound):
        return math.inf
    return abs(value - bound) / (max(abs(value), abs(bound)) or 1.0)


class Builder:
    """Hands out the numbers of columns and rows in any shape. Arguments broadcast as in numpy."""

    def __init__(self) -> None:
        self.width = self.height = 0
        self._columns = [_flat([], [], [])]
        self._rows = [_flat([], [])]
        self._entries = [_flat([], [], [])]

    def columns(
        self,
        shape: int | tuple[int, ...],
        low: ArrayLike = 0.0,
        high: ArrayLike = math.inf,
        integer: ArrayLike = False,
    ) -> Array:
        numbers = self.width + np.arange(np.prod(shape)).reshape(shape)
        self._columns.append(_flat(numbers, low, high, integer)[1:])
        self.width += numbers.size
        return numbers

    def rows(
        self, shape: int | tuple[int, ...], low: ArrayLike = -math.inf, high: ArrayLike = math.inf
    ) -> Array:
        numbers = self.height + np.arange(np.prod(shape)).reshape(shape)
        self._rows.append(_flat(numbers, low, high)[1:])
        self.height += numbers.size
        return numbers

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add to the matrix's entries."""
        self._entries.append(_flat(rows, columns, values))

    def add_block(self, rows: Array, columns: Array, block: Any) -> None:
        """Add a sparse or dense matrix of `rows.size` by `columns.size`."""
        from scipy.sparse import coo_array

        entries = coo_array(block)
        self.add(rows.ravel()[entries.row], columns.ravel()[entries.col], entries.data)

    def vector(self, *terms: tuple[ArrayLike, ArrayLike]) -> Array:
        """One coefficient for every column, from pairs of columns and values."""
        dense = np.zeros(self.width)
        for term in terms:
            columns, values = _flat(*term)
            np.add.at(dense, columns.astype(np.int64), values)
        return dense

    def build(self, evaluator: Evaluator | None = None, **options: Any) -> "Program":
        """A program with no costs yet. `options` are HiGHS's own."""
        import highspy
        from scipy.sparse import csc_array

        low, high, integer = map(np.concatenate, zip(*self._columns, strict=True))
        row_low, row_high = map(np.concatenate, zip(*self._rows, strict=True))
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        places = rows.astype(np.int32), columns.astype(np.int32)
        matrix = csc_array((values, places), shape=(self.height, self.width))
        matrix.eliminate_zeros()
        highs = highspy.Highs()
        options = {"output_flag": False, "parallel": "off", **options}
        for name, value in options.items():
            if highs.setOptionValue(name, value).name == "kError":
                raise RuntimeError(f"HiGHS refused the option {name}")
        sizes = self.width, self.height, matrix.nnz
        layout = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
        vectors = np.zeros(self.width), low, high, row_low, row_high
        entries = matrix.indptr, matrix.indices, matrix.data
        _check(
            highs.passModel(*sizes, *layout, *vectors, *entries, integer.astype(np.int32)),
            "the model",
        )
        return Program(highs, evaluator, bool(integer.any()), options)


class Program:
    """A model held by HiGHS. After a change, an LP is solved again from its last basis."""

    def __init__(
        self, highs: Any, evaluator: Evaluator | None, integer: bool, options: dict[str, Any]
    ) -> None:
        self._highs, self._evaluator, self._integer = highs, evaluator, integer
        self._options = options
        # Not the thread itself: after a Ctrl-C during `join`, Python may take it for ended.
        self._idle = threading.Event()
        self._idle.set()
        self._watch = _Watch(evaluator)
        if integer:
            highs.setOptionValue("threads", 1)
            highs.cbMipInterrupt.subscribe(self._watch.check_tree)
            highs.cbMipImprovingSolution.subscribe(self._watch.note_solution)
        else:
            highs.cbSimplexInterrupt.subscribe(self._watch.check)
            highs.cbIpmInterrupt.subscribe(self._watch.check)

    @property
    def highs(self) -> Any:
        """The solver itself, for anything not offered here. Waits until it is idle."""
        self._idle.wait()
        return self._highs

    def _abandoned(self) -> bool:
        """Whether the run has ended while an earlier solve goes on, so that no other will start."""
        while not self._idle.is_set():
            if self._evaluator and self._evaluator.done:
                return True
            self._idle.wait(_POLL_SECONDS)
        return False

    def set_costs(self, costs: ArrayLike, columns: ArrayLike | None = None) -> None:
        if not self._abandoned():
            every = np.arange(self._highs.getNumCol())
            at, costs = _flat(every if columns is None else columns, costs)
            _check(self._highs.changeColsCost(len(at), at.astype(np.int32), costs), "the costs")

    def set_bounds(self, columns: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
        at, low, high = _flat(columns, low, high)
        if not self._abandoned():
            _check(self._highs.changeColsBounds(len(at), at.astype(np.int32), low, high), "bounds")

    def set_row_bounds(self, rows: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
        if not self._abandoned():
            for row, lower, upper in zip(*_flat(rows, low, high), strict=True):
                _check(self._highs.changeRowBounds(int(row), lower, upper), "bounds")

    def add_row(self, vector: Array, low: float = -math.inf, high: float = math.inf) -> int:
        """Append a row with one coefficient for every column, and give its number."""
        at = np.flatnonzero(vector).astype(np.int32)
        _check(self.highs.addRow(low, high, len(at), at, vector[at]), "a row")
        return self.highs.getNumRow() - 1

    def duals(self) -> tuple[Array, Array]:
        """The rows' prices and the columns' reduced costs, once an LP is optimal."""
        solution = self.highs.getSolution()
        return np.array(solution.row_dual), np.array(solution.col_dual)

    def solve(
        self,
        *,
        start: Array | None = None,
        gap: float = 0.0,
        nodes: int = _UNLIMITED_NODES,
        seconds: float = math.inf,
        quick: bool = False,
    ) -> Solution:
        """Minimise until optimal, or for `seconds`, or until the run ends.

        For a MILP, `start` is a solution to begin with, `gap` the relative gap that counts as
        optimal, and `nodes` a limit on the tree which, unlike time, is repeatable. A large one
        gets a process of its own, unless it is known to be `quick`.
        """
        if self._abandoned():
            return Solution("stopped")
        if self._evaluator:
            seconds = min(seconds, self._evaluator.seconds_left)
        if seconds <= 0 or (self._evaluator and self._evaluator.done):
            return Solution("stopped")
        if not self._evaluator:
            check_time()
        highs = self.highs
        self._watch.begin(seconds)
        if not self._integer and highs.getNumNz() < _QUICK_ENTRIES:
            highs.run()
            return self._solution(apart.ending(highs))
        # An LP's limit is on the time of all its solves together.
        seconds += 0.0 if self._integer else highs.getRunTime()
        effort = {"mip_rel_gap": float(gap), "mip_max_nodes": nodes, "time_limit": seconds}
        if self._integer and not quick and highs.getNumNz() > _LARGE_ENTRIES:
            with contextlib.suppress(OSError):  # where no process can be started, a thread will do
                return self._run_apart(self._options | effort | {"threads": 1}, start)
        for name, value in effort.items():
            highs.setOptionValue(name, value)
        apart.offer_start(highs, start if self._integer else None)
        return self._solution(apart.ending(highs)) if self._run_aside() else self._watch.so_far()

    def _run_aside(self) -> bool:
        """Solve in a thread, and say whether it ended.

        HiGHS heeds no interrupt during presolve, the root LP or a sub-MIP. The run does not wait
        for those: the thread is left to stop by itself.
        """

        def run() -> None:
            try:
                self._highs.run()
            finally:
                self._idle.set()

        self._idle.clear()
        threading.Thread(target=run, name=LEFT_RUNNING).start()
        patience = _PATIENT_POLLS
        try:
            while not self._idle.wait(_POLL_SECONDS) and patience:
                patience -= self._over()
        finally:
            self._watch.deadline = -math.inf
        return self._idle.is_set()

    def _run_apart(self, options: dict[str, Any], start: Array | None) -> Solution:
        best = Solution("stopped")
        with apart.solving(self._highs, options, start) as reports:
            while not self._over():
                with contextlib.suppress(queue.Empty):
                    news = reports.get(timeout=_POLL_SECONDS)
                    if news.status == "gone":  # out of memory, say
                        return replace(best, status="failed")
                    if news.status:
                        return self._solution(news)
                    best = (
                        replace(best, bound=news.bound)
                        if news.x is None
                        else Solution("stopped", *news[1:])
                    )
        return best

    def _over(self) -> bool:
        if not self._evaluator:
            check_time()
        return self._watch.over()

    def _solution(self, ending: apart.Ending) -> Solution:
        status = _STATUSES.get(ending.status, "failed")
        if status not in ("optimal", "stopped"):
            return Solution(status, bound=math.inf if status == "infeasible" else -math.inf)
        bound = ending.value if status == "optimal" else -math.inf
        if self._integer:
            bound = ending.bound
        if ending.x is None:
            return Solution(status, bound=bound)
        return Solution(status, ending.x, ending.value, min(bound, ending.value))


class _Watch:
    """HiGHS's callbacks: they stop it on time, and note how far it has come."""

    def __init__(self, evaluator: Evaluator | None) -> None:
        self._evaluator = evaluator
        self.begin(math.inf)

    def begin(self, seconds: float) -> None:
        self.deadline = clock.now() + seconds
        self._best: tuple[Array | None, float] = None, math.inf
        self._bound = -math.inf

    def over(self) -> bool:
        return clock.now() >= self.deadline or bool(self._evaluator and self._evaluator.done)

    def check(self, event: Any) -> None:
        event.interrupt(self.over())

    def check_tree(self, event: Any) -> None:
        self._bound = event.data_out.mip_dual_bound
        self.check(event)

    def note_solution(self, event: Any) -> None:
        self._best = np.array(event.data_out.mip_solution), event.data_out.objective_function_value

    def so_far(self) -> Solution:
        return Solution("stopped", *self._best, self._bound)


def _flat(*arrays: ArrayLike) -> tuple[Array, ...]:
    return tuple(array.astype(np.float64).ravel() for array in np.broadcast_arrays(*arrays))


def _check(status: Any, what: str) -> None:
    if status.name == "kError":
        raise InputError(
            f"the solver HiGHS refused {what}: it takes no figure of 1e15 or more, "
            "so state the largest costs and amounts in larger units"
        )
