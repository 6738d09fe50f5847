"""Study files."""

import contextlib
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from moopt.core.errors import InfeasibleError, InputError
from moopt.files.documents import Document, Place, Strict
from moopt.run.problems import find_problem
from moopt.study.plan import Plan, make_entrant, make_instance, make_seeds, with_distinct_labels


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


class _Study(_Shared):
    title: str | None = None
    seeds: Any = 10
    level: float = 0.05
    front: Literal["archive", "final"] | None = None
    algorithms: list[Any]
    instances: list[_Instance]


def read_study(path: Path) -> Plan:
    document = Document(path)
    study = document.checked(_Study)

    @contextlib.contextmanager
    def at(*place: Any) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise _placed(document, place, error) from None

    with at("seeds"):
        seeds = make_seeds(study.seeds)
    instances, entrants = [], []
    for number, entry in enumerate(study.instances):
        given = entry.model_dump(exclude={"problem", "instance", "settings"})
        with at("instances", number):
            problem = find_problem(entry.problem, entry.instance, entry.settings, path.parent)
            instances.append(make_instance(problem, inherited(given, vars(study)), path.parent))
    for number, algorithm in enumerate(study.algorithms):
        with at("algorithms", number):
            shared = {"front": study.front} if study.front else {}
            entrants.append(make_entrant(algorithm, shared, path.parent))
            for instance in instances:
                entrants[-1].method(instance.problem)
    instances = with_distinct_labels(instances, [bool(entry.label) for entry in study.instances])
    command = f"moopt study {shlex.quote(path.name)}"
    with at():
        title = study.title or path.stem
        return Plan(title, instances, entrants, seeds, study.level, command, document.text)


def inherited(own: dict[str, Any], study: dict[str, Any]) -> dict[str, Any]:
    """An instance's keys over the study's. A budget of its own replaces the study's whole."""
    has_budget = own.get("evaluations") is not None or own.get("seconds") is not None
    keys = ["reference_point", *([] if has_budget else ["evaluations", "seconds"])]
    return own | {key: study.get(key) for key in keys if own.get(key) is None}


def _placed(document: Document, place: Place, error: InputError) -> InputError:
    placed = document.error(place, str(error))
    return InfeasibleError(*placed.args) if isinstance(error, InfeasibleError) else placed
