"""Finding a problem by its name."""

import contextlib
import dataclasses
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from moopt.bridges import BENCHMARKS
from moopt.core.errors import InputError, MooptWarning, listing, quoted, unknown
from moopt.core.fingerprint import fingerprint
from moopt.core.options import is_path_option, option_names, parse_options
from moopt.core.problem import Problem
from moopt.files.code import load_object, names_code
from moopt.problems import PROBLEMS, family_named


def find_problem(
    name: str, instance: str | Path | None, settings: Mapping[str, Any], folder: Path = Path()
) -> Problem:
    """A planning problem, a benchmark or `file.py:object`. Paths are relative to `folder`."""
    if name in PROBLEMS:
        kind = family_named(name)
        given = dict(settings)
        for key in set(given) & set(option_names(kind.settings)):
            if is_path_option(kind.settings, key) and isinstance(given[key], str | Path):
                given[key] = folder / given[key]
        if instance and instance not in kind.builtins:
            beside = folder / instance
            instance = beside if beside.exists() or not kind.locate(str(instance)) else instance
        return kind.load(name, instance, parse_options(kind.settings, given, "setting"))
    if name not in BENCHMARKS and not names_code(name):
        raise InputError(unknown("problem", name, [*PROBLEMS, *BENCHMARKS]))
    if instance not in (None, "", "default"):
        raise InputError(f"{name} has no instances; found {quoted(instance)}")
    if name in BENCHMARKS:
        from moopt.bridges.benchmarks import Benchmark, BenchmarkSettings

        return Benchmark(name, parse_options(BenchmarkSettings, settings, "setting"))
    if settings:
        raise InputError(f"{name} has no settings; found {listing(settings)}")
    problem = as_problem(load_object(name, folder), name)
    problem.origin = dataclasses.replace(problem.origin, problem=name)
    return problem


def as_problem(thing: Any, source: str = "problem") -> Problem:
    """One of our problems from itself, its name or a pymoo problem."""
    if isinstance(thing, str):
        return find_problem(thing, None, {})
    if isinstance(thing, Problem):
        if not thing.origin.hash:
            thing.origin = dataclasses.replace(thing.origin, hash=fingerprint(thing))
        return thing
    kind = thing if isinstance(thing, type) else type(thing)
    if any(base.__module__ == "pymoo.core.problem" for base in kind.__mro__):
        from moopt.bridges.from_pymoo import from_pymoo

        return from_pymoo(thing() if thing is kind else thing)
    raise InputError(
        f"{source}: found {quoted(thing)}; expected a problem from moopt.define, "
        "moopt.load_problem or pymoo"
    )


def recall_problem(record: Mapping[str, Any], digest: str) -> Problem | None:
    """The planning problem of a stored record, if it can still be had unchanged. Runs no code."""
    if record.get("problem") not in PROBLEMS:
        return None
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", MooptWarning)
        problem = find_problem(record["problem"], record["instance"], record["settings"])
        return problem if problem.origin.hash == digest else None
    return None
