"""NSGA-II on our engine, pymoo and DEAP: the same evaluations should give the same quality."""

from across import compare_on_every_problem
from common import Script

script = Script("engines-equal-evaluations", __doc__)
compare_on_every_problem(
    script,
    "Three engines at equal evaluations",
    ["nsga2", "pymoo-nsga2", "deap-nsga2"],
    seeds=7,
    evaluations=script.size(2500, 200),
)
