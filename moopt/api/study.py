"""Studies, comparisons of other tools' fronts, and opening stored results."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from moopt.api.result import Result
from moopt.core.errors import InputError, counted, unknown, warn
from moopt.core.options import parse_options
from moopt.files.folders import locked, write_folder
from moopt.pareto.frames import DIRECTIONS
from moopt.run.problems import as_problem
from moopt.run.solutions import Solutions
from moopt.study.analysis import Analysis
from moopt.study.comparing import import_fronts
from moopt.study.plan import (
    Measuring,
    Plan,
    make_entrant,
    make_instance,
    make_seeds,
    with_distinct_labels,
)
from moopt.study.pooling import pooled_solutions
from moopt.study.runner import Machines, OnProgress, run_missing, study_record
from moopt.study.specification import inherited, read_study
from moopt.study.store import (
    BEST,
    COMPARISON,
    STUDY,
    TUNING,
    check_study_folder,
    instance_stem,
    read_study_record,
)

if TYPE_CHECKING:
    import pandas as pd

_REPORT_ENTRIES = ("report.html", "report.md", "figures", "tables")


class StudyResults:
    """The runs of a study or comparison, with their indicators."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.folder = analysis.folder

    def __repr__(self) -> str:
        return f"<StudyResults: {len(self.runs)} runs in {self.folder}>"

    @functools.cached_property
    def runs(self) -> "pd.DataFrame":
        """As runs.csv."""
        return _frame(*self._analysis.runs)

    @functools.cached_property
    def summary(self) -> "pd.DataFrame":
        """As summary.csv."""
        return _frame(*self._analysis.summary)

    def fronts(self, instance: str) -> "pd.DataFrame":
        """Every run's front on one instance: `algorithm`, `seed`, then the objectives."""
        measured = {each.label: each for each in self._analysis.instances}
        if instance not in measured:
            raise InputError(unknown("instance", instance, measured))
        each = measured[instance]
        rows = [
            [run.algorithm, run.seed, *point]
            for run in each.runs
            for point in (run.outcome.values.tolist() if run.outcome else ())
        ]
        fronts = _frame(["algorithm", "seed", *(o.name for o in each.objectives)], rows)
        fronts.attrs[DIRECTIONS] = {o.name: o.maximize for o in each.objectives}
        return fronts

    def report(self) -> Path:
        """Write report.html, report.md, figures/ and tables/. Gives the page's path."""
        return write_report(self._analysis)


class Study:
    """Every algorithm on every problem, once for each seed.

    An item of `problems` is a problem, or a dict of `problem` and the keys that an instance has
    in a study file. An item of `algorithms` is what `solve` takes, or a dict of `name`, `label`
    and options. `seeds` is a count or a list.
    """

    def __init__(
        self,
        problems: Sequence[Any],
        algorithms: Sequence[Any],
        seeds: int | Iterable[int] = 10,
        *,
        evaluations: int | None = None,
        seconds: float | None = None,
        title: str = "Study",
        front: str = "archive",
        reference_point: float | Sequence[float] = 1.1,
        level: float = 0.05,
        timeout: float | None = None,
        on_error: str | None = None,
    ) -> None:
        if not isinstance(problems, list | tuple) or not isinstance(algorithms, list | tuple):
            raise InputError("problems and algorithms must each be a list")
        shared = {
            "evaluations": evaluations,
            "seconds": seconds,
            "reference_point": reference_point,
        }
        entries = [dict(p) if isinstance(p, Mapping) else {"problem": p} for p in problems]
        instances = [
            make_instance(as_problem(entry.pop("problem", None)), inherited(entry, shared))
            for entry in entries
        ]
        instances = with_distinct_labels(instances, ["label" in entry for entry in entries])
        entrants = [make_entrant(algorithm, {"front": front}) for algorithm in algorithms]
        plan = Plan(title, instances, entrants, make_seeds(seeds), level)
        self._plan = plan.with_options(timeout=timeout, on_error=on_error)

    @classmethod
    def from_file(cls, path: str | Path) -> "Study":
        study = cls.__new__(cls)
        study._plan = read_study(Path(path))
        return study

    def run(
        self,
        folder: str | Path,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        timeout: float | None = None,
        overwrite: bool = False,
        progress: Callable[[int, int], None] | None = None,
    ) -> StudyResults:
        """Do the runs that the folder does not hold yet, on all cores or on a Dask cluster.

        `progress` is called with the number of runs finished and the number to do.
        """
        machines, plan = Machines(jobs, scheduler), self._plan.with_options(timeout=timeout)
        analysis = run_study(plan, Path(folder), machines, overwrite, progress or _quiet)
        if failed := analysis.count("failed"):
            warn(f"{counted(failed, 'run')} failed; the column error of results.runs says why")
        return StudyResults(analysis)


