"""Does NSGA-II with local search dominate MOGA, SPEA and NSGA-II on the 94-bus feeder?

The feeder comes with the extra `cases`.
"""

import pandas as pd
from common import Script

import moopt

script = Script("reactive-power", __doc__)
# Plain operators, so that only the local search knows the feeder, as in the paper.
plain = {"crossover": "two-point", "mutation": "reset"}
names = {
    "MOGA": "moga",
    "SPEA": "spea",
    "NSGA-II": "nsga2",
    "NSGA-II with local search": "nsga2-ls",
}
results = script.run(
    "Capacitor placement on the 94-bus feeder",
    [moopt.load_problem("reactive-power", "case94pi")],
    [{"name": name, "label": label, **plain} for label, name in names.items()],
    seeds=15,
    evaluations=script.size(25_000, 500),
    front="final",
)

fronts = results.fronts("case94pi").set_index(["algorithm", "seed"]).sort_index()
*others, local = names
seeds = results.runs["seed"].unique()


def share(a, b):
    return round(
        sum(moopt.coverage(fronts.loc[[(a, s)]], fronts.loc[[(b, s)]]) for s in seeds) / len(seeds),
        3,
    )


table = pd.DataFrame(
    [(name, share(local, name), share(name, local)) for name in others],
    columns=[
        "algorithm",
        "its points covered by local search",
        "local search's points that it covers",
    ],
).set_index("algorithm")
script.finish(results, "Mean coverage between final populations of equal seed.", table)
