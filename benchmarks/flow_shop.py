"""The flow shop on Taillard's instances: the front's ends, and pymoo.

SECONDS_EACH sets the budget of `auto` (default 30), and INSTANCES the files, as in "011,081".
"""

import os

import numpy as np
import pandas as pd
from measuring import hypervolume_share, public_data, report, run_parts

import moopt

SECONDS = float(os.environ.get("SECONDS_EACH", 30))
OBJECTIVES = ["makespan", "flowtime"]


def instances():
    folder, wanted = public_data("flow-shop"), os.environ.get("INSTANCES", "").split(",")
    for known in pd.read_csv(folder / "best-known.csv").itertuples():
        if any(part in known.instance for part in wanted):
            name = f"{known.instance.removesuffix('.txt')}, {known.jobs} x {known.machines}"
            yield name, known, moopt.load_problem("flow-shop", folder / known.instance)


def front(problem, algorithm, seconds, **options):
    result = moopt.solve(problem, algorithm, seconds=seconds, seed=1, **options)
    return result.front[OBJECTIVES].to_numpy()


def shares(fronts):
    pooled = np.vstack(fronts)
    return [hypervolume_share(each, pooled[moopt.nondominated(pooled)]) for each in fronts]


def ends():
    gaps, small = [], []
    for name, known, problem in instances():
        best = front(problem, "auto", SECONDS).min(axis=0)
        gaps.append(100 * (best / [known.makespan, known.flowtime] - 1))
        small += [gaps[-1]] * (known.jobs <= 20)
        report(f"{name}: above the best known", _percentages(gaps[-1]))
    for what, rows, most in (("all", gaps, 1), ("20 jobs", small, 0.2)):
        if rows:
            mean = np.mean(rows, axis=0)
            report(
                f"mean of {what}, {SECONDS:g} s", _percentages(mean), f"{most}%", max(mean) <= most
            )


def _percentages(gaps):
    return f"makespan {gaps[0]:.2f}%, flowtime {gaps[1]:.2f}%"


def pymoo():
    for name, _, problem in instances():
        fronts = [front(problem, "auto", SECONDS), front(problem, "pymoo-nsga2", 10 * SECONDS)]
        ours, theirs = shares(fronts)
        measured = f"{ours:.3f} against {theirs:.3f}"
        report(f"{name}: share of hypervolume", measured, "above pymoo's", ours > theirs)


if __name__ == "__main__":
    run_parts(ends, pymoo)
