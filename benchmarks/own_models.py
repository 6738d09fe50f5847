"""A user's own model: workers, the cost of names and of the log, and kills."""

import os
import random
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import in_turns, report, run_parts

import moopt

NAMES = [f"x{n}" for n in range(6)]
SHAPE = {"variables": {name: moopt.Real(0, 1) for name in NAMES}, "objectives": ["a", "b"]}


def zdt1(x):
    g = 1 + 1.8 * (x["x1"] + x["x2"] + x["x3"] + x["x4"] + x["x5"])
    return {"a": x["x0"], "b": g * (1 - (x["x0"] / g) ** 0.5)}


def sleeping(seconds):
    def model(x):
        time.sleep(seconds(x))
        return zdt1(x)

    return moopt.define(model, **SHAPE)


def timed(problem, algorithm, **more):
    began = time.perf_counter()
    result = moopt.solve(problem, algorithm, **more)
    return time.perf_counter() - began, result


def speedup():
    """Whole calls of `solve`, with starting the workers."""
    for algorithm in ("nsga2", "auto"):
        moopt.solve(sleeping(lambda x: 0), algorithm, evaluations=400)
        (one, first), (eight, second) = (
            timed(sleeping(lambda x: 0.05), algorithm, evaluations=400, jobs=n) for n in (1, 8)
        )
        same = first.front.equals(second.front)
        measured = f"{one:.1f} s, {eight:.2f} s: {one / eight:.1f}x, {'same' if same else 'OTHER'}"
        report(f"{algorithm}: 400 x 50 ms, 1 and 8 jobs", measured, "6x", same and one >= 6 * eight)


def busy():
    """Scores take from 50 to 500 ms, by a digit that no search cares about."""
    problem = sleeping(lambda x: 0.05 + 0.45 * (sum(x.values()) * 1e5 % 1))
    for algorithm in ("nsga2", "auto"):
        moopt.solve(sleeping(lambda x: 0), algorithm, evaluations=300)
        seconds, result = timed(problem, algorithm, evaluations=300, jobs=8)
        share = result.evaluated["seconds"].sum() / 8 / seconds
        report(
            f"{algorithm}: 8 workers, 300 uneven scores", f"{share:.0%} busy", "80%", share >= 0.8
        )


def trivial():
    import pygmo

    def positional(x):
        g = 1 + 1.8 * (x[1] + x[2] + x[3] + x[4] + x[5])
        return x[0], g * (1 - (x[0] / g) ** 0.5)

    class Peer:
        def fitness(self, x):
            return positional(x)

        def get_bounds(self):
            return [0] * 6, [1] * 6

        def get_nobj(self):
            return 2

    def ours(function, algorithm, **shape):
        problem = moopt.define(function, **SHAPE | shape)
        return lambda: moopt.solve(problem, algorithm, evaluations=25_000)

    times = in_turns(
        {
            "pygmo": lambda: pygmo.algorithm(pygmo.nsga2(gen=249, seed=1)).evolve(
                pygmo.population(Peer(), 100, seed=1)
            ),
            "nsga2, named": ours(zdt1, "nsga2"),
            "nsga2, positional": ours(positional, "nsga2", variables=moopt.Real(0, 1, size=6)),
            "auto, named": ours(zdt1, "auto"),
        },
        rounds=5,
    )
    for name, (seconds, _) in times.items():
        met = seconds <= times["pygmo"][0] if name == "nsga2, named" else None
        report(
            f"25,000 trivial scores: {name}", f"{seconds:.3f} s", "pygmo's" * (met is not None), met
        )


def log():
    """What a score costs with the log, less what it costs without."""
    problem, costs = moopt.define(zdt1, **SHAPE), []
    for out in (None, tempfile.TemporaryDirectory()):
        marks = {}
        moopt.solve(
            problem,
            "nsga2",
            evaluations=100_000,
            out=out and out.name,
            report=False,
            callback=lambda run, marks=marks: marks.update({run.evaluations: run.seconds}),
        )
        costs.append(np.array([marks[10_100] - marks[100], marks[100_000] - marks[90_000]]) / 10)
    early, late = costs[1] - costs[0]
    met = max(early, late) < 1 and late < 1.5 * early
    report(
        "log, first and last 10,000 of 100,000", f"{early:.3f}, {late:.3f} ms", "1 ms, flat", met
    )


KILLED = """
import os, time, moopt

def model(x):
    with open("begun", "a") as file:
        file.write(f"{x['u']!r},{x['v']!r}\\n")
    time.sleep(float(os.environ["PAUSE"]))
    return {"a": x["u"], "b": 1 - x["u"] ** 0.5 + x["v"]}

variables = {"u": moopt.Real(0, 1), "v": moopt.Real(0, 1)}
problem = moopt.define(model, variables=variables, objectives=["a", "b"])
"""


def kills(count=50, evaluations=1500, jobs=2):
    """SIGKILL, soon after each resumed run begins to score. Only scores under way may recur."""
    with tempfile.TemporaryDirectory() as name:
        folder, draws = Path(name), random.Random(1)
        (folder / "model.py").write_text(KILLED)
        begun, table = folder / "begun", folder / "broken/evaluations.csv"

        def start(out, pause, jobs):
            run = f"solve model.py:problem -a nsga2 --evaluations {evaluations} --jobs {jobs}"
            return subprocess.Popen(
                [
                    sys.executable,
                    "-m",
                    "moopt",
                    *run.split(),
                    "--out",
                    out,
                    "--resume",
                    "--no-report",
                ],
                cwd=folder,
                env=os.environ | {"PAUSE": str(pause)},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )

        start("whole", 0, 1).wait()
        begun.write_text("")
        allowed, lost, logged = Counter(), 0, set()
        for kill in range(count):
            before, process = len(begun.read_text().split()), start("broken", 0.01, 1 + kill % jobs)
            while len(begun.read_text().split()) == before and process.poll() is None:
                time.sleep(0.005)
            time.sleep(draws.uniform(0, 0.2))
            process.kill()
            assert process.wait() == -9
            time.sleep(0.05)
            rows = table.read_text().split("\n")[1:-1] if table.exists() else []
            earlier, logged = logged, {tuple(map(float, row.split(",")[:2])) for row in rows}
            started = {
                tuple(map(float, row.split(","))) for row in begun.read_text().split()[before:]
            }
            allowed.update(started - logged)
            lost += len(earlier - logged) + max(len(started - logged) - (1 + kill % jobs), 0)
        start("broken", 0, 1).wait()
        calls = Counter(tuple(map(float, row.split(","))) for row in begun.read_text().split())
        repeated = sum(n - 1 - allowed[x] for x, n in calls.items())
        whole, broken = (pd.read_csv(folder / out / "front.csv") for out in ("whole", "broken"))
        same = whole.equals(broken)
        measured = f"{lost} lost, {repeated} repeated, {'same' if same else 'OTHER'} front"
        report(f"{count} kills", measured, "none, same", same and not lost and not repeated)


if __name__ == "__main__":
    warnings.simplefilter("ignore", moopt.MooptWarning)
    run_parts(speedup, busy, trivial, log, kills)
