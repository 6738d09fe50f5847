"""Solution files: in the problem's own format, or else a table `variable,value`."""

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


def solution_text(problem: Problem, x: Array) -> str:
    own = problem.offers("format_solution")
    return problem.format_solution(x) if own else _format(problem, x)


def assess_file(problem: Problem, path: Path) -> Assessment:
    return problem.assess(path) if problem.offers("assess") else _assess(problem, path)


def _format(problem: Problem, x: Array) -> str:
    labels = _labels(problem)
    values = [labels[i][int(value)] if i in labels else value for i, value in enumerate(x)]
    return format_table(("variable", "value"), zip(_names(problem), values, strict=True))


def _assess(problem: Problem, path: Path) -> Assessment:
    table = read_table(path, ("variable", "value"))
    names, labels = _names(problem), _labels(problem)
    rows = table.names("variable")
    columns = table.lookup("variable", {name: i for i, name in enumerate(names)}, "variable")
    if missing := [name for name in names if name not in rows]:
        raise InputError(f"{table.source}: no value for {missing[0]}")
    x = np.empty(problem.space.width)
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
    return problem.assess_row(problem.space.checked(x, table.source)[0])


def _names(problem: Problem) -> list[str]:
    return [f"x{column}" for column in range(problem.space.width)]


def _labels(problem: Problem) -> dict[int, list[str]]:
    """The text of each option, for the columns that are choices."""
    labels: dict[int, list[str]] = {}
    for variable, columns in zip(problem.space.variables, problem.space.columns, strict=True):
        if isinstance(variable, Choice):
            texts = [str(option).strip() for option in variable.options]
            if len(set(texts)) < len(texts) or not all(texts) or " at 0x" in "".join(texts):
                texts = [f"option {number}" for number in range(len(texts))]
            labels |= dict.fromkeys(columns.tolist(), texts)
    return labels


class VectorProblem(Problem):
    format_solution, assess = _format, _assess
