"""A plan for a colleague: each open site's load, and each customer's site."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moopt.kit import Array

from .distances import assign
from .instance import Region

FIGURES = "state", "cost", "customers", "demand", "mean distance"
"""The columns beside `site`, which follow from a plan and play no part in reading it back."""


def plan_sheets(
    region: Region, opened: Array, covering: bool, by_customer: bool = True
) -> dict[str, list[Sequence[Any]]]:
    site, distance, served = assign(region, opened, covering)
    count, demand = len(region.sites), region.demand[served]
    heads, loads = (np.bincount(site[served], each, count) for each in (None, demand))
    ways = np.bincount(site[served], demand * distance[served], count)
    unit = f" ({region.unit})" if region.unit else ""
    sites: list[Sequence[Any]] = [("site", *FIGURES[:-1], FIGURES[-1] + unit)]
    for at in np.flatnonzero(opened):
        state = "existing" if region.existing[at] else "new"
        mean = _short(ways[at] / loads[at]) if loads[at] else None
        figures = float(region.cost[at]), int(heads[at]), float(loads[at]), mean
        sites.append((region.sites[at], state, *figures))
    if not by_customer:
        return {"Open sites": sites}
    word = "covered" if covering else "served"
    customers: list[Sequence[Any]] = [
        ("customer", "demand", word, "nearest open site", f"distance{unit}")
    ]
    columns = region.demand.tolist(), served.tolist(), site.tolist(), distance.tolist()
    for name, amount, within, at, way in zip(region.customers, *columns, strict=True):
        nearest = (region.sites[at], _short(way)) if at >= 0 else (None, None)
        customers.append((name, amount, "yes" if within else "no", *nearest))
    return {"Open sites": sites, "Customers": customers}


def _short(distance: float) -> float:
    return float(f"{distance:.5g}")
