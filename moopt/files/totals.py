"""Rows that only add up others: known by their sums, and by their labels in any language.

Small numbers add up by chance, and a site may be called Total Nord. So the less a row's label
says, the more its numbers must.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from moopt.files.cells import Row
from moopt.files.numbers import is_number, parse_number, plain_numbers

_WORDS = re.compile(
    r"\b((sub|grand)?-?tota(l|ls|le|les|ux|al|lt|ali)|sum|sums|(zwischen|gesamt)?summe|gesamt|"
    r"insgesamt|somm[ae]|s[uo]ma|summa|razem|celkem|spolu|toplam|összesen|yhteensä|ukupno|jumlah|"
    r"итого|всего|разом|σύνολο|المجموع)\b|合计|合計|总计|總計|小计|小計|総計|합계|총계|[\u03a3∑]",
    re.IGNORECASE,
)
_FILLER = re.compile(r"grand|sub|general|général|overall|[\W\d_]", re.IGNORECASE)
_MEANS = {"average", "mean", "avg", "mittelwert", "durchschnitt", "moyenne", "media", "promedio"}
# A total that was typed, and not kept up to date, is still about right.
_STALE = 0.2


class _Evidence(NamedTuple):
    """What a row's cells are to the columns above them."""

    sums: list[list[float]]
    """The terms of each cell that is their sum."""
    means: int
    misses: int
    gaps: list[int]
    """The places at which only this row is empty."""

    def longest(self) -> int:
        """The most terms of any sum. Equal terms say less: 2 is often just twice 1."""
        lengths = [len(t) if len(set(t)) > 1 else 3 if len(t) > 4 else 1 for t in self.sums]
        return max(lengths, default=0)


def is_total_label(text: str) -> bool:
    return _WORDS.search(text) is not None and not text.startswith("=")


def says_only_total(text: str) -> bool:
    return is_total_label(text) and not _FILLER.sub("", _WORDS.sub("", text))


def label_of(cells: list[str]) -> str:
    return cells[0] or next(filter(None, cells), "")


def totals_rows(body: Sequence[Row]) -> list[int]:
    """The places of a last row that sums the rest, and of any labelled total, subtotal or mean."""
    rows = [cells for _, cells in body]
    labels = [label_of(cells) for cells in rows]
    telling = {x for x in set(labels) if is_total_label(x) or x.casefold().strip(": ") in _MEANS}
    found: list[int] = []
    since, last = 0, len(rows) - 1
    for at in [at for at, label in enumerate(labels) if label in telling or at == last]:
        if at != last and at - since < 2 and at and not found:
            continue
        if at == 0:
            scopes = [rows[1:]] if labels[0] in telling and len(rows) > 2 else []
        else:
            skipped = set(found)
            scopes = [rows[since:at]]
            scopes += (
                [[row for n, row in enumerate(rows[:at]) if n not in skipped]] if since else []
            )
        if any(_adds_up(rows[at], scope, at >= last - 1) for scope in scopes if scope):
            found.append(at)
            since = at + 1
        elif at - since > 1000:  # a name that only resembles a total, many times over
            since = at
    return found


def _adds_up(cells: list[str], rows: list[list[str]], at_the_end: bool) -> bool:
    label, words = label_of(cells), {cell for cell in cells if cell and not is_number(cell)}
    labelled, mean = is_total_label(label), label.casefold().strip(": ") in _MEANS
    if not labelled and (len(words) > 1 or len(rows) < 2):
        return False
    if not (found := _weigh(cells, rows, words, labelled or mean)):
        return False
    sums, longest = len(found.sums), found.longest()
    if mean:
        return at_the_end and found.means > 0 and not found.misses
    if says_only_total(label):
        if sums and found.misses <= sums * (len(rows) > 1):
            return True
        stale = at_the_end and _weigh(cells, rows, words, True, _STALE)
        return bool(stale and not stale.misses and max(map(len, stale.sums), default=0) > 2)
    if labelled:
        if found.misses or len(words) > 1:
            return longest > 3 and found.misses <= sums
        return sums > 0 and (longest > 1 or len(found.gaps) > 0 or len(rows) > 2)
    sums = sum(len(terms) > 1 for terms in found.sums)
    if found.misses or not sums:
        return False
    if not words:  # then its name must be missing: the first cell, or one among text
        first = next(at for at, cell in enumerate(rows[0]) if cell)
        named = [at for at in found.gaps if not is_number(rows[0][at])]
        return first in found.gaps or (bool(named) and longest > 2)
    return longest > 4 or (longest > 2 and sums + len(found.gaps) > 1) or (longest > 1 and sums > 4)


def _weigh(
    cells: list[str], rows: list[list[str]], words: set[str], labelled: bool, within: float = 1e-9
) -> _Evidence | None:
    """None if the row's words are like those above it."""
    sums, means, misses, gaps = [], 0, 0, []
    for place in range(max(len(cells), len(rows[0]))):
        cell = cells[place] if place < len(cells) else ""
        column = [row[place] if place < len(row) else "" for row in rows]
        if not cell:
            gaps += [place] * all(column)
        elif cell in words:
            if cell in column or (not labelled and _pattern(cell) in map(_pattern, column)):
                return None
        elif (terms := _summed(cell, column, labelled, within)) is None:
            if not labelled:
                return None
            misses += 1
        elif terms:
            sums.append(terms)
        else:
            means += 1
    return _Evidence(sums, means, misses, gaps)


def _summed(cell: str, column: list[str], rounded: bool, within: float) -> list[float] | None:
    """The numbers that add up to the cell; none for a mean or a zero, and None if it is neither."""
    plain = plain_numbers(column)
    for mark in ".,":
        if (total := parse_number(cell, mark)) is not None:
            if plain is not None and (mark == "." or "." not in "".join(column)):
                values = plain[plain != 0].tolist()
            else:
                values = [value for text in column if (value := parse_number(text, mark))]
            digits = len(cell.partition(mark)[2])
            slack = 0.51 * 10.0**-digits if digits and rounded and "e" not in cell.lower() else 0.0
            if math.isclose(sum(values), total, rel_tol=within, abs_tol=slack):
                return values
            if math.isclose(sum(values) / len(column), total, rel_tol=within, abs_tol=slack):
                return []
            if mark == "." and plain is not None and not re.search(r"[.,]\d{3}$", cell):
                break  # the other mark would read it no differently, or not at all
    return None


def _pattern(text: str) -> str:
    """What a series of names has in common: week 7 is like week 1, and D like A."""
    return "A" if len(text) == 1 and text.isascii() else re.sub(r"\d+", "0", text)
