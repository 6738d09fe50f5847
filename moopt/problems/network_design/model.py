"""The problem: a gene for each arc that may be used, and one for each commodity to serve."""

import contextlib
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moopt.core import clock
from moopt.core.arrays import Array, Rng
from moopt.core.errors import listing, warn
from moopt.core.evaluator import Evaluator
from moopt.core.objectives import Objective, maximize
from moopt.core.problem import Assessment, Problem
from moopt.core.proof import Proof
from moopt.core.space import Space
from moopt.core.threads import Overdue, allowing
from moopt.core.variables import Binary
from moopt.drawing.sketch import Panel
from moopt.problems.network_design.exact import exact_front
from moopt.problems.network_design.flows import Flows, assess_flows, loads, rounded, summary
from moopt.problems.network_design.formats import format_flows, read_flows
from moopt.problems.network_design.instance import Network, NetworkDesignSettings
from moopt.problems.network_design.memory import Routings, routed
from moopt.problems.network_design.operators import DesignOperators
from moopt.problems.network_design.pricing import Data
from moopt.problems.network_design.routing import Router, cells, kernel_data
from moopt.problems.network_design.search import improve, search
from moopt.problems.network_design.sheets import plan_sheets
from moopt.problems.network_design.sketch import sketch_design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUICK_SECONDS = 0.3


class NetworkDesign(Problem):
    """Every row is feasible: it gets the cheapest flows, and what does not fit is not served."""

    objectives = (Objective("cost"), maximize("coverage"))
    cache_size = 10_000
    thread_safe = True
    search_revision = 2
    improve_share = 0.9

    def __init__(self, network: Network, settings: NetworkDesignSettings) -> None:
        self.network, self._data = network, kernel_data(network)
        self._arcs, commodities = len(network.tails), len(network.demand)
        self.space = Space([Binary(self._arcs), Binary(commodities)])
        self._known = Routings()
        self.operators = DesignOperators(self._data, self._known)
        self.operators.improve = functools.partial(improve, network, self._data)
        self.search_evaluations, self.default_evaluations = _default_budgets(self._data)
        if unreachable := self._unreachable():
            warn(unreachable)

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        router = Router(self._data)
        cost, served = np.empty(len(x)), np.empty((len(x), len(self.network.demand)), bool)
        for at, row in enumerate(x):
            cost[at] = rounded(router.route(row))
            self._known.keep(row, router.routing())
            served[at] = router.design[self._arcs :]
        return np.column_stack([cost, self.network.coverage(served)]), np.zeros((len(x), 0))

    def flows(self, x: Array) -> tuple[Flows, Array]:
        """The flows of one row, and a mask of the commodities that they serve."""
        routing = self._known.find(x) or self._known.keep(x, routed(Router(self._data), x))
        return routing.flows(self.network.demand), routing.design[self._arcs :] > 0

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        search(evaluator, self.network, self._data, rng)

    def exact(self, evaluator: Evaluator, points: int | None) -> Proof:
        return exact_front(self, evaluator, self.network, self._data, points)

    def details(self, x: Array) -> dict[str, Any]:
        return summary(self.network, *self.flows(x))

    def present(self) -> tuple[str, Array]:
        """Every commodity that the arcs with no fixed cost can carry whole."""
        existing = self.network.fixed_cost == 0
        row = np.append(existing, self.network.routable & existing.any()).astype(self.space.dtype)
        if self._served_if_quick(row) is None:
            return "Nothing served", 0 * row
        return "Nothing built", row

    def sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        return plan_sheets(self.network, *self.flows(x))

    @functools.cached_property
    def _places(self) -> Array:
        from moopt.drawing.network_picture import places_of

        return places_of(self.network)

    def sketch(self, x: Array) -> list[Panel]:
        flows, served = self.flows(x)
        return sketch_design(self.network, self._places, loads(self.network, flows), served)

    def notes(self) -> list[str]:
        network = self.network
        existing = np.count_nonzero(network.fixed_cost == 0)
        size = (
            f"The network has {len(network.nodes):,} nodes and {self._arcs:,} arcs"
            + (f", of which {existing:,} cost nothing to open" if existing else "")
            + f". Its {len(network.demand):,} commodities have a total demand of "
            f"{network.demand.sum():,.10g}."
        )
        return [size, *filter(None, [self._unreachable(), self._shortfall()])]

    def _unreachable(self) -> str:
        network = self.network
        cut_off = np.flatnonzero(~network.routable & ~network.local)
        if not len(cut_off):
            return ""
        return (
            f"Commodity {listing(map(network.commodity_name, cut_off), 5)} is unreachable and left "
            "unserved: no path of arcs leads from origin to destination. Coverage is at most "
            f"{network.coverage(network.routable):.6g}."
        )

    def _served_if_quick(self, x: Array) -> Array | None:
        """For what is merely good to know. Routing a large, tight network can take minutes."""
        end = clock.now() + _QUICK_SECONDS
        with contextlib.suppress(Overdue), allowing(1, lambda: clock.now() > end):
            return self.flows(x)[1]
        return None

    def _shortfall(self) -> str:
        network, served = self.network, self._served_if_quick(np.ones(self.space.width))
        if served is None or not len(left_out := np.flatnonzero(network.routable & ~served)):
            return ""
        return (
            "The capacities cannot carry all the demand, even with every arc open, so coverage "
            f"stays below 1. They fall short for commodity "
            f"{listing(map(network.commodity_name, left_out), 5)}."
        )

    def format_solution(self, x: Array) -> str:
        return format_flows(self.network, self.flows(x)[0])

    def assess(self, path: Path) -> Assessment:
        return assess_flows(self.network, read_flows(self.network, path))

    def draw(self, x: Array, figure: "Figure") -> None:
        from moopt.problems.network_design.plot import draw_design

        draw_design(self.network, *self.flows(x), figure)


def _default_budgets(data: Data) -> tuple[int, int]:
    """For `auto` and for the others, from rough microseconds per step and per routing."""
    nodes, arcs, commodities = len(data.graph.first_out), len(data.capacity), len(data.demand)
    paths = (cells(data) + 10 * arcs) / 500
    simplex = (commodities * nodes / 100) ** 1.2 * bool(np.isfinite(data.capacity).any())
    steps, routings = 12e6 / (5 + paths + simplex), 12e6 / (100 + 10 * paths + 20 * simplex)
    most = 3000 * (arcs + commodities)
    return int(np.clip(steps, 10, most)), int(np.clip(routings, 10, most // 10))
