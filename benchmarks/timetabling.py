"""Both timetabling problems: `auto` on public instances, repairs, speed and size.

In `competition` and `enrolment`, INSTANCES=5,12 chooses by number and AT_ONCE=2 runs two at a time.
"""

import dataclasses
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import command, public_data, report, run_parts
from scipy import optimize, sparse

import moopt
from moopt.problems.timetabling.instance import Absence, TimetablingSettings
from moopt.problems.timetabling.model import Timetabling

SECONDS = 60
EVALUATIONS = 1_000_000
# For each instance, our target and the best result in the paper's Table 1.
PAPER = {"test1": (214, 235), "test2": (8, 11), "test3": (40, 61), "test4": (43, 67)}
# The best total of the five finalists of ITC-2007 track 2, quoted second-hand.
FINALISTS = {1: 15, 3: 164, 8: 0, 16: 1, 17: 0, 20: 445, 23: 238}


def _load(name, **settings):
    return moopt.load_problem("timetabling", public_data("timetabling") / name, **settings)


def _best_total(path, problem="timetabling", **settings):
    loaded = moopt.load_problem(problem, public_data("timetabling") / path, **settings)
    front = moopt.solve(loaded, seconds=SECONDS).front
    return front["total"].min() if len(front) else np.inf, len(front)


def _best_totals(problem, paths):
    """Of the chosen ones among paths by number."""
    chosen = [int(n) for n in os.environ.get("INSTANCES", "").split(",") if n] or list(paths)
    moopt.solve(moopt.load_problem(problem), evaluations=200_000)  # compiles
    with ProcessPoolExecutor(int(os.environ.get("AT_ONCE", 1))) as pool:
        found = pool.map(_best_total, [paths[n] for n in chosen], [problem] * len(chosen))
        yield from zip(chosen, found, strict=True)


def competition():
    records = pd.read_csv(public_data("timetabling") / "records.csv")
    records.index += 1
    totals = {}
    for n, (total, points) in _best_totals("timetabling", records["instance"].to_dict()):
        (name, best_known, winner), totals[n] = records.loc[n], total
        report(f"{name}: winner {winner}, best known {best_known}", f"{total}, {points} points")
    _, best_known, winner = records.loc[list(totals)].sum()
    what, total = f"sum: winner {winner:,.0f}, best known {best_known}", sum(totals.values())
    report(
        what, f"{total:,}", *(("<= 1,020", total <= 1020) if len(totals) == len(records) else ())
    )


def enrolment():
    files = (public_data("timetabling") / "enrolment").glob("*.tim")
    paths = dict(sorted((int(path.stem.rpartition("-")[2]), path) for path in files))
    ours = theirs = 0
    for n, (total, points) in _best_totals("enrolment-timetabling", paths):
        what = f"instance {n}: the finalists' best {FINALISTS.get(n, 'is not at hand')}"
        report(what, f"{total}, {points} points", "feasible", points > 0)
        ours, theirs = ours + (total if n in FINALISTS else 0), theirs + FINALISTS.get(n, 0)
    report("sum, where the finalists' best is at hand", f"{ours:,}", f"<= {theirs}", ours <= theirs)


def cores():
    for name in ("timetabling", "enrolment-timetabling"):
        problem = moopt.load_problem(name, "university")
        moopt.solve(problem, evaluations=100_000)  # compiles
        one, two = (moopt.solve(problem, evaluations=20_000_000, jobs=jobs) for jobs in (1, 2))
        gain, same = one.run["seconds"] / two.run["seconds"], one.front.equals(two.front)
        report(
            f"{name}, university: two jobs",
            f"{gain:.2f} times, same front: {same}",
            ">= 1.7",
            same and gain >= 1.7,
        )


def paper():
    for name, (target, published) in PAPER.items():
        total, points = _best_total(f"{name}.ectt", formulation="ud1")
        what = f"{name}, ud1: the paper's best {published}"
        report(what, f"{total}, {points} points", f"<= {target}", total <= target)


def _after_a_lost_day(problem, row, rng):
    """The problem when a teacher loses their busiest day, and how many lectures must move."""
    faculty, previous = problem.faculty, problem._timetable(row)
    name = rng.choice(list(faculty.teachers))
    days = faculty.week.day[previous.period[np.isin(previous.course, faculty.teachers[name])]]
    lost = np.flatnonzero(faculty.week.day == np.bincount(days).argmax())
    absences = (*faculty.absences, Absence("teacher", name, tuple(lost)))
    faculty = dataclasses.replace(faculty, absences=absences, previous=previous)
    return Timetabling(faculty, TimetablingSettings()), np.bincount(days).max()


def _fewest_changes(faculty):
    """By HiGHS, with a variable for each course, first period and room. None if there is no way."""
    rows, columns, keys, kept = {}, [], [], []
    earlier, fixed = (
        set(zip(*t, strict=True)) if t else set() for t in (faculty.previous, faculty.fixed)
    )
    for course, duration in enumerate(faculty.durations):
        groups = [(kind, n) for kind, g in faculty.groups.items() for n in g if course in g[n]]
        for period in range(faculty.periods):
            span = faculty.week.span(period, duration)
            if len(span) < duration or faculty.closed[course, span].any():
                continue
            for room in np.flatnonzero(
                ~faculty.unsuitable[course] & ~faculty.room_closed[:, span].any(1)
            ):
                uses = [(who, when) for who in [*groups, course, ("room", room)] for when in span]
                uses += [course, *fixed & {(course, period, room), (course, period, -1)}]
                keys += [rows.setdefault(use, len(rows)) for use in uses]
                columns += [len(kept)] * len(uses)
                kept.append((course, period, room) in earlier)
    if not (fixed | set(range(len(faculty.courses)))) <= rows.keys():
        return None
    high = np.array([faculty.lectures[use] if isinstance(use, int) else 1 for use in rows])
    low = high * [isinstance(use, int) or use in fixed for use in rows]
    rules = optimize.LinearConstraint(
        sparse.csr_array((np.ones(len(keys)), (keys, columns))), low, high
    )
    found = optimize.milp(-np.array(kept, float), constraints=rules, integrality=1, bounds=(0, 1))
    return round(faculty.lectures.sum() + found.fun) if found.success else None


def repair():
    rng = np.random.default_rng(1)
    problem = moopt.load_problem("timetabling", "science", courses=54)
    result = moopt.solve(problem, evaluations=2_000_000)
    row = problem.space.encode(result.x[result.front["total"].argmin()], "x")[0]
    for _ in range(8):
        changed, must = _after_a_lost_day(problem, row, rng)
        if fewest := _fewest_changes(changed.faculty):
            found = moopt.solve(changed, evaluations=2_000_000).front["changes"].min()
            what = f"{must} lectures must move; the optimum is {fewest}"
            report(what, f"{found:.0f} changes", f"<= {fewest + 1}", found <= fewest + 1)


def real_faculties():
    moopt.solve(moopt.load_problem("timetabling", "science"), evaluations=100)  # compiles
    for rooms in (18, 16):
        problems = [
            moopt.load_problem("timetabling", "science", seed=s, rooms=rooms) for s in range(10)
        ]
        runs = [moopt.solve(problem, evaluations=1) for problem in problems]
        slowest, found = max(run.run["seconds"] for run in runs), sum(run.feasible for run in runs)
        what = f"150 courses in {rooms} rooms, 10 faculties"
        report(what, f"{found} feasible, in at most {slowest:.2f} s", "10 s", found == 10 > slowest)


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
    run_parts(
        competition, enrolment, cores, paper, real_faculties, repair, engines, feasibility, scale
    )
