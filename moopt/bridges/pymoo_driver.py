"""Asking a pymoo algorithm for candidates, and telling it their scores."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pymoo.algorithms.moo import moead, rvea, sms
from pymoo.core import mixed, termination, variable
from pymoo.core import population as pymoo_population
from pymoo.core import problem as pymoo_problem
from pymoo.termination.max_gen import MaximumGenerationTermination

from moopt.algorithms.loop import Run, first_population
from moopt.bridges.to_pymoo import HUGE, shape
from moopt.core.arrays import Array
from moopt.core.errors import InputError, ScoringError
from moopt.core.interrupts import LEFT_RUNNING
from moopt.core.population import Population
from moopt.core.problem import Problem
from moopt.core.space import Space
from moopt.core.variables import Binary, Choice, Integer
from moopt.models.model import Model
from moopt.pareto.thinning import spread_subset

_MOST_QUICK_OBJECTIVES = 4
_POLL_SECONDS = 0.05


def has_named_variables(algorithm: Any) -> bool:
    return isinstance(getattr(algorithm, "mating", None), mixed.MixedVariableMating)


class _StandIn(pymoo_problem.Problem):
    """What the algorithm takes for the problem. Users' operators may read their own through it."""

    def __init__(self, original: Any, score: Callable[[Array], Any], **form: Any) -> None:
        super().__init__(**form)
        self._original, self._score = original, score

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._original, name)

    def _evaluate(self, x: Array, out: dict[str, Array], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = self._score(x)


class Driver:
    def __init__(self, run: Run, algorithm: Any, our_sampling: Any, problem: Problem) -> None:
        original = getattr(problem, "inner", None)  # the pymoo problem that ours was made from
        # A user's repair holds for every candidate, whichever operators made it.
        self._mend = run.variation.repair if isinstance(problem, Model) else lambda x: x
        self.run, self.algorithm, self.space = run, algorithm, run.variation.space
        evaluator = run.evaluator
        # MOEA/D refuses constraints, so it sees infeasible points as worse in every objective.
        self.penalised = isinstance(algorithm, moead.MOEAD)
        form = shape(self.space, len(evaluator.signs), 0 if self.penalised else 1)
        self.problem = _StandIn(original, self._score_unasked, **form)
        if has_named_variables(algorithm):
            self._held = Space(self.space.held)
            self.problem.vars = getattr(original, "vars", None) or _named_variables(self._held)
        ending = termination.NoTermination()
        if isinstance(algorithm, rvea.RVEA):
            ending = MaximumGenerationTermination(self._generations())
        if isinstance(algorithm, sms.SMSEMOA) and len(evaluator.signs) > _MOST_QUICK_OBJECTIVES:
            algorithm.survival.do = self._stoppable(algorithm.survival.do)
        with self._explained():
            algorithm.setup(self.problem, termination=ending, seed=int(run.rng.integers(2**31)))
        algorithm.random_state = run.rng
        initialization = getattr(algorithm, "initialization", None)
        self.first: Population | None = None
        if getattr(initialization, "sampling", None) is our_sampling:
            self.first = self._start(initialization)

    def _start(self, initialization: Any) -> Population:
        """The same first population as our own algorithms get, after the user's repair."""
        size = self.algorithm.pop_size

        def sample(count: int) -> Array:
            members = pymoo_population.Population.new(
                X=self.run.variation.sample(count, self.run.rng)
            )
            with self._explained():
                repaired = initialization.repair(self.problem, members, random_state=self.run.rng)
            return self.space.nearest(repaired.get("X"))

        first = first_population(self.run, size, sample)
        if self.penalised:  # MOEA/D needs exactly one member for each direction
            first = first[np.resize(spread_subset(first.f, size), size)]
        initialization.do = lambda *_, **__: pymoo_population.Population.new(X=first.x)
        return first

    def drive(self) -> Population:
        evaluator, algorithm = self.run.evaluator, self.algorithm
        if self.first is not None:
            self._tell(algorithm.ask(), self.first)
        while not evaluator.done:
            with self._explained():
                asked = algorithm.ask()
            if asked is None or (isinstance(asked, np.ndarray) and not len(asked)):
                evaluator.stop("exhausted")
                break
            x = self._rows(asked.get("X"))
            scored = evaluator.evaluate(x)
            if len(scored) == len(x):
                self._tell(asked, scored)
        members = [] if algorithm.pop is None else algorithm.pop
        rows = [row for member in members if (row := member.get("scored")) is not None]
        if not rows:
            return evaluator.archive()
        return Population(*(np.array(column) for column in zip(*rows, strict=True)))

    def _rows(self, x: Any) -> Array:
        if not has_named_variables(self.algorithm):
            return self._mend(self.space.nearest(x))
        values = [[row[name] for name in self.problem.vars] for row in x]
        rows = self._held.encode(values, f"pymoo's {type(self.algorithm).__name__}")
        return self.run.variation.repair(rows)

    def _tell(self, asked: Any, scored: Population) -> None:
        members = asked if isinstance(asked, np.ndarray) else [asked]
        for row, (member, f, g) in enumerate(zip(members, *self._as_seen(scored), strict=True)):
            member.F, member.G, member.H = f, g, np.empty(0)
            member.set("scored", (scored.x[row], scored.f[row], scored.violation[row]))
            member.evaluated.update(("F", "G", "H"))
        self.algorithm.evaluator.n_eval = self.run.evaluator.evaluations
        if isinstance(self.algorithm, rvea.RVEA):
            self.algorithm.termination.n_max_gen = self._generations()
        # pymoo divides by a range of zero.
        with self._explained(), np.errstate(divide="ignore", invalid="ignore"):
            self.algorithm.tell(infills=asked)

    def _as_seen(self, scored: Population) -> tuple[Array, Array]:
        """pymoo's F and G."""
        violation = np.minimum(scored.violation, HUGE)[:, None]
        if not self.penalised:
            return scored.f, violation
        return np.where(violation > 0, HUGE * (1 + np.log1p(violation)), scored.f), violation[:, :0]

    def _score_unasked(self, x: Array) -> tuple[Array, Array]:
        """Some algorithms score by themselves. That counts too, and ends with the budget."""
        f, g = self._as_seen(self.run.evaluator.evaluate(self._rows(x)))
        missing = ((0, len(x) - len(f)), (0, 0))
        return np.pad(f, missing, constant_values=HUGE), np.pad(g, missing, constant_values=HUGE)

    def _generations(self) -> int:
        """RVEA plans for a number of generations. Under a time limit the pace so far gives it."""
        evaluator, size = self.run.evaluator, self.algorithm.n_offsprings
        total = evaluator.budget.evaluations or evaluator.evaluations / (evaluator.progress or 1)
        return max(int(total // size), (self.algorithm.n_gen or 0) + 2)

    def _stoppable(self, survive: Callable[..., Any]) -> Callable[..., Any]:
        """Exact hypervolumes in many objectives take minutes, so the run does not wait for them."""
        evaluator = self.run.evaluator

        def one_by_one(problem: Any, pool: Any, n_survive: int | None = None, **more: Any) -> Any:
            pools = [survive(problem, pool, n_survive=len(pool), **more)]

            def thin() -> None:
                while len(pools[-1]) > (n_survive or len(pool)) and not evaluator.done:
                    pools.append(survive(problem, pools[-1], n_survive=len(pools[-1]) - 1, **more))

            thread = threading.Thread(target=thin, name=LEFT_RUNNING, daemon=True)
            thread.start()
            while thread.is_alive() and not evaluator.done:
                thread.join(_POLL_SECONDS)
            return pools[-1][:n_survive]

        return one_by_one

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (InputError, ScoringError, MemoryError):
            raise
        except Exception as error:  # pymoo refuses with assertions and bare exceptions
            raise InputError(
                f"pymoo's {type(self.algorithm).__name__} cannot run on this problem as it is set "
                f"up: {type(error).__name__}: {error}"
            ) from error


def _named_variables(space: Space) -> dict[str, Any]:
    def translated(own: Any) -> Any:
        if isinstance(own, Binary):
            return variable.Binary()
        if isinstance(own, Choice):
            return variable.Choice(options=list(own.options))
        kind = variable.Integer if isinstance(own, Integer) else variable.Real
        return kind(bounds=(own.low, own.high))

    places = zip(space.variables, space.columns, strict=True)
    return {f"x{column}": translated(own) for own, columns in places for column in columns}
