"""What does the cache save the steady-state GA, with the paper's mutation and with ours?"""

import time

import numpy as np
from common import Script

import moopt

EVALUATIONS, FULL = 10_000, "coverage>=1"


def scoring_seconds(problem):
    """What a run's scores cost if none is remembered, judged by designs like its last ones."""
    last = moopt.solve(problem, "steady-state-ga", evaluations=500, weights=(1, 0), where=FULL)
    x = problem.operators.move(np.repeat(last.x, 200, axis=0), np.random.default_rng(1))
    began = time.perf_counter()
    problem.evaluate(x)
    return (time.perf_counter() - began) / len(x) * EVALUATIONS


script = Script("cache", __doc__)
groups = script.size(["MA", "MC", "ME", "MH", "MJ"], ["MA"])
problems = {group: moopt.load_problem("network-design", group) for group in groups}
results = script.run(
    "The cache of the steady-state GA",
    [{"problem": problem, "where": FULL} for problem in problems.values()],
    [
        {"name": "steady-state-ga", "label": f"{how}, cache {size}", "cache": size}
        | {"weights": (1, 0), "mutation": mutation}
        for how, mutation in (("bit flips", "bit-flip"), ("our moves", None))
        for size in (5000, 0)
    ],
    seeds=3,
    evaluations=script.size(EVALUATIONS, 500),
)
runs = results.runs.assign(hits=results.runs["cache_hits"] / results.runs["evaluations"])
table = runs.groupby(["instance", "algorithm"], sort=False)[["hits", "seconds"]].median()
table["scoring alone"] = [scoring_seconds(problems[group]) for group, _ in table.index]
script.finish(results, "The share of scores from the cache, and seconds; medians.", table.round(2))
