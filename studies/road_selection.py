"""Random, rank and tournament selection on Sioux Falls, across budgets.

Needs road-design/candidates/SF_DNDP_20_1.txt, SiouxFalls_trips.tntp and published-20.csv
(docs/data.md).
"""

import numpy as np
import pandas as pd
from common import Script, best_values

import moopt

script = Script("road-selection", __doc__)
if script.quick:
    problem = moopt.load_problem("road-design", size=4, candidates=6)
else:
    network = script.public("road-design/candidates/SF_DNDP_20_1.txt")
    trips = script.public("road-design/SiouxFalls_trips.tntp")
    problem = moopt.load_problem("road-design", network, trips=trips)
everything = moopt.solve(problem, "random", evaluations=1, start=np.ones(problem.space.width))
whole_cost, shares = everything.front["cost"][0], script.size((25, 50, 75), (50,))

results = script.run(
    "Selection schemes in road network design",
    [
        {
            "problem": problem,
            "label": f"budget {share}%",
            "where": f"cost<={whole_cost * share / 100}",
        }
        for share in shares
    ],
    [
        {
            "name": "ga",
            "label": name,
            "selection": name,
            "crossover": "two-point",
            "mutation": "bit-flip",
            "population": 30,
            "weights": (0, 1),
        }
        for name in ("random", "rank", "tournament")
    ],
    seeds=10,
    evaluations=script.size(600, 60),
)
table = best_values(results, "travel_time").agg(["min", "median", "max"]).round()
if not script.quick:
    known = pd.read_csv(script.public("road-design/published-20.csv"))
    table["published"] = np.repeat(
        known[known["instance"] == "SF_DNDP_20_1"]["travel_time"].to_numpy(), 3
    )
script.finish(results, "Each run's least total travel time within the budget.", table)
