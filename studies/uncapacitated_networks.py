"""Does the steady-state GA reach the optimum on MA to MJ?"""

from common import Script, best_values

import moopt

script = Script("uncapacitated-networks", __doc__)
groups = script.size(["MA", "MB", "MC", "MD", "ME", "MF", "MG", "MH", "MI", "MJ"], ["MA"])
problems = {group: moopt.load_problem("network-design", group) for group in groups}
results = script.run(
    "Uncapacitated network design",
    [{"problem": problem, "where": "coverage>=1"} for problem in problems.values()],
    [{"name": "steady-state-ga", "weights": (1, 0)}],
    seeds=5,
    evaluations=script.size(20_000, 1000),
)
exact = {g: moopt.exact(p, where="coverage>=1", points=1, seconds=10) for g, p in problems.items()}
table = best_values(results, "cost").agg(["min", "median"]).droplevel("algorithm")
table["MILP in 10 s"] = [exact[group].front["cost"].min() for group in table.index]
table["proved"] = [exact[group].run["proved"] for group in table.index]
script.finish(results, "Cost at full coverage.", table)
