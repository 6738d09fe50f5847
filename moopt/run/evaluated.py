"""A result's table of every candidate: from memory, or from the folder that it was read from."""

from pathlib import Path
from typing import TYPE_CHECKING

from moopt.core.errors import InputError, warn
from moopt.files.atomic import write_file
from moopt.files.formatting import format_table
from moopt.run.log import LOG, set_aside
from moopt.run.solutions import Solutions

if TYPE_CHECKING:
    import pandas as pd


def _log_of(solutions: Solutions) -> Path | None:
    outcome, folder = solutions.outcome, solutions.folder
    if outcome.ledger:
        return outcome.ledger.log
    return folder / LOG if folder and outcome.record.get("has_log") else None


def evaluated_frame(solutions: Solutions) -> "pd.DataFrame":
    import pandas as pd

    ledger, log = solutions.outcome.ledger, _log_of(solutions)
    if (ledger is None or ledger.thinned) and log and log.exists():
        # Only an empty cell is missing: None and NA may be a user's choices.
        frame = pd.read_csv(log, keep_default_na=False, na_values="", engine="python")
        errors = [error if isinstance(error, str) else "" for error in frame.iloc[:, -1]]
        return frame.assign(**{frame.columns[-1]: errors})
    if ledger is None:
        raise InputError(
            "every candidate is kept only for a model of your own, and stored only if that is "
            "not vectorised; this result has just its front"
        )
    if ledger.thinned:
        warn("this run was too long to keep every candidate; earlier ones off its front are gone")
    return pd.DataFrame(ledger.table())


def save_evaluated(solutions: Solutions, folder: Path) -> None:
    """Give a folder the log that goes with the result saved there."""
    path, ledger, log = folder / LOG, solutions.outcome.ledger, _log_of(solutions)
    if log and log.resolve() == path.resolve():
        return
    content = None
    if ledger and not ledger.model.vectorized and not ledger.thinned:
        table = ledger.table()
        content = format_table(list(table), zip(*table.values(), strict=True)).encode(
            errors="replace"
        )
    elif log and log.exists():
        content = log.read_bytes()
    if content is not None and not (path.exists() and path.read_bytes() == content):
        set_aside(path)
        write_file(path, content)
