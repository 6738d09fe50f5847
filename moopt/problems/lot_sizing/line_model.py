"""The problem on a line."""

from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import counted
from moopt.core.evaluator import Evaluator
from moopt.core.problem import Assessment
from moopt.core.proof import Proof
from moopt.core.space import Space
from moopt.core.variables import Real
from moopt.problems.lot_sizing.formats import read_plan
from moopt.problems.lot_sizing.instance import LotSizingSettings
from moopt.problems.lot_sizing.line_exact import prove
from moopt.problems.lot_sizing.lines.instance import Line
from moopt.problems.lot_sizing.lines.obstacles import places
from moopt.problems.lot_sizing.lines.operators import LineOperators
from moopt.problems.lot_sizing.lines.scoring import CONSTRAINTS, Accounts, account
from moopt.problems.lot_sizing.lines.search import default_budget, search
from moopt.problems.lot_sizing.plans import PlanProblem
from moopt.solvers.rounding import rounded

_FAULTS = ("short_in", "over_cap_in", "over_capacity_in", "below_min_lot_in", "below_safety_in")


class LineLotSizing(PlanProblem):
    constraints = CONSTRAINTS
    operators: LineOperators
    improve_share = 0.9

    def __init__(self, line: Line, settings: LotSizingSettings) -> None:
        super().__init__(line, settings.emissions)
        count, most = len(line.periods), line.most[:, 0].tolist()
        self.space = Space(Real(-high, high, size=count) for high in most)
        self.operators = LineOperators(line, self.measure)
        self.default_evaluations = int(np.clip(5_000_000 // line.demand.size, 300, 20_000))
        self.search_evaluations = default_budget(line.demand.size, count)

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        accounts = account(self.line, self.operators.plans(x))
        return accounts.objectives(self.measure), accounts.breaches

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        search(evaluator, self.operators, rng)

    def exact(self, evaluator: Evaluator, points: int | None) -> Proof:
        return prove(evaluator, self, self.operators, points)

    def plan(self, x: Array) -> Array:
        return self.operators.plans(x)[0]

    def details(self, x: Array) -> dict[str, Any]:
        made = self.plan(x)
        return self._summary(made, account(self.line, made[None]))

    def _summary(self, made: Array, accounts: Accounts) -> dict[str, Any]:
        line, emitted = self.line, accounts.emissions[0]
        summary = self.summary(made, accounts.stock[0], emitted.sum(), emitted.max())
        if (limited := np.isfinite(line.capacity) & (line.capacity > 0)).any():
            shares = accounts.load[0, limited] / line.capacity[limited]
            summary["full_periods"] = int(np.count_nonzero(shares > 1 - 1e-6))
            used = accounts.load[0, limited].sum() / line.capacity[limited].sum()
            summary["utilisation"] = float(rounded(used))
        return summary

    def notes(self) -> list[str]:
        line = self.line
        rules = {
            "a capacity": line.limited,
            "setup times": line.setup_time.any(),
            "minimum lots": line.min_lot.any(),
            "safety stock": line.safety_stock.any(),
            "opening stock": line.opening_stock.any(),
        }
        *others, last = [name for name, present in rules.items() if present] or ["no limits"]
        listed = f"{', '.join(others)} and {last}" if others else last
        return [
            f"The line makes {counted(len(line.demand), 'product')}, with {listed}.",
            *super().notes(),
        ]

    def assess(self, path: Path) -> Assessment:
        made = read_plan(self.line, path)
        accounts = account(self.line, made[None])
        names = [objective.name for objective in self.objectives]
        scores = dict(zip(names, accounts.objectives(self.measure)[0].tolist(), strict=True))
        amounts = zip(self.constraints, accounts.breaches[0].tolist(), strict=True)
        faults: dict[str, Any] = {
            name: places(self.line, fault[0])
            for name, fault in zip(_FAULTS, accounts.faults, strict=True)
        }
        faults["left_over"] = float(np.maximum(accounts.stock[0, :, -1], 0).sum())
        details = self._summary(made, accounts) | {k: v for k, v in faults.items() if v}
        return Assessment(scores, {name: amount for name, amount in amounts if amount > 0}, details)
