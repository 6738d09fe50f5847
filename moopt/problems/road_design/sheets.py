"""A design for a colleague: what is built and who uses it, and where traffic stays slow."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.road_design.designs import Designs
from moopt.problems.road_design.instance import NEW, Roads

_MOST_LISTED = 20


def design_sheets(roads: Roads, designs: Designs, x: Array) -> dict[str, list[Sequence[Any]]]:
    found, today = designs.shown(x), designs.today
    unit = f" ({roads.time_unit})" if roads.time_unit else ""
    header = "flow", "flow today", f"time{unit}", f"time today{unit}"

    def traffic(link: int) -> list[float | None]:
        flows = [round(float(each.flows[link]), 1) for each in (found, today)]
        times = [float(f"{each.times[link]:.4g}") for each in (found, today)]
        return [value if np.isfinite(value) else None for value in flows + times]

    # No sheet has the column project, which would make it pass for the plan itself.
    works: list[Sequence[Any]] = [("built", "cost", "from", "to", "work", "capacity", *header)]
    first = np.cumsum([0, *(len(project.upgrades) for project in roads.projects)])
    for number in np.flatnonzero(x):
        project = roads.projects[number]
        for at, ends in enumerate(roads.ends(project)):
            kind = "new" if project.upgrades[at] == NEW else "upgrade"
            figures = (
                float(project.links.capacity[at]),
                *traffic(designs.work_links[first[number] + at]),
            )
            works.append((project.name, None if at else project.cost, *ends, kind, *figures))
    slowdowns, (tails, heads) = designs.slowdowns(x, found), designs.links[:2]
    slowest: list[Sequence[Any]] = [("from", "to", "slowdown", *header)]
    for link in (-slowdowns).argsort(kind="stable")[:_MOST_LISTED].tolist():
        if slowdowns[link] > 1:
            ends = roads.names[tails[link]], roads.names[heads[link]]
            slowest.append((*ends, round(float(slowdowns[link]), 3), *traffic(link)))
    return {"Works": works, "Most congested": slowest}
