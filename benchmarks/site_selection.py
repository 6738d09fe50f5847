"""San Francisco's exact front, `auto` beside a MILP, the memetic algorithms, and a large region."""

import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import command, hypervolume_share, public_data, report, run_parts
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

import moopt

OBJECTIVES, MAXIMIZE = ["cost", "coverage"], [False, True]


def middling():
    problem = moopt.load_problem("site-selection", "county", sites=300, customers=3000)
    moopt.solve(problem, evaluations=10_000)  # compiles
    return problem


def san_francisco():
    folder = public_data("site-selection")
    known = np.loadtxt(folder / "san-francisco.front.csv", delimiter=",", skiprows=1)
    for name, method, limit in (("exact", moopt.exact, 5), ("auto", moopt.solve, 2)):
        for _ in range(2):  # the first may have to compile
            began = time.perf_counter()
            problem = moopt.load_problem("site-selection", folder / "san-francisco", radius=5000)
            same = np.array_equal(method(problem).front[OBJECTIVES], known)
            seconds = time.perf_counter() - began
        measured = f"{'the' if same else 'NOT the'} exact front, {seconds:.2f} s"
        report(f"{name}, reading included", measured, f"< {limit} s", same and seconds < limit)


def best_within(region, budget):
    """The most coverage for a budget, and a bound on it, by scipy's MILP on the plain model."""
    reach = sparse.csr_array(cdist(region.places.customers, region.places.sites) <= region.radius)
    customers, sites = reach.shape
    rows = sparse.block_array([[-1.0 * reach, sparse.eye(customers)], [region.cost[None], None]])
    found = optimize.milp(
        np.append(np.zeros(sites), -region.demand),
        constraints=optimize.LinearConstraint(rows, ub=np.append(np.zeros(customers), budget)),
        integrality=np.arange(sites + customers) < sites,
        bounds=optimize.Bounds(np.append(region.existing, np.zeros(customers)), 1),
        options={"time_limit": 10, "mip_rel_gap": 0},
    )
    cost, total = region.cost @ found.x[:sites].round(), region.demand.sum()
    return cost, -found.fun / total, -found.mip_dual_bound / total


def beside_milp():
    problem = middling()
    front = moopt.solve(problem, seconds=10, seed=1).front[OBJECTIVES].to_numpy()
    budgets = np.linspace(0, front[:, 0].max(), 21)
    solved = np.array([best_within(problem.region, budget) for budget in budgets])
    ours = np.array([front[front[:, 0] <= budget].max(axis=0) for budget in budgets])
    proved = np.count_nonzero(solved[:, 2] - solved[:, 1] < 1e-9)
    report("budgets that the MILP proved, in 10 s each", f"{proved} of {len(budgets)}")
    for what, points in ((f"all {len(front)} points", front), ("at the same budgets", ours)):
        share = hypervolume_share(points, solved[:, :2], MAXIMIZE)
        report(f"auto, 10 s, {what}", f"{share:.5f} of the MILP's", ">= 0.995", share >= 0.995)
    short = solved[:, 1] - ours[:, 1]
    report("coverage short of the MILP's", f"{short.max():.5f} at most, {sum(short > 1e-9)} times")


def memetic():
    problem = middling()
    best = moopt.solve(problem, seconds=10, seed=1).front[OBJECTIVES]
    for name in ("nsga2", "spea2", "pesa"):
        front = moopt.solve(problem, name, seconds=10, seed=1, improve="auto").front[OBJECTIVES]
        share = hypervolume_share(front, best, MAXIMIZE)
        report(f"{name}, improve=auto, 10 s", f"{share:.1%} of auto's", ">= 90%", share >= 0.9)


def large():
    """2,000 sites and 100,000 customers from their tables, at the default budget."""
    with tempfile.TemporaryDirectory() as scratch:
        tables, sizes = (
            Path(scratch) / "large",
            ("--set", "sites=2000", "--set", "customers=100000"),
        )
        command("example", "site-selection", *sizes, "--out", tables)
        for objectives in ("coverage", "distance"):
            out, chosen = Path(scratch) / objectives, f"objectives={objectives}"
            seconds, memory = command(
                "solve", "site-selection", tables, "--set", chosen, "--out", out
            )
            points = len(moopt.load_results(out).front)
            measured = f"{seconds:.0f} s, {memory:.0f} MB, {points} points"
            met = seconds < 60 and memory < 2000
            report(f"{objectives}, with its report", measured, "60 s, 2,000 MB", met)


if __name__ == "__main__":
    run_parts(san_francisco, beside_milp, memetic, large)
