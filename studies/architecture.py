"""NSGA-II, SPEA2 and random search with the paper's settings, against the exact front."""

from common import Script

import moopt

script = Script("architecture", __doc__)
paper = {"crossover": "uniform", "crossover_rate": 0.95, "mutation": "reset", "mutation_rate": 0.01}
results = script.run(
    "Deploying the radio navigation system",
    [{"problem": moopt.load_problem("architecture", "radio-navigation"), "known_front": "exact"}],
    [
        {"name": "nsga2", "label": "NSGA-II", "population": 50, "offspring": 25, **paper},
        {"name": "spea2", "label": "SPEA2", "population": 25, "archive": 100, **paper},
        {"name": "random", "label": "random search", "operators": "generic"},
        {"name": "auto", "label": "problem-aware"},
    ],
    seeds=20,
    evaluations=50 + 50 * 25,
)
table = results.runs.groupby("algorithm", sort=False)[["hypervolume", "front_share"]].median()
script.finish(
    results, "Medians; front_share is the share of the exact front found.", table.round(4)
)
