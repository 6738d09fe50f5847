"""Follows the statements of a MATPOWER case file, without running it."""

from dataclasses import dataclass, field

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import located
from moopt.problems.reactive_power.matlab_arithmetic import Expression, NotUnderstood
from moopt.problems.reactive_power.matlab_syntax import Token, statements

FIELDS = ("baseMVA", "bus", "gen", "branch")

# What MATPOWER's index functions return, in their order: names and column numbers.
_INDEX_FUNCTIONS = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
        "LAM_P LAM_Q MU_VMAX MU_VMIN",
        [*range(1, 5), *range(1, 18)],
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT "
        "MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": ("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN", [*range(1, 11)]),
}
_HARMLESS = ("disp", "fprintf", "warning", "clc", "format", "end", "endfunction")
_BLOCKS = ("if", "for", "while", "switch", "try")
_RUNS_CODE = ("eval", "evalin", "evalc", "assignin", "feval")


@dataclass
class Case:
    """The numeric fields of a case, and for each matrix the line of each row."""

    fields: dict[str, Array] = field(default_factory=dict)
    lines: dict[str, list[int]] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    """Its other fields."""


def interpret(text: str, source: object) -> Case:
    """Refuses, by line, any statement that could change the data and is not understood."""
    reader = _Reader()
    for tokens in statements(text, source):
        if tokens[0].text == "return" and not reader.skipped_depth:
            break
        try:
            reader.follow(tokens)
        except NotUnderstood as fault:
            cause = f"cannot follow this statement, which may change the data: {fault}"
            raise located(source, fault.line or tokens[0].line, cause) from None
    return reader.case()


class _Reader:
    def __init__(self) -> None:
        self.skipped_depth = 0
        self._struct = "mpc"
        self._returned: dict[str, str] = {}
        """In a version 1 case, which has no struct, the variable that holds each field."""
        self._others: dict[str, None] = {}
        self._variables: dict[str, Array] = {}
        self._lines: dict[str, list[int]] = {}

    def case(self) -> Case:
        names = self._returned or {name: f"{self._struct}.{name}" for name in FIELDS}
        found = {name: full for name, full in names.items() if full in self._variables}
        return Case(
            {name: self._variables[full] for name, full in found.items()},
            {name: self._lines[full] for name, full in found.items()},
            [name for name in self._others if name != "version"],
        )

    def follow(self, tokens: list[Token]) -> None:
        words = [token.text for token in tokens]
        if self.skipped_depth:
            if self.skipped_depth == 1 and words[0] in ("else", "elseif"):
                raise NotUnderstood(f"{words[0]} is not supported")
            self.skipped_depth += (words[0] in _BLOCKS) - (words[0] == "end")
        elif words[0] == "function":
            self._begin(tokens)
        elif words[0] == "if":
            self.skipped_depth = int(not Expression(tokens[1:], self._variables).value().all())
        elif words == ["define_constants"]:
            for names, values in _INDEX_FUNCTIONS.values():
                self._name_columns(names.split(), values)
        elif words[0] == "[" and words[-1] in _INDEX_FUNCTIONS:
            outputs = [
                token.text for token in tokens[:-1] if token.kind == "name" or token.text == "~"
            ]
            self._name_columns(outputs, _INDEX_FUNCTIONS[words[-1]][1])
        elif "=" in words and tokens[0].kind == "name" and words[0] not in _BLOCKS:
            self._assign(tokens[: words.index("=")], tokens[words.index("=") + 1 :])
        elif words[0] not in _HARMLESS or set(words) & set(_RUNS_CODE):
            raise NotUnderstood(f"{words[0]!r} is not supported")

    def _begin(self, tokens: list[Token]) -> None:
        words = [token.text for token in tokens]
        outputs = tokens[1 : words.index("=")] if "=" in words else []
        names = [token.text for token in outputs if token.kind == "name"]
        if self._variables or 1 < len(names) < len(FIELDS):
            raise NotUnderstood(f"expected one function that returns mpc, or {', '.join(FIELDS)}")
        if len(names) > 1:
            self._returned = dict(zip(FIELDS, names, strict=False))
            self._others = dict.fromkeys(names[len(FIELDS) :])
        elif names:
            self._struct = names[0]

    def _name_columns(self, names: list[str], values: list[int]) -> None:
        for name, value in zip(names, values, strict=False):
            self._variables[name] = np.array([[float(value)]])

    def _assign(self, target: list[Token], source: list[Token]) -> None:
        words = [token.text for token in target]
        indexed = words.index("(") if "(" in words else len(words)
        name = "".join(words[:indexed])
        parts = name.split(".")
        other_field = len(parts) > 1 and parts[1].isidentifier() and parts[1] not in FIELDS
        matters = (words[0] == self._struct and not other_field) or name in self._returned.values()
        if words[0] == self._struct and other_field:
            self._others[parts[1]] = None
        try:
            if name == self._struct or not all(part.isidentifier() for part in parts):
                raise NotUnderstood(f"it replaces {name}")
            expression = Expression(source, self._variables)
            value = expression.value()
            if indexed < len(words):
                self._assign_part(name, target[indexed:], value)
                return
            self._variables[name] = value.copy()
            written_out = len(expression.row_lines) == len(value)
            self._lines[name] = (
                expression.row_lines if written_out else [target[0].line] * len(value)
            )
        except NotUnderstood:
            if matters or any(token.text in _RUNS_CODE for token in source):
                raise
            # Names, costs and the like do not matter unless a later statement uses them.
            self._variables.pop(name, None)

    def _assign_part(self, name: str, index: list[Token], value: Array) -> None:
        if name not in self._variables or index[-1].text != ")":
            raise NotUnderstood(f"{name} has no value yet")
        matrix = self._variables[name]
        rows, columns = Expression(index, self._variables).indices(matrix.shape)
        shape = (rows.size, columns.size)
        if value.size == rows.size * columns.size and 1 in shape:
            value = value.reshape(shape)
        if value.size != 1 and value.shape != shape:
            raise NotUnderstood(f"it puts a matrix of size {value.shape} into one of {shape}")
        matrix[rows, columns] = value
