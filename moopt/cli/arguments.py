"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from moopt.core.errors import InputError, quoted

ProblemName = Annotated[
    str, Argument(metavar="PROBLEM", help="A name from `moopt list`, MODEL.toml or FILE.py:OBJECT.")
]
Instance = Annotated[
    str | None, Argument(metavar="[INSTANCE]", help="A path, or a built-in's name.")
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="K=V", help="A setting of the problem.")
]
Where = Annotated[
    list[str] | None, Option(metavar="BOUND", help='A bound on an objective, such as "cost<=500".')
]
Seconds = Annotated[float | None, Option(metavar="S", help="Stop after this much search time.")]
Timeout = Annotated[
    float | None, Option(metavar="S", help="Seconds for one score, after which it fails.")
]
Out = Annotated[Path | None, Option(metavar="DIR", help="The folder for the results.")]
NoReport = Annotated[bool, Option("--no-report", help="Skip the report.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace results that are already there.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]


def pairs(items: list[str] | None, flag: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or ():
        key, equals, value = (part.strip() for part in item.partition("="))
        if not key or not equals:
            raise InputError(f"{flag}: found {quoted(item)}; expected NAME=VALUE")
        if found.setdefault(key, value) != value:
            raise InputError(f"{flag}: {key} is given twice, as {found[key]} and {value}")
    return found
