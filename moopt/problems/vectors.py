"""Problems whose solutions are plain vectors, kept as a table `variable,value`."""

from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, quoted
from moopt.core.problem import Assessment, Problem
from moopt.core.variables import Choice
from moopt.files.formatting import format_table
from moopt.files.numbers import parse_number
from moopt.files.tables import read_table


class VectorProblem(Problem):
    def format_solution(self, x: Array) -> str:
        labels = self._labels()
        values = [labels[i][int(value)] if i in labels else value for i, value in enumerate(x)]
        return format_table(("variable", "value"), zip(self._names(), values, strict=True))

    def assess(self, path: Path) -> Assessment:
        table = read_table(path, ("variable", "value"))
        names, labels = self._names(), self._labels()
        rows = table.names("variable")
        columns = table.lookup("variable", {name: i for i, name in enumerate(names)}, "variable")
        if missing := [name for name in names if name not in rows]:
            raise InputError(f"{table.source}: no value for {missing[0]}")
        x = np.empty(self.space.width)
        for row, (column, text) in enumerate(zip(columns, table.text("value"), strict=True)):
            value: Any = parse_number(text)
            if column in labels:
                value = labels[column].index(text) if text in labels[column] else None
            elif value is None:
                value = parse_number(text, ",")
            if value is None:
                expected = f"one of {quoted(labels[column])}" if column in labels else "a number"
                raise table.error(row, "value", f"found {quoted(text)}, expected {expected}")
            x[column] = value
        return self.assess_row(self.space.checked(x, table.source)[0])

    def _names(self) -> list[str]:
        return [f"x{column}" for column in range(self.space.width)]

    def _labels(self) -> dict[int, list[str]]:
        """The text of each option, for the columns that are choices."""
        labels: dict[int, list[str]] = {}
        for variable, columns in zip(self.space.variables, self.space.columns, strict=True):
            if isinstance(variable, Choice):
                texts = [str(option).strip() for option in variable.options]
                if len(set(texts)) < len(texts) or not all(texts) or " at 0x" in "".join(texts):
                    texts = [f"option {number}" for number in range(len(texts))]
                labels |= dict.fromkeys(columns.tolist(), texts)
        return labels
