"""Does the hybrid GA reach the MILP's profit less investment, and from what size is it ahead?

The GAs have the paper's population of 40 and its 1,200 scores.
"""

from common import Script, best_values

import moopt
from moopt.problems.stochastic_network.exact import best_net_profit

script = Script("stochastic-networks", __doc__)
problems = {
    f"{count} scenarios": moopt.load_problem(
        "stochastic-network", script.size("region", "district"), scenarios=count
    )
    for count in script.size((100, 2000), (5,))
}
results = script.run(
    "Network design under uncertain demand",
    [{"problem": problem, "label": label} for label, problem in problems.items()],
    [*({"name": name, "label": name, "population": 40} for name in ("lifetime-ga", "ga")), "auto"],
    seeds=10,
    evaluations=script.size(1200, 100),
)
table = best_values(results, "profit - investment", highest=True).agg(["max", "median", "min"])
table["seconds"] = results.runs.groupby(["instance", "algorithm"])["seconds"].median()
solved = {label: best_net_profit(each.network, seconds=30) for label, each in problems.items()}
table[["MILP in 30 s", "its bound"]] = [solved[label] for label, _ in table.index]
script.finish(results, "Each run's largest profit less investment, and the MILP's.", table.round(1))
