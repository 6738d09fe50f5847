"""The week's days and periods, by number or by name, as both timetabling problems read them."""

import contextlib
import functools
import graphlib
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, located, quoted, unknown
from moopt.files.columns import Table
from moopt.files.tables import TableSet

MOST_PERIODS = 1_000
SIZES = ("days", "periods_per_day")

Names = tuple[tuple[str, tuple[str, ...]], ...]
"""Each day with its periods."""

_TIME = re.compile(r"(\d\d?):(\d\d)(?::00)?")


@dataclass(frozen=True)
class Week:
    """Periods are numbered through the week. Those that follow each other in a day are adjacent."""

    days: int
    periods_per_day: int
    """In the longest day."""
    names: Names = ()

    @functools.cached_property
    def first(self) -> Array:
        """Each day's first period, and then the number of periods."""
        lengths = [len(periods) for _, periods in self.names] or [self.periods_per_day] * self.days
        return np.append(0, np.cumsum(lengths))

    @functools.cached_property
    def day(self) -> Array:
        """Of each period."""
        return np.repeat(np.arange(self.days), np.diff(self.first))

    @functools.cached_property
    def numbers(self) -> list[tuple[int, int]]:
        """Each period's day, and its place in that day."""
        return [(d, at - int(self.first[d])) for at, d in enumerate(self.day.tolist())]

    @functools.cached_property
    def cells(self) -> Sequence[tuple[Any, Any]]:
        """Each period as tables give it."""
        return [(day, period) for day, periods in self.names for period in periods] or self.numbers

    def __len__(self) -> int:
        return len(self.day)

    def __str__(self) -> str:
        if len(self) == self.days * self.periods_per_day:
            return f"{self.days} days of {self.periods_per_day} periods"
        return f"{len(self)} periods in {self.days} days"

    @functools.cached_property
    def headings(self) -> Names:
        """The names, or else words for the numbers."""
        times = tuple(map(str, range(self.periods_per_day)))
        return self.names or tuple((f"Day {day}", times) for day in range(self.days))

    def label(self, period: int) -> str:
        return ("{} {}" if self.names else "day {}, period {}").format(*self.cells[period])

    def span(self, period: int, duration: int) -> range:
        """So many periods from this one on, as far as its day goes."""
        return range(period, min(period + duration, self.first[self.day[period] + 1]))

    def neighbours(self) -> tuple[Array, Array, Array]:
        """For kernels: each period's day, and the periods before and after it in that day.

        One period past the last stands for nowhere, and lies before and after each day.
        """
        periods, day = np.arange(len(self) + 1), np.append(self.day, self.days)
        before = np.where(np.isin(periods, self.first), len(self), periods - 1)
        after = np.where(np.diff(day, append=0) != 0, len(self), periods + 1)
        return day.astype(np.uint32), before.astype(np.uint32), after.astype(np.uint32)

    def table(self) -> list[Sequence[Any]]:
        if self.names:
            return [("day", "period"), *self.cells]
        return [SIZES, (self.days, self.periods_per_day)]

    def grid(self, entries: Iterable[tuple[int, str]]) -> list[Sequence[Any]]:
        """Texts at their periods, with a column for each day."""
        texts: dict[tuple[int, Any], list[str]] = {}
        for period, text in entries:
            texts.setdefault((self.numbers[period][0], self.cells[period][1]), []).append(text)
        rows = [
            [time, *("; ".join(texts.get((day, time), ())) for day in range(self.days))]
            for time in self._times
        ]
        return [["Period", *(day for day, _ in self.headings)], *rows]

    @functools.cached_property
    def _times(self) -> Sequence[Any]:
        """The periods of all days, in an order that agrees with each day's."""
        times = list(dict.fromkeys(time for _, time in self.cells))
        if self.names and all(_TIME.fullmatch(time) for time in times):
            times.sort(key=_key)
        order: graphlib.TopologicalSorter[Any] = graphlib.TopologicalSorter()
        for time in times:
            order.add(time)
        for _, periods in self.names:
            for earlier, later in itertools.pairwise(periods):
                order.add(later, earlier)
        with contextlib.suppress(graphlib.CycleError):
            times = list(order.static_order()) if self.names else times
        return times

    def periods_in(self, table: Table, numbered: bool = False) -> Array:
        """The period of each row, from its `day` and `period`."""
        if self.names and not numbered:
            pairs = enumerate(zip(table.text("day"), table.text("period"), strict=True))
            return np.array([self._named(table, row, *pair)[0] for row, pair in pairs], np.int64)
        day = table.integers("day", high=self.days - 1)
        periods = self.first[day] + table.integers("period", high=self.periods_per_day - 1)
        for row in np.flatnonzero(periods >= self.first[day + 1]).tolist():
            raise table.error(row, "period", f"{self.headings[day[row]][0]} has no such period")
        return periods

    def has(self, day: str, period: str) -> bool:
        return (_key(day), _key(period)) in self._places

    def stretches_in(self, table: Table) -> list[list[int]]:
        """The periods of each row. A cell may list several, and an empty one means all."""
        found = []
        cells = zip(table.text("day", empty=""), table.text("period", empty=""), strict=True)
        for row, (days, times) in enumerate(cells):
            if not days and not times:
                raise table.error(row, "day", "found an empty cell, expected a day")
            pairs = itertools.product(listed(days) or [""], listed(times) or [""])
            found.append([period for pair in pairs for period in self._named(table, row, *pair)])
        return found

    @functools.cached_property
    def _places(self) -> dict[tuple[str, str], list[int]]:
        places: dict[tuple[str, str], list[int]] = {}
        for period, (day, time) in enumerate(self.cells):
            for key in itertools.product((_key(str(day)), ""), (_key(str(time)), "")):
                places.setdefault(key, []).append(period)
        return places

    def _named(self, table: Table, row: int, day: str, time: str) -> list[int]:
        if found := self._places.get((_key(day), _key(time))):
            return found
        that_day = self._places.get((_key(day), ""))
        column, text = ("period", time) if that_day else ("day", day)
        known = dict.fromkeys(
            str(self.cells[at][bool(that_day)]) for at in that_day or range(len(self))
        )
        if not self.names:
            expected = f"expected a whole number of at least 0 and at most {len(known) - 1}"
            raise table.error(row, column, f"found {quoted(text)}, {expected}")
        raise table.error(row, column, unknown(f"{day} period" if that_day else "day", text, known))


