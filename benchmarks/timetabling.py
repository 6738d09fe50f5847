"""The quality of `auto` on public instances, the engines' speed, and time and memory at size."""

import tempfile
from pathlib import Path

import pandas as pd
from measuring import command, public_data, report, run_parts

import moopt

SECONDS = 60
EVALUATIONS = 1_000_000
# For each instance, our target and the best result in the paper's Table 1.
PAPER = {"test1": (214, 235), "test2": (8, 11), "test3": (40, 61), "test4": (43, 67)}


def _load(name, **settings):
    return moopt.load_problem("timetabling", public_data("timetabling") / name, **settings)


def _best_total(name, **settings):
    front = moopt.solve(_load(name, **settings), seconds=SECONDS).front
    return front["total"].min(), len(front)


def competition():
    records = pd.read_csv(public_data("timetabling") / "records.csv")
    totals = []
    for name, best_known, winner in records.itertuples(index=False):
        total, points = _best_total(name)
        totals.append(total)
        report(f"{name}: winner {winner}, best known {best_known}", f"{total}, {points} points")
    winner, best_known = records["competition_winner_mean"].sum(), records["best_known"].sum()
    what = f"sum: winner {winner:,.0f}, best known {best_known}"
    report(what, f"{sum(totals):,}", "<= 1,240", sum(totals) <= 1240)


def paper():
    for name, (target, published) in PAPER.items():
        total, points = _best_total(f"{name}.ectt", formulation="ud1")
        what = f"{name}, ud1: the paper's best {published}"
        report(what, f"{total}, {points} points", f"<= {target}", total <= target)


def engines():
    problem = _load("test1.ectt", formulation="ud1", objectives="paper")
    # The paper's populations, and for PESA our default too.
    for name, size in [("nsga2", 100), ("spea2", 100), ("pesa", 10), ("mspesa", 10), ("pesa", 100)]:
        result = moopt.solve(problem, name, evaluations=EVALUATIONS, population=size)
        seconds, total = result.run["seconds"], result.front["total"].min()
        what = f"{name}, population {size}: {result.evaluations:,} evaluations"
        report(what, f"{seconds:.1f} s, total {total:.0f}", "< 30 s", seconds < 30)


def _solve(instance, scratch):
    """A whole command, which fails unless it finds a feasible timetable."""
    out = Path(tempfile.mkdtemp(dir=scratch))
    return command("solve", "timetabling", instance, "--seconds", 1, "--no-report", "--out", out)


def feasibility():
    with tempfile.TemporaryDirectory() as scratch:
        _solve("department", scratch)  # compiles
        paths = sorted(public_data("timetabling").glob("*ctt"))
        runs = {path.name: _solve(path, scratch) for path in paths}
    for at, (what, unit, limit) in enumerate([("slowest", "s", 30), ("largest", "MB", 1000)]):
        name = max(runs, key=lambda name, at=at: runs[name][at])
        figure = runs[name][at]
        what = f"{len(runs)} feasible; {what}: {name}"
        report(what, f"{figure:.1f} {unit}", f"< {limit} {unit}", figure < limit)


def scale():
    with tempfile.TemporaryDirectory() as scratch:
        _solve("department", scratch)  # compiles
        for courses in (100, 1000, 10_000):
            for suffix in (".ctt", ""):
                path = Path(scratch) / f"{courses}{suffix}"
                command("example", "timetabling", "--set", f"courses={courses}", "--out", path)
                seconds, memory = _solve(path, scratch)
                what = f"{courses:,} courses as {suffix or 'tables'}: read, 1 s of auto, write"
                report(what, f"{seconds:.1f} s, {memory:.0f} MB")


if __name__ == "__main__":
    run_parts(competition, paper, engines, feasibility, scale)
