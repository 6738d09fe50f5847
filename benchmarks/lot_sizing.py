"""`auto` and `exact` against known cheapest costs and HiGHS, and memory on long horizons."""

import tempfile
import time
from pathlib import Path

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


if __name__ == "__main__":
    run_parts(quality, exact, scale)
