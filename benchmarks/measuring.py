"""What the benchmarks share: public data, timing, peak memory and the table of targets."""

import os
import subprocess
import sys
import time
import timeit
from pathlib import Path

import numpy as np

import moopt


def public_data(folder):
    root = os.environ.get("MOOPT_DATA")
    if not root or not (Path(root) / folder).is_dir():
        sys.exit(f"Set MOOPT_DATA to the folder that holds {folder}/ (see docs/data.md).")
    return Path(root) / folder


def run_parts(*parts):
    """Run the functions named on the command line, or all of them."""
    named = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(named):
        sys.exit(f"Unknown part {', '.join(unknown)}; choose from {', '.join(named)}.")
    for name in sys.argv[1:] or named:
        print(f"\n## {name}", flush=True)
        named[name]()


def report(what, measured, target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"{what:<52} {measured:<34} {target:<22} {verdict}".rstrip(), flush=True)


def median_and_range(values, form=".3g"):
    return f"{np.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def best_time(work, repeats=5):
    """The least wall time of several warm calls, and the last result."""
    result, times = work(), []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def in_turns(works, rounds=7):
    """Each named call's median warm time, and its result.

    They take turns, so that a slow spell of a shared machine falls on all of them alike.
    """
    results = {name: work() for name, work in works.items()}
    times = [
        [timeit.timeit(work, "gc.enable()", number=1) for work in works.values()]
        for _ in range(rounds)
    ]
    medians = dict(zip(works, np.median(times, axis=0), strict=True))
    return {name: (medians[name], results[name]) for name in works}


# A child's peak memory starts at its parent's, so a small process stands between.
MEASURER = """
import os, subprocess, sys, time
began = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(os.waitstatus_to_exitcode(status), time.perf_counter() - began, usage.ru_maxrss / 1024)
"""


def command(*arguments, environment=None, python=("-m", "moopt")):
    """Run moopt in a new process. Gives its wall seconds and peak memory in MB."""
    words = [sys.executable, "-c", MEASURER, sys.executable, *python, *map(str, arguments)]
    measured = subprocess.check_output(words, env=os.environ | (environment or {}))
    status, seconds, memory = map(float, measured.split())
    if status not in (0, 3):  # 3: nothing feasible
        sys.exit(f"moopt {' '.join(map(str, arguments))} failed")
    return seconds, memory


def hypervolume_share(points, best, maximize=False):
    """Of the best front's hypervolume, normalised by that front, with reference point 1.1."""
    signs = np.where(maximize, -1.0, 1.0)
    points, best = np.asarray(points, float) * signs, np.asarray(best, float) * signs
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    own, whole = (moopt.hypervolume((f - low) / span, 1.1) for f in (points, best))
    return own / whole
