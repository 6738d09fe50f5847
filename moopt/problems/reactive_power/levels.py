"""Load levels: as a table names them, or reduced from a long profile."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import located, warn
from moopt.files.tables import read_table
from moopt.files.units import Column
from moopt.problems.reactive_power.instance import MOST_LEVELS

_YEAR, _LEAP_YEAR = 8760, 8784
_LARGEST_FACTOR = 20
_ABOUT = {
    "level": Column(("load level",)),
    "hours": Column(("duration",), unit="h"),
    "load": Column(("load factor",), unit="pu"),
    "generation": Column(("generation factor",), unit="pu"),
}
# A bus or branch is at its worst where load less some multiple of generation is greatest or
# least. The multiple differs from place to place, so these span all, in units of the two ranges.
_MULTIPLES = (1e-6, 0.15, 0.4, 1, 3, 1e6)


@dataclass(frozen=True)
class Levels:
    """Without a table there is one level, the network as it is given."""

    names: tuple[str, ...] = ("given",)
    hours: tuple[float, ...] = (_YEAR,)
    load: tuple[float, ...] = (1.0,)
    generation: tuple[float, ...] = (1.0,)
    stated: bool = False
    profile_rows: int = 0
    """The length of the profile that they were reduced from, if they were."""

    def __len__(self) -> int:
        return len(self.names)

    @property
    def shares(self) -> Array:
        return np.array(self.hours) / sum(self.hours)


def read_levels(path: Path, count: int) -> Levels:
    """Rows without names are a profile, which is reduced to `count` levels and its extremes."""
    table = read_table(path, ("load",), ("level", "hours", "generation"), about=_ABOUT)
    factors = np.ones((len(table), 2))
    for place, column in enumerate(("load", "generation")):
        if column in table:
            factors[:, place] = table.numbers(column, low=-1, high=_LARGEST_FACTOR)
    if "hours" in table:
        hours = table.numbers("hours", low=0, high=1e9)
        if not hours.any():
            raise table.error(0, "hours", "every level has 0 hours")
    elif "level" in table:
        raise located(table.source, table.header_line, "missing column hours, which levels need")
    else:
        year = _LEAP_YEAR if len(table) % _LEAP_YEAR == 0 else _YEAR
        hours = np.full(len(table), year / len(table))
        if len(table) % year:
            warn(
                f"{table.source}: no column hours, so its {len(table):,} rows are taken for "
                "equal parts of a year"
            )
    rows = 0
    if "level" in table:
        names = list(table.names("level"))
        if len(names) > MOST_LEVELS:
            cause = f"more than {MOST_LEVELS:,} levels; leave this column out to have them reduced"
            raise table.error(MOST_LEVELS, "level", cause)
    elif len(table) <= count:
        names = [f"L{row + 1}" for row in range(len(table))]
    else:
        rows = len(table)
        names, hours, factors = _reduced(factors, hours, count)
    load, generation = map(tuple, factors.T.tolist())
    return Levels(tuple(names), tuple(hours.tolist()), load, generation, True, rows)


def _reduced(factors: Array, hours: Array, count: int) -> tuple[list[str], Array, Array]:
    """Each extreme row is a level of its own, and the other rows are grouped."""
    points, same = np.unique(factors, axis=0, return_inverse=True)
    hours = np.bincount(same.ravel(), hours)
    extremes: dict[int, str] = {}
    net = points / _ranges(points) @ np.array([(1, -multiple) for multiple in _MULTIPLES]).T
    for name, rows in (("heavy", net.argmax(axis=0)), ("light", net.argmin(axis=0))):
        new = [row for row in dict.fromkeys(rows.tolist()) if row not in extremes]
        extremes |= {row: f"{name}{number}" for number, row in enumerate(new, 1)}
    own = list(extremes)
    rest = np.setdiff1d(np.flatnonzero(hours), own)
    centres, lengths = np.empty((0, 2)), np.empty(0)
    if len(rest):
        centres, lengths = _centres(points[rest], hours[rest], count)
        centres = _spread_like(centres, lengths, points[rest], hours[rest])
    order = (-centres[:, 0]).argsort(kind="stable")
    return (
        [*(f"L{place + 1}" for place in range(len(order))), *extremes.values()],
        np.concatenate([lengths[order], hours[own]]),
        # Rounded, so that they read well and are the same on any machine.
        np.concatenate([centres[order].round(5), points[own]]),
    )


def _ranges(points: Array) -> Array:
    return np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1.0)


def _centres(points: Array, hours: Array, count: int) -> tuple[Array, Array]:
    """The means and hours of groups, made by halving the most scattered one again and again."""
    groups = [np.arange(len(points))]
    scatters = [_scatter(points, hours)]
    while len(groups) < min(count, len(points)):
        widest = int(np.argmax([np.trace(scatter) for scatter in scatters]))
        rows = groups[widest]
        along = points[rows] @ np.linalg.eigh(scatters[widest])[1][:, -1]
        upper = along > np.average(along, weights=hours[rows])
        if upper.all() or not upper.any():
            break
        halves = [rows[upper], rows[~upper]]
        groups[widest : widest + 1] = halves
        scatters[widest : widest + 1] = [_scatter(points[half], hours[half]) for half in halves]
    means = [np.average(points[rows], axis=0, weights=hours[rows]) for rows in groups]
    return np.array(means), np.array([hours[rows].sum() for rows in groups])


def _scatter(points: Array, hours: Array) -> Array:
    apart = points - np.average(points, axis=0, weights=hours)
    return apart.T * hours @ apart


def _spread_like(centres: Array, lengths: Array, points: Array, hours: Array) -> Array:
    """Stretch the centres to the profile's covariance, within its range.

    Means vary less than the rows that they stand for, and would understate a loss that grows
    with the square of the load. With the same mean and covariance, any quadratic is exact.
    """
    mean, wanted = np.average(points, axis=0, weights=hours), _root(_scatter(points, hours))
    for _ in range(10):
        stretch = np.linalg.pinv(_root(_scatter(centres, lengths)), rtol=1e-6) @ wanted
        apart = centres - np.average(centres, axis=0, weights=lengths)
        centres = (mean + apart @ stretch).clip(points.min(axis=0), points.max(axis=0))
    return centres


def _root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(values.clip(0)) @ vectors.T
