"""The value of a MATLAB expression: arithmetic on matrices, and nothing that could run code."""

import operator
from collections.abc import Callable, Mapping

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import quoted
from moopt.problems.reactive_power.matlab_syntax import Token

_MOST_CELLS = 20_000_000
_FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    **{name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "abs", "exp", "log")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_OPERATIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}
_END = Token("symbol", "", 0, False)


class NotUnderstood(Exception):
    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = line


class Expression:
    """A recursive-descent reader. Every value is a 2-D array."""

    def __init__(self, tokens: list[Token], variables: Mapping[str, Array]) -> None:
        self._tokens, self._variables = tokens, variables
        self._at = 0
        self._in_matrix = False
        self._end: int | None = None
        self.row_lines: list[int] = []
        """The line of each row of the last matrix that was written out."""

    def value(self) -> Array:
        with np.errstate(all="ignore"):
            result = self._range()
        self._expect("")
        return result

    def indices(self, shape: tuple[int, ...]) -> tuple[Array, ...]:
        """Read `(rows, columns)` as an index into a matrix of this shape."""
        self._expect("(")
        outer = self._in_matrix, self._end
        found = []
        for size, closer in zip(shape, ",)", strict=True):
            self._in_matrix, self._end = False, size
            wanted = np.arange(1.0, size + 1) if self._take(":") else self._range().ravel()
            if not ((wanted >= 1) & (wanted <= size) & (wanted == np.floor(wanted))).all():
                raise self._fault(f"an index is outside 1 to {size}")
            found.append(wanted.astype(np.int64) - 1)
            self._expect(closer)
        self._in_matrix, self._end = outer
        self._check_size(len(found[0]) * len(found[1]))
        return np.ix_(*found)

    def _peek(self, ahead: int = 0) -> Token:
        return self._tokens[self._at + ahead] if self._at + ahead < len(self._tokens) else _END

    def _take(self, *texts: str) -> str:
        token = self._peek()
        if token.kind != "symbol" or token.text not in texts:
            return ""
        self._at += 1
        return token.text

    def _expect(self, text: str) -> None:
        if self._peek().text != text:
            raise self._unexpected()
        self._at += 1

    def _fault(self, cause: str) -> NotUnderstood:
        return NotUnderstood(cause, self._peek().line)

    def _unexpected(self) -> NotUnderstood:
        text = self._peek().text
        return self._fault(f"unexpected {quoted(text)}" if text else "the statement ends early")

    def _check_size(self, cells: float) -> None:
        if not cells <= _MOST_CELLS:
            raise self._fault(f"a matrix of more than {_MOST_CELLS:,} cells")

    def _range(self) -> Array:
        first = self._sum()
        if not self._take(":"):
            return first
        last = self._sum()
        if first.size != 1 or last.size != 1:
            raise self._fault("a range needs two numbers")
        self._check_size(abs(last.item() - first.item()))
        return np.arange(first.item(), last.item() + 1e-9)[None]

    def _sum(self) -> Array:
        result = self._product()
        # In a matrix, `1 -2` is two cells, while `1 - 2` and `1-2` are one.
        while not (self._in_matrix and self._peek().spaced and not self._peek(1).spaced) and (
            sign := self._take("+", "-")
        ):
            result = self._combine(sign, result, self._product())
        return result

    def _product(self) -> Array:
        result = self._signed(self._power)
        while sign := self._take("*", "/", ".*", "./"):
            result = self._combine(sign, result, self._signed(self._power))
        return result

    def _signed(self, operand: Callable[[], Array]) -> Array:
        factor = 1.0
        while sign := self._take("+", "-"):
            factor *= -1.0 if sign == "-" else 1.0
        return factor * operand()

    def _power(self) -> Array:
        result = self._atom()
        while sign := self._take("^", ".^", "'"):
            result = (
                result.T if sign == "'" else self._combine(sign, result, self._signed(self._atom))
            )
        return result

    def _combine(self, sign: str, a: Array, b: Array) -> Array:
        by_cell = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
        if not by_cell.get(sign, True) or not (a.shape == b.shape or 1 in (a.size, b.size)):
            raise self._fault(f"{sign} between matrices of sizes {a.shape} and {b.shape}")
        return _OPERATIONS[sign[-1]](a, b)

    def _atom(self) -> Array:
        token = self._peek()
        if token.kind in ("number", "numbers"):
            self._at += 1
            return np.array([token.text.lower().replace("d", "e").split()], dtype=np.float64)
        if token.kind == "name":
            return self._named()
        if self._take("["):
            return self._matrix()
        if token.text == "(":
            return self._bracketed()
        raise self._unexpected()

    def _bracketed(self) -> Array:
        self._expect("(")
        outer, self._in_matrix = self._in_matrix, False
        result = self._range()
        self._in_matrix = outer
        self._expect(")")
        return result

    def _named(self) -> Array:
        name, line = self._peek().text, self._peek().line
        self._at += 1
        while self._peek().text == "." and self._peek(1).kind == "name":
            name += "." + self._peek(1).text
            self._at += 2
        called = self._peek().text == "(" and not (self._in_matrix and self._peek().spaced)
        if name in self._variables:
            value = self._variables[name]
            return value[self.indices(value.shape)] if called else value
        if name in _FUNCTIONS and called:
            return _FUNCTIONS[name](self._bracketed())
        if name == "end" and self._end is not None:
            return np.array([[float(self._end)]])
        if name in _CONSTANTS:
            return np.array([[_CONSTANTS[name]]])
        raise NotUnderstood(f"{quoted(name)} is not a known value or function", line)

    def _matrix(self) -> Array:
        outer, self._in_matrix = self._in_matrix, True
        rows: list[Array] = []
        lines: list[int] = []
        cells = 0
        while not self._take("]"):
            if self._take(";", "\n"):
                continue
            line, parts = self._peek().line, []
            while self._peek().text not in (";", "\n", "]"):
                parts.append(self._range())
                cells += parts[-1].size
                self._check_size(cells)
                self._take(",")
            if len({len(part) for part in parts}) > 1:
                raise NotUnderstood("the parts of this row differ in height", line)
            rows.append(parts[0] if len(parts) == 1 else np.hstack(parts))
            lines += [line] * len(rows[-1])
            if (found := rows[-1].shape[1]) != (expected := rows[0].shape[1]):
                raise NotUnderstood(
                    f"this row has {found} values, and the first has {expected}", line
                )
        self._in_matrix, self.row_lines = outer, lines
        return np.vstack(rows) if rows else np.empty((0, 0))
