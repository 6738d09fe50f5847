"""Is msPESA the best, under the paper's own settings? And what does its local search add?

Needs timetabling/test1.ectt to test4.ectt, the University of Udine's instances (docs/data.md).
"""

from common import Script, best_values, udine

PAPER = {
    "NSGA-II": (364, 52, 99, 84),
    "SPEA2": (253, 59, 66, 97),
    "PESA": (236, 28, 81, 68),
    "msPESA": (235, 11, 61, 67),
}

script = Script("timetabling-paper", __doc__)
results = script.run(
    "Course timetabling with the paper's settings",
    udine(script),
    [
        {"name": "nsga2", "label": "NSGA-II"},
        {"name": "spea2", "label": "SPEA2"},
        {"name": "pesa", "label": "PESA", "population": 10},
        {"name": "mspesa", "label": "msPESA"},
        {"name": "mspesa", "label": "msPESA, no local search", "neighbours": 0},
    ],
    seeds=3,
    evaluations=script.size(1_000_000, 300),
)
table = best_values(results, "total").agg(["min", "median", "max"])
if not script.quick:
    table["paper"] = [PAPER[a][int(name[-1]) - 1] if a in PAPER else "" for name, a in table.index]
script.finish(results, "Each run's best total penalty, and the paper's best.", table)
