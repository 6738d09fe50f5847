"""The problem: one order of the jobs for all machines."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, counted, listing, unknown
from moopt.core.evaluator import Evaluator
from moopt.core.objectives import Objective
from moopt.core.problem import Assessment, Problem
from moopt.core.proof import Proof
from moopt.core.space import Space
from moopt.core.variables import Permutation
from moopt.drawing.sketch import Panel
from moopt.problems.flow_shop.exact import prove
from moopt.problems.flow_shop.formats import format_order, read_order
from moopt.problems.flow_shop.instance import CRITERIA, TARDINESS, FlowShopSettings, Shop
from moopt.problems.flow_shop.operators import ShopOperators
from moopt.problems.flow_shop.scoring import criteria, finish_times
from moopt.problems.flow_shop.search import default_budget, search
from moopt.problems.flow_shop.sketch import sketch_order
from moopt.problems.flow_shop.walks import Line
from moopt.solvers.rounding import rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_QUICK_JOBS = 11


class FlowShop(Problem):
    thread_safe = True
    improve_share = 0.9

    def __init__(self, shop: Shop, settings: FlowShopSettings) -> None:
        self.shop, self.line = shop, Line(shop, _columns(shop, settings.objectives))
        self.objectives = tuple(Objective(name) for name in settings.objectives)
        self.space, self.operators = Space(Permutation(len(shop.jobs))), ShopOperators(self.line)
        self.quick_exact = len(shop.jobs) <= _MOST_QUICK_JOBS
        self.default_evaluations = int(np.clip(2e9 // shop.times.size, 1000, 500_000))
        self.search_evaluations = default_budget(self.line)
        first_orders = 50_000 + 2 * len(shop.jobs) ** 2  # what the beams and insertions take
        self.short_run_below = int(min(first_orders, self.space.count(), self.search_evaluations))

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        return criteria(self.line.table, x)[:, self.line.columns], np.empty((len(x), 0))

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        search(self.line, evaluator, rng)

    def exact(self, evaluator: Evaluator, points: int | None) -> Proof:
        return prove(self.line, evaluator)

    def present(self) -> tuple[str, Array]:
        return "the order as listed", np.arange(len(self.shop.jobs), dtype=self.space.dtype)

    def details(self, x: Array) -> dict[str, Any]:
        scores = criteria(self.line.table, x[None])[0].tolist()
        known = range(len(CRITERIA) if self.shop.dated else TARDINESS)
        details = {CRITERIA[at]: scores[at] for at in known if at not in self.line.columns}
        if self.shop.dated:
            delays = self._delays(x, finish_times(self.shop, x))
            details |= {
                "late_job_count": int(np.count_nonzero(delays)),
                "max_tardiness": float(delays.max()),
            }
        return details | {"first_job": self.shop.jobs[x[0]]}

    def _delays(self, x: Array, finish: Array) -> Array:
        return rounded(np.maximum(finish[:, -1] - self.shop.due[x], 0), finish[-1, -1:])

    def notes(self) -> list[str]:
        shop = self.shop
        loads, unit = shop.times.sum(axis=0), f" {shop.unit}" * bool(shop.unit)
        return [
            f"The line takes {counted(len(shop.jobs), 'job')} through "
            f"{counted(len(shop.machines), 'machine')}: {listing(shop.machines)}. The busiest, "
            f"{shop.machines[loads.argmax()]}, has {loads.max():,.10g}{unit} of work."
        ]

    def sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        shop, finish = self.shop, finish_times(self.shop, x)
        start, names = rounded(finish - shop.times[x], finish[-1:, -1:]), [shop.jobs[j] for j in x]
        columns = {"position": range(1, len(x) + 1), "job": names}
        columns |= {"start": start[:, 0].tolist(), "finish": finish[:, -1].tolist()}
        if shop.dated:
            columns["due"] = [due if due < np.inf else None for due in shop.due[x].tolist()]
            columns["late by"] = self._delays(x, finish).tolist()
        operations = [
            (machine, *row)
            for machine, starts, ends in zip(shop.machines, start.T, finish.T, strict=True)
            for row in zip(names, starts.tolist(), ends.tolist(), strict=True)
        ]
        return {
            "Jobs": [list(columns), *zip(*columns.values(), strict=True)],
            "Machines": [("machine", "job", "start", "finish"), *operations],
        }

    def sketch(self, x: Array) -> list[Panel]:
        return sketch_order(self.shop, x)

    def format_solution(self, x: Array) -> str:
        return format_order(self.shop, x)

    def assess(self, path: Path) -> Assessment:
        return self.assess_row(read_order(self.shop, path))

    def draw(self, x: Array, figure: "Figure") -> None:
        from moopt.problems.flow_shop.plot import draw_order

        draw_order(self.shop, x, figure)


def _columns(shop: Shop, names: Sequence[str]) -> list[int]:
    for name in names:
        if name not in CRITERIA:
            raise InputError(f"setting objectives: {unknown('objective', name, CRITERIA)}")
        if CRITERIA.index(name) >= TARDINESS and not shop.dated:
            raise InputError(f"setting objectives: {name} needs due dates, and no job has one")
    if len(set(names)) < max(len(names), 2):
        raise InputError(
            f"setting objectives: found {listing(names) or 'none'}; expected two or more "
            f"different ones of {listing(CRITERIA)}"
        )
    return [CRITERIA.index(name) for name in names]
