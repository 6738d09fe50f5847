"""A horizon as a MILP, for what the faster methods do not cover."""

import dataclasses

import numpy as np

from moopt.core.arrays import Array
from moopt.core.evaluator import Evaluator
from moopt.problems.lot_sizing.encoding import Encoding
from moopt.problems.lot_sizing.lines.instance import Line
from moopt.problems.lot_sizing.lines.milp import LineMilp


class Milp:
    """The MILP of a line with one product, in the terms of a horizon's rows."""

    def __init__(self, evaluator: Evaluator, encoding: Encoding, cap: Array) -> None:
        self._encoding = encoding
        self._milp = LineMilp(evaluator, Line.of(dataclasses.replace(encoding.horizon, cap=cap)))
        self.program = self._milp.program

    def vector(self, rates: Array) -> Array:
        return self._milp.goal(rates[:, None]).vector

    def to_columns(self, row: Array) -> Array:
        return self._milp.to_columns(self._encoding.production(row[None]))

    def to_row(self, columns: Array) -> Array:
        milp = self._milp
        carried = np.append(0, columns[milp.stock[0, :-1]])
        carried[carried < 1e-9] = 0
        return self._encoding.rows(np.rint(columns[milp.setups[0]]), carried * milp.unit[0])
