"""A checked study: instances, algorithms and seeds, and the runs that they make."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.budget import Budget
from moopt.core.errors import InputError, quoted
from moopt.core.objectives import Bound, parse_bounds, signs
from moopt.core.options import option, parse_options, plain
from moopt.core.problem import Problem
from moopt.pareto.frames import plain_points
from moopt.pareto.points import minimised
from moopt.run.job import Job
from moopt.run.methods import Method, find_method
from moopt.run.outcome import check_seed
from moopt.study.fronts import read_known_front

MOST_RUNS = 1_000_000


@dataclass(frozen=True)
class Measuring:
    """How an instance's fronts are normalised. Points are in the objectives' own units."""

    ideal: tuple[float, ...] | None = option(None, "The point that maps to 0.")
    nadir: tuple[float, ...] | None = option(None, "The point that maps to 1.")
    reference_point: tuple[float, ...] = option((1.1,), "In normalised units.", above=0)


@dataclass(frozen=True)
class Instance:
    label: str
    problem: Problem
    budget: Budget
    bounds: tuple[Bound, ...]
    measuring: Measuring
    known_front: Array | None
    """Minimised values, from a file or a formula."""
    prove: bool
    """Whether the known front is to come from the problem's exact method."""


@dataclass(frozen=True)
class Entrant:
    """An algorithm as the study names it. `auto` becomes a method only beside a problem."""

    label: str
    algorithm: Any
    options: Mapping[str, Any]
    folder: Path = Path()

    def method(self, problem: Problem) -> Method:
        return find_method(self.algorithm, self.options, problem, self.folder)


@dataclass(frozen=True)
class PlannedRun:
    instance: str
    algorithm: str
    job: Job


@dataclass(frozen=True)
class Plan:
    title: str
    instances: Sequence[Instance]
    entrants: Sequence[Entrant]
    seeds: Sequence[int]
    level: float
    command: str = ""
    """What runs the study again, for the report."""
    source: str = ""
    """The study file's text."""
    runs: list[PlannedRun] = field(init=False, default_factory=list)

    def __post_init__(self) -> None:
        for what, items in (("instance", self.instances), ("algorithm", self.entrants)):
            if not items:
                raise InputError(f"a study needs at least one {what}")
            label, count = Counter(item.label for item in items).most_common(1)[0]
            if count > 1:
                raise InputError(f"two {what}s are called {quoted(label)}; give each its own label")
        if len(self.instances) * len(self.entrants) * len(self.seeds) > MOST_RUNS:
            raise InputError(f"a study may have at most {MOST_RUNS:,} runs")
        check_level(self.level)
        for instance in self.instances:
            self._add_runs(instance)

    def with_options(self, **options: Any) -> "Plan":
        """Those that are not None, for every algorithm."""
        if not (given := {key: value for key, value in options.items() if value is not None}):
            return self
        entrants = [replace(each, options={**each.options, **given}) for each in self.entrants]
        return replace(self, entrants=entrants)

    def _add_runs(self, instance: Instance) -> None:
        problem, budget = instance.problem, instance.budget
        methods = {entrant.label: entrant.method(problem) for entrant in self.entrants}
        if not budget.evaluations and not budget.seconds:
            # One budget for all, or the comparison would not be fair.
            budget = Budget(min(m.algorithm.default_evaluations(problem) for m in methods.values()))
        for seed in self.seeds:
            for label, method in methods.items():
                job = Job(problem, method, budget, seed, instance.bounds)
                self.runs.append(PlannedRun(instance.label, label, job))


def check_level(level: float) -> None:
    if not isinstance(level, float) or not 0 < level < 1:
        raise InputError(f"level: found {level!r}; expected a number between 0 and 1")


