"""A stored study, measured and tested: all that its tables and reports are made from."""

import functools
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.errors import counted, warn
from moopt.core.problem import Problem
from moopt.files.folders import write_folder
from moopt.files.formatting import format_table
from moopt.study.measures import INDICATORS, Measured, measure
from moopt.study.statistics import Overall, across_instances, pairwise_tests, summarise
from moopt.study.store import write_study_record

Table = tuple[list[str], list[list[Any]]]

_STATUSES = ("ok", "infeasible", "failed")


class Analysis:
    def __init__(self, record: dict[str, Any], folder: Path) -> None:
        self.record, self.folder = record, folder
        self.algorithms: list[str] = [entry["label"] for entry in record["algorithms"]]
        self.problems: dict[str, Problem] = {}
        """By instance, when the study has just run: only they can draw a solution."""
        self.instances = measure(record, folder)
        self.tests = {
            each.label: pairwise_tests(
                {a: each.sample(a) for a in self.algorithms}, record["level"]
            )
            for each in self.instances
        }

    @functools.cached_property
    def overall(self) -> Overall | None:
        medians = {a: [_median(each.sample(a)) for each in self.instances] for a in self.algorithms}
        return across_instances(medians, self.record["level"])

    def count(self, status: str) -> int:
        return sum(run.status == status for each in self.instances for run in each.runs)

    @functools.cached_property
    def runs(self) -> Table:
        header = ["instance", "algorithm", "seed", "status", "evaluations", "seconds", *INDICATORS]
        header += [
            "points",
            "hypervolume_approximate",
            "stop_reason",
            "cache_hits",
            "unscorable",
            "error",
            "file",
        ]
        rows = []
        for each in self.instances:
            for run, scores in zip(each.runs, each.scores, strict=True):
                found = {
                    **(run.outcome.record if run.outcome else {}),
                    **vars(run),
                    **scores,
                    "instance": each.label,
                    "status": run.status,
                    "points": len(run.outcome.f) if run.outcome else None,
                    "hypervolume_approximate": each.scale.approximate,
                }
                rows.append([found.get(column) for column in header])
        return header, rows

    @functools.cached_property
    def summary(self) -> Table:
        rows = [self.summary_row(each, a) for each in self.instances for a in self.algorithms]
        return list(rows[0]), [list(row.values()) for row in rows]

    @staticmethod
    def summary_row(each: Measured, algorithm: str) -> dict[str, Any]:
        statuses = [run.status for run in each.runs if run.algorithm == algorithm]
        volume, outcomes = summarise(each.sample(algorithm)), each.outcomes(algorithm)
        effort = {
            key: np.array([o.record.get(key, np.nan) for o in outcomes])
            for key in ("evaluations", "seconds")
        }
        return {
            "instance": each.label,
            "algorithm": algorithm,
            "runs": len(statuses),
            **{status: statuses.count(status) for status in _STATUSES},
            **{f"hypervolume_{name}": value for name, value in vars(volume).items()},
            **{f"{name}_median": _median(each.sample(algorithm, name)) for name in INDICATORS[1:]},
            "points_median": _median(np.array([len(outcome.f) for outcome in outcomes])),
            **{f"{key}_median": _median(values) for key, values in effort.items()},
        }

    def save(self) -> None:
        """Write runs.csv and summary.csv, and study.json with each normalisation."""
        for each in self.instances:
            each.entry.update(each.normalisation())
            if outside := outside_reference(each):
                warn(
                    f"{each.label}: hypervolume 0 for {counted(outside, 'feasible run')} with no "
                    "point inside the reference point; compare by IGD+, or set reference_point"
                )
        tables = {"runs.csv": format_table(*self.runs), "summary.csv": format_table(*self.summary)}
        write_folder(self.folder, tables)
        write_study_record(self.folder, self.record)


def outside_reference(each: Measured) -> int:
    pairs = zip(each.runs, each.scores, strict=True)
    return sum(run.status == "ok" and scores["hypervolume"] == 0 for run, scores in pairs)


def _median(values: Any) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of no values, which is rightly NaN
        return float(np.nanmedian(values))
