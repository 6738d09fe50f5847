"""Which algorithm is best across all problems, given equal time?"""

from across import compare_on_every_problem
from common import Script

script = Script("ranking", __doc__)
compare_on_every_problem(
    script,
    "Algorithms ranked across all problems",
    ["auto", "nsga2", "nsga2-ls", "spea2", "pesa", "mspesa", "pls", "random"],
    seeds=7,
    seconds=script.size(0.5, 0.02),
)
