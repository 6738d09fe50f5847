"""Does the hybrid GA reach the MILP's profit less investment under uncertain demand?"""

from common import Script, best_values

import moopt
from moopt.problems.stochastic_network.exact import best_net_profit

script = Script("stochastic-networks", __doc__)
problem = moopt.load_problem("stochastic-network", script.size("region", "district"))
results = script.run(
    "Network design under uncertain demand",
    [problem],
    ["lifetime-ga", "ga", "auto"],
    seeds=10,
    evaluations=script.size(5000, 100),
)
table = best_values(results, "profit - investment", highest=True).agg(["max", "median", "min"])
table["MILP"], table["its bound"] = best_net_profit(problem.network, seconds=300)
script.finish(results, "Each run's largest profit less investment, and the MILP's.", table)
