"""What the studies across all problems share."""

import moopt
from moopt.problems import PROBLEMS


def compare_on_every_problem(script, title, algorithms, seeds, **budget):
    """On each problem's default built-in instance."""
    names = script.size(PROBLEMS, ["reactive-power", "lot-sizing"])
    problems = [{"problem": moopt.load_problem(name), "label": name} for name in names]
    results = script.run(title, problems, algorithms, seeds, **budget)
    effort = "seconds" if "evaluations" in budget else "evaluations"
    medians = results.runs.pivot_table(
        ["hypervolume", effort], "algorithm", "instance", "median", sort=False
    )
    ranks = medians["hypervolume"].round(10).rank(ascending=False).mean(axis=1)
    table = ranks.round(2).to_frame("mean rank by hypervolume")
    table[f"median {effort}"] = medians[effort].median(axis=1).round(3)
    script.finish(results, "Over the problems; rank 1 is best.", table)
