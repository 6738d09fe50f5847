"""`auto` beside HiGHS on the strong MILP, the proofs of `exact`, and growth with size.

In `canad`, AT_ONCE=2 runs two at a time, and PEERS=1 gives HiGHS the same time on each.
"""

import dataclasses
import functools
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import (
    best_time,
    command,
    hypervolume_share,
    median_and_range,
    public_data,
    report,
    run_parts,
)

import moopt
from moopt.problems.network_design.exact import formulate
from moopt.problems.network_design.instance import NetworkDesignSettings
from moopt.problems.network_design.model import NetworkDesign

FULL = "coverage>=1"
CANAD_SECONDS, GROUP_SECONDS, FRONT_SECONDS = 60, 10, 10


def public(name):
    return moopt.load_problem("network-design", public_data("network-design") / name)


def references():
    return pd.read_csv(public_data("network-design") / "references.csv", index_col="instance")


def full_coverage_program(problem):
    model = formulate(problem.network)
    program = model.builder.build()
    program.set_costs(model.cost.vector)
    program.set_bounds(model.genes[len(problem.network.tails) :], 1, 1)
    return program


def by_highs(problem, seconds):
    """HiGHS alone, with no start from us."""
    program = full_coverage_program(problem)
    solution = program.solve(seconds=seconds)
    _ = program.highs  # waits for an overrunning solver, which would slow the next run
    return solution


def cheapest(name):
    problem = public(name)
    ours = moopt.solve(problem, seconds=CANAD_SECONDS, where=FULL).front["cost"].min()
    return ours, by_highs(problem, CANAD_SECONDS).value if os.environ.get("PEERS") else None


def canad():
    known, gaps = references()["reference_cost"].filter(regex=r"^c\d\d\.dow"), []
    with ProcessPoolExecutor(int(os.environ.get("AT_ONCE", 1))) as pool:
        found = pool.map(cheapest, known.index)
        for (name, best), (ours, theirs) in zip(known.items(), found, strict=True):
            gaps.append(ours / best - 1)
            peer = f"; HiGHS {theirs / best - 1:.2%}" if theirs else ""
            report(f"{name}: above the reference", f"{gaps[-1]:.2%}{peer}")
    report("mean", f"{np.mean(gaps):.2%}", "<= 2%", np.mean(gaps) <= 0.02)
    report("worst", f"{max(gaps):.2%}", "<= 6%", max(gaps) <= 0.06)


def seconds_to_reach(problem, cost):
    """Runs of growing length, since the cooling is fitted to the budget. Infinite if none does."""
    for seconds in (GROUP_SECONDS / 100, GROUP_SECONDS / 10, GROUP_SECONDS):
        if moopt.solve(problem, seconds=seconds, where=FULL).front["cost"].min() <= cost + 1e-6:
            return seconds
    return np.inf


def groups():
    for group in ("MA", "MB", "MC", "MD", "ME", "MG", "MI"):
        ours, theirs = [], []
        for seed in range(1, 6):
            problem = moopt.load_problem("network-design", group, seed=seed)
            seconds, optimum = best_time(full_coverage_program(problem).solve, repeats=1)
            theirs.append(seconds)
            ours.append(seconds_to_reach(problem, optimum.value))
        reached = int(np.isfinite(ours).sum())
        measured = f"{reached} in {max(ours):g} s; HiGHS {max(theirs):.2f} s"
        report(f"{group}: optima of 5, and the longest run", measured, "5 in 10 s", reached == 5)


def front():
    problem, columns = public("r04.1.dow"), ["cost", "coverage"]
    exact = moopt.exact(problem)
    report("r04.1: exact", f"{len(exact.front)} points in {exact.seconds:.1f} s")
    found = moopt.solve(problem, seconds=FRONT_SECONDS).front[columns]
    share = hypervolume_share(found, exact.front[columns], maximize=[False, True])
    report("r04.1: auto, share of the hypervolume", f"{share:.4%}", ">= 99.9%", share >= 0.999)


