"""`moopt suggest`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from moopt.cli import arguments
from moopt.cli.console import complain, say
from moopt.core.errors import counted


def suggest(
    model: Annotated[str, Argument(metavar="MODEL", help="MODEL.toml, or FILE.py:OBJECT.")],
    trials: Annotated[
        Path, Argument(metavar="TRIALS", help="The table of experiments; it need not exist yet.")
    ],
    count: Annotated[int, Option(metavar="N", help="How many rows to propose.")] = 8,
    append: Annotated[bool, Option("--append", help="Add the rows to the table.")] = False,
    where: arguments.Where = None,
    seed: Annotated[int, Option(metavar="N", help="The search's seed.")] = 1,
) -> None:
    """Propose the next experiments. Rows without results count as under way."""
    from moopt.core.objectives import parse_bounds
    from moopt.files.formatting import format_table
    from moopt.files.tables import warn_of_unused
    from moopt.models.appending import append_rows, new_table
    from moopt.models.cells import variable_columns
    from moopt.models.model_file import read_model
    from moopt.models.records import Layout, Records, read_sheet
    from moopt.run.outcome import check_seed
    from moopt.run.problems import find_problem, names_model_file
    from moopt.run.request import as_model
    from moopt.run.suggesting import suggestions

    with contextlib.redirect_stdout(sys.stderr):
        in_file = names_model_file(model)
        problem = read_model(Path(model), False) if in_file else find_problem(model, None, {})
        own, bounds = as_model(problem), parse_bounds(where, problem.objectives)
        begun = trials.is_dir() or (trials.exists() and trials.read_bytes().strip())
        sheet = read_sheet(own, trials, loose=True) if begun else None
        told = sheet.finished if sheet else Records.none(own)
        pending = sheet.pending if sheet else told.x
        x = suggestions(problem, told, pending, count, check_seed(seed), bounds)
    columns, layout = variable_columns(own.space, x), Layout(own)
    if sheet:
        unused = [name for name, cells in sheet.table.others if any(cells)]
        warn_of_unused(sheet.table.source, "column", unused, layout.header())
        complain(f"{trials}: {counted(len(told), 'result')}, and {len(pending):,} under way.")
    elif not append:
        complain(f"{trials} has no rows yet, so these are spread over the variables.")
    if not append:
        say(format_table(list(columns), zip(*columns.values(), strict=True)).rstrip("\n"))
        return
    if sheet:
        append_rows(trials, sheet.table, columns)
    else:
        new_table(trials, columns, [name for name in layout.wanted if name not in columns])
    say(f"Added {counted(len(x), 'row')} to {trials}; fill in {', '.join(layout.wanted)}.")
