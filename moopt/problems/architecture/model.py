"""The problem: allocation, hardware and wiring in one row of whole numbers."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import counted, listing
from moopt.core.evaluator import Evaluator
from moopt.core.objectives import Objective
from moopt.core.problem import Assessment, Problem
from moopt.core.proof import Proof
from moopt.drawing.sketch import Panel
from moopt.problems.architecture.design_tables import design_table, read_design_table
from moopt.problems.architecture.designs import Design, format_design, read_design
from moopt.problems.architecture.encoding import build_space, build_tables
from moopt.problems.architecture.exact import count_designs, enumerate_designs
from moopt.problems.architecture.instance import (
    ROUNDING,
    ArchitectureSettings,
    System,
    impossibility,
)
from moopt.problems.architecture.operators import DesignOperators
from moopt.problems.architecture.review import Review
from moopt.problems.architecture.scoring import (
    CONSTRAINTS,
    FIRST_DEADLINE,
    LATE,
    LATENCY,
    build_scoring,
    score_rows,
)
from moopt.problems.architecture.search import improve, search
from moopt.problems.architecture.sketch import sketch_design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUICK_WORK = 200_000_000  # designs times steps, which take about five seconds
_WORTH_THREADS = 300


class Architecture(Problem):
    objectives = (Objective("utilisation"), Objective("cost"), Objective("latency"))
    solution_suffix = ".toml"
    colour_by = "topology"
    search_revision = 2
    improve_share = 0.8

    def __init__(self, system: System, settings: ArchitectureSettings) -> None:
        self.system, self.tables, self._simulate = system, build_tables(system), settings.simulate
        self.constraints = (*CONSTRAINTS, *(f"deadline of {s.name}" for s in system.scenarios))
        self.space = build_space(self.tables)
        self._scoring = build_scoring(system, self.tables)
        self.operators: DesignOperators = DesignOperators(self.tables, impossibility(system))
        self.operators.improve = functools.partial(improve, self._scoring, self.operators)

        work = 20 + sum(len(system.scenarios[at].steps) for mode in system.modes for at in mode)
        work += len(self.tables.links) * self.tables.layout.buses // 7
        self.thread_safe = work > _WORTH_THREADS
        designs = count_designs(self.tables)
        self.quick_exact = designs * work <= _QUICK_WORK
        self.search_evaluations = int(max(min(1.8e8 / work, 5 * designs), 2000))
        self.default_evaluations = int(max(min(1e8 / (work + 100), 5 * designs), 2000))

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        scores, _ = score_rows(self._scoring, x)
        return scores[:, :LATE], scores[:, LATE:]

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        search(evaluator, self._scoring, self.operators, rng)

    def exact(self, evaluator: Evaluator, points: int | None) -> Proof:
        self.operators.check_possible()
        return enumerate_designs(evaluator, self.tables)

    def review(self, x: Array) -> Review:
        return Review(self.system, self._scoring, Design.from_row(self.tables, x))

    def details(self, x: Array) -> dict[str, Any]:
        return self.review(x).summary()

    def sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        review = self.review(x)
        tables = {
            "Hardware": review.resources(),
            "Components": review.components(),
            "Scenarios": review.scenarios(simulated=False),
        }
        return {
            title: [list(rows[0]), *(list(row.values()) for row in rows)]
            for title, rows in tables.items()
        }

    def sketch(self, x: Array) -> list[Panel]:
        return sketch_design(self.review(x))

    def solution_table(self, x: Array) -> list[Sequence[Any]]:
        return design_table(self.system, Design.from_row(self.tables, x))

    def notes(self) -> list[str]:
        system = self.system
        names = listing((component.name for component in system.components), 6)
        return [
            f"The components ({names}) need {system.demand().sum(axis=0).max():,.4g} MIPS in the "
            f"busiest mode, on at most {counted(system.max_nodes, 'node')}. "
            "A latency of 1 means that the tightest scenario just meets its deadline."
        ]

    def format_solution(self, x: Array) -> str:
        return format_design(self.system, Design.from_row(self.tables, x))

    def assess(self, path: Path) -> Assessment:
        tabular = path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xlsm")
        design = (read_design_table if tabular else read_design)(self.system, path)
        review = Review(self.system, self._scoring, design)
        score = review.score.copy()
        if np.isinf(review.ratios).any():
            score[[LATENCY, LATE]] = np.inf
            score[FIRST_DEADLINE:] = np.where(review.ratios > 1 + ROUNDING, review.ratios - 1, 0)
        amounts = dict(zip(self.constraints, score[LATE:].tolist(), strict=True))
        amounts["max_nodes"] = len(review.nodes) - self.system.max_nodes
        amounts["max_buses"] = len(review.buses) - self.system.max_buses
        return Assessment(
            {o.name: float(value) for o, value in zip(self.objectives, score[:LATE], strict=True)},
            {name: float(amount) for name, amount in amounts.items() if amount > 0},
            review.summary()
            | {
                "scenarios": review.scenarios(self._simulate),
                "resources": review.resources(),
                "faults": review.faults(),
            },
        )

    def draw(self, x: Array, figure: "Figure") -> None:
        from moopt.problems.architecture.plot import draw_design

        draw_design(self.review(x), figure)
