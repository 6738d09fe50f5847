"""A front with its solution files and details: all that a result's folder holds."""

import contextlib
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.errors import InfeasibleError, InputError
from moopt.core.objectives import objective_index, parse_bounds
from moopt.core.options import plain
from moopt.core.problem import Problem
from moopt.core.space import Space
from moopt.files.archives import FORMAT, DamagedError, format_record, read_record
from moopt.files.formatting import format_table
from moopt.files.text import read_bytes
from moopt.models.cells import named_cells
from moopt.models.vectors import solution_text
from moopt.pareto.picking import by_weights, knee
from moopt.run.outcome import Outcome
from moopt.run.problems import recall_problem

LEAST_VIOLATING = "least-violating"
RESULT_ENTRIES = ("front.csv", "solutions", "run.npz", "report.html", "figures", "run.json")
_STORED_ONLY = (
    "details",
    "variables",
    "notes",
    "colour_by",
    "solution_suffix",
    "present",
    "drawable",
)


@dataclass(frozen=True)
class Solutions:
    """Row `n` of the front has the id `n + 1`."""

    outcome: Outcome
    problem: Problem | None = None
    folder: Path | None = None
    """Where the solution files are, for a stored result."""

    @classmethod
    def read(cls, folder: Path) -> "Solutions":
        read_record(folder / "run.json")
        stored = cls(Outcome.read(folder / "run.npz"), folder=folder)
        if "details" not in stored.outcome.record:
            raise DamagedError(f"{folder / 'run.npz'}: damaged, or not a result")
        with contextlib.suppress(InputError):  # held now, in case the folder is then replaced
            _ = stored.texts
        return stored

    @property
    def record(self) -> dict[str, Any]:
        """The content of run.json."""
        own = {k: v for k, v in self.outcome.record.items() if k not in _STORED_ONLY}
        return {"format": FORMAT, **own}

    @functools.cached_property
    def description(self) -> dict[str, Any]:
        """What only the problem knows, and a stored result therefore keeps."""
        if self.problem is None:
            return self.outcome.record
        return {
            "details": self.outcome.record.get("details")
            or [
                plain(named_cells(self.space, x) | self.problem.details(x)) for x in self.outcome.x
            ],
            "variables": self.problem.space.to_json(),
            "notes": self.problem.notes(),
            "colour_by": self.problem.colour_by,
            "solution_suffix": self.problem.solution_suffix,
            "present": _present(self.problem),
            "drawable": self.problem.offers("draw"),
        }

    def recalled(self) -> Problem | None:
        """The problem. A stored run's paths were relative to a folder at or above its own."""
        above = self.folder.resolve().parents if self.folder else ()
        digest = self.record.get("instance_hash", "")
        for folder in () if self.problem else (Path(), *above):
            if problem := recall_problem(self.record, digest, folder):
                return problem
        return self.problem

    @property
    def space(self) -> Space:
        return (
            self.problem.space if self.problem else Space.from_json(self.description["variables"])
        )

    @functools.cached_property
    def table(self) -> tuple[list[str], list[list[Any]]]:
        """The header and rows of front.csv."""
        names = [objective.name for objective in self.outcome.objectives]
        details = self.description["details"]
        extra = list(dict.fromkeys(key for row in details for key in row if key not in names))
        rows = [
            [number, *values, *(row.get(key) for key in extra)]
            for number, (values, row) in enumerate(
                zip(self.outcome.values.tolist(), details, strict=True), start=1
            )
        ]
        return ["id", *names, *extra], rows

    def file_name(self, identifier: int | str) -> str:
        return f"solutions/{identifier}{self.description['solution_suffix']}"

    @functools.cached_property
    def texts(self) -> dict[str, str]:
        """Each solution file by its name in the folder."""
        rows = {self.file_name(n): x for n, x in enumerate(self.outcome.x, start=1)}
        rows |= {self.file_name(LEAST_VIOLATING): x for x in self.outcome.least_violating}
        if self.problem:
            return {name: solution_text(self.problem, x) for name, x in rows.items()}
        folder = self.folder or Path()
        return {name: read_bytes(folder / name).decode(errors="replace") for name in rows}

    def files(self) -> dict[str, str | bytes]:
        """run.json comes last: a folder that has it is complete."""
        outcome = self.outcome
        whole = Outcome(
            outcome.record | self.description,
            outcome.x,
            outcome.f,
            outcome.history,
            outcome.least_violating,
        )
        return {
            **self.texts,
            "front.csv": format_table(*self.table),
            "run.npz": whole.to_bytes(),
            "run.json": format_record(self.record),
        }

    def pick(self, weights: Any = None, where: Any = None, identifier: Any = None) -> int:
        """The row of an id; else of the knee, or the best weighted sum, within the bounds."""
        objectives, values = self.outcome.objectives, self.outcome.values
        if not len(values):
            raise InputError("there is nothing to pick: the run found no feasible solution")
        if identifier is not None:
            if weights is not None or where:
                raise InputError("an id names one solution, so it cannot go with weights or bounds")
            if isinstance(identifier, bool) or identifier not in range(1, len(values) + 1):
                raise InputError(f"id: found {identifier!r}; expected 1 to {len(values)}")
            return int(identifier) - 1
        if weights is not None and not isinstance(weights, Mapping):
            if len(weights) != len(objectives):
                raise InputError(f"expected {len(objectives)} weights; found {len(weights)}")
            weights = {o.name: weight for o, weight in zip(objectives, weights, strict=True)}
        within = np.ones(len(values), dtype=bool)
        for bound in parse_bounds(where, objectives):
            reached = values[within, bound.index]
            within &= bound.excess(values) == 0
            if not within.any():
                raise InfeasibleError(
                    f"no solution meets {bound}; {bound.name} runs from {reached.min():.8g} to "
                    f"{reached.max():.8g}"
                    + (" within the other bounds" if len(reached) < len(values) else "")
                )
        rows = np.flatnonzero(within)
        if weights is None:
            return int(rows[knee(self.outcome.f[rows])])
        vector = np.zeros(len(objectives))
        for name, weight in weights.items():
            vector[objective_index(name, objectives)] = _weight(name, weight)
        if not vector.any():
            raise InputError("at least one weight must be more than 0")
        return int(rows[by_weights(self.outcome.f[rows], vector)])


def _present(problem: Problem) -> dict[str, Any] | None:
    if (state := problem.present()) is None:
        return None
    found = problem.assess_row(state[1])
    values = list(found.objectives.values())
    if not np.isfinite(values).all():
        return None
    return {
        "name": state[0][:1].lower() + state[0][1:],
        "values": values,
        "feasible": found.feasible,
        "details": plain(found.details),
    }


def _weight(name: str, given: Any) -> float:
    with contextlib.suppress(TypeError, ValueError):
        if 0 <= float(given) < np.inf:
            return float(given)
    raise InputError(f"weight of {name}: found {given!r}; expected a number of at least 0")