def listed(cell: str) -> list[str]:
    """The distinct names between a cell's semicolons."""
    return list(dict.fromkeys(filter(None, map(str.strip, cell.split(";")))))


@functools.lru_cache(maxsize=4096)
def _key(name: str) -> str:
    """Spreadsheets rewrite times and numbers: 9:00 is 09:00:00, and 1.0 is 1."""
    if time := _TIME.fullmatch(name):
        return f"{time[1]:0>2}:{time[2]}"
    number = re.fullmatch(r"\+?0*(\d+)(?:[.,]0{1,2})?", name)
    return number[1] if number else name.casefold()


def week_table(tables: TableSet) -> Table | None:
    if "week" not in tables:
        return None
    with contextlib.suppress(InputError):
        return tables.read("week", SIZES)
    try:
        return tables.read("week", ("day", "period"))
    except InputError as error:
        hint = "; or one row with days, periods_per_day" * ("missing column" in str(error))
        raise InputError(f"{error}{hint}") from None


def read_week(path: Path, table: Table | None, given: Sequence[int | None]) -> Week:
    """From the table `week`, or else from the two settings `given`."""
    if table is None:
        if not (given[0] and given[1]):
            raise InputError(
                f"{path}: the size of the week is not given; add a table week with the columns "
                "day, period or days, periods_per_day, or use the settings of the last two names"
            )
        return sized_week(given[0], given[1], path)
    if "day" in table:
        week = _named_week(table)
    elif len(table) > 1:
        raise table.error(1, None, "expected one row only")
    else:
        days, periods = (int(table.integers(name, low=1, high=MOST_PERIODS)[0]) for name in SIZES)
        week = sized_week(days, periods, path)
    for name, size in zip(SIZES, given, strict=True):
        if size not in (None, stated := getattr(week, name)):
            raise table.error(0, name, f"found {stated}, but the setting {name} is {size}")
    return week


def _named_week(table: Table) -> Week:
    days: dict[str, tuple[str, dict[str, str]]] = {}
    for row, cells in enumerate(zip(table.text("day"), table.text("period"), strict=True)):
        for day, time in itertools.product(*(listed(" ".join(cell.split())) for cell in cells)):
            times = days.setdefault(_key(day), (day, {}))[1]
            if _key(time) in times:
                raise table.error(row, "period", f"{day} already has the period {quoted(time)}")
            times[_key(time)] = _key(time) if _TIME.fullmatch(time) else time
    names = tuple((day, tuple(times.values())) for day, times in days.values())
    lengths = [len(times) for _, times in names]
    if not 1 <= sum(lengths) <= MOST_PERIODS:
        cause = f"found {sum(lengths):,} periods, expected from 1 to {MOST_PERIODS:,}"
        raise located(table.source, table.header_line, cause)
    return Week(len(names), max(lengths), names)


def sized_week(days: int, periods_per_day: int, source: object) -> Week:
    if days * periods_per_day > MOST_PERIODS:
        raise InputError(
            f"{source}: {days} days of {periods_per_day} periods are more than "
            f"the limit of {MOST_PERIODS:,} periods"
        )
    return Week(days, periods_per_day)
