"""NSGA-II, SPEA2, PESA and msPESA in equal time, alone and with annealing on their offspring.

Needs timetabling/test1.ectt to test4.ectt, the University of Udine's instances (docs/data.md).
"""

from common import Script, best_values, udine

script = Script("timetabling", __doc__)
alone = [
    {"name": "nsga2", "label": "NSGA-II"},
    {"name": "spea2", "label": "SPEA2"},
    {"name": "pesa", "label": "PESA", "population": 10},
    {"name": "mspesa", "label": "msPESA"},
]
memetic = [each | {"label": f"{each['label']} + annealing", "improve": "auto"} for each in alone]
results = script.run(
    "Course timetabling in equal time",
    udine(script),
    [*alone, *memetic, {"name": "auto", "label": "annealing alone"}],
    seeds=10,
    seconds=script.size(0.8, 0.02),
)
table = best_values(results, "total").agg(["min", "median", "max"])
script.finish(results, "Each run's best total penalty.", table)
