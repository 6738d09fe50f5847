"""The problem: which bank each bus gets, and at which levels a switched one is on."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import warn
from moopt.core.evaluator import Evaluator
from moopt.core.objectives import Objective
from moopt.core.problem import Assessment, Problem
from moopt.core.space import Space
from moopt.core.variables import Integer
from moopt.files.formatting import format_table
from moopt.problems.reactive_power.flow import RadialFlow
from moopt.problems.reactive_power.instance import Feeder, ReactivePowerSettings
from moopt.problems.reactive_power.network import Network, as_network
from moopt.problems.reactive_power.operators import BankOperators
from moopt.problems.reactive_power.plans import (
    banks,
    is_switching,
    no_banks,
    plan_table,
    read_plan,
)
from moopt.problems.reactive_power.review import Review, State, unmeetable_limits
from moopt.problems.reactive_power.search import search
from moopt.problems.reactive_power.switching import SwitchingOperators

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from moopt.problems.reactive_power.network_flow import NetworkFlow
    from moopt.problems.reactive_power.plot import Picture


class ReactivePower(Problem):
    objectives = (Objective("cost"), Objective("loss_kw", unit="kW"))
    constraints: tuple[str, ...] = (
        "voltage_low",
        "voltage_high",
        "forbidden",
        "max_banks",
        "convergence",
    )
    search_revision = 2
    thread_safe = True
    improve_share = 0.2

    def __init__(self, grid: Feeder | Network, settings: ReactivePowerSettings) -> None:
        self.feeder = grid
        self.network = network = as_network(grid)
        self._settings, self._flow = settings, _flow_of(grid, settings)
        forbidden = np.isin(network.buses, settings.forbidden)
        # A bank beside a generator that holds the voltage would change nothing.
        allowed = network.named & ~forbidden & (network.setpoint == 0)
        self._forbidden = np.flatnonzero(forbidden)
        highest = [len(network.catalogue.kvar)]
        self.operators: BankOperators
        if is_switching(network):
            self.operators = SwitchingOperators(network, allowed, settings.max_banks)
            highest.append(self.operators.always_off - 1)
        else:
            self.operators = BankOperators(network, allowed, settings.max_banks)
        self.space = Space(Integer(0, top * int(may)) for top in highest for may in allowed)
        if settings.max_loading:
            self.constraints = (*self.constraints, "loading")
        # A few seconds' worth, and somewhat more time where there are many levels.
        affordable = 1e8 * len(network.levels) ** 0.25 // self._flow.work
        self.search_evaluations = int(np.clip(affordable, 2000, 300_000))
        self.default_evaluations = int(np.clip(affordable, 2000, 1_000_000)) // 2
        # Loading a plain feeder solves no flow, and so compiles nothing.
        plain = isinstance(grid, Feeder)
        if obstacle := unmeetable_limits(network) if plain else self._review.obstacle():
            warn(obstacle)

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        flows = self._flow.solve(x)
        diverged = np.isnan(flows.loss_kw)
        amounts = np.zeros((len(self.constraints), len(x)))
        amounts[:2] = np.where(diverged, 0.0, (flows.under, flows.over))
        if len(self._forbidden):
            amounts[2] = np.count_nonzero(x[:, self._forbidden], axis=1)
        if (most := self._settings.max_banks) is not None:
            amounts[3] = np.count_nonzero(x[:, : len(self.network.buses)], axis=1) - most
        amounts[4] = diverged
        if self._settings.max_loading:
            amounts[5] = np.where(diverged, 0.0, flows.overload)
        return np.column_stack([flows.cost, flows.loss_kw]), amounts.T

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        search(evaluator, self.operators, self.evaluate, self._flow.work, rng)

    def state(self, x: Array) -> State:
        flows = self._flow.solve(x[None], whole=True)
        return State(flows.level_loss_kw[:, 0], flows.voltages[:, 0], flows.loadings[:, 0])

    def voltages(self, x: Array) -> Array:
        """Each bus's voltage under one plan, at the first level."""
        return self.state(x).voltages[0]

    @functools.cached_property
    def _review(self) -> Review:
        return Review(self.network, self.state(no_banks(self.network)), self._settings.max_loading)

    @functools.cached_property
    def _picture(self) -> "Picture":
        from moopt.problems.reactive_power.plot import Picture

        return Picture(self.network, self.state(no_banks(self.network)).voltages)

    def details(self, x: Array) -> dict[str, Any]:
        return self._review.details(banks(self.network, x), self.state(x))

    def notes(self) -> list[str]:
        return self._review.notes()

    def present(self) -> tuple[str, Array]:
        return "no banks", no_banks(self.network)

    def sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        return self._review.sheets(banks(self.network, x), self.state(x))

    def format_solution(self, x: Array) -> str:
        header, *rows = plan_table(self.network, x)
        return format_table(header, rows)

    def assess(self, path: Path) -> Assessment:
        x = read_plan(self.network, path)
        return self.assess_row(x, **self._review.breaches(self.state(x)))

    def sketch(self, x: Array) -> list[Any]:
        return self._picture.sketch(banks(self.network, x), self.state(x).voltages)

    def draw(self, x: Array, figure: "Figure") -> None:
        self._picture.draw(banks(self.network, x), self.state(x).voltages, figure)


def _flow_of(grid: Feeder | Network, settings: ReactivePowerSettings) -> "RadialFlow | NetworkFlow":
    if isinstance(grid, Feeder):
        return RadialFlow(grid)
    # Imported here, so that a radial feeder waits for neither its kernels nor scipy's solvers.
    from moopt.problems.reactive_power.network_flow import NetworkFlow

    return NetworkFlow(grid, settings)
