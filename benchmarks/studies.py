"""What a study costs beyond its runs: parallel gain, overhead, analysis and the demo."""

import tempfile
import time
from pathlib import Path

from measuring import command, report, run_parts

import moopt


def timed(study, folder, jobs):
    began = time.perf_counter()
    results = study.run(folder, jobs=jobs)
    return time.perf_counter() - began, results


def parallel():
    problem = moopt.load_problem("reactive-power", "case94pi")
    moopt.Study([problem], ["nsga2", "spea2"], 1).run(tempfile.mkdtemp(), jobs=1)
    study = moopt.Study([problem], ["nsga2", "spea2"], 15, evaluations=200_000)
    with tempfile.TemporaryDirectory() as scratch:
        one, two = (timed(study, Path(scratch) / str(jobs), jobs)[0] for jobs in (1, 2))
    measured = f"{one:.1f} s, {two:.1f} s, {one / two:.2f} times"
    report("one job, two jobs", measured, ">= 1.7 times", one / two >= 1.7)


def many_runs():
    """2,000 stored runs with fronts of up to 1,000 points: 5 instances, 4 algorithms, 100 seeds."""
    problems = [*(f"zdt{n}" for n in (1, 2, 3)), "dtlz2", "reactive-power"]
    algorithms = ["nsga2", "spea2", "pesa", "pesa2"]
    moopt.Study(problems, algorithms, 1, evaluations=10_000).run(tempfile.mkdtemp(), jobs=1)
    with tempfile.TemporaryDirectory() as scratch:
        study = moopt.Study(problems, algorithms, 100, evaluations=10_000)
        seconds, results = timed(study, scratch, jobs=1)
        overhead = (seconds - results.runs["seconds"].sum()) / len(results.runs) * 1000
        report(
            "per run: planning, storing and measuring",
            f"{overhead:.1f} ms",
            "< 20 ms",
            overhead < 20,
        )
        seconds, memory = command("report", scratch)
    met = seconds < 60 and memory < 1000
    report("moopt report on 2,000 runs", f"{seconds:.0f} s, {memory:.0f} MB", "< 60 s, < 1 GB", met)


def demo():
    with tempfile.TemporaryDirectory() as scratch:
        for name, limit in (("first", 120), ("later", 40)):
            out = Path(scratch) / name
            seconds, _ = command("demo", "--out", out, environment={"NUMBA_CACHE_DIR": scratch})
            report(f"moopt demo, {name} time", f"{seconds:.0f} s", f"< {limit} s", seconds < limit)


if __name__ == "__main__":
    run_parts(parallel, many_runs, demo)
