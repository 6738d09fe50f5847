"""An algorithm with all of its options, from a name, a function or a pymoo object."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from moopt.algorithms import algorithm_class
from moopt.algorithms.adaptive import Adaptive
from moopt.algorithms.auto import Auto
from moopt.algorithms.base import Algorithm
from moopt.algorithms.custom import CustomSurvival
from moopt.algorithms.nsga2 import NSGA2
from moopt.core.budget import Budget
from moopt.core.errors import InputError, quoted, unknown
from moopt.core.fingerprint import fingerprint
from moopt.core.options import option, option_names, option_values, parse_options, plain
from moopt.core.problem import Problem
from moopt.files.code import load_object, names_code


@dataclass(frozen=True)
class RunOptions:
    """The options that every algorithm has."""

    front: Literal["archive", "final"] = option(
        "archive", "archive: the best of all that was scored. final: the last population's."
    )
    front_size: int = option(1000, "The most points in the front; 0 keeps all.", low=0)
    cache: int | None = option(None, "Scores to remember; the default is the problem's.", low=0)
    stagnation: int | None = option(
        None, "Stop when this many evaluations move the front by under 0.1%.", low=1
    )
    on_error: Literal["raise", "infeasible"] = option(
        "raise", "What an exception in the problem's code does."
    )
    timeout: float | None = option(None, "Seconds for one score, after which it fails.", above=0)
    repeats: int = option(1, "Scores of each candidate to take the mean of.", low=1, high=10_000)


@dataclass(frozen=True)
class Method:
    name: str
    algorithm: Algorithm
    options: RunOptions
    problem: Problem

    def describe(self, budget: Budget | None = None) -> dict[str, Any]:
        """Every option and, given the run's budget, what `auto` chose."""
        record = {"name": self.name, **option_values(self.algorithm), **option_values(self.options)}
        if self.name != "auto" or budget is None:
            return record
        if isinstance(self.algorithm, Adaptive | Auto):
            return record | {"chose": self.algorithm.choice(self.problem, budget)}
        return record | {"chose": self.problem.strongest}

    def hash(self) -> str:
        """Of the options that differ from their defaults, so that a new option changes nothing."""
        changed = {
            field.name: value
            for part in (self.algorithm, self.options)
            for field in dataclasses.fields(part)
            if (value := getattr(part, field.name)) != field.default
        }
        # Stored runs of `auto` have NSGA-II's hash, and must be seen as an older revision of it.
        kind = NSGA2 if type(self.algorithm) is Adaptive else type(self.algorithm)
        ours = kind.__module__.startswith("moopt.")
        return fingerprint(kind.__name__ if ours else kind, sorted(changed.items()))


def find_method(
    algorithm: Any, options: Mapping[str, Any], problem: Problem, folder: Path = Path()
) -> Method:
    """Refuses unknown options, and operators that do not fit the problem."""
    name = algorithm if isinstance(algorithm, str) else plain(_named(algorithm))
    if names_code(algorithm):
        algorithm = load_object(algorithm, folder)
    elif name == "auto" and not problem.offers("search"):
        algorithm = Adaptive if problem.strongest == Problem.strongest else problem.strongest
    algorithm = algorithm_class(algorithm) if isinstance(algorithm, str) else algorithm
    is_class = isinstance(algorithm, type) and issubclass(algorithm, Algorithm)
    kind: Any = algorithm if is_class else CustomSurvival
    from_pymoo = any(base.__module__ == "pymoo.core.algorithm" for base in type(algorithm).__mro__)
    own_names = [] if from_pymoo else option_names(kind)
    run_names = option_names(RunOptions)
    for key in options:
        if key not in (known := own_names + run_names):
            raise InputError(f"{name}: {unknown('option', key, known)}")
    own = {
        key: load_object(value, folder) if names_code(value) else value
        for key, value in options.items()
        if key in own_names
    }
    built: Algorithm
    if from_pymoo:
        from moopt.bridges.pymoo_configured import Configured

        built = Configured.of(algorithm)
    elif is_class:
        built = parse_options(kind, own, "option")
    elif callable(algorithm) and not isinstance(algorithm, type):
        built = dataclasses.replace(parse_options(kind, own, "option"), function=algorithm)
    else:
        raise InputError(
            f"algorithm: found {quoted(algorithm)}; expected a name, a survival rule "
            "or a pymoo algorithm object"
        )
    built.check(problem)
    shared = parse_options(RunOptions, {k: v for k, v in options.items() if k not in own}, "option")
    if shared.cache is None and built.cache_size > problem.cache_size:
        shared = dataclasses.replace(shared, cache=built.cache_size)
    return Method(name, built, shared, problem)


def _named(thing: Any) -> Any:
    return thing if hasattr(thing, "__name__") else type(thing)
