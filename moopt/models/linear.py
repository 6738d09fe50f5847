"""A problem made from a linear or mixed-integer model's arrays."""

import copy
import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, counted, quoted
from moopt.core.evaluator import Evaluator
from moopt.core.fingerprint import fingerprint
from moopt.core.objectives import Objective, as_objectives
from moopt.core.population import Population, join, novel_rows
from moopt.core.problem import Assessment, Origin
from moopt.core.proof import Proof
from moopt.core.space import Space
from moopt.core.variables import Binary, Integer, Real
from moopt.models.linear_model import WIDEST, LinearModel, checked_model
from moopt.models.linear_operators import LinearOperators
from moopt.models.vectors import VectorProblem
from moopt.solvers.breeding import breed_archive
from moopt.solvers.epsilon import Goal, GoalSolver, common_step
from moopt.solvers.linear import NO_HEURISTICS
from moopt.solvers.regions import Regions
from moopt.solvers.rounding import rounded

_SMALL_ENTRIES = 5000
_OPTIONS = {"mip_feasibility_tolerance": 1e-8, "mip_abs_gap": 1e-7}
# A small model's nodes are so cheap that plain branching beats all that would save some.
_SMALL = NO_HEURISTICS | {"mip_allow_cut_separation_at_nodes": False, "mip_pscost_minreliable": 0}
_PATIENCE_SECONDS = 15.0
_SEARCH_NODES = 300
_USUAL_SOLVES = 200
_LEAST_SOLVES = 30
_LPS_PER_MILP = 25
_SOLVER_SHARE = 0.7
_MATES = 8
_FINEST = 1e-6


def define_linear(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    *,
    integrality: Any = None,
    objectives: Sequence[str | Objective] | None = None,
    names: Sequence[str] | None = None,
    name: str = "linear",
) -> "LinearProblem":
    """Make a problem from the arguments of scipy's `linprog`, with a row of `c` for each objective.

    `objectives` names the rows; one marked with `maximize` is maximised as it stands. `names`
    names the variables, which makes them columns of the front.
    """
    model = checked_model(c, (A_ub, b_ub), (A_eq, b_eq), bounds, integrality)
    count, width = model.costs.shape
    goals = as_objectives([f"f{n + 1}" for n in range(count)] if objectives is None else objectives)
    if len(goals) != count:
        raise InputError(
            f"c has {counted(count, 'row')} and objectives {counted(len(goals), 'name')}; "
            "expected a row for each objective"
        )
    labels = () if names is None else _checked_names(names, width, goals)
    problem = LinearProblem(model, goals, labels)
    entries = [
        (m.shape, m.data, m.indices.tolist(), m.indptr.tolist())
        for m in (model.costs, model.matrix)
    ]
    ends = model.floor, model.ceiling, model.low, model.high, model.kinds
    problem.origin = Origin(name, hash=fingerprint(entries, ends, goals, labels))
    return problem


def _checked_names(names: Any, width: int, goals: Sequence[Objective]) -> tuple[str, ...]:
    labels = tuple(map(str, names)) if np.iterable(names) and not isinstance(names, str) else ()
    if len(labels) != width:
        raise InputError(
            f"names: expected one for each of {width} variables; found {quoted(names)}"
        )
    taken = {"", "id", *(goal.name for goal in goals)}
    for label in labels:
        if label in taken:
            raise InputError(
                f"names: {quoted(label)} is taken; each must differ from the others, "
                "from the objectives and from id"
            )
        taken.add(label)
    return labels


