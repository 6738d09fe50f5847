"""Rows that only add up others: known by their sums, and by their labels in any language."""

import math
import re
from collections.abc import Sequence

from moopt.files.cells import Row
from moopt.files.numbers import is_number, parse_number

_WORDS = re.compile(
    r"\b((sub|grand)?-?tota(l|ls|le|les|ux|al|lt|ali)|sum|sums|(zwischen|gesamt)?summe|gesamt|"
    r"insgesamt|somm[ae]|s[uo]ma|summa|razem|celkem|spolu|toplam|összesen|yhteensä|ukupno|jumlah|"
    r"итого|всего|разом|σύνολο|المجموع)\b|合计|合計|总计|總計|小计|小計|総計|합계|총계|[\u03a3∑]",
    re.IGNORECASE,
)


def is_total_label(text: str) -> bool:
    return _WORDS.search(text) is not None and not text.startswith("=")


def totals_rows(body: Sequence[Row]) -> list[int]:
    """The places of a last row that sums the rest, and of any labelled total or subtotal."""
    rows = [cells for _, cells in body]
    found: list[int] = []
    since = 0
    for at, cells in enumerate(rows):
        label = next((cell for cell in cells if cell), "")
        labelled, last = is_total_label(label), at == len(rows) - 1
        if not (labelled or last) or (not last and at - since < 2 and at and not found):
            continue
        if at == 0:
            scopes = [rows[1:]] if labelled and len(rows) > 2 else []
        else:
            skipped = set(found)
            scopes = [rows[since:at], [row for n, row in enumerate(rows[:at]) if n not in skipped]]
        if any(_adds_up(cells, scope, labelled) for scope in scopes if scope):
            found.append(at)
            since = at + 1
        elif not last and at - since > 1000:  # a name that only resembles a total, many times over
            since = at
    return found


def _adds_up(cells: list[str], rows: list[list[str]], labelled: bool) -> bool:
    labels = {cell for cell in cells if cell and not is_number(cell)}
    if not labelled and (len(labels) > 1 or len(rows) < 2):
        return False
    sums = gaps = misses = 0
    for place in range(max(len(cells), len(rows[0]))):
        cell = cells[place] if place < len(cells) else ""
        column = [row[place] if place < len(row) else "" for row in rows]
        if not cell:
            gaps += all(column)
        elif cell in labels:
            if cell in column or (not labelled and _pattern(cell) in map(_pattern, column)):
                return False
        elif terms := _summed(cell, column, rounded=labelled):
            sums += terms > 1 or labelled
        else:
            misses += terms is None
    if misses > (sums if labelled and len(rows) > 1 else 0):
        return False
    if labelled or gaps > bool(labels):
        return sums > 0
    # A few small numbers add up by chance.
    return bool(labels) and sums >= (2 if len(rows) > 2 else 5)


def _summed(cell: str, column: list[str], rounded: bool) -> int | None:
    """How many numbers add up to the cell; 0 for a mean or a zero, and None if it is neither."""
    for mark in ".,":
        if (total := parse_number(cell, mark)) is not None:
            values = [value for text in column if (value := parse_number(text, mark))]
            digits = len(cell.partition(mark)[2])
            slack = 0.51 * 10.0**-digits if digits and rounded and "e" not in cell.lower() else 0.0
            if math.isclose(sum(values), total, rel_tol=1e-9, abs_tol=slack):
                return len(values)
            if math.isclose(sum(values) / len(column), total, rel_tol=1e-9, abs_tol=slack):
                return 0
    return None


def _pattern(text: str) -> str:
    """What a series of names has in common: week 7 is like week 1, and D like A."""
    return "A" if len(text) == 1 and text.isascii() else re.sub(r"\d+", "0", text)
