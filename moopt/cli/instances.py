"""`moopt list`, `example` and `evaluate`."""

import dataclasses
import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from moopt.cli import arguments
from moopt.cli.console import say, say_json, say_table, shown
from moopt.core.errors import InputError, unknown

if TYPE_CHECKING:
    from moopt.problems.family import Family


def list_things(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="A problem or algorithm.")] = None,
) -> None:
    """List problems and algorithms, or one's settings or options."""
    from moopt.algorithms import algorithm_class, algorithm_names
    from moopt.algorithms.custom import CustomSurvival
    from moopt.bridges import BENCHMARKS
    from moopt.core.plugins import load_plugin, plugin_names
    from moopt.problems import PROBLEMS
    from moopt.run.methods import RunOptions

    def summary(thing: Any) -> str:
        return (getattr(thing, "summary", None) or inspect.getdoc(thing) or "").partition("\n")[0]

    algorithms, added = algorithm_names(), plugin_names("problems")

    if name is None:
        say("Problems")
        for problem in dict.fromkeys([*PROBLEMS, *added]):
            kind = _family(problem)
            say(f"  {problem}: {summary(kind or load_plugin('problems', problem))}")
            if kind:
                say(f"      instances: {', '.join(kind.builtins)}")
        say(f"\nBenchmarks\n  {', '.join(BENCHMARKS)}\n\nAlgorithms")
        say_table(("", ""), [(each, summary(algorithm_class(each))) for each in algorithms], 100)
    elif kind := _family(name):
        say(f"{name}: {kind.summary}\n\nInstances (the first is the default)")
        say_table(("", ""), [(key, built.summary) for key, built in kind.builtins.items()], 100)
        _say_options("Settings (--set)", kind.settings)
    elif name in BENCHMARKS:
        from moopt.bridges.benchmarks import BenchmarkSettings

        say(f"{name}: a test problem from pymoo.")
        _say_options("Settings (--set)", BenchmarkSettings)
    elif name in added:
        say(f"{name}: {summary(load_plugin('problems', name))}")
    elif name in algorithms:
        say(f"{name}: {summary(own := algorithm_class(name))}")
        _say_options(
            "Options (--option)", own if inspect.isclass(own) else CustomSurvival, RunOptions
        )
    else:
        raise InputError(unknown("name", name, [*PROBLEMS, *added, *algorithms, *BENCHMARKS]))


def _family(name: str) -> "Family[Any, Any] | None":
    """One of our planning problems, or one that a package adds in the same form."""
    from moopt.bridges import BENCHMARKS
    from moopt.core.plugins import load_plugin, plugin_names
    from moopt.problems import PROBLEMS, family_named
    from moopt.problems.family import Family

    if name in PROBLEMS:
        return family_named(name)
    if name in BENCHMARKS or name not in plugin_names("problems"):
        return None
    return added if isinstance(added := load_plugin("problems", name), Family) else None


def _say_options(title: str, *kinds: Any) -> None:
    from moopt.core.options import as_typed

    fields = [f for kind in kinds for f in dataclasses.fields(kind) if "help" in f.metadata]
    rows = [(f.name, as_typed(f.default), f.metadata["help"]) for f in fields]
    say(f"\n{title}")
    say_table(("name", "default", "meaning"), rows, 160)


def example(
    problem: arguments.ProblemName,
    out: Annotated[Path, Option(metavar="PATH", help="The file or folder to write.")],
    name: Annotated[str | None, Argument(metavar="[NAME]", help="A built-in's name.")] = None,
    settings: arguments.Settings = None,
    seed: Annotated[int | None, Option(metavar="N", help="The generator's seed.")] = None,
    overwrite: arguments.Overwrite = False,
) -> None:
    """Write a built-in or generated instance as a file to edit."""
    from moopt.core.options import parse_options
    from moopt.core.plugins import plugin_names
    from moopt.files.folders import write_new_files
    from moopt.problems import PROBLEMS

    if not (kind := _family(problem)):
        if problem in (added := plugin_names("problems")):
            raise InputError(f"{problem} offers no instance to write")
        raise InputError(unknown("planning problem", problem, [*PROBLEMS, *filter(_family, added)]))
    given = arguments.pairs(settings, "--set") | ({} if seed is None else {"seed": str(seed)})
    chosen = parse_options(kind.settings, given, "setting")
    files = kind.write(kind.instance(name or next(iter(kind.builtins)), chosen), out)
    write_new_files(files, overwrite)
    for path in files:
        say(f"Wrote {path}")


def evaluate(
    problem: arguments.ProblemName,
    instance: Annotated[str, Argument(metavar="INSTANCE", help="A path, or a built-in's name.")],
    solution: Annotated[Path | None, Argument(metavar="SOLUTION", help="A solution file.")] = None,
    settings: arguments.Settings = None,
    json: arguments.Json = False,
) -> None:
    """Score one solution file, and list what it breaks."""
    from moopt.api import solving
    from moopt.bridges import BENCHMARKS
    from moopt.run.problems import find_problem

    if solution is None and _family(problem):
        raise InputError(f"evaluate needs an instance and a solution of {problem}; found one path")
    source = instance if solution and problem not in BENCHMARKS else None
    loaded = find_problem(problem, source, arguments.pairs(settings, "--set"))
    found = solving.evaluate(loaded, solution or instance)
    if json:
        say_json({"feasible": found.feasible, **dataclasses.asdict(found)})
        return
    say("Feasible." if found.feasible else "Not feasible.")
    for title, content in dataclasses.asdict(found).items():
        if content:
            say(f"\n{title.capitalize()}")
            _say_nested(content)


def _say_nested(content: Mapping[str, Any]) -> None:
    from moopt.core.options import plain

    nested = {k: v for k, v in plain(content).items() if isinstance(v, dict | list)}
    say_table(("", ""), [(k, shown(v, 200)) for k, v in content.items() if k not in nested], 200)
    for name, value in nested.items():
        if not value:
            continue
        say(f"\n{name.replace('_', ' ').capitalize()}")
        if isinstance(value, dict):
            say_table(("", ""), list(value.items()), 200)
        elif isinstance(value[0], dict):
            say_table(list(value[0]), [[row.get(key) for key in value[0]] for row in value])
        else:
            say_table(("",), [[item] for item in value], 200)
