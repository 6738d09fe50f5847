"""`moopt solve` and `exact`."""

import contextlib
import itertools
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from moopt.cli import arguments
from moopt.cli.console import COMPILING, Exit, complain, progress_bar, say, say_json, say_table
from moopt.core.errors import counted

if TYPE_CHECKING:
    from moopt.core.evaluator import Evaluator, Watcher
    from moopt.core.problem import Problem
    from moopt.run.solutions import Solutions

RESULTS = Path("moopt-results")
_SHOWN_ROWS = 12
_SHOWN_COLUMNS = 9


def solve(
    problem: arguments.ProblemName,
    instance: arguments.Instance = None,
    settings: arguments.Settings = None,
    algorithm: Annotated[
        str, Option("--algorithm", "-a", metavar="ALGORITHM", help="A name from `moopt list`.")
    ] = "auto",
    option: Annotated[
        list[str] | None, Option(metavar="K=V", help="An option of the algorithm.")
    ] = None,
    where: arguments.Where = None,
    evaluations: Annotated[
        int | None, Option(metavar="N", help="Stop after scoring this many candidates.")
    ] = None,
    seconds: arguments.Seconds = None,
    seed: Annotated[int, Option(metavar="N", help="The search's seed.")] = 1,
    jobs: Annotated[int, Option(metavar="N", min=1, help="Cores or workers for this run.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Score your own model on this Dask cluster.")
    ] = None,
    timeout: arguments.Timeout = None,
    on_error: Annotated[
        str | None, Option(metavar="raise|infeasible", help="What an error in a score does.")
    ] = None,
    repeats: Annotated[
        int | None, Option(metavar="N", help="Take the mean of this many scores of a candidate.")
    ] = None,
    known: Annotated[
        list[Path] | None, Option(metavar="TABLE", help="Earlier scores, not to be paid for again.")
    ] = None,
    start: Annotated[
        Path | None, Option(metavar="DIR", help="An earlier result to start from.")
    ] = None,
    out: arguments.Out = None,
    no_report: arguments.NoReport = False,
    resume: Annotated[bool, Option("--resume", help="Go on, also with a larger budget.")] = False,
    overwrite: arguments.Overwrite = False,
    json: arguments.Json = False,
) -> None:
    """Search for the best trade-offs, and write them with a report."""
    from moopt.api.result import Result
    from moopt.api.solving import finished_outcome, plan, run_in
    from moopt.run.problems import find_problem
    from moopt.run.solutions import Solutions
    from moopt.run.stations import Machines

    with contextlib.redirect_stdout(sys.stderr):
        loaded = find_problem(problem, instance, arguments.pairs(settings, "--set"))
        earlier = Result(Solutions.read(start)) if start else None
        flags = {"timeout": timeout, "on_error": on_error, "repeats": repeats}
        given = [f"{key}={value}" for key, value in flags.items() if value is not None]
        options = arguments.pairs([*(option or ()), *given], "--option")
        job = plan(
            loaded, algorithm, options, evaluations, seconds, seed, where, earlier, known or None
        )
    with _claimed(out, loaded, resume) as folder:
        if resume and (outcome := finished_outcome(job, folder)):
            complain(f"The run in {folder} has already finished.")
        else:
            with _watching("Searching") as watcher:
                outcome = run_in(
                    folder, job, [watcher], Machines(jobs, scheduler), resume, overwrite
                )
        _finish(Solutions(outcome, loaded, folder), folder, not no_report, json)


def exact(
    problem: arguments.ProblemName,
    instance: arguments.Instance = None,
    settings: arguments.Settings = None,
    where: arguments.Where = None,
    points: Annotated[int | None, Option(metavar="N", help="Stop after this many points.")] = None,
    seconds: arguments.Seconds = None,
    out: arguments.Out = None,
    no_report: arguments.NoReport = False,
    overwrite: arguments.Overwrite = False,
    json: arguments.Json = False,
) -> None:
    """Find the true front, and say what was proved."""
    from moopt.api.result import check_result_folder
    from moopt.api.solving import check_exact_limits
    from moopt.core.objectives import parse_bounds
    from moopt.run.problems import find_problem
    from moopt.run.proving import exact_identity, run_exact
    from moopt.run.solutions import Solutions

    check_exact_limits(points, seconds)
    with contextlib.redirect_stdout(sys.stderr):
        loaded = find_problem(problem, instance, arguments.pairs(settings, "--set"))
    bounds = parse_bounds(where, loaded.objectives)
    with _claimed(out, loaded, resume=False) as folder:
        check_result_folder(folder, exact_identity(loaded, bounds, points, seconds), overwrite)
        with _watching("Proving") as watcher:
            outcome = run_exact(loaded, bounds, points, seconds, [watcher])
        _finish(Solutions(outcome, loaded), folder, not no_report, json)


