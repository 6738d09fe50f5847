"""The tables that compare algorithms."""

import math
from collections.abc import Sequence

from moopt.report.blocks import Table
from moopt.study.analysis import Analysis
from moopt.study.measures import Measured
from moopt.study.statistics import Tests

_VOLUME = {
    "runs": "runs",
    "infeasible": "infeasible",
    "failed": "failed",
    "hypervolume_median": "median",
    "hypervolume_q1": "Q1",
    "hypervolume_q3": "Q3",
    "hypervolume_low": "low",
    "hypervolume_high": "high",
    "hypervolume_confidence": "confidence",
}
_OTHERS = {
    "igd_plus_median": "IGD+",
    "igd_median": "IGD",
    "epsilon_median": "epsilon",
    "spacing_median": "spacing",
    "front_share_median": "share of front",
    "points_median": "points",
    "evaluations_median": "evaluations",
    "seconds_median": "seconds",
}


def summary_tables(each: Measured, order: Sequence[str], stem: str) -> list[Table]:
    rows = [Analysis.summary_row(each, name) for name in order]

    def table(name: str, caption: str, titles: dict[str, str], digits: int) -> Table:
        keys = [key for key in titles if any(_tells(key, row[key]) for row in rows)]
        body = [[row["algorithm"], *(row[key] for key in keys)] for row in rows]
        return Table(
            f"{stem}-{name}", caption, ["algorithm", *map(titles.__getitem__, keys)], body, digits
        )

    kind = "Approximate hypervolume" if each.scale.approximate else "Hypervolume"
    caption = f"{kind}. Low to high holds the true median with the confidence shown."
    if any(row["hypervolume_confidence"] < 0.95 for row in rows):
        caption += " With fewer than six runs it is their whole range, and short of 95%."
    return [
        table("hypervolume", caption, _VOLUME, 5),
        table("indicators", "Medians. For the distances and spacing, lower is better.", _OTHERS, 3),
    ]


def _tells(key: str, value: float) -> bool:
    """No run lands exactly on a continuous front, so a share of 0 says nothing there."""
    return not math.isnan(value) and (value > 0 or key != "front_share_median")


def tests_table(each: Measured, tests: Tests, stem: str) -> Table:
    header = ["A", "B", "p", "adjusted p", "A12", "C(A,B)", "C(B,A)", "better"]
    rows = [
        [
            p.a,
            p.b,
            p.p,
            p.adjusted,
            p.effect,
            each.coverage(p.a, p.b),
            each.coverage(p.b, p.a),
            p.winner or "not shown",
        ]
        for p in tests.pairs
    ]
    caption = (
        "Mann-Whitney tests on hypervolume, adjusted by Holm's method. A12 is the chance that a "
        "run of A beats one of B. C(A,B) is the mean share of B that A dominates or equals."
    )
    return Table(f"{stem}-tests", caption, header, rows, 3)


def medians_table(analysis: Analysis) -> Table:
    header, rows = analysis.summary
    medians = {(row[0], row[1]): row[header.index("hypervolume_median")] for row in rows}
    labels = [each.label for each in analysis.instances]
    body = [[label, *(medians[label, name] for name in analysis.algorithms)] for label in labels]
    return Table("medians", "Median hypervolume.", ["instance", *analysis.algorithms], body)


def failures_table(analysis: Analysis) -> Table:
    rows = [
        [each.label, run.algorithm, run.seed, run.error[:300]]
        for each in analysis.instances
        for run in each.runs
        if run.status == "failed"
    ]
    caption = "Failed runs." if len(rows) <= 50 else "The first 50 failed runs; runs.csv has all."
    return Table("failures", caption, ["instance", "algorithm", "seed", "cause"], rows[:50])