def run_study(
    plan: Plan, folder: Path, machines: Machines, overwrite: bool, on_progress: OnProgress
) -> Analysis:
    check_study_folder(folder, study_record(plan, folder), overwrite)
    with locked(folder, wait=True):
        record = study_record(plan, folder)  # anew: another process may have been at work
        run_missing(plan, record, folder, machines, on_progress)
        analysis = Analysis(record, folder)
        files: dict[str, str | bytes] = {}
        for number, (each, instance) in enumerate(
            zip(analysis.instances, plan.instances, strict=True)
        ):
            if best := pooled_solutions(each, instance.problem, folder):
                prefix = f"{BEST}/{instance_stem(number, each.label)}"
                files |= {f"{prefix}/{name}": content for name, content in best.files().items()}
        # A report of the study as it was would contradict the new tables.
        write_folder(folder, files, stale=[BEST, *_REPORT_ENTRIES])
        analysis.save()
    analysis.problems = {instance.label: instance.problem for instance in plan.instances}
    return analysis


def compare(
    fronts: Mapping[str, str | Path | Sequence[str | Path]],
    folder: str | Path,
    *,
    maximize: Sequence[str] = (),
    objectives: Sequence[str] = (),
    known_front: str | Path | None = None,
    reference_point: float | Sequence[float] | str = 1.1,
    overwrite: bool = False,
) -> StudyResults:
    """Analyse fronts made by other tools. `fronts` gives each tool's files or folders by name."""
    sources = {
        name: [Path(p) for p in ([paths] if isinstance(paths, str | Path) else paths)]
        for name, paths in fronts.items()
    }
    if not sources or not all(sources.values()):
        raise InputError("compare needs at least one name, and a path for each")
    measuring = parse_options(Measuring, {"reference_point": reference_point}, "option")
    known = Path(known_front) if known_front else None
    maximized = [maximize] if isinstance(maximize, str) else maximize
    record, files = import_fronts(sources, maximized, objectives, known, measuring)
    check_study_folder(folder := Path(folder), record, overwrite)
    with locked(folder, wait=True):
        write_folder(folder, files, stale=_REPORT_ENTRIES)
        analysis = Analysis(record, folder)
        analysis.save()
    return StudyResults(analysis)


def write_report(analysis: Analysis) -> Path:
    from moopt.report.study_page import study_report

    with locked(analysis.folder, wait=True):
        write_folder(analysis.folder, study_report(analysis))
    return analysis.folder / "report.html"


def load_results(folder: str | Path) -> Result | StudyResults:
    """Open what `solve`, `exact`, `study` or `compare` stored; of a tuning, its comparison."""
    folder = Path(folder)
    if (folder / TUNING).exists() and (folder / COMPARISON / STUDY).exists():
        folder /= COMPARISON
    if (folder / STUDY).exists():
        return StudyResults(Analysis(read_study_record(folder), folder))
    if (folder / "run.json").exists():
        return Result(Solutions.read(folder))
    raise InputError(f"{folder}: no results here; expected a folder with run.json or {STUDY}")


def _frame(header: list[str], rows: list[list[Any]]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows, columns=header)


def _quiet(finished: int, total: int) -> None:
    pass