def make_seeds(seeds: Any) -> list[int]:
    if isinstance(seeds, int | np.integer) and not isinstance(seeds, bool):
        listed = list(range(1, int(seeds) + 1)) if seeds <= MOST_RUNS else []
    else:
        listed = [check_seed(seed) for seed in seeds] if isinstance(seeds, Iterable) else []
    if not listed or len(set(listed)) < len(listed):
        raise InputError(
            f"found {quoted(seeds)}; expected a number of seeds from 1 to {MOST_RUNS:,}, "
            "or a list of distinct ones"
        )
    return listed


def make_entrant(given: Any, shared: Mapping[str, Any], folder: Path = Path()) -> Entrant:
    """From an algorithm, or a mapping of `name`, `label` and options."""
    options = dict(given) if isinstance(given, Mapping) else {"name": given}
    if "name" not in options:
        raise InputError(f"the algorithm {quoted(given)} needs a name")
    algorithm, label = options.pop("name"), options.pop("label", None)
    if label is None:
        named = algorithm if isinstance(algorithm, str) or callable(algorithm) else type(algorithm)
        label = " ".join([plain(named), *(f"{k}={plain(v)}" for k, v in options.items())])
    return Entrant(_label(label), algorithm, {**shared, **options}, folder)


def make_instance(problem: Problem, given: Mapping[str, Any], folder: Path = Path()) -> Instance:
    """`given` holds the keys of an instance in a study file, less those that name the problem."""
    rest = {key: value for key, value in given.items() if value is not None}
    origin = problem.origin
    label = rest.pop("label", None) or Path(origin.instance).stem or Path(origin.problem).name
    budget: dict[str, Any] = {
        key: rest.pop(key) for key in ("evaluations", "seconds") if key in rest
    }
    bounds = parse_bounds(rest.pop("where", None), problem.objectives)
    known = rest.pop("known_front", None)
    measuring = parse_options(Measuring, rest, "key")
    check_measuring(measuring, signs(problem.objectives))
    prove = known == "exact" if isinstance(known, str) else known is None and problem.quick_exact
    front = None if prove else _known_front(known, problem, bounds, folder)
    chosen = parse_options(Budget, budget, "budget")
    return Instance(_label(label), problem, chosen, bounds, measuring, front, prove)


def check_measuring(measuring: Measuring, directions: Array) -> None:
    count, ideal, nadir = len(directions), measuring.ideal, measuring.nadir
    if len(measuring.reference_point) not in (1, count):
        raise InputError(f"reference_point needs one number, or one for each of {count} objectives")
    if ideal is None and nadir is None:
        return
    if ideal is None or nadir is None or not len(ideal) == len(nadir) == count:
        raise InputError(f"ideal and nadir go together, each with {count} numbers")
    if ((np.array(nadir) - ideal) * directions <= 0).any():
        raise InputError("ideal must be better than nadir in every objective")


def _known_front(
    known: Any, problem: Problem, bounds: Sequence[Bound], folder: Path
) -> Array | None:
    if isinstance(known, str) and known == "pooled":
        return None
    if isinstance(known, str | Path):
        known = read_known_front(folder / known, problem.objectives)
    elif known is None and (known := problem.known_front()) is None:
        return None
    values = minimised(plain_points(False, known)[1], False, "known_front", len(problem.objectives))
    for bound in bounds:
        values = values[bound.excess(values) == 0]
    return values * signs(problem.objectives) if len(values) else None


def _label(text: Any) -> str:
    if not (label := " ".join(str(text).split())):
        raise InputError("a label cannot be empty")
    return label


def with_distinct_labels(instances: Sequence[Instance], chosen: Sequence[bool]) -> list[Instance]:
    """Number the instances whose default labels coincide. `chosen` marks a user's own labels."""
    counts, seen = Counter(instance.label for instance in instances), Counter[str]()
    labelled = []
    for instance, own in zip(instances, chosen, strict=True):
        seen[instance.label] += 1
        suffix = f" ({seen[instance.label]})" if counts[instance.label] > 1 and not own else ""
        labelled.append(replace(instance, label=instance.label + suffix))
    return labelled
