"""What `auto` runs on a problem that brings no search of its own."""

import dataclasses
import functools
import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from moopt.algorithms import portfolio, proposing, recall
from moopt.algorithms.lineage import origins
from moopt.algorithms.loop import Generation, Run, first_population
from moopt.algorithms.makers import EXCHANGES, Makers, Parents, fitting_ways
from moopt.algorithms.nsga2 import NSGA2, rank_and_crowding
from moopt.algorithms.proposing import BATCH
from moopt.algorithms.slopes import MOST_BITS, learned
from moopt.algorithms.smsemoa import rank_and_volume
from moopt.algorithms.survival import elitist
from moopt.core.arrays import Array, Rng
from moopt.core.budget import Budget
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join, row_hashes
from moopt.core.problem import Problem
from moopt.core.tally import State
from moopt.core.threads import one_thread
from moopt.core.variables import Binary

_FEWEST_MEMBERS = 16
_MOST_BY_VOLUME = 1000
_MOST_GUIDED_BUDGET = 5000
_LEAST_BUDGET_AHEAD = 160  # below it, learning a batch late costs hypervolume
_SLOW_SCORE_SECONDS = 0.002
_LEADERS_SHARE = 0.3


@dataclass(frozen=True)
class Adaptive(NSGA2):
    """Evolution by hypervolume, in which each way to make children gets the share that it earns.

    Under a small budget one of those ways is to ask surrogate models. The options are NSGA-II's.
    A `population` other than the default is kept to; else population and batches grow.
    """

    revision = 2
    guided_evaluations: ClassVar[float] = 2000
    """Later the models have little to add, and plain evolution converges further."""

    problem: Problem = field(default=None, repr=False)  # type: ignore[assignment]
    """Set for the length of a run."""

    def run(self, problem: Problem, evaluator: Evaluator, rng: Rng) -> Population:
        return NSGA2.run(dataclasses.replace(self, problem=problem), problem, evaluator, rng)

    def choice(self, problem: Problem, budget: Budget) -> str:
        """What a run does, for its record."""
        ways = fitting_ways(problem, self)
        if self.guided(problem, budget):
            ways.insert(0, "surrogate models" + ("" if budget.evaluations else " for slow scores"))
        listed = f"{', '.join(ways[:-1])} and {ways[-1]}" if len(ways) > 1 else ways[0]
        return f"evolution by hypervolume with {listed}"

    def guided(self, problem: Problem, budget: Budget) -> bool:
        """Whether models may have a say."""
        small = (budget.evaluations or 0) <= _MOST_GUIDED_BUDGET
        return small and proposing.fits_models(problem.space)

    def worth_guiding(self, evaluator: Evaluator) -> bool:
        """Under a budget in seconds, the first scores tell whether it is a small one."""
        pace = evaluator.seconds / max(evaluator.evaluations, 1)
        fitting = (evaluator.budget.seconds or 0) / _MOST_GUIDED_BUDGET
        return bool(evaluator.budget.evaluations) or pace > max(_SLOW_SCORE_SECONDS, fitting)

    def first_population(self, run: Run) -> Population:
        evaluator, start = run.evaluator, run.evaluator.start
        if self._fixed or not self.guided(self.problem, evaluator.budget):
            return first_population(run, self._sizes(evaluator, guided=False)[0])
        count = max(proposing.design_size(evaluator.space) - len(start), 0)
        with one_thread():
            x = proposing.spread_out(run.variation, start.x, count, run.rng)
        return join(start, evaluator.evaluate(x))

    def begin(self, run: Run, scored: Population) -> Generation:
        evaluator, nobody = run.evaluator, run.evaluator.nothing
        memory: State = {"seen": np.empty(0, np.uint64), "rows": np.array(0)}
        if self.guided(self.problem, evaluator.budget) and self.worth_guiding(evaluator):
            memory |= recall.empty_log(evaluator)
        if EXCHANGES in self._ways and 1 < len(self._bits) <= MOST_BITS:
            memory["slopes"] = np.empty(0)
        memory["record"] = np.zeros((2, len(self._makers(run, memory).all) + 1))
        return self.survive(run, scored, Generation(nobody, nobody.violation, memory))

    def breed(self, run: Run, generation: Generation) -> Array:
        """A user's model gets each small batch one early, so that no worker waits for the slowest.

        That holds for any number of workers, since the front must not depend on it.
        """
        evaluator, memory, nobody = run.evaluator, generation.memory, run.evaluator.nothing.x
        affordable = (evaluator.budget.evaluations or math.inf) >= _LEAST_BUDGET_AHEAD
        if not (affordable and self.problem.works_ahead and "amounts" in memory) or self.improve:
            x, memory["origin"] = self._batch(run, generation, nobody)
            return x
        if "ahead" not in memory:
            memory["ahead"], memory["ahead_origin"] = self._batch(run, generation, nobody)
            evaluator.expect(memory["ahead"])
        x, memory["origin"] = memory.pop("ahead"), memory.pop("ahead_origin")
        if 0 < len(x) < evaluator.remaining:
            memory["ahead"], memory["ahead_origin"] = self._batch(run, generation, x)
            evaluator.expect(memory["ahead"])
        return x

    def _batch(self, run: Run, generation: Generation, pending: Array) -> tuple[Array, Array]:
        """New rows, and the way in which each was made."""
        evaluator, rng, memory = run.evaluator, run.rng, generation.memory
        makers, x = self._makers(run, memory), evaluator.nothing.x
        count = self.offspring or self._sizes(evaluator, "amounts" in memory, memory["rows"])[1]
        parts, models_share = portfolio.shares(memory["record"], int(memory["rows"]))
        with one_thread():
            if "amounts" in memory:
                log, amounts = recall.read_log(memory, evaluator)
                asked = int(models_share * count + rng.random())
                if asked and proposing.can_learn(evaluator.space, log):
                    x = proposing.promising(makers, log, amounts, pending, asked)
            parents = self._parents(generation, rng)
            seen = memory["seen"]
            seen = np.union1d(seen, row_hashes(pending)) if len(pending) else seen
            return portfolio.filled(x, count, makers.all, parts, parents, seen, rng)

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        evaluator, members = run.evaluator, parents.members
        memory = {name: kept for name, kept in parents.memory.items() if name != "origin"}
        if len(origin := origins(children, parents)):
            memory["record"] = portfolio.credited(
                memory["record"], origin, children, members, run.rng
            )
        memory["seen"] = recall.with_seen(memory["seen"], children, members)
        memory["rows"] = np.array(memory["rows"] + len(children))
        if "slopes" in memory:
            with one_thread():
                memory |= learned(memory, children, self._bits)
        if evaluator.evaluations >= self.guided_evaluations:
            for name in recall.empty_log(evaluator):
                memory.pop(name, None)
        elif "amounts" in memory:
            memory |= recall.logged(memory, children, evaluator)
        size = self._sizes(evaluator, "amounts" in memory, memory["rows"])[0]
        few = max(size, len(children) // 5) <= _MOST_BY_VOLUME
        chosen = elitist(
            rank_and_volume if few else rank_and_crowding, children, parents, size, run.rng
        )
        return Generation(chosen.members, chosen.fitness, memory)

    def _sizes(self, evaluator: Evaluator, guided: bool, rows: Array | int = 0) -> tuple[int, int]:
        """Of the population and of a batch, when so many rows are scored.

        Few members get ahead sooner, and many cover the front better. Batches grow so that our
        own work hardly does. A guided run is the start of any longer one.
        """
        if self._fixed:
            return self.population, self.population
        ahead = 0 if guided else (evaluator.budget.evaluations or self.problem.default_evaluations)
        members = min(max(int(0.7 * math.sqrt(rows + ahead / 2)), _FEWEST_MEMBERS), self.population)
        if evaluator.space.count() <= self.population:  # then all are kept, and the run can end
            members = self.population
        if guided:
            return members, BATCH * min(max(int(rows) // 96, 1), 6)
        return members, min(max(int(rows) // 150, members), 4 * self.population)

    def _parents(self, generation: Generation, rng: Rng) -> Parents:
        """Some are the best for a random weighted sum, which drives the ends and the knee ahead."""

        def pick(count: int) -> Array:
            rows = self.select(generation.fitness, count, rng)
            if self.selection is None and (led := rng.binomial(count, _LEADERS_SHARE)):
                rows[:led] = parents.leaders(rng.dirichlet([0.3] * members.f.shape[1], led))
            return rows

        members = generation.members
        parents = Parents(members.x, members.f, rng, pick, generation.fitness)
        return parents

    def _makers(self, run: Run, memory: State) -> Makers:
        makers = Makers(self._ways, run.variation, run.rng, run.evaluator.progress)
        if "slopes" in memory:
            makers.all.append(functools.partial(makers.trade, memory["slopes"]))
        return makers

    @property
    def _fixed(self) -> bool:
        return self.population != NSGA2.population

    @functools.cached_property
    def _ways(self) -> list[str]:
        return fitting_ways(self.problem, self)

    @functools.cached_property
    def _bits(self) -> Array:
        return self.problem.space.columns_of(Binary)
