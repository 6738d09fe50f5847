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
    identifier: Annotated[
        int | None, Option("--id", metavar="ID", help="This row of front.csv.")
    ] = None,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the plan: .xlsx, .csv, .png, .svg or .pdf.")
    ] = None,
    overwrite: arguments.Overwrite = False,
    json: arguments.Json = False,
) -> None:
    """Choose one solution: the knee, or the best by weights, within bounds."""
    from moopt.run.solutions import Solutions

    if not (folder / "run.json").exists():
        raise InputError(f"{folder}: no run.json here; expected a folder from solve or exact")
    solutions = Solutions.read(folder)
    row = solutions.pick(arguments.pairs(weight, "--weight") or None, where, identifier)
    if export:
        from moopt.report.export import export_plan

        export_plan(solutions, row, export, overwrite)
    header, rows = solutions.table
    chosen = dict(zip(header, rows[row], strict=True))
    file = folder / solutions.file_name(row + 1)
    if json:
        objectives = {o.name: chosen[o.name] for o in solutions.outcome.objectives}
        say_json({**chosen, "objectives": objectives, "solution": file, "export": export})
    else:
        best = "The best by these weights:" if weight else "The best balance (the knee):"
        say(f"Solution {identifier}:" if identifier else best)
        say_table(("", ""), [*chosen.items(), ("solution", str(file))], 200)
        if export:
            say(f"\nWrote {export}")
