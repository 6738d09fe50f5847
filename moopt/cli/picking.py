"""`moopt pick`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from moopt.cli import arguments
from moopt.cli.console import say, say_json, say_table
from moopt.core.errors import InputError


def pick(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a result.")],
    where: arguments.Where = None,
    weight: Annotated[
        list[str] | None, Option(metavar="OBJECTIVE=W", help="How much an objective matters.")
    ] = None,
    json: arguments.Json = False,
) -> None:
    """Choose one solution: the knee, or the best by weights, within bounds."""
    from moopt.run.solutions import Solutions

    if not (folder / "run.json").exists():
        raise InputError(f"{folder}: no run.json here; expected a folder from solve or exact")
    solutions = Solutions.read(folder)
    row = solutions.pick(arguments.pairs(weight, "--weight") or None, where)
    header, rows = solutions.table
    chosen = dict(zip(header, rows[row], strict=True))
    file = folder / solutions.file_name(row + 1)
    if json:
        objectives = {o.name: chosen[o.name] for o in solutions.outcome.objectives}
        say_json({**chosen, "objectives": objectives, "solution": file})
    else:
        say("The best by these weights:" if weight else "The best balance (the knee):")
        say_table(("", ""), [*chosen.items(), ("solution", str(file))], 200)
