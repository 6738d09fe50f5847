"""What a horizon and a line share: their objectives, and how a plan is written and shown."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.objectives import Objective
from moopt.core.problem import Problem
from moopt.problems.lot_sizing.formats import format_plan
from moopt.problems.lot_sizing.instance import MOST_OBJECTIVE_PERIODS, Measure
from moopt.problems.lot_sizing.lines.instance import Line
from moopt.problems.lot_sizing.lines.scoring import account
from moopt.solvers.rounding import rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEANINGS = {
    "total": "Emissions are the sum over all periods.",
    "peak": "Emissions are those of the worst period.",
    "per-period": "Each period's emissions are an objective.",
}


class PlanProblem(Problem):
    def __init__(self, line: Line, measure: Measure) -> None:
        self.line, self.measure, count = line, measure, len(line.periods)
        names = ["emissions"]
        if measure == "per-period":
            if count > MOST_OBJECTIVE_PERIODS:
                raise InputError(
                    f"setting emissions: per-period takes at most {MOST_OBJECTIVE_PERIODS:,} "
                    f"periods, and there are {count:,}; use peak or total"
                )
            names = [f"emissions_{period}" for period in line.periods]
        self.objectives = tuple(Objective(name) for name in ["cost", *names])

    @abstractmethod
    def plan(self, x: Array) -> Array:
        """What one row makes of each product in each period."""

    def summary(self, made: Array, stock: Array, total: float, peak: float) -> dict[str, Any]:
        emissions = {"total_emissions": total, "peak_emissions": peak}
        emissions.pop(f"{self.measure}_emissions", None)
        return {
            "setups": int(np.count_nonzero(made)),
            "setups_with_stock": int(np.count_nonzero(made[self.line.starts_with_stock(stock)])),
            "peak_stock": float(rounded(np.maximum(stock, 0).sum(axis=0)).max()),
            **{name: float(rounded(np.array(value))) for name, value in emissions.items()},
        }

    def notes(self) -> list[str]:
        line = self.line
        count, capped = len(line.periods), np.isfinite(line.cap).sum()
        caps = f", and {capped:,} with a cap on emissions" if capped else ""
        return [
            f"There {'is 1 period' if count == 1 else f'are {count:,} periods'} with a demand of "
            f"{line.demand.sum():,.10g} in all{caps}. {_MEANINGS[self.measure]}"
        ]

    def format_solution(self, x: Array) -> str:
        return format_plan(self.line, self.plan(x))

    def sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        line, made = self.line, self.plan(x)
        accounts = account(line, made[None])
        stock = rounded(accounts.stock[0], line.volume, 10)
        one = {"demand": line.demand[0], "made": made[0], "stock": stock[0]}
        columns = {"setups": np.count_nonzero(made, axis=0)} if line.products else one
        if line.products:
            columns["load"] = rounded(accounts.load[0], digits=10)
        if line.limited:
            columns["capacity"] = line.capacity
        columns["cost"], columns["emissions"] = (
            rounded(values[0], digits=10) for values in (accounts.costs, accounts.emissions)
        )
        if line.capped:
            columns["emission_cap"] = line.cap
        cells = [[None if v == np.inf else v for v in own.tolist()] for own in columns.values()]
        periods: list[Sequence[Any]] = [
            ["period", *columns],
            *zip(line.periods, *cells, strict=True),
        ]
        if not line.products:
            return {"Periods": periods}

        def grid(table: Array) -> list[Sequence[Any]]:
            rows = zip(line.products, table.tolist(), strict=True)
            return [
                ["product", *line.periods],
                *([name, *(v or None for v in row)] for name, row in rows),
            ]

        return {"Production": grid(made), "Stock": grid(stock), "Periods": periods}

    def sketch(self, x: Array) -> list[Any]:
        from moopt.problems.lot_sizing.panels import sketch_plan

        return sketch_plan(self.line, self.plan(x))

    def draw(self, x: Array, figure: "Figure") -> None:
        from moopt.problems.lot_sizing.plot import draw_plan

        draw_plan(self.line, self.plan(x), figure)
