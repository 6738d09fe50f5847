"""The problem: one gene for each event, holding its period and room."""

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
from moopt.problems.enrolment_timetabling.construction import move_seconds
from moopt.problems.enrolment_timetabling.formats import places, read_timetable, timetable_table
from moopt.problems.enrolment_timetabling.instance import HARD, PARTS, EnrolmentSettings, Term
from moopt.problems.enrolment_timetabling.obstacles import obstacle
from moopt.problems.enrolment_timetabling.operators import EnrolmentOperators
from moopt.problems.enrolment_timetabling.rules import rules_of
from moopt.problems.enrolment_timetabling.scoring import score
from moopt.problems.enrolment_timetabling.search import search
from moopt.problems.enrolment_timetabling.violations import Inspection
from moopt.problems.timetabling.sketch import sketch_week
from moopt.solvers.annealing import FEWEST_MOVES_EACH

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEFAULT_SECONDS = 10


class EnrolmentTimetabling(Problem):
    objectives = tuple(Objective(name, unit=PENALTY) for name in PARTS)
    constraints = HARD
    solution_suffix = ".sln"
    improve_share = 0.95

    def __init__(self, term: Term, settings: EnrolmentSettings) -> None:
        self.term, self._construction = term, settings.construction
        self.rules = rules = rules_of(term)
        slots = range(len(term.week) * (len(term.rooms) + 1))
        self.space = Space([Choice(slots, size=len(term.events))])
        self._obstacle = obstacle(term)
        self.operators: EnrolmentOperators = EnrolmentOperators(
            rules, self._construction, self._obstacle
        )
        self.search_evaluations = int(float(f"{_DEFAULT_SECONDS / move_seconds(rules):.1g}"))
        work = self.space.width * (30 + rules.students.shape[1])
        self.default_evaluations = int(np.clip(1e9 // work, 500, 2e5))
        self.short_run_below = min(FEWEST_MOVES_EACH * self.space.width, self.default_evaluations)

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        soft, hard = score(self.rules, x)
        return soft.astype(float), hard.astype(float)

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        search(evaluator, self.operators.searchable(), self._construction, rng)

    def details(self, x: Array) -> dict[str, Any]:
        return {"total": int(score(self.rules, x[None])[0].sum())}

    def notes(self) -> list[str]:
        term = self.term
        share = len(term.events) / (len(term.week) * len(term.rooms))
        size = (
            f"{len(term.students):,} students take {len(term.events):,} events, which fill "
            f"{share:.0%} of {len(term.rooms):,} rooms over {term.week}."
        )
        return [size, *filter(None, [self._obstacle])]

    def format_solution(self, x: Array) -> str:
        return "".join(
            f"{period} {room}\n" for period, room in np.transpose(places(self.term, x)).tolist()
        )

    def solution_table(self, x: Array) -> list[Sequence[Any]]:
        return timetable_table(self.term, x)

    def sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        term, (period, room) = self.term, places(self.term, x)
        grids = {}
        for number, name in enumerate(term.rooms):
            held = np.flatnonzero(room == number).tolist()
            grids[f"Room {name}"] = term.week.grid((period[e], term.events[e]) for e in held)
        return grids

    def assess(self, path: Path) -> Assessment:
        row = read_timetable(self.term, path)
        inspection = Inspection(self.term, *places(self.term, row))
        listed = {"hard_violations": inspection.hard(), "soft_violations": inspection.soft()}
        return self.assess_row(
            row, **{k: [v._asdict() for v in found] for k, found in listed.items()}
        )

    def sketch(self, x: Array) -> list[Any]:
        term, (period, room) = self.term, places(self.term, x)
        held = np.flatnonzero(room >= 0)
        return sketch_week(term.week, term.rooms, term.events, held, period[held], room[held], 1)

    def draw(self, x: Array, figure: "Figure") -> None:
        from moopt.problems.enrolment_timetabling.plot import draw_week

        draw_week(self.term, *places(self.term, x), figure)
