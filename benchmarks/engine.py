"""Our NSGA-II and SPEA2 beside pymoo, pygmo and pymoors: speed, scaling and quality.

Each library runs warm, on one core, with its default settings and its own way to score the
problem. Each round has another seed. Hypervolumes are of the last population, with reference
point 1.1. A runner gives that population, and the number of candidates that it really scored.
"""

import functools
import tempfile
import time
from pathlib import Path

import numpy as np
import pygmo
import pymoors
from measuring import command, in_turns, median_and_range, report, run_parts
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.spea2 import SPEA2, SPEA2Survival
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.stats import mannwhitneyu

import moopt

EVALUATIONS = 25_000
SEEDS = range(1, 8)
README = Path(__file__).parents[1] / "README.md"
README_EXAMPLE = README.read_text().partition("```python")[2].partition("```")[0]


def with_moopt(problem, population, algorithm="nsga2", evaluations=EVALUATIONS, **options):
    return moopt.solve(
        problem, algorithm, evaluations=evaluations, population=population, **options
    )


def ours(problem, population, seed, algorithm="nsga2"):
    """Timed as users run it, with the archive. That front is not the one that is compared."""
    return None, with_moopt(problem, population, algorithm, seed=seed).evaluations


def with_pymoo(problem, population, seed, algorithm="nsga2"):
    if algorithm == "nsga2":
        chosen = NSGA2(pop_size=population)
    else:
        chosen = SPEA2(pop_size=population, survival=SPEA2Survival(normalize=True))
    result = minimize(problem.inner, chosen, ("n_eval", EVALUATIONS), seed=seed)
    return result.F, result.algorithm.evaluator.n_eval


def with_pygmo(problem, population, seed):
    width, objectives = problem.space.width, len(problem.objectives)
    own = pygmo.zdt(1, width) if objectives == 2 else pygmo.dtlz(2, width, objectives)
    algorithm = pygmo.algorithm(pygmo.nsga2(gen=EVALUATIONS // population - 1, seed=seed))
    last = algorithm.evolve(pygmo.population(own, population, seed=seed))
    return last.get_f(), last.problem.get_fevals()


def with_pymoors(problem, population, seed):
    width, batches = problem.space.width, []

    def score(x):
        batches.append(len(x))
        return problem.evaluate(x)[0]

    algorithm = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0.0, max=1.0),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=15),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / width, sigma=0.1),
        fitness_fn=score,
        constraints_fn=pymoors.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=width,
        population_size=population,
        num_offsprings=population,
        num_iterations=EVALUATIONS // population - 1,
        mutation_rate=1.0,
        verbose=False,
        seed=seed,
    )
    algorithm.run()
    return algorithm.population.fitness, sum(batches)


def volume(result):
    return moopt.hypervolume(result.front.drop(columns="id"), 1.1)


def race(title, problem, population, peers, algorithm="nsga2"):
    """`peers` maps a name to its runner and the lead that we aim for."""
    runners = {"moopt": functools.partial(ours, algorithm=algorithm)}
    runners |= {name: runner for name, (runner, _) in peers.items()}
    runs = {name: [] for name in runners}
    runners["moopt"](problem, population, 0)
    for seed in SEEDS:  # in turns, so that a slow spell of the machine falls on all alike
        for name, runner in runners.items():
            began = time.perf_counter()
            f, scored = runner(problem, population, seed)
            seconds = time.perf_counter() - began
            if f is None:
                last = with_moopt(problem, population, algorithm, seed=seed, front="final")
                f = last.front.drop(columns="id")
            runs[name].append((seconds, moopt.hypervolume(f, 1.1), scored))
    for name, each in runs.items():
        seconds, volumes, scored = np.transpose(each)
        measured = f"{median_and_range(seconds)} s, hv {median_and_range(volumes, '.4f')}"
        report(f"{title}: {name}", f"{measured}, {np.median(scored):,.0f} scored")
        if name in peers:
            leads, least = seconds / np.transpose(runs["moopt"])[0], peers[name][1]
            met = np.median(leads) >= least
            report("  our lead", f"{median_and_range(leads)} times", f">= {least} times", met)


def against(pymoo, pygmo, pymoors):
    return {
        "pymoo": (with_pymoo, pymoo),
        "pygmo": (with_pygmo, pygmo),
        "pymoors": (with_pymoors, pymoors),
    }


def speed():
    race("NSGA-II, ZDT1", moopt.load_problem("zdt1"), 100, against(40, 3, 1.5))
    race("NSGA-II, DTLZ2, 3 objectives", moopt.load_problem("dtlz2"), 100, against(1, 2, 1))


def heavier():
    zdt1, spea2 = moopt.load_problem("zdt1"), functools.partial(with_pymoo, algorithm="spea2")
    race("SPEA2, ZDT1", zdt1, 100, {"pymoo": (spea2, 25)}, "spea2")
    race("NSGA-II, ZDT1, population 1,000", zdt1, 1000, against(1, 1, 1))
    five = moopt.load_problem("dtlz2", objectives=5)
    race("NSGA-II, DTLZ2, 5 objectives", five, 100, against(1, 1, 1))


def first():
    """The README's example as a whole command, each time with nothing compiled."""
    times = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as scratch:
            fresh = {"NUMBA_CACHE_DIR": scratch}
            times.append(command(README_EXAMPLE, python=["-c"], environment=fresh)[0])
    report(
        "the README's example, first run",
        f"{median_and_range(times)} s",
        "<= 3 s",
        np.median(times) <= 3,
    )


def scaling():
    zdt1 = moopt.load_problem("zdt1")
    runs = {n: functools.partial(with_moopt, zdt1, 100, "nsga2", n * EVALUATIONS) for n in (1, 10)}
    (short, _), (long, _) = in_turns(runs, rounds=15).values()
    report("ten times the evaluations", f"{long / short:.1f} times", "<= 12", long / short <= 12)
    for count in (EVALUATIONS, 10 * EVALUATIONS, 100 * EVALUATIONS):
        script = f"import moopt; moopt.solve('zdt1', 'nsga2', evaluations={count})"
        report(f"peak memory, {count:,} evaluations", f"{command(script, python=['-c'])[1]:.0f} MB")


def quality():
    """Equal operators and budget, 15 seeds. Worse means by a one-sided rank test at 5%, Holm."""
    names = ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz2")
    problems = {name: moopt.load_problem(name) for name in names}
    problems["tnk"] = moopt.from_pymoo(get_problem("tnk"))
    rows = []
    for name, problem in problems.items():
        for algorithm in ("nsga2", "spea2"):
            own, theirs = (
                [
                    volume(with_moopt(problem, 100, each, seed=s, front="final"))
                    for s in range(1, 16)
                ]
                for each in (algorithm, f"pymoo-{algorithm}")
            )
            p = mannwhitneyu(own, theirs, alternative="less").pvalue
            rows.append((f"{name}: {algorithm}", np.median(own), np.median(theirs), p))
    least = min(p for *_, p in rows) * len(rows)
    for title, own, theirs, p in rows:
        report(title, f"{own:.5f}, pymoo {theirs:.5f}, p {p:.3f}")
    report("least adjusted p", f"{min(least, 1):.3f}", "> 0.05", least > 0.05)


if __name__ == "__main__":
    run_parts(speed, heavier, first, scaling, quality)
