"""Noticing periods that are dates, and out of their order."""

import contextlib
import datetime
import itertools
import re
from collections.abc import Sequence

_DAYS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%d %b %Y", "%b %d %Y")
_MONTHS = ("%Y %m", "%m %Y", "%b %Y", "%B %Y", "%b %y", "%Y %b", "%Y %m %d %H %M %S")


def first_fall(periods: Sequence[str]) -> int | None:
    """The first period that is earlier than the one before it, however the labels are read."""
    texts = [" ".join(re.findall(r"\d+|[^\W\d]+", period)) for period in periods]
    readings: list[list[object]] = []
    for form in (*_DAYS, *_MONTHS):
        with contextlib.suppress(ValueError):
            readings.append([datetime.datetime.strptime(text, form) for text in texts])
    falls = [_fall(dates) for dates in readings]
    if falls:
        return None if None in falls else falls[0]
    # Weeks, quarters and months wrap at the new year, so only a steady fall says anything.
    counts = _counts(texts)
    return 1 if len(counts) > 2 and all(b < a for a, b in itertools.pairwise(counts)) else None


def _fall(dates: list) -> int | None:
    return next((at for at in range(1, len(dates)) if dates[at] < dates[at - 1]), None)


def _counts(texts: list[str]) -> list[list[int]]:
    with contextlib.suppress(ValueError):
        return [[datetime.datetime.strptime(text[:3], "%b").month] for text in texts]
    numbers = [[int(part) for part in re.findall(r"\d{1,9}", text)] for text in texts]
    return (
        [sorted(own, key=lambda number: number < 1000) for own in numbers] if all(numbers) else []
    )
