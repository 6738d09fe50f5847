"""pymoo's ZDT, DTLZ and WFG test problems by name. Nothing is downloaded."""

from dataclasses import dataclass
from typing import Any

import moocore
import numpy as np
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from moopt.bridges.formulas import formula, on_sphere
from moopt.bridges.from_pymoo import PymooProblem
from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.fingerprint import fingerprint
from moopt.core.options import option, option_values
from moopt.core.problem import Origin
from moopt.core.space import Space
from moopt.core.variables import Binary

_FRONT_POINTS = 1000


@dataclass(frozen=True)
class BenchmarkSettings:
    variables: int | None = option(None, "Variables; default the usual number.", low=2, high=10**5)
    objectives: int | None = option(None, "DTLZ and WFG: objectives; default 3.", low=2, high=100)


class Benchmark(PymooProblem):
    users_own = False

    def __init__(self, name: str, settings: BenchmarkSettings) -> None:
        super().__init__(_pymoo_problem(name, settings))
        self._formula = formula(name, len(self.objectives))
        if name == "zdt5":
            self.space = Space([Binary(self.inner.n_var)])
        shape = (name, self.space.width, len(self.objectives))
        self.origin = Origin(name, "", option_values(settings), fingerprint(shape))

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        if self._formula:
            return self._formula(np.asarray(x, dtype=np.float64)), np.empty((len(x), 0))
        # These problems need none of the conversions in pymoo's `evaluate`, which cost more
        # than the formulas do.
        out: dict[str, Array] = {}
        self.inner._evaluate(np.array(x, dtype=np.float64), out)
        return out["F"], np.empty((len(x), 0))

    def known_front(self) -> Array | None:
        name, objectives = self.origin.problem, len(self.objectives)
        if name.startswith("zdt"):
            front = self.inner._calc_pareto_front(*([] if name == "zdt5" else [_FRONT_POINTS]))
        elif name in ("dtlz1", "dtlz2", "dtlz3", "dtlz4") and objectives <= 5:
            parts = {2: _FRONT_POINTS, 3: 44, 4: 17, 5: 10}[objectives]
            directions = get_reference_directions("das-dennis", objectives, n_partitions=parts)
            front = self.inner._calc_pareto_front(directions)
        else:
            return None
        return front[moocore.is_nondominated(front)]


def _pymoo_problem(name: str, settings: BenchmarkSettings) -> Any:
    if name.startswith("zdt"):
        if settings.objectives not in (None, 2) or (name == "zdt5" and settings.variables):
            raise InputError("ZDT problems have 2 objectives, and zdt5 has a fixed size too")
        return get_problem(name, **({"n_var": settings.variables} if settings.variables else {}))
    objectives = settings.objectives or 3
    if name.startswith("dtlz"):
        position, distance = objectives - 1, {"dtlz1": 5, "dtlz7": 20}.get(name, 10)
    else:
        position, distance = max(2 * (objectives - 1), 4), 20
    variables = settings.variables or position + distance
    if variables <= position or (name in ("wfg2", "wfg3") and (variables - position) % 2):
        raise InputError(
            f"setting variables: found {variables}; {name} with {objectives} objectives needs "
            f"more than {position}" + (", by an even number" if name in ("wfg2", "wfg3") else "")
        )
    problem = get_problem(name, n_var=variables, n_obj=objectives)
    if name in ("dtlz2", "dtlz3", "dtlz4", "dtlz5", "dtlz6"):
        problem.obj_func = on_sphere
    return problem
