"""`auto` on problems that bring no search of their own, and the general algorithms beside pymoo's.

SEEDS sets the number of seeds (3). The engineering parts take the best peer's figure from the
public data; with PEERS=1 they run the peers too, which takes from minutes to hours.
"""

import os
import time
import warnings

import numpy as np
from general_peers import peers, pymoo_algorithm
from general_problems import engineering_problems, knapsack
from measuring import hypervolume_share, public_data, report, run_parts
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import moopt
from moopt.problems import PROBLEMS

SEEDS = range(1, int(os.environ.get("SEEDS", "3")) + 1)
FAMILIES = {
    "ZDT": ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6"],
    "DTLZ": ["dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz7"],
    "WFG": ["wfg1", "wfg2", "wfg4", "wfg6", "wfg9"],
    "constrained": ["osy", "tnk", "welded_beam", "ctp2", "mw1", "mw2", "mw5", "mw9"],
}


def minimised(problem, algorithm, evaluations, seed, **options):
    front = moopt.solve(problem, algorithm, evaluations=evaluations, seed=seed, **options).front
    columns = [-front[o.name] if o.maximize else front[o.name] for o in problem.objectives]
    return np.column_stack(columns).astype(float)


def pooled_shares(fronts):
    """Each name's mean share of the hypervolume of all fronts together. The box reaches as far
    as the median front does, so that fronts which are still far off are told apart."""
    found = [f for runs in fronts.values() for f in runs if len(f)]
    if not found:
        return dict.fromkeys(fronts, 0.0)
    pool = np.concatenate(found)
    pool = pool[moopt.nondominated(pool)]
    low = pool.min(axis=0)
    span = np.maximum(pool.max(axis=0), np.median([f.max(axis=0) for f in found], axis=0)) - low

    def volume(f):
        return moopt.hypervolume(
            (f - low) / np.where(span > 0, span, 1), 1.1, approximate=len(low) > 4
        )

    return {name: np.mean([*map(volume, runs)]) / volume(pool) for name, runs in fronts.items()}


def engineering(evaluations):
    """The mean shares of `auto` and of the best peer, and on how many problems `auto` is ahead."""

    def auto(problem, evaluations, seed):
        moopt.solve(problem.defined(), evaluations=evaluations, seed=seed)

    def mean_share(run, problem):
        return np.mean([run(problem, evaluations, s) or problem.share(evaluations) for s in SEEDS])

    rows = []
    for problem in engineering_problems():
        rivals = {"recorded": problem.reference[f"best_peer_{evaluations}"]}
        if os.environ.get("PEERS"):
            rivals = {name: mean_share(run, problem) for name, run in peers(evaluations).items()}
        best = max(rivals, key=rivals.get)
        rows.append(np.round([mean_share(auto, problem), rivals[best]], 4))
        report(problem.name, f"{rows[-1][0]:.4f}", f"{rows[-1][1]:.4f} {best}")
    own, peer = np.transpose(rows)
    report("ahead, level, behind", f"{sum(own > peer)}, {sum(own == peer)}, {sum(own < peer)}")
    return own.mean(), peer.mean(), sum(own > peer)


def engineering_200():
    own, peer, ahead = engineering(200)
    report(
        "mean", f"{own:.4f}, best peer {peer:.4f}", "0.93, ahead on 12", own >= 0.93 and ahead >= 12
    )


def engineering_2000():
    own, peer, _ = engineering(2000)
    report("mean", f"{own:.4f}, best peer {peer:.4f}", "0.992", own >= 0.992)


def engineering_20000():
    own, peer, _ = engineering(20_000)
    report("mean", f"{own:.4f}, best peer {peer:.4f}", "not behind", own >= peer)


def families():
    """Beside our own NSGA-II and SMS-EMOA, the best of them chosen for each problem afterwards."""
    for evaluations, size in ((200, 20), (20_000, 100)):
        for family, names in FAMILIES.items():
            rows = []
            for name in names:
                own = family == "constrained"
                problem = moopt.from_pymoo(get_problem(name)) if own else moopt.load_problem(name)
                fronts = {
                    a: [minimised(problem, a, evaluations, seed, population=n) for seed in SEEDS]
                    for a, n in (("auto", 100), ("nsga2", size), ("smsemoa", size))
                }
                auto, *others = pooled_shares(fronts).values()
                rows.append((auto, max(others)))
                report(f"  {name}", f"{auto:.3f}, best other {max(others):.3f}")
            auto, other = np.mean(rows, axis=0)
            report(f"{family} at {evaluations:,}", f"{auto:.3f}, best other {other:.3f}")


