"""Ask and tell: for scores that come from a bench, a queue or a person."""

from typing import TYPE_CHECKING, Any

import numpy as np

from moopt.api.result import Result
from moopt.api.solving import plan
from moopt.core.errors import InputError
from moopt.core.objectives import parse_bounds
from moopt.models.cells import fields, variable_columns
from moopt.models.records import Records, read_sheet, table_path
from moopt.run.job import outcome_from_known
from moopt.run.outcome import check_seed
from moopt.run.problems import as_problem
from moopt.run.request import as_model
from moopt.run.solutions import Solutions
from moopt.run.suggesting import still_pending, suggestions

if TYPE_CHECKING:
    import pandas as pd


class Optimizer:
    """Proposes candidates as `auto` would, and learns from the results that it is told."""

    def __init__(self, problem: Any, seed: int = 1, *, where: Any = None) -> None:
        self._problem, self._seed, self._where = as_problem(problem), check_seed(seed), where
        self._bounds = parse_bounds(where, self._problem.objectives)
        self._model = as_model(self._problem)
        self._told = Records.none(self._model)
        self._pending = self._told.x

    def __repr__(self) -> str:
        return f"<Optimizer: {len(self._told)} told, {len(self._pending)} under way>"

    def ask(self, count: int = 1) -> "pd.DataFrame":
        """New candidates, a row each. They count as under way until they are told."""
        import pandas as pd

        parts = self._told, self._pending, count, self._seed, self._bounds
        x = suggestions(self._problem, *parts)
        self._pending = np.concatenate([self._pending, x])
        space = self._model.space
        columns = variable_columns(space, x)
        for name, field in zip(space.names, fields(space), strict=False):
            if field.listed:  # as a function would get it
                columns[name] = [np.asarray(row[name], object).tolist() for row in space.dicts(x)]
        return pd.DataFrame(columns)

    def tell(self, results: Any) -> None:
        """Take rows of variables with their outputs: a DataFrame, a dict, dicts or a file.

        They may come in any order, and need not have been asked for. NaN marks a failure.
        """
        if not len(results if hasattr(results, "__len__") else [results]):
            return
        path = table_path(self._model, results, "given to tell")
        told = read_sheet(self._model, path, strict=True, final=True).finished
        self._told += told
        self._pending = still_pending(self._model.space, self._pending, told.x)

    def result(self) -> Result:
        """The front of all that has been told."""
        if not self._told:
            raise InputError("there is no result yet; tell the optimizer some scores first")
        job = plan(self._problem, "auto", {}, len(self._told), None, self._seed, self._where)
        return Result(Solutions(outcome_from_known(job, self._model, self._told), self._problem))
