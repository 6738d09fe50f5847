"""Numbers as people write them: either decimal mark, with or without thousands separators."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import located, quoted

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_SPACERS = " '\u00a0\u202f\u2009\u2019"
_TYPESET = {0x2212: ord("-")} | {0xFEE0 + code: code for code in b"0123456789+-.,"}  # full width
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}(?:(?P<gap>[{other}{_SPACERS}])\d{{3}}(?:(?P=gap)\d{{3}})*"
        rf"|(?:{other}\d\d)+{other}\d{{3}})(?:[{mark}]\d*)?",
        re.ASCII,
    )
    for mark, other in ((".", ","), (",", r"\."))
}


def parse_number(text: str, mark: str = ".") -> float | None:
    """The finite number that `text` spells with this decimal mark, or None."""
    text = text.translate(_TYPESET)
    other = "," if mark == "." else "."
    if other in text or not _PLAIN.fullmatch(text.replace(mark, ".")):
        if not _GROUPED[mark].fullmatch(text):
            return None
        text = re.sub(f"[{other}{_SPACERS}]", "", text)
    value = float(text.replace(mark, "."))
    return value if math.isfinite(value) else None


def plain_numbers(cells: Sequence[str]) -> Array | None:
    """A whole column at once, if it has only finite numbers with no mark but the decimal point."""
    if _NOT_PLAIN.search("".join(cells)):
        return None
    try:
        values = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def is_number(text: str) -> bool:
    return any(parse_number(text, mark) is not None for mark in ".,")


def is_ambiguous(text: str) -> bool:
    """Whether the value depends on the decimal mark, as in 1,234 and 1.234."""
    return _EITHER.fullmatch(text.translate(_TYPESET)) is not None


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark shown by the first cell that can be read in only one way."""
    for text in cells:
        if "." in text or "," in text:
            readings = [mark for mark in ".," if parse_number(text, mark) is not None]
            if len(readings) == 1:
                return readings[0]
    return None


def format_number(value: float) -> str:
    """Full precision, in a form that cannot be taken for thousands."""
    if value == int(value) and abs(value) < 1e15:
        return str(int(value))
    text = repr(float(value))
    return text + "0" if is_ambiguous(text) else text


def expectation(low: float | None, high: float | None, above: float | None, whole: bool) -> str:
    """Words for the numbers that these limits allow."""
    limits = [
        f"{words} {limit:,.15g}"
        for words, limit in (("at least", low), ("more than", above), ("at most", high))
        if limit is not None
    ]
    kind = "a whole number" if whole else "a number"
    return f"{kind} of {' and '.join(limits)}" if limits else kind


def within(
    value: float, low: float | None, high: float | None, above: float | None, whole: bool
) -> bool:
    return (
        (low is None or value >= low)
        and (high is None or value <= high)
        and (above is None or value > above)
        and (not whole or (value == int(value) and abs(value) < 2**53))
    )


def read_number(
    text: str,
    what: str,
    source: object,
    line: int | None,
    *,
    low: float | None = None,
    high: float | None = None,
    above: float | None = None,
    whole: bool = False,
) -> float:
    """One field of a fixed format, in which the decimal mark is always a point."""
    value = float(text) if _PLAIN.fullmatch(text) else math.nan
    if not math.isfinite(value) or not within(value, low, high, above, whole):
        expected = expectation(low, high, above, whole)
        raise located(source, line, f"{what}: found {quoted(text)}, expected {expected}")
    return value


def read_integer(
    text: str, what: str, source: object, line: int | None, *, low: int = 0, high: int | None = None
) -> int:
    return int(read_number(text, what, source, line, low=low, high=high, whole=True))
