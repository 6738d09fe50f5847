"""Solution files: in the problem's own format, or else a table `variable,value`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.problem import Assessment, Problem
from moopt.files.cells import Numeral
from moopt.files.formatting import format_table
from moopt.files.numbers import parse_number
from moopt.files.tables import read_table
from moopt.models.cells import column_names, fields, named_cells, variable_columns


def solution_text(problem: Problem, x: Array) -> str:
    own = problem.offers("format_solution")
    return problem.format_solution(x) if own else _format(problem, x)


def assess_file(problem: Problem, path: Path) -> Assessment:
    return problem.assess(path) if problem.offers("assess") else _assess(problem, path)


def _format(problem: Problem, x: Array) -> str:
    columns = variable_columns(problem.space, x[None])
    return format_table(("variable", "value"), [(n, cells[0]) for n, cells in columns.items()])


def _assess(problem: Problem, path: Path) -> Assessment:
    table = read_table(path, ("variable", "value"))
    names, rows = column_names(problem.space), table.names("variable")
    table.lookup("variable", dict.fromkeys(names, 0), "variable")
    if missing := [name for name in names if name not in rows]:
        raise InputError(f"{table.source}: no value for {missing[0]}")
    cells, held = table.text("value", empty=""), []
    for field in fields(problem.space):
        values: list[Any] = []
        for name in field.columns:
            cell = cells[rows[name]]
            if field.options is None and not field.listed:
                number = parse_number(cell)
                number = parse_number(cell, ",") if number is None else number
                cell = cell if number is None else Numeral(number)
            line = replace(table, lines=[table.lines[rows[name]]], columns={name: [cell]})
            values += list(replace(field, columns=(name,)).values(line)[0])
        lines = replace(table, lines=[table.lines[rows[field.columns[0]]]])
        held.append(field.encoded(lines, [values], [0], snap=False))
    return problem.assess_row(problem.space.checked(np.hstack(held), table.source)[0])


class VectorProblem(Problem):
    format_solution, assess = _format, _assess

    def details(self, x: Array) -> dict[str, Any]:
        return named_cells(self.space, x)
