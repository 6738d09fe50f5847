"""NSGA-II, SPEA2, PESA and msPESA, alone and with local search, beside the paper's Table 1.

Needs timetabling/test1.ectt to test4.ectt, the University of Udine's instances (docs/data.md).
"""

from common import Script, best_values

import moopt

PAPER = {
    "NSGA-II": (364, 52, 99, 84),
    "SPEA2": (253, 59, 66, 97),
    "PESA": (236, 28, 81, 68),
    "msPESA": (235, 11, 61, 67),
}

script = Script("timetabling", __doc__)
sources = (
    ["department"]
    if script.quick
    else [script.public(f"timetabling/test{n}.ectt") for n in range(1, 5)]
)
alone = [
    {"name": "nsga2", "label": "NSGA-II"},
    {"name": "spea2", "label": "SPEA2"},
    {"name": "pesa", "label": "PESA", "population": 10},
    {"name": "mspesa", "label": "msPESA"},
]
memetic = [each | {"label": f"{each['label']} + annealing", "improve": "auto"} for each in alone]
results = script.run(
    "Course timetabling in equal time",
    [moopt.load_problem("timetabling", s, formulation="ud1", objectives="paper") for s in sources],
    [*alone, *memetic, {"name": "auto", "label": "annealing alone"}],
    seeds=10,
    seconds=script.size(0.8, 0.02),
)
table = best_values(results, "total").agg(["min", "median", "max"])
if not script.quick:
    table["paper"] = [PAPER[a][int(name[-1]) - 1] if a in PAPER else "" for name, a in table.index]
script.finish(
    results, "Each run's best total penalty, and the paper's best at a million evaluations.", table
)
