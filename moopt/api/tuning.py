"""Tuning an algorithm's options on a study's instances."""

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from moopt.api.study import Study, StudyResults, run_study
from moopt.core.errors import InputError, counted, warn
from moopt.core.options import plain
from moopt.files.archives import format_record
from moopt.files.folders import locked, write_folder
from moopt.files.formatting import format_table
from moopt.study.analysis import Analysis, Table
from moopt.study.racing import Racing
from moopt.study.ranges import USUAL_RUNS, Tuning, check_runs, make_range
from moopt.study.runner import Machines, OnProgress
from moopt.study.specification import read_tuning
from moopt.study.store import COMPARISON, TUNING, check_tuning_folder
from moopt.study.trials import Configuration, Trials
from moopt.study.verdict import DEFAULTS, TUNED, study_line, verdict

if TYPE_CHECKING:
    import pandas as pd

_CONFIGURATIONS = "configurations.csv"
_USUAL_FRONT = ("front", "archive")


@dataclasses.dataclass(frozen=True)
class Tuned:
    """The winner of a tuning, and how it compares with the defaults."""

    folder: Path
    options: dict[str, Any]
    """The tuned values; empty if the defaults won."""
    algorithm: dict[str, Any]
    """With its name and fixed options, as an item of a study's algorithms."""
    line: str
    """The same, to paste into a study file."""
    verdict: str
    runs: int
    """How many the races took."""
    comparison: StudyResults = dataclasses.field(repr=False)
    """The study of `tuned` against `defaults`, on seeds that no race used."""
    _configurations: Table = dataclasses.field(repr=False)
    _errors: list[str] = dataclasses.field(repr=False)

    @property
    def configurations(self) -> "pd.DataFrame":
        """As configurations.csv."""
        import pandas as pd

        return pd.DataFrame(self._configurations[1], columns=self._configurations[0])


def tune(
    study: Study | str | Path,
    folder: str | Path,
    *,
    options: Mapping[str, Any] | None = None,
    runs: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Tuned:
    """Race configurations of an algorithm, and compare the winner with its defaults.

    `study` is a file with a `[tune]` table, or a `Study` of one algorithm with ranges in `options`.
    The other arguments are those of `Study.run`.
    """
    if isinstance(study, Study):
        tuning = _tuning_of(study, options or {})
    elif options is None:
        tuning = read_tuning(Path(study))
    else:
        raise InputError("options: a study file gives them itself, in its table [tune]")
    if runs is not None:
        tuning = dataclasses.replace(tuning, runs=_named("runs", check_runs, runs))
    machines = Machines(jobs, scheduler)
    tuned = run_tuning(tuning, Path(folder), machines, overwrite, progress or (lambda *_: None))
    if tuned._errors:
        warn(f"{counted(len(tuned._errors), 'run')} failed; the first: {tuned._errors[0]}")
    return tuned


def _tuning_of(study: Study, options: Mapping[str, Any]) -> Tuning:
    plan = study._plan
    if len(plan.entrants) > 1:
        raise InputError(f"tuning takes a study of one algorithm; found {len(plan.entrants)}")
    ranges = {
        name: _named(f"options, {name}", make_range, plan, name, given)
        for name, given in options.items()
    }
    return Tuning(plan, ranges, USUAL_RUNS)


def _named(argument: str, check: Callable[..., Any], *values: Any) -> Any:
    try:
        return check(*values)
    except InputError as error:
        raise InputError(f"{argument}: {error}") from None


def run_tuning(
    tuning: Tuning, folder: Path, machines: Machines, overwrite: bool, on_progress: OnProgress
) -> Tuned:
    plan, base = tuning.plan, tuning.plan.entrants[0]
    check_tuning_folder(folder, plan.title, overwrite)
    record = {"kind": "tuning", "title": plan.title, "source": plan.source, "budget": tuning.runs}
    record["ranges"] = {name: vars(span) for name, span in tuning.ranges.items()}
    total = tuning.runs + 2 * len(plan.runs)
    with locked(folder, wait=True), machines.kept() as machines:
        write_folder(folder, {TUNING: format_record(record)}, stale=[_CONFIGURATIONS])
        trials = Trials(tuning, folder, machines, lambda done, _: on_progress(done, total))
        racing = Racing(tuning, trials)
        options = racing.winner().options
        entrants = [tuning.entrant(options, TUNED), tuning.entrant({}, DEFAULTS)]
        analysis = run_study(
            dataclasses.replace(plan, entrants=entrants),
            folder / COMPARISON,
            machines,
            overwrite,
            lambda done, missing: on_progress(total - missing + done, total),
        )
        fixed = {key: value for key, value in base.options.items() if (key, value) != _USUAL_FRONT}
        algorithm = {"name": base.algorithm, **fixed, **options}
        line, said = study_line(algorithm), verdict(analysis, bool(options))
        record |= {"options": options, "line": line, "verdict": said, "runs": trials.runs}
        table = _table(tuning, racing.configurations)
        write_folder(folder, {_CONFIGURATIONS: format_table(*table), TUNING: format_record(record)})
    results, errors = StudyResults(analysis), _errors(trials, analysis)
    return Tuned(folder, options, algorithm, line, said, len(trials.runs), results, table, errors)


def _table(tuning: Tuning, configurations: list[Configuration]) -> Table:
    """The winner first, and then by how long they lasted."""
    rows = []
    for each in sorted(
        configurations, key=lambda c: (bool(c.dropped), -(c.dropped or 0), -len(c.fronts))
    ):
        values = each.methods[0].describe() | plain(each.options)
        failed = sum(front is None for front in each.fronts.values())
        rows.append(
            [each.number, *map(values.get, tuning.ranges), len(each.fronts), failed, each.dropped]
        )
    return ["configuration", *tuning.ranges, "runs", "failed", "dropped_in_race"], rows


def _errors(trials: Trials, analysis: Analysis) -> list[str]:
    return [run["error"] for run in [*trials.runs, *analysis.record["runs"]] if "error" in run]
