"""NSGA-II, SPEA2 and PESA with `improve=auto` beside `auto`, at equal seconds.

Each share is of the hypervolume of `auto` with the same seed, in objectives scaled to the front
of all the runs together, with reference point 1.1.
"""

import argparse
import warnings

import numpy as np
from measuring import median_and_range, public_data, report

import moopt
from moopt.problems import PROBLEMS

ALGORITHMS = ("nsga2", "spea2", "pesa")
TARGET = 0.9
# A built-in, or a path in the public data, and the settings.
INSTANCES = {
    "reactive-power": ("case94pi", {}),
    "timetabling": ("timetabling/comp04.ctt", {}),
    "enrolment-timetabling": ("timetabling/enrolment/comp-2007-2-3.tim", {}),
    "lot-sizing": ("lot-sizing/random-52.csv", {}),
    "architecture": ("vehicle", {}),
    "network-design": ("network-design/c49.dow", {}),
    "stochastic-network": ("region", {}),
    "road-design": (
        "road-design/candidates/SF_DNDP_20_1.txt",
        {"trips": "road-design/SiouxFalls_trips.tntp"},
    ),
    "site-selection": ("site-selection/san-francisco", {"radius": 5000}),
    "flow-shop": ("flow-shop/DD_Ta051.txt", {}),
}


def located(value):
    folder, _, file = str(value).partition("/")
    return public_data(folder) / file if file else value


def load(name):
    instance, settings = INSTANCES.get(name, (None, {}))
    settings = {key: located(value) for key, value in settings.items()}
    return moopt.load_problem(name, located(instance), **settings)


def minimised(problem, result):
    columns = [result.front[o.name] * (-1 if o.maximize else 1) for o in problem.objectives]
    return np.column_stack(columns)


def shares(problem, seconds, seeds, improve):
    """For each algorithm, its share for each seed."""
    options = {"auto": {}} | {name: {"improve": improve} for name in ALGORITHMS}
    fronts = {}
    for name, own in options.items():
        moopt.solve(problem, name, seconds=0.05, **own)  # compiles
        runs = (moopt.solve(problem, name, seconds=seconds, seed=s, **own) for s in seeds)
        fronts[name] = [minimised(problem, result) for result in runs]
    pooled = np.vstack([f for each in fronts.values() for f in each])
    best = pooled[moopt.nondominated(pooled)]
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    span = np.where(span > 0, span, np.maximum(np.ptp(pooled, axis=0), 1))
    volumes = {
        name: np.array([moopt.hypervolume((f - low) / span, 1.1) for f in each])
        for name, each in fronts.items()
    }
    return {name: volumes[name] / volumes["auto"] for name in ALGORITHMS}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS), metavar="PROBLEM")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--improve", default="auto")
    given = parser.parse_args()
    warnings.simplefilter("ignore", moopt.MooptWarning)
    for name in given.problems:
        found = shares(load(name), given.seconds, range(1, given.seeds + 1), given.improve)
        for algorithm, each in found.items():
            met = np.median(each) >= TARGET
            report(f"{name}: {algorithm}", median_and_range(each, ".1%"), f">= {TARGET:.0%}", met)


if __name__ == "__main__":
    main()
