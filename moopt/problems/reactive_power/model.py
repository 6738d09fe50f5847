"""The problem: one gene for each bus, holding the size of its bank."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import listing, warn
from moopt.core.evaluator import Evaluator
from moopt.core.objectives import Objective
from moopt.core.problem import Assessment, Problem
from moopt.core.space import Space
from moopt.core.variables import Integer
from moopt.problems.reactive_power.flow import PowerFlow
from moopt.problems.reactive_power.formats import banks, format_plan, read_plan
from moopt.problems.reactive_power.instance import Feeder, ReactivePowerSettings
from moopt.problems.reactive_power.operators import BankOperators
from moopt.problems.reactive_power.search import search

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ReactivePower(Problem):
    objectives = (Objective("cost"), Objective("loss_kw", unit="kW"))
    constraints = ("voltage_low", "voltage_high", "forbidden", "max_banks", "convergence")

    def __init__(self, feeder: Feeder, settings: ReactivePowerSettings) -> None:
        self.feeder = feeder
        self._flow = PowerFlow(feeder)
        forbidden = np.isin(feeder.buses, settings.forbidden)
        allowed = feeder.fed & ~forbidden
        self._forbidden, self._max_banks = np.flatnonzero(forbidden), settings.max_banks
        self.space = Space(Integer(0, len(feeder.catalogue.kvar) * int(may)) for may in allowed)
        self.operators: BankOperators = BankOperators(feeder, allowed, settings.max_banks)
        self.search_evaluations = int(np.clip(1e8 // len(allowed), 2000, 1_000_000))
        self.default_evaluations = self.search_evaluations // 2
        if pinned := self._pinned_limits():
            warn(pinned)

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        flows = self._flow.solve(x)
        diverged = np.isnan(flows.loss_kw)
        amounts = np.zeros((len(self.constraints), len(x)))
        amounts[:2] = np.where(diverged, 0.0, (flows.under, flows.over))
        if len(self._forbidden):
            amounts[2] = np.count_nonzero(x[:, self._forbidden], axis=1)
        if self._max_banks is not None:
            amounts[3] = np.count_nonzero(x, axis=1) - self._max_banks
        amounts[4] = diverged
        return np.column_stack([flows.cost, flows.loss_kw]), amounts.T

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        search(evaluator, self.operators, rng)

    def voltages(self, x: Array) -> Array:
        """Each bus's voltage under one plan."""
        return self._flow.solve(x[None], voltages=True).voltages[0]

    def details(self, x: Array) -> dict[str, Any]:
        voltages, built = self.voltages(x), banks(self.feeder, x)
        return {
            "bank_count": len(built),
            "total_kvar": float(sum(kvar for _, kvar in built)),
            "lowest_voltage": float(voltages.min()),
            "highest_voltage": float(voltages.max()),
            "banks": " ".join(f"{bus}:{kvar:g}" for bus, kvar in built),
        }

    def notes(self) -> list[str]:
        feeder = self.feeder
        flows = self._flow.solve(np.zeros((1, len(feeder.buses))), voltages=True)
        voltages, load = flows.voltages[0], 1000 * feeder.load.sum()
        size = f"The feeder has {len(voltages):,} buses and a load of {load.real:,.0f} kW"
        if np.isnan(flows.loss_kw[0]):
            return [f"{size}. Without banks its power flow does not converge: check the units."]
        outside = (feeder.fed & ((voltages < feeder.vmin) | (voltages > feeder.vmax))).sum()
        verdict = (
            f"{outside} buses are outside their voltage limits"
            if outside
            else "all voltages are within limits"
        )
        weakest = voltages.argmin()
        return [
            f"{size}. With no banks it loses {flows.loss_kw[0]:,.1f} kW, and {verdict} "
            f"(lowest {voltages[weakest]:.3f} per unit, at bus {feeder.buses[weakest]}).",
            *filter(None, [self._pinned_limits()]),
        ]

    def _pinned_limits(self) -> str:
        feeder = self.feeder
        pinned = np.flatnonzero(feeder.fed & (feeder.vmin == feeder.vmax))
        if not len(pinned):
            return ""
        limit = feeder.vmin[pinned[0]]
        return (
            f"The voltage limits of bus {listing((feeder.buses[bus] for bus in pinned), 3)} are "
            f"exactly {limit:.1f} to {limit:.1f}, which no plan can meet; set vmin and vmax, "
            "as in --set vmin=0.9 --set vmax=1.1."
        )

    def format_solution(self, x: Array) -> str:
        return format_plan(self.feeder, x)

    def assess(self, path: Path) -> Assessment:
        x = read_plan(self.feeder, path)
        feeder, voltages = self.feeder, self.voltages(x)
        outside = np.flatnonzero(feeder.fed & ((voltages < feeder.vmin) | (voltages > feeder.vmax)))
        return self.assess_row(x, outside_limits={feeder.buses[b]: voltages[b] for b in outside})

    def draw(self, x: Array, figure: "Figure") -> None:
        from moopt.problems.reactive_power.plot import draw_plan

        draw_plan(self.feeder, x, self.voltages(np.zeros_like(x)), self.voltages(x), figure)
