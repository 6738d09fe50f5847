"""The problem: one bit for each project, scored by the equilibrium of the network it leaves."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InfeasibleError, listing, warn
from moopt.core.evaluator import Evaluator
from moopt.core.objectives import Objective
from moopt.core.population import bit_key
from moopt.core.problem import Assessment, Problem
from moopt.core.proof import Proof
from moopt.core.space import Space
from moopt.core.threads import one_thread
from moopt.core.variables import Binary, Integer
from moopt.problems.road_design.designs import Designs
from moopt.problems.road_design.equilibrium import Equilibrium
from moopt.problems.road_design.exact import enumerate_designs
from moopt.problems.road_design.instance import RoadDesignSettings, Roads
from moopt.problems.road_design.operators import ProjectOperators
from moopt.problems.road_design.projects import format_plan, read_plan
from moopt.problems.road_design.search import search
from moopt.problems.road_design.sheets import design_sheets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_PROJECTS = (
    "There are no projects to choose from, so only today's network is scored; "
    "name a table of them with --set projects=FILE."
)
# A default run's work, in origins times links for each design.
_DEFAULT_WORK = 3e7
_MOST_REMEMBERED = 100_000
_MOST_LISTED = 10


def _shown(name: str) -> int | str:
    return int(name) if name.isdecimal() and str(int(name)) == name else name


class RoadDesign(Problem):
    objectives = (Objective("cost"), Objective("travel_time"))
    constraints = ("no_path", "convergence")
    cache_size = _MOST_REMEMBERED
    thread_safe = True
    improve_share = 0.2

    def __init__(self, roads: Roads, settings: RoadDesignSettings) -> None:
        self.roads, self._settings = roads, settings
        self.designs = Designs(roads, settings)
        count = len(roads.projects)
        self._costs = self.designs.costs[:count]
        self.space = Space([Binary(count) if count else Integer(0, 0)])
        self.operators: ProjectOperators = ProjectOperators(roads, self._require_paths)
        work = len(np.unique(roads.trips.origin)) * (len(self.designs.links.tail) + 1)
        self.default_evaluations = int(np.clip(_DEFAULT_WORK // work, 30, 7000))
        self.quick_exact = 2**count <= self.default_evaluations
        self.revision = 2 if self.designs.assignment.large else 1
        self._unconverged = 0
        # For `details` alone: a search that found its scores here would not pay for them.
        self._scored: dict[bytes, tuple[float, float]] = {}

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        values, amounts = np.empty((2, len(x), 2))
        trips = self.designs.assignment.trips.amount
        for row, design in enumerate(x):
            found = self._solve(design)
            values[row] = math.fsum(self.designs.costs[design > 0]), found.travel_time
            amounts[row] = trips[found.stranded].sum(), max(found.gap - self._settings.gap, 0.0)
        return values, amounts

    def _solve(self, x: Array) -> Equilibrium:
        found, settings = self.designs.solve(x), self._settings
        if len(self._scored) >= _MOST_REMEMBERED:
            self._scored.clear()
        self._scored[bit_key(x)] = found.travel_time, found.gap
        if found.gap > settings.gap:
            self._unconverged += 1
            warn(
                f"an equilibrium did not reach the gap {settings.gap:g} in {settings.iterations} "
                "iterations, and such designs count as infeasible; raise the setting iterations "
                "or gap, or check the units of trips and capacities"
            )
        return found

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        with one_thread():
            search(evaluator, self._costs, self.operators, rng)

    def exact(self, evaluator: Evaluator, points: int | None) -> Proof:
        self._require_paths()
        before = self._unconverged
        proof = enumerate_designs(evaluator, self._costs, points)
        if failed := self._unconverged - before:
            return Proof(
                False, False, f"Not proved: {failed:,} of the equilibria did not converge."
            )
        return dataclasses.replace(proof, figures=proof.figures | {"gap": self._settings.gap})

    def _require_paths(self) -> None:
        if self._never_served:
            raise InfeasibleError(
                "trips have no path even with every project built: "
                + listing(self._never_served, 5)
            )

    @functools.cached_property
    def _never_served(self) -> list[str]:
        if not self.designs.today.stranded.any():
            return []
        found = self.designs.solve(np.ones(self.space.width, np.int32))
        return [f"from zone {pair['from']} to zone {pair['to']}" for pair in self._stranded(found)]

    def _stranded(self, found: Equilibrium) -> list[dict[str, Any]]:
        pairs = zip(
            *(column[found.stranded] for column in self.designs.assignment.trips), strict=True
        )
        zones = self.roads.zone_names or self.roads.names
        return [
            {"from": _shown(zones[a]), "to": _shown(zones[b]), "trips": float(trips)}
            for a, b, trips in pairs
        ]

    def details(self, x: Array) -> dict[str, Any]:
        if bit_key(x) not in self._scored:
            self._solve(x)
        (travel_time, gap), today = self._scored[bit_key(x)], self.designs.today
        built, comparable = self.roads.built(x), not today.stranded.any()
        return {
            "project_count": len(built),
            **({"time_saved": today.travel_time - travel_time} if comparable else {}),
            "gap": float(f"{gap:.2g}"),
            "projects": "; ".join(project.name for project in built),
        }

    def notes(self) -> list[str]:
        roads, today = self.roads, self.designs.today
        trips = self.designs.assignment.trips.amount
        size = (
            f"The network has {roads.nodes:,} nodes, {len(roads.links.tail):,} links and "
            f"{trips.sum():,.0f} trips between {roads.zones:,} zones."
        )
        unit = (
            f"{roads.time_unit} in all" if roads.time_unit else "in all, in the file's unit of time"
        )
        state = (
            f"Today {trips[today.stranded].sum():,.6g} trips have no path."
            if today.stranded.any()
            else f"Today they take {today.travel_time:,.0f} {unit}, "
            f"or {today.travel_time / trips.sum():,.4g} each (relative gap {today.gap:.0e})."
        )
        return [f"{size} {state}", *([] if roads.projects else [_NO_PROJECTS])]

    def present(self) -> tuple[str, Array]:
        return "today's network", np.zeros(self.space.width, np.int32)

    def sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        return design_sheets(self.roads, self.designs, x)

    def format_solution(self, x: Array) -> str:
        return format_plan(self.roads, x)

    def assess(self, path: Path) -> Assessment:
        x = read_plan(self.roads, path)
        found, links = self.designs.solve(x), self.designs.links
        slowdowns = self.designs.slowdowns(x, found)
        slowest = [
            {
                "from": _shown(self.roads.names[links.tail[link]]),
                "to": _shown(self.roads.names[links.head[link]]),
                "flow": float(found.flows[link]),
                "time": float(found.times[link]),
                "slowdown": float(slowdowns[link]),
            }
            for link in (-slowdowns).argsort(kind="stable")[:_MOST_LISTED]
            if slowdowns[link] > 1
        ]
        stranded = self._stranded(found)[:_MOST_LISTED]
        return self.assess_row(x, most_congested=slowest, without_a_path=stranded)

    def draw(self, x: Array, figure: "Figure") -> None:
        from moopt.problems.road_design.plot import draw_design

        draw_design(self.roads, self.designs, self._places, x, figure)

    def sketch(self, x: Array) -> list[Any]:
        from moopt.problems.road_design.plot import sketch_design

        return sketch_design(self.designs, self._places, x)

    @functools.cached_property
    def _places(self) -> Array:
        from moopt.problems.road_design.plot import places

        return places(self.roads, self.designs)
