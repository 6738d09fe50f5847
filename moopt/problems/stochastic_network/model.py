"""The problem: one bit for each candidate arc, with the flows solved inside the score."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import listing, quoted, warn
from moopt.core.evaluator import Evaluator
from moopt.core.objectives import Objective, maximize
from moopt.core.problem import Assessment, Problem
from moopt.core.proof import Proof
from moopt.core.space import Space
from moopt.core.variables import Binary
from moopt.drawing.sketch import Panel
from moopt.problems.stochastic_network.accounts import assess_flows, draw_up, plan_sheets, summary
from moopt.problems.stochastic_network.exact import exact_front
from moopt.problems.stochastic_network.formats import format_flows, read_flows
from moopt.problems.stochastic_network.instance import Network, StochasticNetworkSettings
from moopt.problems.stochastic_network.operators import ArcOperators
from moopt.problems.stochastic_network.search import search
from moopt.problems.stochastic_network.shipping import build_market, ship
from moopt.problems.stochastic_network.sketch import sketch_plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StochasticNetwork(Problem):
    objectives = (Objective("investment"), maximize("profit"))
    constraints = ("supply",)
    cache_size = 10_000
    thread_safe = True

    def __init__(self, network: Network, settings: StochasticNetworkSettings) -> None:
        self.network, self._market = network, build_market(network)
        self.space = Space([Binary(max(len(network.candidates), 1))])
        self.operators: ArcOperators = ArcOperators(network)

        pieces = len(self._market.curves.slope)
        trees = len(network.plants) + len(network.customers)
        work = 5000 + trees * (len(network.tails) + 4 * len(network.nodes)) + 3 * pieces
        self.default_evaluations = int(max(min(1.5e9 / work, 4 * self.space.count()), 50))
        self.quick_exact = len(network.candidates) <= 12 and work <= 20_000
        if unreachable := self._unreachable():
            warn(unreachable)

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        shipments = ship(self._market, x)
        values = np.column_stack([shipments.investment, shipments.profit])
        return values, shipments.stranded[:, None]

    def flow(self, x: Array) -> Array:
        """Each arc's flow under one row."""
        return ship(self._market, x[None]).flow

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        search(evaluator, self._market, self.operators, rng)

    def exact(self, evaluator: Evaluator, points: int | None) -> Proof:
        self.operators.check_possible()
        return exact_front(evaluator, self.network, points)

    def details(self, x: Array) -> dict[str, Any]:
        return summary(self.network, draw_up(self.network, self.flow(x)))

    def present(self) -> tuple[str, Array] | None:
        nothing = np.zeros(self.space.width, self.space.dtype)
        return None if self.operators.need_new_arcs() else ("Nothing built", nothing)

    def sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        return plan_sheets(self.network, self.flow(x))

    @functools.cached_property
    def _places(self) -> Array:
        from moopt.drawing.network_picture import places_of

        return places_of(self.network)

    def sketch(self, x: Array) -> list[Panel]:
        return sketch_plan(self.network, self._places, self.flow(x))

    def notes(self) -> list[str]:
        network = self.network
        size = (
            f"The plants ship {network.supply.sum():,.10g} against an expected demand of "
            f"{network.expected_demand.sum():,.6g}, and {len(network.candidates):,} of the "
            f"{len(network.tails):,} arcs would have to be built. The plan that pays best has "
            "the largest net_profit, which is profit less investment."
        )
        cause = self.operators.impossibility()
        return [size, *filter(None, [self._unreachable(), cause and f"The {cause}."])]

    def _unreachable(self) -> str:
        network = self.network
        reached = network.reachable()
        names = [quoted(network.nodes[node]) for node in network.customers if not reached[node]]
        if not names:
            return ""
        return f"No plant can reach customer {listing(names, 5)}, whose demand is never met."

    def format_solution(self, x: Array) -> str:
        return format_flows(self.network, self.flow(x))

    def assess(self, path: Path) -> Assessment:
        return assess_flows(self.network, read_flows(self.network, path))

    def draw(self, x: Array, figure: "Figure") -> None:
        from moopt.problems.stochastic_network.plot import draw_plan

        draw_plan(self.network, self.flow(x), figure)
