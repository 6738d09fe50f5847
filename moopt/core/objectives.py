"""Objectives with their direction, and bounds on their values."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, listing, quoted, unknown

# A solver that stops exactly on a bound misses it by rounding, which must not count as a breach.
BOUND_TOLERANCE = 1e-10
PENALTY = "penalty"
"""The unit of an objective that is named after what it punishes the lack of."""


@dataclass(frozen=True)
class Objective:
    name: str
    maximize: bool = False
    unit: str = ""

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


def maximize(name: str) -> Objective:
    """Mark an objective as one for which more is better."""
    return Objective(name, maximize=True)


def as_objectives(given: Sequence[str | Objective]) -> tuple[Objective, ...]:
    listed = list(given) if isinstance(given, list | tuple) else []
    if not listed or not all(item and isinstance(item, str | Objective) for item in listed):
        raise InputError(f"objectives must be a list of names; found {quoted(given)}")
    objectives = tuple(Objective(item) if isinstance(item, str) else item for item in listed)
    names = [objective.name for objective in objectives]
    if len({"id", *names}) <= len(names):
        raise InputError(f"objectives need distinct names other than id; found {listing(names)}")
    return objectives


def signs(objectives: Iterable[Objective]) -> Array:
    """The factors that turn natural values into minimised ones, and back."""
    return np.array([-1.0 if objective.maximize else 1.0 for objective in objectives])


def objective_index(name: str, objectives: Sequence[Objective]) -> int:
    names = [objective.name for objective in objectives]
    if name not in names:
        raise InputError(unknown("objective", name, names))
    return names.index(name)


@dataclass(frozen=True)
class Bound:
    """A limit on the natural value of the objective at `index`."""

    name: str
    index: int
    upper: bool
    value: float

    def __str__(self) -> str:
        return f"{self.name}{'<=' if self.upper else '>='}{self.value:.15g}"

    @property
    def scale(self) -> float:
        return abs(self.value) or 1.0

    def excess(self, values: Array) -> Array:
        """By how much each row of natural values breaks the bound; 0 where it holds."""
        gap = (values[:, self.index] - self.value) * (1.0 if self.upper else -1.0)
        return np.where(gap > BOUND_TOLERANCE * self.scale, gap, 0.0)


def limits(bounds: Iterable[Bound], signs: Array, slack: bool) -> tuple[Array, Array]:
    lowest, highest = np.full(len(signs), -math.inf), np.full(len(signs), math.inf)
    for bound in bounds:
        at, give = bound.index, slack * BOUND_TOLERANCE * bound.scale
        if bound.upper == (signs[at] > 0):
            highest[at] = min(highest[at], bound.value * signs[at] + give)
        else:
            lowest[at] = max(lowest[at], bound.value * signs[at] - give)
    return lowest, highest


def parse_bounds(
    where: str | Iterable[str] | None, objectives: Sequence[Objective]
) -> tuple[Bound, ...]:
    texts = [where] if isinstance(where, str) else where or ()
    return tuple(_parse_bound(str(text), objectives) for text in texts)


def _parse_bound(text: str, objectives: Sequence[Objective]) -> Bound:
    match = re.fullmatch(r"(.+)(<=|>=)(.+)", text)
    try:
        value = float(match[3]) if match else math.nan
    except ValueError:
        value = math.nan
    if not match or not math.isfinite(value):
        raise InputError(
            f"bound {quoted(text)}: expected OBJECTIVE<=NUMBER or OBJECTIVE>=NUMBER, "
            f'in quotes on a command line, such as "{objectives[0].name}<=100"'
        )
    name = match[1].strip()
    return Bound(name, objective_index(name, objectives), match[2] == "<=", value)
