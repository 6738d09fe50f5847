"""A user's own model: workers, the cost of names and of the log, and kills."""

import functools
import multiprocessing
import os
import random
import signal
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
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


def kills(count=50):
    """SIGKILL, soon after each resumed run begins to score. Only scores under way may recur."""
    with tempfile.TemporaryDirectory() as name:
        folder, draws = Path(name), random.Random(1)
        begun, table = folder / "begun", folder / "out/evaluations.csv"

        def model(x):
            with begun.open("a") as file:
                file.write(",".join(map(repr, x.values())) + "\n")
            time.sleep(float(os.environ.get("PAUSE", 0)))
            return zdt1(x)

        def candidates(rows):
            return [tuple(map(float, row.split(",")[: len(NAMES)])) for row in rows]

        def resume(jobs, pause):
            os.environ["PAUSE"] = str(pause)
            return solve(jobs=jobs, out=table.parent, resume=True, report=False)

        solve = functools.partial(
            moopt.solve, moopt.define(model, **SHAPE), "nsga2", evaluations=2000
        )
        whole = solve()
        begun.write_text("")
        under_way, lost, logged = Counter(), 0, set()
        for kill in range(count):
            before, jobs = len(begun.read_text().split()), 1 if kill % 4 else 3
            process = multiprocessing.get_context("fork").Process(target=resume, args=(jobs, 0.005))
            process.start()
            while len(begun.read_text().split()) == before and process.is_alive():
                time.sleep(0.005)
            time.sleep(draws.uniform(0, 0.15))
            process.kill()
            process.join()
            assert process.exitcode == -signal.SIGKILL
            time.sleep(0.3 * (jobs > 1))  # for its workers to end
            rows = table.read_text().split("\n")[1:-1] if table.exists() else []
            earlier, logged = logged, set(candidates(rows))
            unlogged = set(candidates(begun.read_text().split()[before:])) - logged
            under_way.update(unlogged)
            lost += len(earlier - logged) + max(len(unlogged) - jobs, 0)
        same = resume(1, 0).front.equals(whole.front)
        calls = Counter(candidates(begun.read_text().split()))
        repeated = sum(n - 1 - under_way[x] for x, n in calls.items())
        measured = f"{lost} lost, {repeated} repeated, {'same' if same else 'OTHER'} front"
        report(f"{count} kills", measured, "none, same", same and not lost and not repeated)


if __name__ == "__main__":
    warnings.simplefilter("ignore", moopt.MooptWarning)
    run_parts(speedup, busy, trivial, log, kills)
