"""The `moopt` command. Each subcommand imports what it needs when it runs."""

import sys

import typer

from moopt.cli import instances, picking, solving, studies, suggest, tuning
from moopt.cli.console import Exit, complain, plain_warnings
from moopt.core.errors import InfeasibleError, InputError, ScoringError
from moopt.core.interrupts import exit_past_solvers

app = typer.Typer(
    help="Multi-objective optimisation of planning problems: fronts, studies and reports.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(studies.demo)
app.command("list")(instances.list_things)
app.command()(instances.example)
app.command()(solving.solve)
app.command()(solving.exact)
app.command()(instances.evaluate)
app.command()(picking.pick)
app.command()(suggest.suggest)
app.command()(studies.study)
app.command()(tuning.tune)
app.command()(studies.compare)
app.command()(studies.report)


def main() -> None:
    try:
        _run()
    except SystemExit as ended:
        exit_past_solvers(int(ended.code or 0))
        raise


def _run() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with plain_warnings():
            app(prog_name="moopt")
    except InfeasibleError as error:
        complain(f"infeasible: {error}")
        sys.exit(Exit.INFEASIBLE)
    except (InputError, ScoringError) as error:
        complain(f"error: {error}")
        sys.exit(Exit.BAD_INPUT)
    except MemoryError:
        complain("error: out of memory; try a smaller instance, population or front_size")
        sys.exit(Exit.BAD_INPUT)
