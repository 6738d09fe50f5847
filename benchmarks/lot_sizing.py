"""`auto` and `exact` against known cheapest costs and HiGHS, and memory on large instances."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import best_time, command, hypervolume_share, public_data, report, run_parts

import moopt
from moopt.problems.lot_sizing.milp import Milp

OBJECTIVES = ["cost", "emissions"]


def known_costs():
    folder = public_data("lot-sizing")
    for name, rows in pd.read_csv(folder / "expected.csv").groupby("instance"):
        costs = dict(zip(rows["emission_cap"], rows["cheapest_cost"], strict=True))
        yield name, moopt.load_problem("lot-sizing", folder / f"{name}.csv"), costs


def excess(front, cap, cheapest):
    return front["cost"][front["emissions"] <= cap].min(skipna=False) / cheapest - 1


def quality():
    for name, problem, costs in known_costs():
        whole = moopt.solve(problem, seconds=5)
        bounded = {cap: moopt.solve(problem, seconds=5, where=f"emissions<={cap}") for cap in costs}
        for how, results in (("one front", dict.fromkeys(costs, whole)), ("--where", bounded)):
            worst = pd.Series([excess(results[c].front, c, costs[c]) for c in costs]).max(
                skipna=False
            )
            seconds = max(result.run["seconds"] for result in results.values())
            measured = f"{worst:.4%} in {seconds:.2f} s"
            report(f"{name}: auto, 5 s, {how}, worst cap", measured, "<= 0.5%", worst <= 0.005)
        peer = moopt.solve(problem, "pymoo-nsga2", seconds=5).front
        truth = moopt.exact(problem).front[OBJECTIVES]
        own, other = (hypervolume_share(f[OBJECTIVES], truth) for f in (whole.front, peer))
        report(f"{name}: hypervolume, auto and pymoo-nsga2", f"{own:.2%} and {other:.2%}")


def highs_seconds(problem, cap):
    began, horizon = time.perf_counter(), problem.horizon
    milp = Milp(None, problem.encoding, horizon.cap)
    milp.program.add_row(milp.vector(horizon.emission), high=cap)
    milp.program.set_costs(milp.vector(horizon.cost))
    milp.program.solve()
    return time.perf_counter() - began


def exact():
    problem, costs = next((p, costs) for name, p, costs in known_costs() if name == "random-52")
    bounds = {cap: f"emissions<={cap}" for cap in costs}
    times = {
        cap: best_time(lambda where=where: moopt.exact(problem, where=where, points=1))[0]
        for cap, where in bounds.items()
    }
    slowest = max(times, key=times.get)
    peer = max(highs_seconds(problem, cap) for cap in costs)
    report("52 periods, slowest cap: exact, and HiGHS", f"{times[slowest]:.4f} s, {peer:.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        flags = "--where", bounds[slowest], "--points", 1, "--no-report", "--out", scratch
        seconds, _ = command("exact", "lot-sizing", problem.origin.instance, *flags)
    report("the same as a command, whole", f"{seconds:.2f} s", "< 5 s", seconds < 5)
    for measure in ("total", "peak"):
        loaded = moopt.load_problem("lot-sizing", problem.origin.instance, emissions=measure)
        seconds, result = best_time(lambda loaded=loaded: moopt.exact(loaded), 1)
        measured = f"{seconds:.2f} s, {len(result.front)} points at {result.run['resolution']:.2%}"
        report(f"52 periods, the front of {measure} emissions", measured, "< 20 s", seconds < 20)


def scale():
    moopt.solve(moopt.load_problem("lot-sizing", "capped"), evaluations=200)  # compiles
    for instance, measure in (
        ("conflicting", "total"),
        ("conflicting", "peak"),
        ("capped", "total"),
    ):
        for periods in (52, 520):
            with tempfile.TemporaryDirectory() as scratch:
                settings = "--set", f"periods={periods}", "--set", f"emissions={measure}"
                out = Path(scratch) / "out"
                seconds, memory = command("solve", "lot-sizing", instance, *settings, "--out", out)
            what = f"{instance}, {measure}, {periods} periods, with report"
            report(what, f"{memory:.0f} MB, {seconds:.1f} s", "< 500 MB", memory < 500)


def line_costs(bounded):
    folder, excesses = public_data("lot-sizing") / "products", []
    moopt.solve(moopt.load_problem("lot-sizing", "line"), evaluations=200)  # compiles
    for name, rows in pd.read_csv(folder / "expected.csv").groupby("instance"):
        problem, own = moopt.load_problem("lot-sizing", folder / name), []
        result = None if bounded else moopt.solve(problem, seconds=20)
        for cap, cost in zip(rows["emission_cap"].fillna(1e18), rows["cost"], strict=True):
            if bounded:
                result = moopt.solve(problem, seconds=5, where=f"emissions<={cap}")
            own.append(excess(result.front, cap, cost))
        report(f"{name}: above the known cost, by cap", ", ".join(f"{e:.2%}" for e in own))
        excesses += own
    mean, worst = np.mean(excesses), np.max(excesses)
    report("mean", f"{mean:.3%}", "<= 0.5%", mean <= 0.005)
    report("worst", f"{worst:.3%}", "<= 1.5%", worst <= 0.015)


def lines():
    """One front in 20 s, read at each cap."""
    line_costs(bounded=False)


def lines_bounded():
    """5 s for each cap, given as a bound."""
    line_costs(bounded=True)


def large_line():
    moopt.solve(moopt.load_problem("lot-sizing", "line"), evaluations=200)
    with tempfile.TemporaryDirectory() as scratch:
        size, out = ("--set", "products=200", "--set", "periods=52"), Path(scratch) / "out"
        seconds, memory = command("solve", "lot-sizing", "line", *size, "--out", out)
        points = len(pd.read_csv(out / "front.csv"))
    measured, met = (
        f"{points} plans, {seconds:.0f} s, {memory:.0f} MB",
        seconds < 60 and memory < 1000,
    )
    report("200 products, 52 weeks, with report", measured, "< 60 s, < 1 GB", bool(points) and met)


def memetic():
    folder, seconds = public_data("lot-sizing"), 10
    for path in (folder / "random-52.csv", folder / "products/G51"):
        problem = moopt.load_problem("lot-sizing", path)
        best = moopt.solve(problem, seconds=seconds).front[OBJECTIVES]
        for name in ("nsga2", "spea2", "pesa"):
            front = moopt.solve(problem, name, seconds=seconds, improve="auto").front
            share = hypervolume_share(front[OBJECTIVES], best)
            report(
                f"{path.stem}: {name}, improve=auto, of auto",
                f"{share:.1%}",
                ">= 90%",
                share >= 0.9,
            )


if __name__ == "__main__":
    run_parts(quality, exact, scale, lines, lines_bounded, large_line, memetic)