def many_objectives():
    for objectives in (6, 10):
        problem = moopt.load_problem("dtlz2", objectives=objectives)
        own, peer = (
            np.mean(
                [np.linalg.norm(minimised(problem, a, 25_000, s), axis=1).mean() - 1 for s in SEEDS]
            )
            for a in ("auto", "pymoo-nsga3")
        )
        what = f"DTLZ2, {objectives} objectives: distance to the front"
        report(what, f"{own:.3f}, NSGA-III {peer:.3f}", "within 10%", own <= 1.1 * peer)


def knapsacks():
    for path in sorted(public_data("knapsack").glob("*.in")):
        problem, exact = knapsack(path)
        own, peer = (
            np.mean([hypervolume_share(minimised(problem, a, 50_000, s), -exact) for s in SEEDS])
            for a in ("auto", "pymoo-nsga2")
        )
        least = 0.98 if problem.space.width <= 100 else 0.0
        target = f"ahead{', 0.98' if least else ''}"
        report(path.stem, f"{own:.4f}, pymoo {peer:.4f}", target, own > peer and own >= least)


def named():
    """Last populations of 100 after 20,000 evaluations, and processor time. pymoo has neither
    GDE3 nor MEPSO, so those stand beside its NSGA-II."""

    def timed(run):
        began = time.process_time()
        volumes = [moopt.hypervolume(run(seed), 1.1) for seed in SEEDS]
        return np.mean(volumes), time.process_time() - began

    for name in ("zdt1", "dtlz2"):
        problem = moopt.load_problem(name)
        for algorithm in ("nsga3", "smsemoa", "moead", "gde3", "mepso"):
            twin = "nsga2" if algorithm in ("gde3", "mepso") else algorithm

            def ours(seed, problem=problem, algorithm=algorithm):
                return minimised(problem, algorithm, 20_000, seed, front="final")

            def theirs(seed, problem=problem, twin=twin):
                chosen = pymoo_algorithm(twin, 100, len(problem.objectives))
                return minimize(problem.inner, chosen, ("n_eval", 20_000), seed=seed).F

            ours(0)
            (own, own_time), (peer, peer_time) = timed(ours), timed(theirs)
            met = peer_time >= 10 * own_time and (twin != algorithm or own >= 0.99 * peer)
            measured = f"{own:.4f}, pymoo {peer:.4f}, {peer_time / own_time:.0f}x"
            report(
                f"{algorithm} on {name}", measured, "99%, 10x" if twin == algorithm else "10x", met
            )


def own_work():
    problem = moopt.load_problem("dtlz2")
    moopt.solve(problem, "surrogate", evaluations=50)
    for algorithm, evaluations in (("surrogate", 200), ("surrogate", 5000), ("auto", 25_000)):
        began = time.process_time()
        moopt.solve(problem, algorithm, evaluations=evaluations)
        each = 1000 * (time.process_time() - began) / evaluations
        report(
            f"{algorithm}, {evaluations:,} evaluations",
            f"{each:.2f} ms a score",
            "50 ms",
            each < 50,
        )


def against_random():
    for name in PROBLEMS:
        problem = moopt.load_problem(name)
        for evaluations in (200, 1300, 5000):
            fronts = {
                a: [minimised(problem, a, evaluations, seed) for seed in SEEDS]
                for a in ("auto", "random")
            }
            own, blind = pooled_shares(fronts).values()
            measured = f"{own:.3f}, random {blind:.3f}"
            report(f"{name} at {evaluations:,}", measured, "not behind", own >= blind - 1e-9)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts(
        engineering_200,
        engineering_2000,
        engineering_20000,
        families,
        many_objectives,
        knapsacks,
        named,
        own_work,
        against_random,
    )
