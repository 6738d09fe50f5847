"""The problem: one bit for each site. An existing site is open whatever its bit says."""

import functools
import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moopt import Binary, InfeasibleError, MooptWarning, Problem
from moopt.kit import Array, Assessment, Evaluator, Objective, Proof, Rng

from .coverage import Coverage
from .distances import assign
from .exact import exact_front
from .formats import format_plan, read_plan, some
from .instance import Region, SiteSelectionSettings
from .nearness import Nearness
from .operators import SiteOperators
from .search import Search, default_evaluations
from .sheets import plan_sheets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ENUMERATED, _ENUMERATION_WORK = 20, 2e9
_DEFAULT_WORK = 5e9
_MOST_ON_A_PAGE, _MOST_PAIRS_ON_A_PAGE = 500, 2_000_000
_MOST_NAMED, _MOST_LISTED = 30, 10


class SiteSelection(Problem):
    thread_safe = True

    def __init__(self, region: Region, settings: SiteSelectionSettings) -> None:
        self.region, self._covering = region, settings.objectives == "coverage"
        self.service = Coverage(region) if self._covering else Nearness(region)
        self.variables = [Binary(count := len(region.sites))]
        self.objectives = Objective("cost"), self.service.objective
        self.constraints = self.service.constraints
        self.operators = SiteOperators(region, self.service)
        work = self.service.work + count
        self.default_evaluations = int(np.clip(_DEFAULT_WORK / work, 1000, 25_000))
        self.search_evaluations = default_evaluations(self.service)
        greedy_pass = max(count**2 // 4, 400)
        self.short_run_below = min(greedy_pass, self.default_evaluations, self.search_evaluations)
        self.quick_exact = count <= _MOST_ENUMERATED and 2**count * work <= _ENUMERATION_WORK
        self._cost_digits = 12 - math.floor(math.log10(max(region.cost.sum(), 1e-100)))
        if self._covering and self.service.best == 0:
            warnings.warn(
                "no customer is within the radius of any site; check its unit", MooptWarning, 2
            )

    def _opened(self, x: Array) -> Array:
        return np.ascontiguousarray((x > 0) | self.region.existing).view(np.uint8)

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        opened = self._opened(x)
        served, amounts = self.service.score(opened)
        # Rounded, so that 0.1 + 0.2 costs no more than 0.3.
        cost = (opened * self.region.cost).sum(axis=1).round(self._cost_digits)
        return np.column_stack([cost, served]), amounts

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        self._require_sites()
        Search(evaluator, self.region, self.service).run(rng)

    def exact(self, evaluator: Evaluator, points: int | None) -> Proof:
        self._require_sites()
        if self.quick_exact and not points:
            return super().exact(evaluator, points)
        return exact_front(evaluator, self.region, self.service, points)

    def _require_sites(self) -> None:
        if not self._covering and self._out_of_reach:
            raise InfeasibleError(
                "these customers have no distance to any site, so mean_distance has no value: "
                + some(self._out_of_reach)
            )

    @functools.cached_property
    def _out_of_reach(self) -> list[str]:
        region = self.region
        if self._covering or not region.pairs:
            return []
        unlisted = np.setdiff1d(np.flatnonzero(region.demand), region.pairs.customer)
        return [region.customers[customer] for customer in unlisted]

    def details(self, x: Array) -> dict[str, Any]:
        new = np.flatnonzero((x > 0) & ~self.region.existing)
        names = [self.region.sites[site] for site in new]
        return {"site_count": len(new), "sites": some(names, _MOST_NAMED, "; ")}

    def notes(self) -> list[str]:
        region, existing = self.region, int(self.region.existing.sum())
        of_which = f", {existing:,} of them open already at no cost," if existing else ""
        notes = [
            f"There are {len(region.sites):,} sites{of_which} and {len(region.customers):,} "
            f"customers with a demand of {region.demand.sum():,.10g}."
        ]
        if self._covering and region.radius is not None:
            radii = sorted({region.radius.min(), region.radius.max()})
            reach = f"{' to '.join(f'{radius:,.10g}' for radius in radii)} {region.unit}".strip()
            most = math.floor(-self.service.best * 1000) / 10
            notes.append(f"A site reaches {reach}, and all together cover {most:g}% of the demand.")
        return notes

    def present(self) -> tuple[str, Array] | None:
        existing = self.region.existing
        if not self._covering and not existing.any():
            return None
        return "the existing sites" if existing.any() else "no sites", existing.astype(np.int32)

    def sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        return plan_sheets(self.region, self._opened(x), self._covering)

    def page_sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        region, opened = self.region, self._opened(x)
        if len(region.customers) * len(region.sites) > _MOST_PAIRS_ON_A_PAGE:
            return {}
        return plan_sheets(region, opened, self._covering, len(region.customers) <= _MOST_ON_A_PAGE)

    def format_solution(self, x: Array) -> str:
        return format_plan(self.region, self._opened(x))

    def assess(self, path: Path) -> Assessment:
        region, x = self.region, read_plan(self.region, path)
        lacking = region.demand * ~assign(region, self._opened(x), self._covering)[2]
        largest = [
            {"customer": region.customers[at], "demand": float(lacking[at])}
            for at in (-lacking).argsort(kind="stable")[:_MOST_LISTED]
            if lacking[at]
        ]
        return self.assess_row(x, largest_without_a_site=largest)

    def sketch(self, x: Array) -> list[Any]:
        from .plot import sketch_plan

        return sketch_plan(self.region, self._opened(x) > 0, self._covering)

    def draw(self, x: Array, figure: "Figure") -> None:
        from .plot import draw_plan

        draw_plan(self.region, self._opened(x) > 0, self._covering, figure)
