"""The result of one run."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.interrupts import uninterrupted
from moopt.files.archives import read_record
from moopt.files.folders import check_free, entries, locked, write_folder
from moopt.pareto.frames import DIRECTIONS
from moopt.run.checkpoints import CHECKPOINT
from moopt.run.evaluated import evaluated_frame, save_evaluated
from moopt.run.solutions import RESULT_ENTRIES, Solutions

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Weights = Mapping[str, float] | Sequence[float] | None
Where = str | Iterable[str] | None


class Result:
    """A front of feasible, mutually non-dominated solutions, and how it was found."""

    def __init__(self, solutions: Solutions) -> None:
        self._solutions = solutions
        self._outcome = solutions.outcome

    def __repr__(self) -> str:
        found = f"{len(self._outcome.f)} points" if self.feasible else "nothing feasible"
        return f"<Result: {found} after {self.evaluations:,} evaluations ({self.stop_reason})>"

    @functools.cached_property
    def front(self) -> "pd.DataFrame":
        """As front.csv: `id`, the objectives in their own units, then details."""
        import pandas as pd

        header, rows = self._solutions.table
        types = {"id": int} | {objective.name: float for objective in self._outcome.objectives}
        front = pd.DataFrame(rows, columns=header).astype(types)
        front.attrs[DIRECTIONS] = {o.name: o.maximize for o in self._outcome.objectives}
        return front

    @functools.cached_property
    def evaluated(self) -> "pd.DataFrame":
        """Every candidate of your own model: variables, outputs, status, seconds and error."""
        return evaluated_frame(self._solutions)

    @property
    def x(self) -> Array:
        """The decision vectors, row for row."""
        return self._solutions.space.decode(self._outcome.x)

    @property
    def feasible(self) -> bool:
        return len(self._outcome.f) > 0

    @property
    def least_violating(self) -> Array | None:
        """When nothing is feasible, the decision vector that came nearest."""
        rows = self._solutions.space.decode(self._outcome.least_violating)
        return rows[0] if len(rows) else None

    @property
    def violations(self) -> dict[str, float]:
        """The constraints that `least_violating` breaks, with the amounts."""
        found = self._outcome.record["violations"]
        return {name: float("inf") if amount is None else amount for name, amount in found.items()}

    @property
    def evaluations(self) -> int:
        return self._outcome.record["evaluations"]

    @property
    def seconds(self) -> float:
        return self._outcome.record["seconds"]

    @property
    def stop_reason(self) -> str:
        return self._outcome.record["stop_reason"]

    @property
    def run(self) -> dict[str, Any]:
        """As run.json."""
        return self._solutions.record

    def pick(
        self, weights: Weights = None, where: Where = None, *, id: int | None = None
    ) -> "pd.Series":
        """One row of the front: the knee, the best by `weights` within `where`, or that of `id`.

        Weights apply to objectives scaled to their range. The row's `name` is its place in `x`.
        """
        return self.front.astype(object).iloc[self._solutions.pick(weights, where, id)]

    def export(
        self,
        file: str | Path,
        *,
        id: int | None = None,
        weights: Weights = None,
        where: Where = None,
        overwrite: bool = False,
    ) -> Path:
        """Write the plan that `pick` gives: a workbook (.xlsx), its table (.csv) or its picture.

        A picture is .png, .svg or .pdf. `moopt.evaluate` reads a workbook or table back.
        """
        from moopt.report.export import export_plan

        row = self._solutions.pick(weights, where, id)
        export_plan(self._solutions, row, Path(file), overwrite)
        return Path(file)

    def plot(self) -> "Figure":
        """The front as a matplotlib figure, with the best balance marked."""
        from moopt.report.notebook import front_plot

        return front_plot(self._solutions, self._solutions.pick())

    def _repr_html_(self) -> str:
        from moopt.report.notebook import notebook_view

        return notebook_view(self._solutions, repr(self).strip("<>"))

    def save(self, folder: str | Path, *, report: bool = True, overwrite: bool = False) -> Path:
        """Write front.csv, solutions/, run.json and report.html."""
        folder = Path(folder)
        with locked(folder):
            check_result_folder(folder, self._outcome.record["identity"], overwrite)
            save_result(self._solutions, folder, report)
        return folder


def stored_stop_reason(folder: Path, identity: str) -> str | None:
    """Why the run in this folder stopped, if it is this very run."""
    try:
        record = read_record(folder / "run.json")
    except InputError:
        return None
    return record.get("stop_reason") if record.get("identity") == identity else None


def check_result_folder(folder: Path, identity: str, overwrite: bool, resume: bool = False) -> None:
    """A folder may be empty, or hold this very run; anything else needs `overwrite`."""
    found, stopped = entries(folder), stored_stop_reason(folder, identity)
    if CHECKPOINT in found and not resume and not overwrite:
        raise InputError(
            f"{folder} holds a run that did not finish; go on with --resume, "
            "or start again with --overwrite"
        )
    # A run by the clock gives another front each time, so the stored one is worth keeping.
    check_free(folder, overwrite or found == [CHECKPOINT] or stopped not in (None, "seconds"))


def save_result(solutions: Solutions, folder: Path, report: bool) -> None:
    """The results are safe on disk before the report is begun."""
    with uninterrupted():
        write_folder(folder, solutions.files(), stale=RESULT_ENTRIES)
        save_evaluated(solutions, folder)
        if solutions.record["stop_reason"] != "interrupted":
            (folder / CHECKPOINT).unlink(missing_ok=True)
    if report:
        from moopt.report.result_page import write_result_report

        write_result_report(solutions, folder)
