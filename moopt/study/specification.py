"""Study files."""

import contextlib
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

from moopt.core.errors import InfeasibleError, InputError, warn
from moopt.files.documents import Document, Place, Strict
from moopt.run.problems import find_problem
from moopt.study.plan import Plan, make_entrant, make_instance, make_seeds, with_distinct_labels
from moopt.study.ranges import USUAL_RUNS, Tuning, check_runs, make_range


class _Shared(Strict):
    """What the study sets for every instance, and an instance may set for itself."""

    evaluations: Any = None
    seconds: Any = None
    reference_point: Any = None


class _Instance(_Shared):
    problem: str
    instance: str | None = None
    label: str | None = None
    settings: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies defaults)
    where: str | list[str] | None = None
    known_front: str | None = None
    ideal: Any = None
    nadir: Any = None


class _Tune(Strict):
    algorithm: Any = None
    runs: Any = USUAL_RUNS
    options: dict[str, Any]


class _Study(_Shared):
    title: str | None = None
    seeds: Any = 10
    level: float = 0.05
    front: Literal["archive", "final"] | None = None
    timeout: Any = None
    on_error: Any = None
    algorithms: list[Any] = []  # noqa: RUF012
    instances: list[_Instance]
    tune: _Tune | None = None


def read_study(path: Path) -> Plan:
    document = Document(path)
    study = document.checked(_Study)
    if "algorithms" not in document.data:
        hint = "; its [tune] table is for moopt tune" if study.tune else ""
        raise document.error((), f"missing the key algorithms{hint}")
    return _plan(document, study, _listed(study), "study")


def read_tuning(path: Path) -> Tuning:
    document = Document(path)
    study = document.checked(_Study)
    if not (tune := study.tune):
        raise document.error((), "missing the table [tune], with algorithm, runs and options")
    own = tune.algorithm is not None
    if not own and len(study.algorithms) != 1:
        raise document.error(["tune"], "missing the key algorithm")
    if own and study.algorithms:
        warn(f"{path}: the list algorithms is for moopt study, and is not used in tuning")
    algorithms = {("tune", "algorithm"): tune.algorithm} if own else _listed(study)
    plan = _plan(document, study, algorithms, "tune")
    with _at(document, "tune", "runs"):
        runs = check_runs(tune.runs)
    ranges = {}
    for name, given in tune.options.items():
        with _at(document, "tune", "options", name):
            ranges[name] = make_range(plan, name, given)
    with _at(document, "tune", "options"):
        return Tuning(plan, ranges, runs)


def _listed(study: _Study) -> dict[Place, Any]:
    return {("algorithms", number): each for number, each in enumerate(study.algorithms)}


def _plan(document: Document, study: _Study, algorithms: Mapping[Any, Any], verb: str) -> Plan:
    """`algorithms` are by their place in the document."""
    path = document.path
    with _at(document, "seeds"):
        seeds = make_seeds(study.seeds)
    instances, entrants = [], []
    for number, entry in enumerate(study.instances):
        given = entry.model_dump(exclude={"problem", "instance", "settings"})
        with _at(document, "instances", number):
            problem = find_problem(entry.problem, entry.instance, entry.settings, path.parent)
            instances.append(make_instance(problem, inherited(given, vars(study)), path.parent))
    for place, algorithm in algorithms.items():
        with _at(document, *place):
            shared = study.model_dump(include={"front", "timeout", "on_error"}, exclude_none=True)
            entrants.append(make_entrant(algorithm, shared, path.parent))
            for instance in instances:
                entrants[-1].method(instance.problem)
    instances = with_distinct_labels(instances, [bool(entry.label) for entry in study.instances])
    command = f"moopt {verb} {shlex.quote(path.name)}"
    with _at(document):
        title = study.title or path.stem
        return Plan(title, instances, entrants, seeds, study.level, command, document.text)


def inherited(own: dict[str, Any], study: dict[str, Any]) -> dict[str, Any]:
    """An instance's keys over the study's. A budget of its own replaces the study's whole."""
    has_budget = own.get("evaluations") is not None or own.get("seconds") is not None
    keys = ["reference_point", *([] if has_budget else ["evaluations", "seconds"])]
    return own | {key: study.get(key) for key in keys if own.get(key) is None}


@contextlib.contextmanager
def _at(document: Document, *place: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        placed = document.error(place, str(error))
        raise (
            InfeasibleError(*placed.args) if isinstance(error, InfeasibleError) else placed
        ) from None
