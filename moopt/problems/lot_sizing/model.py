"""The problem: plans scored by cost, and by total, peak or per-period emissions."""

from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import listing
from moopt.core.evaluator import Evaluator
from moopt.core.problem import Assessment
from moopt.core.proof import Proof
from moopt.problems.lot_sizing.encoding import Encoding
from moopt.problems.lot_sizing.exact import prove
from moopt.problems.lot_sizing.formats import read_plan
from moopt.problems.lot_sizing.instance import Horizon, LotSizingSettings
from moopt.problems.lot_sizing.lines.instance import Line
from moopt.problems.lot_sizing.operators import LotOperators
from moopt.problems.lot_sizing.plans import PlanProblem
from moopt.problems.lot_sizing.scoring import CAP_TOLERANCE, Ledger, ledger
from moopt.problems.lot_sizing.search import default_budget, search


class LotSizing(PlanProblem):
    constraints = ("demand", "emission_cap")

    def __init__(self, horizon: Horizon, settings: LotSizingSettings) -> None:
        super().__init__(Line.of(horizon), settings.emissions)
        self.horizon, count = horizon, len(horizon.periods)
        self.encoding = Encoding(horizon, self.measure)
        self.space, self.operators = self.encoding.space, LotOperators(self.encoding)
        self.quick_exact = self.measure == "total" and not horizon.capped and count <= 120
        # With an objective for each period, nearly all plans are efficient and sorting is the work.
        cells = 1_000_000 if self.measure == "per-period" else 60_000_000
        self.default_evaluations = int(np.clip(cells // count, 2000, 500_000))
        self.search_evaluations = default_budget(self.encoding)

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        accounts = self.encoding.ledger(x)
        return accounts.objectives(self.measure), accounts.breaches

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        search(evaluator, self.encoding, rng)

    def exact(self, evaluator: Evaluator, points: int | None) -> Proof:
        return prove(evaluator, self.encoding, points)

    def production(self, x: Array) -> Array:
        """What each period makes under one plan."""
        return self.encoding.production(x[None])[0]

    def details(self, x: Array) -> dict[str, Any]:
        production = self.production(x)
        return self._summary(production, ledger(self.horizon, production[None]))

    def plan(self, x: Array) -> Array:
        return self.encoding.production(x[None])

    def _summary(self, production: Array, accounts: Ledger) -> dict[str, Any]:
        return self.summary(production[None], accounts.stock, *accounts.totals[0, 1:])

    def assess(self, path: Path) -> Assessment:
        """Scores the quantities as they stand, since no row can be late or over a cap."""
        horizon, production = self.horizon, read_plan(self.line, path)[0]
        accounts = ledger(horizon, production[None])
        stock, emitted, periods = (
            accounts.stock[0],
            accounts.emissions[0],
            np.array(horizon.periods),
        )
        names = [objective.name for objective in self.objectives]
        scores = dict(zip(names, accounts.objectives(self.measure)[0].tolist(), strict=True))
        amounts = zip(self.constraints, accounts.breaches[0].tolist(), strict=True)
        faults = {
            "short_in": listing(periods[stock < 0]),
            "over_cap_in": listing(periods[emitted > horizon.cap * (1 + CAP_TOLERANCE)]),
            "left_over": float(max(stock[-1], 0)),
        }
        details = self._summary(production, accounts) | {k: v for k, v in faults.items() if v}
        return Assessment(scores, {name: amount for name, amount in amounts if amount > 0}, details)
