"""Loading a problem, searching it, proving its front and scoring one solution."""

import contextlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from moopt.api.result import Result, check_result_folder, save_result, stored_stop_reason
from moopt.core.arrays import Array
from moopt.core.budget import Budget
from moopt.core.errors import InputError, listing, warn
from moopt.core.evaluator import Evaluator, Watcher
from moopt.core.objectives import parse_bounds
from moopt.core.options import parse_options
from moopt.core.problem import Assessment, Problem
from moopt.files.archives import unpack
from moopt.files.folders import entries, locked
from moopt.files.text import Dialect, reading
from moopt.models.records import read_candidates, read_known, table_path
from moopt.models.vectors import assess_file
from moopt.pareto.thinning import spread_subset
from moopt.run.checkpoints import CHECKPOINT
from moopt.run.job import run_job
from moopt.run.log import LOG
from moopt.run.methods import find_method
from moopt.run.outcome import Outcome, check_seed
from moopt.run.problems import as_problem, find_problem
from moopt.run.proving import run_exact
from moopt.run.request import Job, as_model, budget_or_default
from moopt.run.solutions import Solutions
from moopt.run.stations import Machines

Where = str | Iterable[str] | None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `result` has what was found until then."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


@dataclass(frozen=True)
class Progress:
    """What a callback sees."""

    evaluations: int
    seconds: float
    _evaluator: Evaluator

    @property
    def front(self) -> Array:
        """The objective values of the front as it is now."""
        return self._evaluator.archive().f * self._evaluator.signs


def load_problem(problem: str, instance: Any = None, **settings: Any) -> Problem:
    """A planning problem on a file or built-in instance, a benchmark, or `file.py:object`.

    A setting that names a table may be a DataFrame. `reactive-power` takes a pandapower network.
    """
    return find_problem(problem, instance, settings)


def solve(
    problem: Any,
    algorithm: Any = "auto",
    *,
    evaluations: int | None = None,
    seconds: float | None = None,
    seed: int = 1,
    where: Where = None,
    start: Any = None,
    callback: Callable[[Progress], bool | None] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    known: Any = None,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    **options: Any,
) -> Result:
    """Search for the best trade-offs.

    `algorithm` is a name, a survival rule or a pymoo algorithm object, and `options` are its
    options. `where` bounds the objectives, as in "cost<=100". `start` is decision vectors or an
    earlier result to start from. `callback` is called after each batch; returning True stops.

    Scores run side by side in `jobs` processes or on a Dask `scheduler`, each for at most
    `timeout` seconds. `known` is a table of earlier scores. With `out` the result is saved there,
    and `resume` goes on from what that folder holds.
    """
    problem, machines = as_problem(problem), Machines(jobs, scheduler)
    options |= {} if timeout is None else {"timeout": timeout}
    job = plan(problem, algorithm, options, evaluations, seconds, seed, where, start, known)
    watchers = [_watcher(callback)] if callback else []
    if out is None:
        if resume:
            raise InputError("resume needs out, the folder of the run to go on with")
        return _result(problem, run_job(job, watchers, machines=machines))
    with locked(folder := Path(out)):
        outcome = finished_outcome(job, folder) if resume else None
        outcome = outcome or run_in(folder, job, watchers, machines, resume, overwrite)
        interrupted = outcome.record["stop_reason"] == "interrupted"
        save_result(Solutions(outcome, problem, folder), folder, report and not interrupted)
    return _result(problem, outcome, folder)


def finished_outcome(job: Job, folder: Path) -> Outcome | None:
    """This very run's, if the folder has it whole."""
    stopped = stored_stop_reason(folder, job.identity())
    if stopped in (None, "interrupted") or (folder / CHECKPOINT).exists():
        return None
    return Solutions.read(folder).outcome


def run_in(
    folder: Path,
    job: Job,
    watchers: Sequence[Watcher],
    machines: Machines,
    resume: bool,
    overwrite: bool,
) -> Outcome:
    """Run a job with its checkpoint and log in a folder that the caller has locked."""
    checkpoint, found = folder / CHECKPOINT, set(entries(folder))
    held = found & {CHECKPOINT, LOG, "run.npz"}
    if resume and overwrite and CHECKPOINT not in found:
        resume = False
    if not resume and _is_fruitless(checkpoint):  # the last try failed on its first scores
        (folder / LOG).unlink(missing_ok=True)
    elif not (resume and held):
        check_result_folder(folder, job.identity(), overwrite, resume)
    if not resume:
        checkpoint.unlink(missing_ok=True)
    return run_job(job, watchers, checkpoint, resume, machines)