def proofs():
    known = references()
    for name, best in known["reference_cost"][known["proved"]].items():
        result = moopt.exact(public(name), where=FULL)
        cost = result.front["cost"].min()
        met = result.run["proved"] and abs(cost - best) <= 1
        report(f"{name}: exact", f"{cost:.1f} in {result.seconds:.1f} s", f"{best:.0f}", met)


def cores():
    """Search time with one job over that with two, for the same front."""
    for name, algorithm, evaluations, where in (
        ("c37.dow", "auto", 20_000, None),
        ("c57.dow", "auto", 30_000, FULL),
        ("c37.dow", "nsga2", 1500, None),
    ):
        solve = functools.partial(moopt.solve, public(name), algorithm, where=where)
        solve(evaluations=300, jobs=2)
        pairs = [
            [solve(evaluations=evaluations, seed=s, jobs=j) for j in (1, 2)] for s in (1, 2, 3)
        ]
        gains = [one.seconds / two.seconds for one, two in pairs]
        met = np.median(gains) >= 1.7 and all(one.front.equals(two.front) for one, two in pairs)
        title = f"{name}: {algorithm}" + (f", {where}" if where else "")
        report(title, f"{median_and_range(gains)} times", ">= 1.7", met)


def tenfold():
    """As scaling.py: 300 evaluations of nsga2, on 200 arcs and on 2,000."""
    small, large = (
        moopt.load_problem("network-design", nodes=20 * n, arcs=200 * n, commodities=40 * n)
        for n in (1, 10)
    )
    short = np.median([moopt.solve(small, "nsga2", evaluations=300).seconds for _ in range(5)])
    long = moopt.solve(large, "nsga2", evaluations=300).seconds
    measured = f"{short:.3f} s to {long:.1f} s, {long / short:.0f} times"
    report("ten times the size", measured, "<= 150 times", long / short <= 150)


def limit():
    """Two seconds on networks with a quarter of the capacity, until the result has its files."""
    moopt.solve("network-design", evaluations=300)
    for nodes, arcs, commodities in ((300, 7000, 4000), (2000, 20_000, 10_000)):
        roomy = moopt.load_problem(
            "network-design", nodes=nodes, arcs=arcs, commodities=commodities
        )
        tight = dataclasses.replace(roomy.network, capacity=np.ceil(roomy.network.capacity / 4))
        problem = NetworkDesign(tight, NetworkDesignSettings())
        for algorithm in ("auto", "nsga2"):
            with tempfile.TemporaryDirectory() as scratch:
                began = time.perf_counter()
                moopt.solve(problem, algorithm, seconds=2).save(scratch, report=False)
                late = time.perf_counter() - began - 2
            report(f"{arcs:,} arcs: {algorithm}", f"{late:.1f} s late", "<= 2 s", late <= 2)


def growth():
    with tempfile.TemporaryDirectory() as scratch:
        command("solve", "network-design", "--evaluations", 10, "--out", Path(scratch) / "warm")
        for nodes, arcs, commodities in ((30, 700, 400), (300, 7000, 4000)):
            sizes = [
                f"--set=nodes={nodes}",
                f"--set=arcs={arcs}",
                f"--set=commodities={commodities}",
            ]
            for suffix in ("", ".dow"):
                path = Path(scratch) / f"{nodes}{suffix}"
                command("example", "network-design", *sizes, "--out", path)
                seconds, _ = best_time(lambda path=path: moopt.load_problem("network-design", path))
                report(f"{arcs} arcs: reading {suffix or 'tables'}", f"{seconds * 1e3:.0f} ms")
            seconds, memory = command("solve", "network-design", path, "--out", f"{path}-out")
            report(f"{arcs} arcs: a default solve, whole", f"{seconds:.1f} s, {memory:.0f} MB")


if __name__ == "__main__":
    run_parts(canad, groups, front, proofs, cores, tenfold, limit, growth)
