"""`moopt tune`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from moopt.cli import arguments
from moopt.cli.console import Exit, complain, progress_bar, say, say_table
from moopt.cli.solving import RESULTS
from moopt.cli.studies import Jobs, Scheduler
from moopt.core.errors import counted


def tune(
    file: Annotated[Path, Argument(metavar="FILE", help="A study file with a [tune] table.")],
    out: arguments.Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_report: arguments.NoReport = False,
    overwrite: arguments.Overwrite = False,
) -> None:
    """Race configurations of an algorithm, and compare the winner with its defaults."""
    from moopt.api.tuning import run_tuning
    from moopt.files.formatting import slug
    from moopt.study.runner import Machines
    from moopt.study.specification import read_tuning
    from moopt.study.verdict import comparison_table

    folder = out or RESULTS / f"{slug(file.stem)}-tuning"
    machines = Machines(jobs, scheduler, isolate=True)
    try:
        with contextlib.redirect_stdout(sys.stderr), progress_bar("Tuning") as update:

            def on_progress(finished: int, total: int) -> None:
                update(finished / total, f"{finished:,} of {total:,} runs")

            tuned = run_tuning(read_tuning(file), folder, machines, overwrite, on_progress)
    except KeyboardInterrupt:
        complain(f"Interrupted. Finished runs are in {folder}; the same command does the rest.")
        raise typer.Exit(Exit.INTERRUPTED) from None
    header, rows = comparison_table(tuned.comparison._analysis)
    say(f"{counted(len(tuned.configurations), 'configuration')} raced in {tuned.runs:,} runs.")
    say("\nMedian hypervolume on seeds that no race used:")
    say_table(header, [(r[0], f"{r[1]:.4f}", f"{r[2]:.4f}", f"{r[3]:.2g}", r[4]) for r in rows])
    say(f"\n{tuned.verdict}\n\nRaces:  {folder / 'configurations.csv'}")
    if not no_report:
        say(f"Report: {tuned.comparison.report()}")
    say(f"\nFor a study's algorithms:\n{tuned.line}")
    if errors := tuned._errors:
        complain(
            f"{counted(len(errors), 'run')} failed, which the same command tries again. "
            f"The first: {errors[0]}"
        )
        raise typer.Exit(Exit.RUNS_FAILED)
