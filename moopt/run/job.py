"""One run of one algorithm on one problem."""

import contextlib
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from moopt.core.budget import Budget
from moopt.core.errors import InputError, warn
from moopt.core.evaluator import Watcher
from moopt.files.archives import DamagedError
from moopt.models.model import NO_FUNCTION, Model
from moopt.models.records import Records
from moopt.run.checkpoints import Earlier
from moopt.run.log import LOG, Log, set_aside
from moopt.run.outcome import Outcome
from moopt.run.passes import Pass
from moopt.run.request import Job, as_model, budget_or_default
from moopt.run.stations import Machines, Station, station_for

__all__ = ["Job", "budget_or_default", "outcome_from_known", "run_job"]


def model_of(job: Job, machines: Machines) -> Model | None:
    """None for a problem that is quick and sound enough to be scored plainly."""
    problem, options = job.problem, job.method.options
    if isinstance(problem, Model):
        return problem
    asked = options.timeout or options.repeats > 1 or machines.scheduler
    if getattr(problem, "users_own", not type(problem).__module__.startswith("moopt.")):
        parallel = machines.jobs > 1 and not problem.thread_safe and not problem.offers("search")
        if asked or parallel or getattr(problem, "one_by_one", False):
            return as_model(problem)
    elif asked:
        warn("timeout, repeats and scheduler are for your own models, and have no effect here")
    return None if job.known is None else as_model(problem)


def run_job(
    job: Job,
    watchers: Sequence[Watcher] = (),
    checkpoint: Path | None = None,
    resume: bool = False,
    machines: Machines = Machines(),  # noqa: B008
) -> Outcome:
    """Ctrl-C ends the search with the stop reason `interrupted`, and keeps what it found.

    A model that is not vectorised has its log beside the checkpoint.
    """
    model = model_of(job, machines)
    if model and model.call is None:
        if job.known is None:
            raise InputError(NO_FUNCTION)
        return outcome_from_known(job, model, job.known)
    logged = checkpoint if model and not model.vectorized else None
    earlier = _earlier(job, checkpoint, bool(logged)) if checkpoint and resume else None
    if model is None:
        return Pass(job, watchers, machines.jobs).with_checkpoints(checkpoint, earlier)
    with contextlib.ExitStack() as stack:
        if log := Log(logged.with_name(LOG), model) if logged else None:
            stack.callback(log.close)
        call = stack.enter_context(model.call_in(checkpoint.parent if checkpoint else None))
        timeout = job.method.options.timeout
        station = stack.enter_context(station_for(model, call, machines, timeout))
        if logged is None or log is None:
            return Pass(job, watchers, 1, model, station).with_checkpoints(checkpoint, earlier)
        if not resume:
            set_aside(logged.with_name(LOG))
        records, record = log.read(), earlier.record if earlier else {}
        run = Pass(job, watchers, 1, model, station, log)
        if earlier and "base" not in record and not (earlier.finished and len(records)):
            return run.with_checkpoints(logged, earlier, records)  # begun without a log
        spent = record.get("seconds", 0.0)
        outcome = run.through_log(logged, records, min(record.get("base", 0), len(records)), spent)
        if outcome is None:
            run = Pass(job, watchers, 1, model, station, log)
            outcome = run.through_log(logged, records, len(records), spent)
        assert outcome is not None
        return outcome


def outcome_from_known(job: Job, model: Model, known: Records) -> Outcome:
    """The result of scores that were all made elsewhere."""
    run = Pass(dataclasses.replace(job, known=known), (), 1, model, Station(_no_call))
    run.model_scorer.count_in(known)
    run.model_scorer.know(known, counted=True)
    run.tally.stop_reason = "known"
    method = {"name": "given scores"}
    return run.outcome(None, {"algorithm": method, "seed": None})


def _no_call(argument: Any) -> Any:
    raise InputError(NO_FUNCTION)


def _earlier(job: Job, checkpoint: Path, logged: bool) -> Earlier | None:
    """The run in the folder, if this job may go on with it."""
    has_log = logged and checkpoint.with_name(LOG).exists()
    way = f"going on from {LOG}" if has_log else "starting from the beginning"
    try:
        earlier = Earlier.read(checkpoint)
    except DamagedError as error:
        warn(f"{error}; {way}")
        return None
    if earlier is None:
        warn(f"there is no checkpoint in {checkpoint.parent}; {way}")
        return None
    record, stamp = earlier.record, job.stamp()
    if "lineage" not in record and "budget" in record:  # a result of the first release
        then = dataclasses.replace(job, budget=Budget(**record["budget"]))
        record = stamp if then.identity() == record.get("identity") else record
    same = {key for key, value in stamp.items() if record.get(key) == value}
    if "identity" in same or same == {"lineage", "instance_hash"}:
        return earlier
    if "lineage" in same and has_log and record.get("ended_by_error"):
        warn(f"the model has changed since its error; the scores in {LOG} are taken to hold still")
        return earlier
    reuse = f" and, if its scores still hold, give {LOG} as known" if has_log else ""
    raise InputError(
        f"{earlier.path.parent} holds a run with another instance, model, algorithm, option, bound "
        f"or seed; give the same command to resume it, or choose another folder{reuse}"
    )
