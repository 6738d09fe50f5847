"""A result's page in Chromium: its size, and the time until the front and a plan are drawn.

Needs the extra `test`, and chromium on the path.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import median_and_range, report, run_parts
from playwright.sync_api import sync_playwright

import moopt

OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


def opening(name, problem, **budget):
    browser_path = shutil.which("chromium") or sys.exit("chromium is not on the path")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        points = len(moopt.solve(problem, out=folder, **budget).front)
        browser = playwright.chromium.launch(executable_path=browser_path, args=OFFLINE)
        path, times = Path(folder) / "report.html", []
        for _ in range(5):
            page = browser.new_page()  # in a new context, so nothing is cached
            page.evaluate("0")
            began = time.perf_counter()
            page.goto(path.as_uri())
            page.wait_for_selector(".plot .main-svg")
            page.wait_for_selector(".sheet table")
            times.append(time.perf_counter() - began)
            page.close()
        size = path.stat().st_size / 1e6
    measured, met = (
        f"{median_and_range(times)} s, {size:.1f} MB",
        np.median(times) < 2 and size < 15,
    )
    report(f"{name}, {points:,} points", measured, "< 2 s, < 15 MB", met)


def sites():
    problem = moopt.load_problem("site-selection", sites=900, customers=3000)
    opening("900 sites on a map", problem, seconds=2)


def five_objectives():
    opening("DTLZ2, 5 objectives", moopt.load_problem("dtlz2", objectives=5), evaluations=10_000)


if __name__ == "__main__":
    run_parts(sites, five_objectives)
