"""Landa-Silva and Obit's four construction heuristics, and ours: does each reach a timetable?

Needs timetabling/enrolment, the instances of ITC-2007 track 2 (docs/data.md). The paper used older
instances, which have no closed periods or precedences, and no limit on time.
"""

from dataclasses import dataclass

from common import Script, best_values

import moopt
from moopt.problems.enrolment_timetabling.construction import Builder


@dataclass(frozen=True)
class FirstTimetable(moopt.Algorithm):
    """Stops at the first feasible timetable."""

    construction: str = moopt.option("ejection", "The heuristic.")

    def run(self, problem, evaluator, rng):
        if Builder(problem.operators.searchable(), self.construction, rng).finish(evaluator):
            evaluator.stop("feasible")


script = Script("construction", __doc__)
sources = (
    ["school"]
    if script.quick
    else [script.public(f"timetabling/enrolment/comp-2007-2-{n}.tim") for n in (1, 3, 5, 8, 16, 17)]
)
results = script.run(
    "Five ways to a first timetable",
    [moopt.load_problem("enrolment-timetabling", source) for source in sources],
    [
        {"name": FirstTimetable, "label": name, "construction": name}
        for name in ("ih1", "ih2", "ih3", "ih4", "ejection")
    ],
    seeds=5,
    seconds=3,
)
runs = results.runs.assign(feasible=results.runs["status"] == "ok")
runs["seconds"] = runs["seconds"].where(runs["feasible"]).round(3)
table = runs.groupby(["instance", "algorithm"], sort=False).agg(
    {"feasible": "sum", "seconds": "median"}
)
table["total"] = best_values(results, "last_period + three_in_a_row + single_event_days").median()
caption = "The runs that reach a feasible timetable within 3 s, and their median time and penalty."
script.finish(results, caption, table)
