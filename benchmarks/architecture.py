"""The exact radio navigation front, the paper's experiment, and `auto` on 60 components."""

import numpy as np
import pandas as pd
from measuring import best_time, hypervolume_share, report, run_parts

import moopt

OBJECTIVES = ["utilisation", "cost", "latency"]


def exact():
    seconds, result = best_time(lambda: moopt.exact(moopt.load_problem("architecture")), 3)
    points = len(result.front)
    measured = f"{seconds:.3f} s, {points} points"
    report("radio navigation, exact", measured, "< 2 s", seconds < 2 and points == 105)


def paper():
    problem = moopt.load_problem("architecture")
    best = moopt.exact(problem).front[OBJECTIVES]
    # A first population of 50, then 50 generations of 25 children.
    shared = {"evaluations": 50 + 50 * 25, "crossover_rate": 0.95, "population": 25}
    for algorithm, options in {"nsga2": {}, "spea2": {"archive": 100}}.items():

        def runs(algorithm=algorithm, options=options):
            return [moopt.solve(problem, algorithm, seed=s, **shared, **options) for s in range(20)]

        seconds, results = best_time(runs, 1)
        share = np.mean([hypervolume_share(r.front[OBJECTIVES], best) for r in results])
        measured = f"{seconds:.2f} s, {share:.1%} of exact"
        report(f"{algorithm}: 20 runs of 50 generations", measured, "< 10 s", seconds < 10)


def large():
    for seed in (1, 2, 3):
        problem = moopt.load_problem("architecture", "vehicle", seed=seed)
        fronts = {
            algorithm: moopt.solve(problem, algorithm, seconds=5, seed=seed).front[OBJECTIVES]
            for algorithm in ("auto", "pymoo-nsga2")
        }
        found = len(fronts["auto"])
        report(f"vehicle {seed}: auto, 5 s", f"{found} feasible designs", ">= 1", found >= 1)
        both = pd.concat(fronts.values())
        ours, theirs = (
            hypervolume_share(front, both[moopt.nondominated(both)]) if len(front) else 0.0
            for front in fronts.values()
        )
        measured = f"{ours:.1%} against {theirs:.1%}"
        report(
            f"vehicle {seed}: hypervolume, auto and pymoo-nsga2", measured, "more", ours > theirs
        )


if __name__ == "__main__":
    run_parts(exact, paper, large)
