"""Running a study: only what its folder does not hold yet."""

import contextlib
import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from moopt.core.arrays import Array
from moopt.core.errors import InputError, listing, warn
from moopt.core.objectives import signs
from moopt.files.atomic import write_file
from moopt.run.job import Job
from moopt.run.outcome import Outcome, versions
from moopt.run.proving import exact_identity, run_exact
from moopt.run.workers import connect
from moopt.study import dispatch
from moopt.study.plan import Instance, Plan
from moopt.study.store import is_sound, run_file, stored_request, stored_runs, write_study_record

OnProgress = Callable[[int, int], None]
"""(runs finished, runs to do)."""


@dataclasses.dataclass(frozen=True)
class Machines:
    jobs: int | None = None
    scheduler: str | None = None
    isolate: bool = False
    """Use a worker process even for one job, so that a crash fails one run only."""
    pools: list[Any] | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and (not isinstance(self.jobs, int) or self.jobs < 1):
            raise InputError(f"jobs: found {self.jobs!r}; expected a whole number of at least 1")

    def count(self) -> int:
        from loky import cpu_count

        return self.jobs or cpu_count()

    @contextlib.contextmanager
    def kept(self) -> Iterator["Machines"]:
        """The same machines for many small batches, between which their workers stay alive."""
        pools: list[Any] = []
        try:
            yield dataclasses.replace(self, pools=pools)
        finally:
            for pool in pools:
                pool.shutdown()


def study_record(plan: Plan, folder: Path) -> dict[str, Any]:
    """The content of study.json before the runs are measured."""
    stored = stored_runs(folder)
    first = {(run.instance, run.algorithm): run.job for run in reversed(plan.runs)}
    runs = []
    for run in plan.runs:
        identity, seed = run.job.identity(), run.job.seed
        file = stored.setdefault(
            identity[:16], run_file(identity, run.instance, run.algorithm, seed)
        )
        runs.append(
            {"instance": run.instance, "algorithm": run.algorithm, "seed": seed, "file": file}
        )
    leading = plan.instances[0].label
    return {
        "kind": "study",
        "title": plan.title,
        "level": plan.level,
        "seeds": plan.seeds,
        "command": plan.command,
        "source": plan.source,
        "versions": versions(),
        "algorithms": [
            {"label": entrant.label, **first[leading, entrant.label].method.describe()}
            for entrant in plan.entrants
        ],
        "instances": [
            _instance_record(instance, first[instance.label, plan.entrants[0].label])
            for instance in plan.instances
        ],
        "runs": runs,
    }


def _instance_record(instance: Instance, job: Job) -> dict[str, Any]:
    problem, known = instance.problem, instance.known_front
    return {
        "label": instance.label,
        **dataclasses.asdict(problem.origin),
        "objectives": [dataclasses.asdict(objective) for objective in problem.objectives],
        "budget": dataclasses.asdict(job.budget),
        "where": [str(bound) for bound in instance.bounds],
        "measuring": dataclasses.asdict(instance.measuring),
        "known_front": None if known is None else known * signs(problem.objectives),
        "known_from": "known",
    }


def run_missing(
    plan: Plan, record: dict[str, Any], folder: Path, machines: Machines, on_progress: OnProgress
) -> None:
    """Store each run as it finishes, and note in `record` why any failed."""
    wanted = {entry["file"]: run.job for entry, run in zip(record["runs"], plan.runs, strict=True)}
    others = {file for file in stored_runs(folder).values() if "_exact_" not in file} - set(wanted)
    asked = {run.job.request(): run for run in plan.runs}
    older = {file: run for file in others if (run := asked.get(stored_request(folder / file)))}
    if older:
        names = Counter(f"{run.algorithm} on {run.instance}" for run in older.values())
        warn(
            f"stored runs of {listing(f'{n} ({count})' for n, count in sorted(names.items()))} are "
            "from an older revision of the algorithm or model, in which a seed gave another front; "
            f"they stay in {folder / 'runs'}, unused, and this revision's runs take their place"
        )
    if others := others - older.keys():
        warn(
            f"{len(others)} stored runs are not part of the study as it is now (an instance, "
            f"option, budget or seed has changed); they stay in {folder / 'runs'}, unused"
        )
    failures = run_jobs(
        wanted, folder, machines, on_progress, lambda: write_study_record(folder, record)
    )
    for entry in record["runs"]:
        if entry["file"] in failures:
            entry["error"] = failures[entry["file"]]
    for instance, entry in zip(plan.instances, record["instances"], strict=True):
        if instance.prove:
            entry["known_front"], entry["known_from"] = _exact_front(instance, folder)


def run_jobs(
    wanted: Mapping[str, Job],
    folder: Path,
    machines: Machines,
    on_progress: OnProgress,
    on_start: Callable[[], None] = lambda: None,
) -> dict[str, str]:
    """Store each job under its file's name, unless it is there. Gives why any failed, by file."""
    files = [f for f in wanted if not ((folder / f).exists() and is_sound(folder / f))]
    failures: dict[str, str] = {}
    with contextlib.closing(_start([wanted[file] for file in files], machines)) as finished:
        on_start()
        on_progress(0, len(files))
        for count, (number, result) in enumerate(finished, start=1):
            if isinstance(result, str):
                failures[files[number]] = result
            else:
                write_file(folder / files[number], result)
            on_progress(count, len(files))
    return failures


def _start(jobs: Sequence[Job], machines: Machines) -> dispatch.Finished:
    if not jobs or (machines.count() == 1 and not machines.scheduler and not machines.isolate):
        return dispatch.in_this_process(jobs)
    try:
        parcels = dispatch.parcels(jobs)
    except Exception as error:  # whatever a user's objects raise when pickled
        if machines.scheduler:
            raise InputError(f"the study cannot be sent to a cluster: {error}") from None
        warn(f"the study cannot be sent to other processes ({error}), so it runs on one core")
        return dispatch.in_this_process(jobs)
    if machines.scheduler:
        return dispatch.on_cluster(parcels, connect(machines.scheduler))
    return dispatch.in_processes(parcels, machines.count(), machines.pools)


def _exact_front(instance: Instance, folder: Path) -> tuple[Array | None, str]:
    identity = exact_identity(instance.problem, instance.bounds, None, None)
    file = stored_runs(folder).get(identity[:16]) or run_file(identity, instance.label, "exact")
    if not ((folder / file).exists() and is_sound(folder / file)):
        outcome = run_exact(instance.problem, instance.bounds)
        if outcome.record["stop_reason"] == "interrupted":
            raise KeyboardInterrupt
        write_file(folder / file, outcome.to_bytes())
    outcome = Outcome.read(folder / file)
    kind = "exact" if outcome.record["complete"] else "sampled exact"
    return (outcome.values if len(outcome.f) else None), kind
