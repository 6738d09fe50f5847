"""How near the algorithms come to the exact front, where cost and emissions agree or conflict."""

from common import Script

import moopt

script = Script("lot-sizing", __doc__)
problems = [
    moopt.load_problem("lot-sizing", name, periods=script.size(24, 6))
    for name in ("agreeing", "conflicting")
]
results = script.run(
    "Lot sizing against emissions",
    [{"problem": problem, "known_front": "exact"} for problem in problems],
    ["nsga2", "spea2", "pesa", "pls", "auto"],
    seeds=15,
    evaluations=script.size(20_000, 500),
)
indicators = ["hypervolume", "igd_plus", "front_share"]
table = results.runs.groupby(["instance", "algorithm"], sort=False)[indicators].median()
script.finish(results, "Medians, measured against the exact front.", table.round(4))
