"""`moopt study`, `compare`, `report` and `demo`."""

import contextlib
import sys
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from moopt.cli import arguments
from moopt.cli.console import COMPILING, Exit, complain, progress_bar, say, say_table
from moopt.cli.solving import RESULTS
from moopt.core.errors import InputError, counted, quoted

if TYPE_CHECKING:
    from moopt.study.analysis import Analysis

Jobs = Annotated[int | None, Option(metavar="N", help="Runs at once; default one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]


def study(
    file: Annotated[Path, Argument(metavar="FILE", help="A study file (TOML).")],
    out: arguments.Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_report: arguments.NoReport = False,
    overwrite: arguments.Overwrite = False,
    timeout: arguments.Timeout = None,
) -> None:
    """Run every algorithm on every instance for every seed, and compare them."""
    from moopt.api.study import run_study
    from moopt.core.kernels import mostly_uncompiled
    from moopt.files.formatting import slug
    from moopt.study.runner import Machines
    from moopt.study.specification import read_study

    folder = out or RESULTS / slug(file.stem)
    machines = Machines(jobs, scheduler, isolate=True)
    try:
        with contextlib.redirect_stdout(sys.stderr), progress_bar("Running") as update:
            plan = read_study(file).with_options(timeout=timeout)

            def on_progress(finished: int, total: int) -> None:
                if not finished:
                    complain(f"{total:,} of {len(plan.runs):,} runs to do.")
                    if total and mostly_uncompiled():
                        complain(COMPILING)
                update(finished / max(total, 1), f"{finished:,} of {total:,} runs")

            analysis = run_study(plan, folder, machines, overwrite, on_progress)
    except KeyboardInterrupt:
        complain(f"Interrupted. Finished runs are in {folder}; the same command does the rest.")
        raise typer.Exit(Exit.INTERRUPTED) from None
    _finish(analysis, not no_report)
    if failed := [run for each in analysis.instances for run in each.runs if run.error]:
        complain(
            f"{counted(len(failed), 'run')} failed, which the same command tries again. "
            f"The first, {failed[0].algorithm} with seed {failed[0].seed}: {failed[0].error}"
        )
        raise typer.Exit(Exit.RUNS_FAILED)


def demo(out: arguments.Out = None, jobs: Jobs = None) -> None:
    """Run a small comparative study on built-in instances, and write its report."""
    from moopt.files.atomic import write_file
    from moopt.files.folders import check_free, entries

    folder = out or RESULTS / "demo"
    file = folder / "study.toml"
    text = (resources.files("moopt.cli") / "demo.toml").read_text(encoding="utf-8")
    begun = entries(folder) == [file.name] and file.read_bytes() == text.encode()
    if not begun and not (file.exists() and (folder / "study.json").exists()):
        check_free(folder)
        write_file(file, text)
    study(file, folder, jobs, overwrite=True)
    say(f"Study:  {file}  (edit it, then: moopt study {file} --out {folder})")


def compare(
    fronts: Annotated[
        list[str], Argument(metavar="NAME=PATH...", help="A tool's file or folder of fronts.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results.")],
    maximize: Annotated[
        list[str] | None, Option(metavar="OBJECTIVE", help="An objective's name, or its number.")
    ] = None,
    objective: Annotated[
        list[str] | None, Option(metavar="NAME", help="A column to read, by name or position.")
    ] = None,
    known_front: Annotated[Path | None, Option(metavar="PATH", help="The true front.")] = None,
    reference_point: Annotated[
        str, Option(metavar="R", help="In normalised units: one number, or R,R,... by objective.")
    ] = "1.1",
    settings: Annotated[
        list[str] | None, Option("--set", metavar="K=V", help="decimal or encoding of the files.")
    ] = None,
    no_report: arguments.NoReport = False,
    overwrite: arguments.Overwrite = False,
) -> None:
    """Analyse fronts made by other tools."""
    from moopt.api import study as studies
    from moopt.core.options import parse_options
    from moopt.files.text import Dialect, reading

    sources: dict[str, list[str]] = {}
    for item in fronts:
        name, path = _name_and_path(item)
        sources.setdefault(name, []).append(path)
    with reading(parse_options(Dialect, arguments.pairs(settings, "--set"), "setting")):
        results = studies.compare(
            sources,
            out,
            maximize=maximize or (),
            objectives=objective or (),
            known_front=known_front,
            reference_point=reference_point,
            overwrite=overwrite,
        )
    _finish(results._analysis, not no_report)


def _name_and_path(item: str) -> tuple[str, str]:
    """Either may contain = itself, so the split that gives an existing path is taken."""
    splits = [(item[:at], item[at + 1 :]) for at in range(1, len(item) - 1) if item[at] == "="]
    if not splits and Path(item).exists():
        return Path(item).stem, item
    if not splits:
        raise InputError(f"found {quoted(item)}; expected NAME=PATH")
    return next((split for split in splits if Path(split[1]).exists()), splits[0])


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder of results.")],
) -> None:
    """Build the report again from stored results, without running anything."""
    from moopt.api.study import StudyResults, load_results
    from moopt.files.folders import locked
    from moopt.report.result_page import write_result_report

    results = load_results(folder)
    if isinstance(results, StudyResults):
        with locked(results.folder, wait=True):
            results._analysis.save()
        _finish(results._analysis, report=True)
    else:
        write_result_report(results._solutions, folder)
        say(f"Report: {folder / 'report.html'}")


def _finish(analysis: "Analysis", report: bool) -> None:
    from moopt.api.study import write_report
    from moopt.report.findings import findings

    for each in analysis.instances:
        say(f"\n{each.label}")
        rows = [analysis.summary_row(each, name) for name in analysis.tests[each.label].ranking]
        say_table(
            ("algorithm", "hypervolume", "IGD+", "runs"),
            [
                (
                    r["algorithm"],
                    *(f"{r[key]:.4f}" for key in ("hypervolume_median", "igd_plus_median")),
                    r["runs"],
                )
                for r in rows
            ],
        )
    say()
    for sentence in findings(analysis):
        say(sentence)
    say(f"\nRuns:   {analysis.folder / 'runs.csv'}")
    if report:
        say(f"Report: {write_report(analysis)}")
