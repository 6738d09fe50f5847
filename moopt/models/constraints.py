"""Constraints as text, such as "stress <= 250". They are parsed, and never executed."""

import ast
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, quoted, unknown

Columns = Mapping[str, Array]
"""By name, a 2-D array with a row for each candidate."""
_Term = Callable[[Columns], Any]

_ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_EACH = {"abs": np.abs, "sqrt": np.sqrt, "log": np.log, "exp": np.exp}
_ACROSS = {"sum": np.add, "min": np.minimum, "max": np.maximum}
_COMPARISONS = (ast.LtE, ast.Lt, ast.GtE, ast.Gt, ast.Eq)
_TYPESET = {"≤": "<=", "≥": ">=", "^": "**", "\N{MINUS SIGN}": "-"}
_WORDS = r"[^\W\d][\w.]*(?: +\w[\w.]*)*"
_LONGEST = 1000
_ROUNDING = 4 * np.finfo(float).eps


class Constraint:
    """A comparison of sums and products of names and numbers, or a chain of such."""

    def __init__(self, text: str, known: list[str], tolerance: float) -> None:
        self.text, self._tolerance = " ".join(text.split()), tolerance
        self.names: list[str] = []
        plain = self._with_plain_names(known)
        try:
            tree = ast.parse(plain, mode="eval").body
        except (SyntaxError, ValueError, RecursionError):
            tree = None
        if not isinstance(tree, ast.Compare) or not self.names or len(text) > _LONGEST:
            raise self.error('expected a comparison such as "stress <= 250" or "mass == 12"')
        if not all(isinstance(sign, _COMPARISONS) for sign in tree.ops):
            raise self.error("expected <=, >=, ==, < or > between its sides")
        self._signs = tree.ops
        self._sides = [self._term(side) for side in (tree.left, *tree.comparators)]
        self._given = text, known, tolerance

    def __reduce__(self) -> tuple[Any, ...]:
        return Constraint, self._given

    def error(self, cause: str) -> InputError:
        return InputError(f"the constraint {quoted(self.text)}: {cause}")

    def amount(self, columns: Columns) -> Array:
        """At most 0 where it holds. Every value of an array has to meet it."""
        with np.errstate(all="ignore"):
            sides = [side(columns) for side in self._sides]
            pairs = zip(self._signs, itertools.pairwise(sides), strict=True)
            gaps = [self._gap(sign, *pair).max(axis=1) for sign, pair in pairs]
        return functools.reduce(np.maximum, gaps)

    def _gap(self, sign: ast.cmpop, left: Any, right: Any) -> Array:
        gap = np.atleast_2d(right - left if isinstance(sign, ast.GtE | ast.Gt) else left - right)
        # 0.1 + 0.2 <= 0.3 holds, and 0.3 < 0.1 + 0.2 does not.
        level = np.abs(gap) <= _ROUNDING * np.minimum(np.abs(left), np.abs(right))
        if isinstance(sign, ast.Eq):
            return np.where(level, 0.0, np.abs(gap)) - self._tolerance
        return np.where(level, _ROUNDING if isinstance(sign, ast.Lt | ast.Gt) else 0.0, gap)

    def _with_plain_names(self, known: Iterable[str]) -> str:
        """Names may have spaces or be words of Python, as yield is, so each is given a number."""

        def numbered(match: re.Match[str]) -> str:
            if match[0] in ("True", "False") or match.string[match.end() :].lstrip()[:1] == "(":
                return match[0]
            if {"and", "or"} & set(match[0].split()):
                raise self.error("give each comparison as a constraint of its own")
            self.names += [] if match[0] in self.names else [match[0]]
            return f"_{self.names.index(match[0])}"

        odd = [name for name in known if not re.fullmatch(_WORDS, name)]
        names = "|".join([*map(re.escape, sorted(odd, key=len, reverse=True)), _WORDS])
        if re.search("['\"]", plain := re.sub(rf"(?<![\w.])(?:{names})", numbered, self.text)):
            raise self.error("only numbers are compared; a rule on text goes into precheck")
        return re.sub("(?<![<>=!])=(?!=)", "==", plain.translate(str.maketrans(_TYPESET)))

    def _term(self, node: ast.expr) -> _Term:
        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
                return lambda columns: np.float64(number)
            case ast.Name(id=name):
                return lambda columns: columns[self.names[int(name[1:])]]
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                inner, factor = self._term(operand), -1.0 if isinstance(sign, ast.USub) else 1.0
                return lambda columns: factor * inner(columns)
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _ARITHMETIC:
                one, other = self._term(left), self._term(right)
                return lambda columns: _ARITHMETIC[type(sign)](one(columns), other(columns))
            case ast.Subscript(value=ast.Name() as array, slice=ast.Constant(value=int() as place)):
                whole = self._term(array)
                return lambda columns: whole(columns)[:, [place]]
            case ast.Call(func=ast.Name(id=name), args=[_, *_] as arguments, keywords=[]):
                return self._call(name, [self._term(argument) for argument in arguments])
        raise self.error("expected names, numbers, + - * / ** and brackets on each side")

    def _call(self, name: str, terms: list[_Term]) -> _Term:
        if name in _EACH and len(terms) == 1:
            return lambda columns: _EACH[name](terms[0](columns))
        if name not in _ACROSS:
            raise self.error(unknown("function", name, [*_EACH, *_ACROSS]))
        join = _ACROSS[name]
        return lambda columns: functools.reduce(
            join, [join.reduce(np.atleast_2d(term(columns)), 1, keepdims=True) for term in terms]
        )


def parse_constraints(
    texts: Iterable[str], known: Iterable[str], tolerance: float
) -> tuple[Constraint, ...]:
    if isinstance(tolerance, bool) or not isinstance(tolerance, int | float):
        tolerance = math.nan
    if not 0 <= tolerance < math.inf:
        raise InputError("tolerance must be a number of at least 0")
    known = list(known)
    parsed = (Constraint(text, known, tolerance) for text in texts)
    return tuple({constraint.text: constraint for constraint in parsed}.values())
