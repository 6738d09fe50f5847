"""Finding a problem by its name."""

import contextlib
import dataclasses
import inspect
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from moopt.bridges import BENCHMARKS
from moopt.core.errors import InputError, MooptWarning, listing, quoted, unknown
from moopt.core.options import is_path_option, like, option_names, parse_options, plain
from moopt.core.plugins import load_plugin, plugin_names
from moopt.core.problem import Problem, prepared
from moopt.files.code import load_object, names_code
from moopt.files.held import held_table
from moopt.problems import PROBLEMS, family_named
from moopt.problems.family import Family


def names_model_file(name: object) -> bool:
    return str(name).lower().endswith(".toml")


def find_problem(
    name: str, instance: Any, settings: Mapping[str, Any], folder: Path = Path()
) -> Problem:
    """A planning problem, a benchmark, `model.toml` or `file.py:object`.

    Paths are relative to `folder`.
    """
    if names_model_file(name):
        if instance not in (None, "", "default") or settings:
            raise InputError(
                f"{name} has no instances or settings; found {instance or listing(settings)}"
            )
        from moopt.models.model_file import read_model

        return read_model(folder / name)
    plugin = None
    if name not in PROBLEMS and name not in BENCHMARKS and not names_code(name):
        if name not in (added := plugin_names("problems")):
            raise InputError(unknown("problem", name, [*PROBLEMS, *added, *BENCHMARKS]))
        plugin = load_plugin("problems", name)
    if name in PROBLEMS or isinstance(plugin, Family):
        kind = plugin or family_named(name)
        given = dict(settings)
        for key in set(given) & set(option_names(kind.settings)):
            if is_path_option(kind.settings, key) and isinstance(given[key], str | Path):
                given[key] = folder / given[key]
            elif is_path_option(kind.settings, key) and hasattr(given[key], "to_csv"):
                given[key] = held_table(key, given[key])
        if isinstance(instance, str | os.PathLike) and instance and instance not in kind.builtins:
            beside = folder / instance
            instance = beside if beside.exists() or not kind.locate(str(instance)) else instance
        return kind.load(name, instance, parse_options(kind.settings, given, "setting"))
    instance = None if instance in ("", "default") else instance
    if name in BENCHMARKS:
        from moopt.bridges.benchmarks import Benchmark, BenchmarkSettings

        if instance:
            raise InputError(f"{name} has no instances; found {quoted(instance)}")
        return Benchmark(name, parse_options(BenchmarkSettings, settings, "setting"))
    thing = plugin or load_object(name, folder)
    problem = as_problem(_made(thing, name, instance and folder / instance, settings), name)
    origin = {"problem": name, "instance": str(instance or ""), "settings": plain(settings)}
    problem.origin = dataclasses.replace(problem.origin, **origin)
    return problem


def _made(thing: Any, name: str, path: Any, settings: Mapping[str, Any]) -> Any:
    """A class or function gets the instance's path, and the settings as its defaults' types."""
    if not inspect.isclass(thing) and not inspect.isfunction(thing):
        if path or settings:
            raise InputError(
                f"{name} has no instances or settings; found {path or listing(settings)}"
            )
        return thing
    signature = inspect.signature(thing)
    defaults = {key: own.default for key, own in signature.parameters.items()}
    given = {key: like(value, defaults.get(key), key) for key, value in settings.items()}
    try:
        bound = signature.bind(*filter(None, [path]), **given)
    except TypeError as error:
        raise InputError(
            f"{name} takes {signature}, as its instance and settings: {error}"
        ) from None
    return thing(*bound.args, **bound.kwargs)


def as_problem(thing: Any, source: str = "problem") -> Problem:
    """One of our problems from itself, its name or a pymoo problem."""
    if isinstance(thing, str | os.PathLike):
        return find_problem(str(thing), None, {})
    if isinstance(thing, Problem):
        return prepared(thing)
    kind = thing if isinstance(thing, type) else type(thing)
    if any(base.__module__ == "pymoo.core.problem" for base in kind.__mro__):
        from moopt.bridges.from_pymoo import from_pymoo

        return from_pymoo(thing() if thing is kind else thing)
    raise InputError(
        f"{source}: found {quoted(thing)}; expected a problem from moopt.define, "
        "moopt.load_problem or pymoo, or a moopt.Problem"
    )


def recall_problem(record: Mapping[str, Any], digest: str, folder: Path = Path()) -> Problem | None:
    """The planning problem of a stored record, if it can still be had unchanged. Runs no code."""
    if record.get("problem") not in PROBLEMS:
        return None
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", MooptWarning)
        problem = find_problem(record["problem"], record["instance"], record["settings"], folder)
        return problem if problem.origin.hash == digest else None
    return None
