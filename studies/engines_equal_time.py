"""NSGA-II on our engine, pymoo and DEAP: what is the faster engine worth in quality?"""

from across import compare_on_every_problem
from common import Script

script = Script("engines-equal-time", __doc__)
compare_on_every_problem(
    script,
    "Three engines at equal time",
    ["nsga2", "pymoo-nsga2", "deap-nsga2"],
    seeds=7,
    seconds=script.size(0.5, 0.02),
)
