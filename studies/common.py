"""What the study scripts share: their flags, public files, and copying a report into results/."""

import argparse
import os
import platform
import re
import shutil
import sys
from pathlib import Path

import pandas as pd

import moopt

RESULTS = Path(__file__).parents[1] / "results"
MOST_FIGURES = 4


class Script:
    def __init__(self, name, description):
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help="seconds, on built-in instances")
        parser.add_argument("--out", type=Path, default=Path("moopt-results") / "studies")
        parser.add_argument("--jobs", type=int, help="runs at once; default one for each core")
        parser.add_argument("--no-report", action="store_true", help="print the table only")
        parser.add_argument("--publish", action="store_true", help="copy the report into results/")
        self.name, self.description, self.flags = name, description, parser.parse_args()
        self.quick = self.flags.quick

    def size(self, full, quick):
        return quick if self.quick else full

    def public(self, file):
        path = Path(os.environ.get("MOOPT_DATA", "")) / file
        if not path.exists():
            sys.exit(
                f"{self.description}\nMissing {file} under MOOPT_DATA; --quick needs no files."
            )
        return path

    def run(self, title, problems, algorithms, seeds, **arguments):
        study = moopt.Study(problems, algorithms, self.size(seeds, 2), title=title, **arguments)
        folder = self.flags.out / (self.name + "-quick" * self.quick)
        return study.run(folder, jobs=self.flags.jobs, progress=_show_progress)

    def finish(self, results, caption, table):
        """`table` answers the study's own question, and heads its published report."""
        print(f"\n{caption}\n\n{table.to_string()}")
        if not self.flags.no_report:
            print(f"\nReport: {results.report()}")
            if self.flags.publish:
                self._publish(results, f"{caption}\n\n{_markdown(table)}")

    def _publish(self, results, answer):
        source, target = results.folder, RESULTS / self.name
        shutil.rmtree(target, ignore_errors=True)
        (target / "figures").mkdir(parents=True)
        text = (source / "report.md").read_text()
        figures = re.findall(r"\((figures/.+?\.png)\)", text)
        # A front of one point shows nothing, but the way to it does.
        main = "-fronts" if results.runs["points"].max() > 1 else "-convergence"
        wanted = [f for kind in ("critical", main, "-distrib") for f in figures if kind in f]
        for figure in figures:
            if figure in wanted[:MOST_FIGURES]:
                shutil.copy(source / figure, target / figure)
            else:
                text = re.sub(rf"!\[.*\]\({re.escape(figure)}\)\n\n.*\n\n", "", text)
        text = re.sub(r"### The best of all runs\n\n.*\n\n", "", text)
        made = f"Made by `python studies/{Path(sys.argv[0]).name} --publish` on {hardware()}."
        text = text.replace("## What was found", f"{made}\n\n{answer}\n\n## What was found", 1)
        (target / "report.md").write_text(text)
        shutil.copy(source / "summary.csv", target)


def udine(script):
    """The four timetabling instances of Baños and others, with their penalties and objectives."""
    files = script.size([f"timetabling/test{n}.ectt" for n in range(1, 5)], [])
    return [
        moopt.load_problem("timetabling", source, formulation="ud1", objectives="paper")
        for source in [*map(script.public, files)] or ["department"]
    ]


def best_values(results, objective, highest=False):
    """Each run's best value of one objective or expression, by instance and algorithm."""

    def bests(instance):
        fronts = results.fronts(instance)
        values = fronts.eval(objective).groupby([fronts["algorithm"], fronts["seed"]], sort=False)
        return values.max() if highest else values.min()

    labels = results.runs["instance"].unique()
    runs = pd.concat({label: bests(label) for label in labels}, names=["instance"])
    return runs.groupby(["instance", "algorithm"], sort=False)


def hardware():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}"


def _markdown(table):
    table = table.reset_index()
    cells = [
        [f"{c:,.7g}" if isinstance(c, float) else str(c) for c in row] for row in table.to_numpy()
    ]
    lines = [list(map(str, table.columns)), ["---"] * table.shape[1], *cells]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _show_progress(finished, total):
    print(f"\r{finished} of {total} runs", end="", file=sys.stderr)
