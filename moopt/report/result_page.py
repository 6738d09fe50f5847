"""The report of one run."""

from pathlib import Path

from moopt.files.folders import write_folder
from moopt.report.style import figure_files, new_figure, styled
from moopt.study.solutions import Solutions


def write_result_report(solutions: Solutions, folder: Path) -> None:
    problem, outcome = solutions.problem, solutions.outcome
    if problem and problem.offers("draw"):
        x = outcome.x[solutions.pick()] if len(outcome.x) else outcome.least_violating[0]
        with styled():
            figure = new_figure()
            problem.draw(x, figure)
            write_folder(folder, figure_files("solution", figure))
