"""The problem: plans scored by cost, and by total, peak or per-period emissions."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, listing
from moopt.core.evaluator import Evaluator
from moopt.core.objectives import Objective
from moopt.core.problem import Assessment, Problem
from moopt.core.proof import Proof
from moopt.problems.lot_sizing.encoding import Encoding
from moopt.problems.lot_sizing.exact import prove
from moopt.problems.lot_sizing.formats import format_plan, read_plan
from moopt.problems.lot_sizing.instance import MOST_OBJECTIVE_PERIODS, Horizon, LotSizingSettings
from moopt.problems.lot_sizing.operators import LotOperators
from moopt.problems.lot_sizing.scoring import CAP_TOLERANCE, Ledger, ledger
from moopt.problems.lot_sizing.search import default_budget, search
from moopt.solvers.rounding import rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEANINGS = {
    "total": "Emissions are the sum over all periods.",
    "peak": "Emissions are those of the worst period.",
    "per-period": "Each period's emissions are an objective.",
}


class LotSizing(Problem):
    constraints = ("demand", "emission_cap")

    def __init__(self, horizon: Horizon, settings: LotSizingSettings) -> None:
        self.horizon, self.measure, count = horizon, settings.emissions, len(horizon.periods)
        names = ["emissions"]
        if self.measure == "per-period":
            if count > MOST_OBJECTIVE_PERIODS:
                raise InputError(
                    f"setting emissions: per-period takes at most {MOST_OBJECTIVE_PERIODS:,} "
                    f"periods, and there are {count:,}; use peak or total"
                )
            names = [f"emissions_{period}" for period in horizon.periods]
        self.objectives = tuple(Objective(name) for name in ["cost", *names])
        self.encoding = Encoding(horizon, self.measure)
        self.space, self.operators = self.encoding.space, LotOperators(self.encoding)
        self.quick_exact = self.measure == "total" and not horizon.capped and count <= 120
        # With an objective for each period, nearly all plans are efficient and sorting is the work.
        cells = 1_000_000 if len(names) > 1 else 60_000_000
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

    def _summary(self, production: Array, accounts: Ledger) -> dict[str, Any]:
        stock, (_, total, peak) = accounts.stock[0], rounded(accounts.totals[0]).tolist()
        emissions = {"total_emissions": total, "peak_emissions": peak}
        emissions.pop(f"{self.measure}_emissions", None)
        return {
            "setups": int(np.count_nonzero(production)),
            "setups_with_stock": int(np.count_nonzero(production[1:][stock[:-1] > 0])),
            "peak_stock": float(rounded(np.maximum(stock, 0)).max()),
            **emissions,
        }

    def notes(self) -> list[str]:
        horizon = self.horizon
        count, capped = len(horizon.periods), np.isfinite(horizon.cap).sum()
        caps = f", and {capped:,} with a cap on emissions" if capped else ""
        return [
            f"There {'is 1 period' if count == 1 else f'are {count:,} periods'} with a demand of "
            f"{horizon.demand.sum():,.10g} in all{caps}. {_MEANINGS[self.measure]}"
        ]

    def format_solution(self, x: Array) -> str:
        return format_plan(self.horizon, self.production(x))

    def assess(self, path: Path) -> Assessment:
        """Scores the quantities as they stand, since no row can be late or over a cap."""
        horizon, production = self.horizon, read_plan(self.horizon, path)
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

    def draw(self, x: Array, figure: "Figure") -> None:
        from moopt.problems.lot_sizing.plot import draw_plan

        draw_plan(self.horizon, self.production(x), figure)
