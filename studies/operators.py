"""What do operators that know the problem gain over generic ones?"""

from across import compare_on_every_problem
from common import Script

script = Script("operators", __doc__)
compare_on_every_problem(
    script,
    "Problem-aware operators against generic ones",
    [{"name": "nsga2", "label": kind, "operators": kind} for kind in ("problem", "generic")],
    seeds=10,
    evaluations=script.size(2500, 200),
)
