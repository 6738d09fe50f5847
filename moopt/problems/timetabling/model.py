"""The problem: one gene for each lecture, holding its period and room."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.objectives import PENALTY, Objective
from moopt.core.problem import Assessment, Problem
from moopt.core.space import Space
from moopt.core.variables import Choice
from moopt.problems.timetabling.instance import (
    HARD,
    PARTS,
    Faculty,
    Timetable,
    TimetablingSettings,
    first_of_each,
)
from moopt.problems.timetabling.obstacles import obstacle
from moopt.problems.timetabling.operators import TimetableOperators
from moopt.problems.timetabling.rules import rules_of
from moopt.problems.timetabling.scoring import COUNTS, MEASURES, score
from moopt.problems.timetabling.search import move_seconds, search
from moopt.problems.timetabling.sheets import sheets
from moopt.problems.timetabling.sketch import sketch_week
from moopt.problems.timetabling.solutions import format_timetable, read_timetable, timetable_table
from moopt.problems.timetabling.violations import Inspection
from moopt.solvers.annealing import FEWEST_MOVES_EACH

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEFAULT_SECONDS = 10


class Timetabling(Problem):
    solution_suffix = ".sol"
    search_revision = 2
    improve_share = 0.95
    short_run_samples = 300

    def __init__(self, faculty: Faculty, settings: TimetablingSettings) -> None:
        self.faculty, self._max_consecutive = faculty, settings.max_consecutive
        self._view = settings.view
        self.rules = rules = rules_of(faculty, settings)
        names = [name for name, weight in zip(PARTS, rules.penalties, strict=True) if weight]
        if settings.objectives == "paper":
            names = ["total", "compactness"]
        names += ["changes"] if faculty.previous else []
        self.objectives = tuple(
            Objective(name, unit=PENALTY * (name != "changes")) for name in names
        )
        self._columns = [MEASURES.index(name) for name in names]
        optional = (settings.max_consecutive, faculty.needs or faculty.ruled_out, faculty.fixed)
        self.constraints = (*HARD, *itertools.compress(COUNTS[len(HARD) :], optional))
        self._counts = [COUNTS.index(name) for name in self.constraints]
        slots = range(faculty.periods * len(faculty.rooms))
        self.space = Space([Choice(slots, size=len(rules.course))])
        self._obstacle = obstacle(faculty, settings.max_consecutive)
        self._previous = self._row(faculty.previous) if faculty.previous else None
        self.operators: TimetableOperators = TimetableOperators(
            rules, self._obstacle, self._previous
        )
        self.search_evaluations = int(float(f"{_DEFAULT_SECONDS / move_seconds(rules):.1g}"))
        words = rules.rivals.shape[1] + rules.curricula.shape[1]
        self.default_evaluations = int(np.clip(3e9 // (self.space.width * (30 + words)), 500, 5e5))
        self.short_run_below = min(FEWEST_MOVES_EACH * self.space.width, self.default_evaluations)

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        soft, hard = score(self.rules, x)
        values, amounts = soft.take(self._columns, 1), hard.take(self._counts, 1)
        return values.astype(float), amounts.astype(float)

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        search(evaluator, self.rules, self.operators.builder(), self._previous, rng)

    def details(self, x: Array) -> dict[str, Any]:
        return self._other_measures(score(self.rules, x[None])[0][0])

    def _other_measures(self, soft: Array) -> dict[str, Any]:
        counted = (*self.rules.penalties, 0, 1)
        return {
            name: int(soft[at])
            for at, name in enumerate(MEASURES)
            if counted[at] and at not in self._columns
        }

    def notes(self) -> list[str]:
        faculty, lectures = self.faculty, self.space.width
        share = faculty.lectures @ faculty.durations / max((~faculty.room_closed).sum(), 1)
        size = (
            f"{len(faculty.courses):,} courses in {len(faculty.curricula):,} curricula have "
            f"{lectures:,} lectures, which fill {share:.0%} of {len(faculty.rooms):,} rooms "
            f"over {faculty.week}."
        )
        return [size, *filter(None, [self._obstacle])]

    def _timetable(self, x: Array) -> Timetable:
        """A course's second lecture in one period is left out, as it is when read from a file."""
        course = self.rules.course.astype(np.int64)
        period, room = np.divmod(x.astype(np.int64), len(self.faculty.rooms))
        return first_of_each(course, period, room)[0]

    def _row(self, timetable: Timetable) -> Array:
        """Fixed lectures take their own genes. A lecture that is lacking is past the last slot."""
        rules, rooms = self.rules, len(self.faculty.rooms)
        row = np.full(len(rules.course), self.faculty.periods * rooms, np.int32)
        ends = np.searchsorted(timetable.course, np.arange(len(rules.first)))
        for course, (first, end) in enumerate(itertools.pairwise(ends)):
            held = dict(zip(timetable.period[first:end], timetable.room[first:end], strict=True))
            for lecture in range(rules.first[course], rules.first[course + 1]):
                fixed = rules.fixed[lecture, 0]
                period = fixed if fixed in held else None if fixed >= 0 else next(iter(held), None)
                if period is not None:
                    row[lecture] = period * rooms + held.pop(period)
        return row

    def present(self) -> tuple[str, Array] | None:
        """Only while the previous timetable still has every lecture."""
        if self._previous is None or (self._previous > self.space.high).any():
            return None
        return "the previous timetable", self._previous.copy()

    def sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        return sheets(self.faculty, self._timetable(x))

    def sketch(self, x: Array) -> list[Any]:
        faculty, held = self.faculty, self._timetable(x)
        durations = faculty.durations[held.course]
        return sketch_week(faculty.week, faculty.rooms, faculty.courses, *held, durations)

    def solution_table(self, x: Array) -> list[Sequence[Any]]:
        return timetable_table(self.faculty, self._timetable(x))

    def format_solution(self, x: Array) -> str:
        return format_timetable(self.faculty, self._timetable(x))

    def assess(self, path: Path) -> Assessment:
        faculty = self.faculty
        timetable = read_timetable(faculty, path)
        first = np.searchsorted(timetable.course, np.arange(len(faculty.courses) + 1))
        row = timetable.period * len(faculty.rooms) + timetable.room
        (soft,), (hard,) = score(self.rules, row[None], first)
        inspection = Inspection(faculty, timetable)
        listed = {
            "hard_violations": inspection.hard(self._max_consecutive),
            "soft_violations": inspection.soft(self.rules.penalties),
        }
        if faculty.previous:
            listed["changed"] = inspection.changes()
        return Assessment(
            {MEASURES[at]: float(soft[at]) for at in self._columns},
            {name: float(n) for name, n in zip(COUNTS, hard, strict=True) if n},
            self._other_measures(soft)
            | {name: [each._asdict() for each in found] for name, found in listed.items()},
        )

    def draw(self, x: Array, figure: "Figure") -> None:
        from moopt.problems.timetabling.plot import draw_week

        draw_week(self.faculty, self._timetable(x), self.rules.penalties, self._view, figure)
