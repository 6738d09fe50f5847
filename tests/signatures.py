"""The public names and flags as data. Run at a release, it prints what that release promises."""

import inspect
import json

import typer.main

import moopt
from moopt.algorithms import ALGORITHMS, algorithm_class
from moopt.cli import app
from moopt.core.options import option_values
from moopt.problems import PROBLEMS, family_named


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def calls():
    found = {}
    for name in moopt.__all__:
        thing = getattr(moopt, name)
        error = isinstance(thing, type) and issubclass(thing, BaseException)
        found[name] = [] if error else parameters(thing)
        for member in dir(thing) if isinstance(thing, type) and not error else ():
            if not member.startswith("_"):
                value = getattr(thing, member)
                called = inspect.isfunction(value) or inspect.ismethod(value)
                found[f"{name}.{member}"] = parameters(value) if called else []
    return found


def surface():
    commands = typer.main.get_command(app).commands
    return {
        "calls": calls(),
        "flags": {name: [o for p in c.params for o in p.opts] for name, c in commands.items()},
        "options": {name: option_values(algorithm_class(name)()) for name in ALGORITHMS},
        "settings": {name: option_values(family_named(name).settings()) for name in PROBLEMS},
        "instances": {name: list(family_named(name).builtins) for name in PROBLEMS},
    }


if __name__ == "__main__":
    parts = [
        f' "{part}": {{\n'
        + ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in entries.items())
        + "\n }"
        for part, entries in surface().items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")
