"""Writes reference.md from the docstrings: python docs/reference.py"""

import inspect
from pathlib import Path

import moopt

PAGE = Path(__file__).with_suffix(".md")
OPENING = """# Reference

Every public name, made from the docstrings by `python docs/reference.py`. Names in other modules
may change, except those of [`moopt.kit`](extending.md).
"""


def call(name, thing):
    """Without types, which the docstrings give in words."""
    plain = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(thing).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{inspect.Signature(plain)}"


def members(kind):
    for name, member in vars(kind).items():
        member = getattr(kind, name) if isinstance(member, classmethod) else member
        called = inspect.isroutine(member) and callable(member)
        offered = called or hasattr(member, "__get__")
        if offered and not name.startswith("_") and member.__doc__:
            text = " ".join(member.__doc__.split())
            yield f"- `{call(name, member) if called else name}`: {text}"


def section(name):
    thing = getattr(moopt, name)
    is_class = inspect.isclass(thing)
    made_by_us = name in ("Result", "StudyResults", "Problem", "Algorithm")
    bare = made_by_us or (is_class and issubclass(thing, BaseException))
    parts = [f"## {name}", "" if bare else f"`{call(name, thing)}`", inspect.getdoc(thing)]
    return "\n\n".join(filter(None, [*parts, "\n".join(members(thing)) if is_class else ""]))


def page():
    return (
        "\n\n".join([OPENING.strip(), *map(section, sorted(moopt.__all__, key=str.lower))]) + "\n"
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
