"""Time and memory at ten times the usual size, for each reader and problem."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from measuring import best_time, command, report, run_parts

import moopt
from moopt.study.fronts import read_fronts

# The problem, a built-in, its usual size, and the suffixes that select each format.
SIZES = [
    ("reactive-power", "rural", {"buses": 100}, (".csv", ".xlsx", ".m")),
    ("timetabling", "faculty", {"courses": 100, "rooms": 16, "curricula": 100}, (".ctt", ".xlsx")),
    (
        "enrolment-timetabling",
        "college",
        {"events": 100, "rooms": 5, "students": 120},
        (".tim", ""),
    ),
    ("flow-shop", "workshop", {"jobs": 50, "machines": 10}, (".csv",)),
    ("lot-sizing", "conflicting", {"periods": 52}, (".csv",)),
    ("architecture", "vehicle", {"components": 60, "nodes": 12}, (".toml",)),
    ("network-design", "geographic", {"nodes": 20, "arcs": 200, "commodities": 40}, (".dow", "")),
    ("stochastic-network", "region", {"scenarios": 100, "candidates": 119, "customers": 14}, ("",)),
    ("site-selection", "county", {"sites": 40, "customers": 400}, ("",)),
    ("road-design", "city", {"size": 6}, ("_net.tntp",)),
]


def flags(sizes, factor):
    # A grid's side grows with the root of its size.
    scaled = {k: round(v * (factor**0.5 if k == "size" else factor)) for k, v in sizes.items()}
    return [word for key, value in scaled.items() for word in ("--set", f"{key}={value}")]


def growth(title, measures, unit="ms", scale=1000):
    (time, memory), (more_time, more_memory) = measures
    times = f"{time * scale:.3g} to {more_time * scale:.3g} {unit}"
    report(title, times, f"{memory:.3g} to {more_memory:.3g} MB")


def reading(work):
    seconds, _ = best_time(work, 3)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def readers():
    """Loading a problem from its files, and the most memory allocated meanwhile."""
    with tempfile.TemporaryDirectory() as scratch:
        for problem, builtin, sizes, suffixes in SIZES:
            for suffix in suffixes:
                measures = []
                for factor in (1, 10):
                    path = Path(scratch) / f"{problem}{factor}{suffix}"
                    command("example", problem, builtin, *flags(sizes, factor), "--out", path)
                    measures.append(reading(lambda p=problem, f=path: moopt.load_problem(p, f)))
                growth(f"{problem} {suffix or 'tables'}", measures)
        fronts, studies = [], []
        for factor in (1, 10):
            path = Path(scratch) / "file"
            np.savetxt(path, np.random.default_rng(1).random((3000 * factor, 3)))
            fronts.append(reading(lambda path=path: read_fronts(path)))
            tables = (
                f'[[instances]]\nproblem = "zdt1"\nlabel = "{n}"\n' for n in range(10 * factor)
            )
            path.write_text('algorithms = ["nsga2", "pesa"]\n' + "".join(tables))
            studies.append(reading(lambda path=path: moopt.Study.from_file(path)))
        growth("fronts for compare", fronts)
        growth("study file", studies)


def problems():
    """Search time for 300 evaluations of nsga2, and the peak memory of the whole command."""
    with tempfile.TemporaryDirectory() as scratch:
        for problem, builtin, sizes, _ in SIZES:
            measures = []
            for run, factor in enumerate((1, 1, 10)):  # the first may have to compile
                out = Path(scratch) / f"{problem}{run}"
                budget = ("-a", "nsga2", "--evaluations", 300, "--no-report", "--out", out)
                _, memory = command("solve", problem, builtin, *flags(sizes, factor), *budget)
                measures.append((moopt.load_results(out).seconds, memory))
            growth(problem, measures[1:], "s", 1)


if __name__ == "__main__":
    run_parts(readers, problems)