def _is_fruitless(checkpoint: Path) -> bool:
    with contextlib.suppress(InputError):
        return checkpoint.exists() and unpack(checkpoint)[0].get("fruitless", False)
    return False


def exact(
    problem: Any, *, where: Where = None, points: int | None = None, seconds: float | None = None
) -> Result:
    """The true front, or its first `points` points. `result.run["proof"]` says what was proved."""
    problem = as_problem(problem)
    check_exact_limits(points, seconds)
    bounds = parse_bounds(where, problem.objectives)
    return _result(problem, run_exact(problem, bounds, points, seconds))


def evaluate(problem: Any, solution: str | Path) -> Assessment:
    """Score a solution file: `feasible`, `objectives`, `violations` and `details`."""
    problem = as_problem(problem)
    settings = problem.origin.settings
    with reading(Dialect(settings.get("decimal"), settings.get("encoding"))):
        return assess_file(problem, Path(solution))


def plan(
    problem: Problem,
    algorithm: Any,
    options: Mapping[str, Any],
    evaluations: int | None,
    seconds: float | None,
    seed: int,
    where: Where,
    start: Any = None,
    known: Any = None,
) -> Job:
    """Check every argument, so that nothing is refused once the run has begun."""
    method = find_method(algorithm, options, problem)
    budget = parse_options(Budget, {"evaluations": evaluations, "seconds": seconds}, "budget")
    bounds = parse_bounds(where, problem.objectives)
    budget = budget_or_default(budget, method, problem)
    known = known.evaluated if isinstance(known, Result) else known
    records = None if known is None else read_known(as_model(problem), known)
    rows, values = _start(start, problem, budget)
    details = () if values is None else start._outcome.record.get("details", ())
    return Job(problem, method, budget, check_seed(seed), bounds, rows, values, details, records)


def _start(start: Any, problem: Problem, budget: Budget) -> tuple[Array | None, Array | None]:
    """The rows to start from and, where scoring them all might not fit, their stored values."""
    earlier = start._outcome if isinstance(start, Result) else None
    start = start.x if earlier else start
    if start is None or not len(start):
        return None, None
    if problem.space.names and hasattr(start, "columns"):
        rows = read_candidates(model := as_model(problem), table_path(model, start, "start"))
    else:
        rows = problem.space.encode(start, "start")
    most = budget.evaluations or len(rows) + 1
    long = f"start has {len(rows):,} solutions, and the budget is {most:,} evaluations"
    if earlier and earlier.record["instance_hash"] == problem.origin.hash:
        if len(rows) >= most:
            warn(f"{long}; their stored scores are used, and not counted")
        return rows, earlier.values if len(rows) >= most or budget.seconds else None
    if len(rows) <= most:
        return rows, None
    warn(f"{long}; a spread of {most:,} of them is scored, which leaves nothing for the search")
    spread = spread_subset(earlier.f, most) if earlier else np.linspace(0, len(rows) - 1, most)
    return rows[spread.astype(np.int64)], None


def check_exact_limits(points: int | None, seconds: float | None) -> None:
    parse_options(Budget, {"seconds": seconds}, "budget")
    if points is not None and (not isinstance(points, int) or points < 1):
        raise InputError(f"points: found {points!r}; expected a whole number of at least 1")


def warn_of_unscorable(outcome: Outcome) -> None:
    if count := outcome.record["unscorable"]:
        kinds = listing(f"{n:,} {kind}" for kind, n in outcome.record.get("failures", {}).items())
        warn(
            f"{count:,} of {outcome.record['evaluations']:,} candidates had no finite score "
            f"({kinds or 'NaN, infinite or an error'}) and count as infeasible"
        )


def describe_violations(violations: Mapping[str, float | None]) -> str:
    def one(name: str, amount: float | None) -> str:
        return name if amount is None or amount == float("inf") else f"{name} (by {amount:.6g})"

    return listing(one(name, amount) for name, amount in violations.items())


def _watcher(callback: Callable[[Progress], bool | None]) -> Watcher:
    def watch(evaluator: Evaluator) -> None:
        if callback(Progress(evaluator.evaluations, evaluator.seconds, evaluator)):
            evaluator.stop("callback")

    return watch


def _result(problem: Problem, outcome: Outcome, folder: Path | None = None) -> Result:
    result = Result(Solutions(outcome, problem, folder))
    if result.stop_reason == "interrupted":
        raise Interrupted(result)
    warn_of_unscorable(outcome)
    if not result.feasible and result.violations:
        warn(
            "nothing feasible was found; result.least_violating breaks "
            + describe_violations(result.violations)
        )
    return result
