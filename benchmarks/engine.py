"""Our NSGA-II and SPEA2 beside pymoo, pygmo and pymoors: speed, scaling and quality.

Each library runs warm, on one core, with its default settings and its own way to score the
problem. Hypervolumes are of the last population, with reference point 1.1.
"""

import functools

import numpy as np
import pygmo
import pymoors
from measuring import command, in_turns, report, run_parts
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.spea2 import SPEA2, SPEA2Survival
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.stats import mannwhitneyu

import moopt

EVALUATIONS = 25_000


def with_moopt(problem, population, algorithm="nsga2", evaluations=EVALUATIONS, **options):
    return moopt.solve(
        problem, algorithm, evaluations=evaluations, population=population, **options
    )


def with_pymoo(problem, population, algorithm="nsga2"):
    if algorithm == "nsga2":
        chosen = NSGA2(pop_size=population)
    else:
        chosen = SPEA2(pop_size=population, survival=SPEA2Survival(normalize=True))
    return minimize(problem.inner, chosen, ("n_eval", EVALUATIONS), seed=1).F


def with_pygmo(problem, population):
    width, objectives = problem.space.width, len(problem.objectives)
    own = pygmo.zdt(1, width) if objectives == 2 else pygmo.dtlz(2, width, objectives)
    algorithm = pygmo.algorithm(pygmo.nsga2(gen=EVALUATIONS // population - 1, seed=1))
    return algorithm.evolve(pygmo.population(own, population, seed=1)).get_f()


def with_pymoors(problem, population):
    width = problem.space.width
    algorithm = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0.0, max=1.0),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=15),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / width, sigma=0.1),
        fitness_fn=lambda x: problem.evaluate(x)[0],
        constraints_fn=pymoors.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=width,
        population_size=population,
        num_offsprings=population,
        num_iterations=EVALUATIONS // population - 1,
        mutation_rate=1.0,
        verbose=False,
        seed=1,
    )
    algorithm.run()
    return algorithm.population.fitness


def volume(result):
    return moopt.hypervolume(result.front.drop(columns="id"), 1.1)


def race(title, problem, population, peers, algorithm="nsga2"):
    """`peers` maps a name to its runner and the lead that we aim for."""
    runners = {"moopt": functools.partial(with_moopt, algorithm=algorithm)}
    runners |= {name: runner for name, (runner, _) in peers.items()}
    timed = in_turns({n: functools.partial(r, problem, population) for n, r in runners.items()})
    ours = timed["moopt"][0]
    final = volume(with_moopt(problem, population, algorithm, front="final"))
    report(f"{title}: moopt", f"{ours:.3f} s, hv {final:.4f}")
    for name, (_, lead) in peers.items():
        seconds, f = timed[name]
        measured = (
            f"{seconds:.3f} s, hv {moopt.hypervolume(f, 1.1):.4f}, {seconds / ours:.1f} times"
        )
        report(f"{title}: {name}", measured, f">= {lead} times", seconds / ours >= lead)


def speed():
    zdt1 = moopt.load_problem("zdt1")
    peers = {"pymoo": (with_pymoo, 25), "pygmo": (with_pygmo, 1.5), "pymoors": (with_pymoors, 1.5)}
    race("NSGA-II, ZDT1", zdt1, 100, peers)
    spea2 = functools.partial(with_pymoo, algorithm="spea2")
    race("SPEA2, ZDT1", zdt1, 100, {"pymoo": (spea2, 25)}, "spea2")
    ahead = {name: (runner, 1) for name, (runner, _) in peers.items()}
    race("NSGA-II, ZDT1, population 1,000", zdt1, 1000, ahead)
    for objectives in (3, 5):
        dtlz2 = moopt.load_problem("dtlz2", objectives=objectives)
        race(f"NSGA-II, DTLZ2, {objectives} objectives", dtlz2, 100, ahead)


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
            ours, theirs = (
                [
                    volume(with_moopt(problem, 100, each, seed=s, front="final"))
                    for s in range(1, 16)
                ]
                for each in (algorithm, f"pymoo-{algorithm}")
            )
            p = mannwhitneyu(ours, theirs, alternative="less").pvalue
            rows.append((f"{name}: {algorithm}", np.median(ours), np.median(theirs), p))
    least = min(p for *_, p in rows) * len(rows)
    for title, ours, theirs, p in rows:
        report(title, f"{ours:.5f}, pymoo {theirs:.5f}, p {p:.3f}")
    report("least adjusted p", f"{min(least, 1):.3f}", "> 0.05", least > 0.05)


if __name__ == "__main__":
    run_parts(speed, scaling, quality)