@contextlib.contextmanager
def _watching(title: str) -> Iterator["Watcher"]:
    from moopt.core.clock import on_first_compilation

    due = 0.0
    with (
        contextlib.redirect_stdout(sys.stderr),
        progress_bar(title) as update,
        on_first_compilation(lambda: complain(COMPILING)),
    ):

        def watch(evaluator: "Evaluator") -> None:
            nonlocal due
            if (now := time.monotonic()) >= due:
                due = now + 0.1
                by_time = evaluator.seconds / (evaluator.budget.seconds or float("inf"))
                update(
                    max(evaluator.progress, by_time), counted(evaluator.evaluations, "evaluation")
                )

        yield watch


@contextlib.contextmanager
def _claimed(out: Path | None, problem: "Problem", resume: bool) -> Iterator[Path]:
    """The folder for the results, which no other process can take meanwhile."""
    from moopt.files.folders import BusyError, locked

    with contextlib.ExitStack() as held:
        while True:
            try:
                held.enter_context(locked(folder := out or _default_folder(problem, resume)))
                break
            except BusyError:
                if out or resume:
                    raise
        yield folder


def _default_folder(problem: "Problem", resume: bool) -> Path:
    """A new folder named after the instance; when resuming, the latest such folder."""
    from moopt.files.formatting import slug

    name = slug(f"{Path(problem.origin.problem).name} {Path(problem.origin.instance).stem}")
    latest = RESULTS / name
    for number in itertools.count(1):
        folder = RESULTS / (name if number == 1 else f"{name}-{number}")
        if not folder.exists():
            break
        latest = folder
    return latest if resume else folder


def _finish(solutions: "Solutions", folder: Path, report: bool, json: bool) -> None:
    from moopt.api.result import save_result
    from moopt.api.solving import warn_of_unscorable

    record = solutions.record
    interrupted = record["stop_reason"] == "interrupted"
    report = report and not interrupted
    try:
        save_result(solutions, folder, report)
    except KeyboardInterrupt:
        complain(f"Interrupted. The results are in {folder}; moopt report writes their report.")
        raise typer.Exit(Exit.INTERRUPTED) from None
    warn_of_unscorable(solutions.outcome)
    if json:
        header, rows = solutions.table
        front = [dict(zip(header, row, strict=True)) for row in rows]
        say_json({**record, "feasible": bool(rows), "out": folder, "front": front})
    elif record["points"]:
        _say_front(solutions)
        say(f"\nFront:     {folder / 'front.csv'}\nSolutions: {folder / 'solutions'}")
        if report:
            say(f"Report:    {folder / 'report.html'}")
    if interrupted:
        more = "" if "proof" in record else "; the same command with --resume goes on"
        complain(f"Interrupted. What was found is in {folder}{more}.")
        raise typer.Exit(Exit.INTERRUPTED)
    if not record["points"]:
        complain(_infeasible(solutions, folder))
        raise typer.Exit(Exit.INFEASIBLE)


def _say_front(solutions: "Solutions") -> None:
    from moopt.pareto.thinning import spread_subset

    record, (header, rows) = solutions.record, solutions.table
    for note in solutions.description["notes"]:
        say(note)
    found = "1 solution" if len(rows) == 1 else f"{len(rows):,} trade-offs"
    say(
        f"{found} from {counted(record['evaluations'], 'evaluation')} in {record['seconds']:.1f} s."
    )
    if "proof" in record:
        say(record["proof"])
    knee = solutions.pick()
    chosen = sorted({knee, *spread_subset(solutions.outcome.f, _SHOWN_ROWS).tolist()})
    say("" if len(chosen) == len(rows) else f"A spread of {len(chosen)} of them:\n")
    lines = [
        [*rows[r][:_SHOWN_COLUMNS], "<- best balance" if r == knee and len(rows) > 2 else ""]
        for r in chosen
    ]
    say_table([*header[:_SHOWN_COLUMNS], ""], lines, 40)


def _infeasible(solutions: "Solutions", folder: Path) -> str:
    from moopt.api.solving import describe_violations
    from moopt.run.solutions import LEAST_VIOLATING

    record = solutions.record
    lines = ["Nothing feasible was found.", record.get("proof", "")]
    if len(solutions.outcome.least_violating):
        file = folder / solutions.file_name(LEAST_VIOLATING)
        lines.append(f"The nearest, {file}, breaks {describe_violations(record['violations'])}.")
    return " ".join(filter(None, [*lines, *solutions.description["notes"]]))
