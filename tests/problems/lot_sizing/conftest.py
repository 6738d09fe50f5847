"""Horizons of every kind, and the paper's model as it is written there, solved by scipy."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from moopt.problems.lot_sizing.instance import Horizon, LotSizingSettings
from moopt.problems.lot_sizing.model import LotSizing


class Case:
    """Random figures, with zero demands and zero rates. Change them before using `problem`."""

    def __init__(self, seed, periods=8):
        self.rng = rng = np.random.default_rng(seed)
        self.demand = rng.integers(1, 60, periods) * (rng.random(periods) > 0.2) * 1.0
        self.cost, self.emission = rng.integers(0, [[200], [10], [4]], (2, 3, periods)) * 1.0
        self.cap = np.full(periods, np.inf)
        if seed % 3 == 2:
            self.demand, self.cost, self.emission = (
                self.demand / 7,
                self.cost * 1.1,
                self.emission / 3,
            )

    def cap_near_lot_for_lot(self):
        alone = self.emission[0] + self.emission[1] * self.demand
        self.cap = np.ceil(alone.max() * self.rng.uniform(0.7, 1.4, len(alone)))
        self.cap[0] = max(self.cap[0], alone[0])

    def problem(self, emissions="total"):
        periods = tuple(str(t + 1) for t in range(len(self.demand)))
        horizon = Horizon(periods, self.demand, self.cost, self.emission, self.cap)
        return LotSizing(horizon, LotSizingSettings(emissions=emissions))

    def least(self, goal="cost", cost=np.inf, total=np.inf, peak=np.inf, caps=np.inf):
        """The least cost, total or peak under these limits; None if nothing meets them."""
        count = len(self.demand)
        eye, none, column = np.eye(count), np.zeros((count, count)), np.zeros((count, 1))
        emitted = np.hstack([*map(np.diag, self.emission), column])
        top = np.eye(3 * count + 1)[-1]
        goals = {"cost": np.append(self.cost, 0), "total": emitted.sum(axis=0), "peak": top}
        balance = np.hstack([none, eye, np.eye(count, k=-1) - eye, column])
        rows = [
            LinearConstraint(balance, self.demand, self.demand),
            LinearConstraint(np.hstack([-self.demand.sum() * eye, eye, none, column]), ub=0),
            LinearConstraint(emitted, ub=np.minimum(self.cap, caps)),
            LinearConstraint(emitted - top, ub=0),
            LinearConstraint(list(goals.values()), ub=[cost, total, peak]),
        ]
        whole = np.arange(len(top)) < count
        bounds = Bounds(0, np.where(whole, 1, np.inf))
        found = milp(
            goals[goal],
            constraints=rows,
            integrality=whole,
            bounds=bounds,
            options={"mip_rel_gap": 0},
        )
        return pytest.approx(found.fun, rel=1e-5, abs=1e-4) if found.success else None


@pytest.fixture
def new_case():
    return Case
