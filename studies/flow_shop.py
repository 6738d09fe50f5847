"""Two-phase local search and GRASP against NSGA-II, SPEA2 and PESA, for makespan and tardiness.

The budget is in seconds, as in the papers: local search scores by deltas, which cost far less.
Needs Taillard's instances with due dates in flow-shop/ (docs/data.md).
"""

from common import Script

import moopt

script = Script("flow-shop", __doc__)
names = ("DD_Ta011", "DD_Ta041", "DD_Ta061")
sources = ["small"] if script.quick else [script.public(f"flow-shop/{n}.txt") for n in names]
results = script.run(
    "Flow shop: makespan against tardiness",
    [moopt.load_problem("flow-shop", s, objectives="makespan,tardiness") for s in sources],
    [
        "two-phase",
        {"name": "two-phase", "label": "first phase only", "first_phase": 1},
        "grasp",
        {"name": "grasp", "label": "grasp, no relinking", "path_steps": 0},
        "nsga2",
        "spea2",
        "pesa",
    ],
    seeds=9,
    seconds=script.size(1, 0.02),
)
table = results.runs.pivot_table("hypervolume", "algorithm", "instance", "median", sort=False)
script.finish(results, "Median hypervolume.", table.round(3))
