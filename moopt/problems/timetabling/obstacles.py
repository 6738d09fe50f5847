"""Reasons, found by counting alone, why a faculty can have no timetable."""

from collections.abc import Iterator

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import counted, quoted
from moopt.problems.timetabling.instance import Faculty

_SHOWN = 4


def obstacle(faculty: Faculty, max_consecutive: int | None) -> str:
    """A message that names the first few causes; empty if there is none."""
    causes = list(_causes(faculty, max_consecutive))
    more = f"; and {len(causes) - _SHOWN} more like these" if len(causes) > _SHOWN else ""
    return f"No timetable exists: {'; '.join(causes[:_SHOWN])}{more}." if causes else ""


def _causes(faculty: Faculty, max_consecutive: int | None) -> Iterator[str]:
    available = ~faculty.unavailable & (faculty.lectures > 0)[:, None]
    lectures, slots = faculty.lectures.sum(), len(faculty.rooms) * faculty.periods
    usable = available.sum(axis=0).clip(max=len(faculty.rooms)).sum()
    if lectures > slots:
        yield (
            f"there are {lectures:,} lectures but only {slots:,} room-periods "
            f"({counted(len(faculty.rooms), 'room')} in {counted(faculty.periods, 'period')})"
        )
    short = np.flatnonzero(faculty.lectures > available.sum(axis=1))
    for course in short:
        yield _shortage(
            "course", faculty.courses[course], faculty.lectures[course], available[course].sum()
        )
    for kind, groups in (("curriculum", faculty.curricula), ("teacher", faculty.teachers)):
        for name, group in groups.items():
            needed, periods = faculty.lectures[list(group)].sum(), available[list(group)].any(0)
            if needed > periods.sum():
                if len(group) > 1:
                    yield _shortage(kind, name, needed, periods.sum())
            elif kind == "teacher" and max_consecutive:
                most = _with_breaks(periods.reshape(faculty.days, -1), max_consecutive)
                if needed > most:
                    rule = f" with max_consecutive={max_consecutive}"
                    yield _shortage(kind, name, needed, most) + rule
    if usable < lectures <= slots and not len(short):
        yield f"there are {lectures:,} lectures, but unavailability leaves {usable:,} room-periods"


def _with_breaks(week: Array, max_consecutive: int) -> int:
    """The most of these periods that can be taught: each long stretch needs its breaks."""
    edges = np.flatnonzero(np.diff(np.pad(week, ((0, 0), (1, 1))).ravel()))
    stretches = edges[1::2] - edges[::2]
    return int((stretches - stretches // (max_consecutive + 1)).sum())


def _shortage(kind: str, name: str, lectures: int, periods: int) -> str:
    return (
        f"{kind} {quoted(name)} has {counted(lectures, 'lecture')} "
        f"but {counted(periods, 'available period')}"
    )