class LinearProblem(VectorProblem):
    operators: LinearOperators

    def __init__(
        self, model: LinearModel, objectives: tuple[Objective, ...], names: tuple[str, ...]
    ) -> None:
        self.model, self.objectives, self.names = model, objectives, names
        self.space = Space(_variables(model))
        self.operators = LinearOperators(model, self.space)
        equal = np.isfinite(model.floor).sum()
        self.constraints = (
            *(f"A_ub[{row}]" for row in range(len(model.floor) - equal)),
            *(f"A_eq[{row}]" for row in range(equal)),
            *(f"bounds[{column}]" for column in np.flatnonzero(model.optional)),
        )
        self._bulk = 1 + model.matrix.nnz / _SMALL_ENTRIES + self.space.width / 250
        usual = 5000 if self.operators.projects else 200_000
        self.default_evaluations = max(int(usual / self._bulk), 200)

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        costs = self.model.costs
        return rounded((costs @ x.T).T, (abs(costs) @ np.abs(x).T).T), self.model.breaches(x)

    def details(self, x: Array) -> dict[str, Any]:
        values = zip(self.names, x.tolist(), self.model.whole, strict=False)
        return {name: int(value) if whole else value for name, value, whole in values}

    def format_solution(self, x: Array) -> str:
        return VectorProblem.format_solution(self._with_names(), x)

    def assess(self, path: Path) -> Assessment:
        return VectorProblem.assess(self._with_names(), path)

    def _with_names(self) -> "LinearProblem":
        """Files use the names, while `result.x` stays a matrix that the model's can multiply."""
        named = copy.copy(self)
        named.space = self._named_space
        return named

    @functools.cached_property
    def _named_space(self) -> Space:
        singles = (replace(own, size=1) for own in _variables(self.model) for _ in range(own.size))
        return Space(dict(zip(self.names, singles, strict=True))) if self.names else self.space

    def exact(self, evaluator: Evaluator, points: int | None) -> Proof:
        regions = self._regions(evaluator, None)
        # A user who sets no limit on an endless front gets a coarser one rather than a long wait.
        patient = points or evaluator.budget.seconds or regions.finite
        resolution = min(self._resolution, 0.1 / (points or 1))
        regions.run(
            points or math.inf,
            resolution,
            lambda: not patient and evaluator.seconds > _PATIENCE_SECONDS,
        )
        return regions.proof()

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        """As `exact` with short solves, as many as the budget stands for. Then the front breeds."""
        regions = self._regions(evaluator, _SEARCH_NODES)
        solves = _USUAL_SOLVES / self._bulk * evaluator.remaining / self.default_evaluations
        solves = max(solves, _LEAST_SOLVES) * (1 if self.model.kinds.any() else _LPS_PER_MILP)
        cut_short = False

        def enough() -> bool:
            nonlocal cut_short
            late = evaluator.seconds > _SOLVER_SHARE * (evaluator.budget.seconds or math.inf)
            return (cut_short := regions.solves >= solves or late or regions.crowded)

        regions.run(math.inf, self._resolution, enough)
        if regions.proof().optimal and not cut_short and len(evaluator.archive()):
            evaluator.stop("solved")
        elif regions.proof().complete:
            self._nearest_to_feasible(evaluator, rng)
        self._breed(evaluator, rng)

    @property
    def _resolution(self) -> float:
        return {2: 0.001, 3: 0.01}.get(len(self.objectives), 0.03)

    def _regions(self, evaluator: Evaluator, nodes: int | None) -> Regions:
        evaluator.note_uncounted_work()
        model, space = self.model, self.space
        small = _SMALL if model.matrix.nnz <= _SMALL_ENTRIES else {}
        program = model.builder()[0].build(evaluator, **_OPTIONS, **small)
        costs = model.costs.toarray()
        goals = [Goal(row, step=_step(row, model)) for row in costs]
        costs = costs * evaluator.signs[:, None]
        worst = np.maximum(costs * space.low, costs * space.high).sum(axis=1)
        return Regions(evaluator, GoalSolver(evaluator, program, goals, self._row), worst, nodes)

    def _row(self, columns: Array) -> Array:
        row = self.space.nearest(rounded(columns) + 0.0)
        return self.operators.repair(row)[0]

    def _nearest_to_feasible(self, evaluator: Evaluator, rng: Rng) -> None:
        """Nothing is feasible, so a few candidates are enough to name what breaks."""
        evaluator.evaluate(self.operators.sample(_LEAST_SOLVES, rng))
        evaluator.stop("solved")

    def _breed(self, evaluator: Evaluator, rng: Rng) -> None:
        """A child takes a few values from a neighbour on the front, and often a random step."""
        operators = self.operators

        def children(front: Population, nearest: Population, count: int) -> Array:
            parents = front if len(front) else nearest
            if not len(parents):
                return operators.sample(count, rng)
            own, others = (
                rng.integers(len(parents), size=count),
                rng.integers(len(parents), size=(count, _MATES)),
            )
            apart = np.abs(parents.f[others] - parents.f[own, None]) / (
                np.ptp(parents.f, axis=0) + 1e-300
            )
            x, mates = (
                parents.x[own],
                parents.x[others[np.arange(count), apart.sum(axis=2).argmin(axis=1)]],
            )
            differing = (x != mates).sum(axis=1, keepdims=True)
            x = np.where(rng.random(x.shape) * differing < rng.uniform(1, 4, (count, 1)), mates, x)
            stepped = (rng.random(count) < 0.3) | (x == parents.x[own]).all(axis=1)
            x[stepped] = operators.mutate(x[stepped], rng)
            x = operators.repair(x)
            return x[novel_rows(x, x[:0])]

        def least_violating(pool: Population, front: Population) -> Population:
            return join(pool, evaluator.least_violating)[-1:]

        sizes = (8, 8) if operators.projects else (32, max(int(1024 / self._bulk), 32))
        breed_archive(evaluator, evaluator.nothing, least_violating, children, sizes, pace=20)


def _variables(model: LinearModel) -> list[Binary | Integer | Real]:
    low, high = np.clip(model.reach, -WIDEST, WIDEST).tolist()
    variables: list[Binary | Integer | Real] = []
    for (whole, *ends), run in itertools.groupby(zip(model.whole, low, high, strict=True)):
        size = len(list(run))
        if whole:
            whole_ends = map(int, ends)
            variables.append(Binary(size) if ends == [0, 1] else Integer(*whole_ends, size=size))
        else:
            variables.append(Real(*ends, size=size))
    return variables


def _step(costs: Array, model: LinearModel) -> float:
    """What any two values of an objective differ by; 0 if it has a continuous variable."""
    used = costs != 0
    if not used.any():
        return 1.0
    if not model.whole[used].all():
        return 0.0
    return common_step(costs[used], 10**8) or _FINEST * float(np.abs(costs).max())
