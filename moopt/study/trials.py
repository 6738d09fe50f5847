"""The runs of a tuning: configurations on blocks, each of which is one instance with one seed."""

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import ScoringError
from moopt.core.objectives import signs
from moopt.pareto import indicators
from moopt.pareto.dominance import front_mask
from moopt.run.job import Job
from moopt.run.methods import Method
from moopt.run.outcome import Outcome
from moopt.study.measures import scale_of
from moopt.study.ranges import Tuning
from moopt.study.runner import Machines, OnProgress, run_jobs
from moopt.study.store import run_file

# Far above the seeds that a count gives, so that a later study is on fresh ones too.
_FIRST_SEED = 1_000_001
_INFEASIBLE, _FAILED = -1e200, -1e250


@dataclass(eq=False)
class Configuration:
    number: int
    """0 is the defaults."""
    options: dict[str, Any]
    methods: list[Method]
    """By instance."""
    fronts: dict[int, Array | None] = field(default_factory=dict)
    """By block. None is a failed run."""
    dropped: int | None = None
    """The race in which it last dropped out."""


class Trials:
    """Counts every run against the budget, stored or not, so that a resumed tuning repeats."""

    def __init__(
        self, tuning: Tuning, folder: Path, machines: Machines, on_progress: OnProgress
    ) -> None:
        self._tuning, self._folder = tuning, folder
        self._machines, self._on_progress = machines, on_progress
        self._instances = tuning.plan.instances
        taken = set(tuning.plan.seeds)
        free = (seed for seed in itertools.count(_FIRST_SEED) if seed not in taken)
        self._seeds = list(itertools.islice(free, tuning.runs))
        self._jobs = {run.instance: run.job for run in tuning.plan.runs}
        self.runs: list[dict[str, Any]] = []

    @property
    def left(self) -> int:
        return self._tuning.runs - len(self.runs)

    def missing(self, racers: Sequence[Configuration], blocks: Sequence[int]) -> int:
        return sum(block not in racer.fronts for racer in racers for block in blocks)

    def run(self, racers: Sequence[Configuration], blocks: Sequence[int]) -> None:
        """Give each racer its front on each block."""
        began, wanted, owners = len(self.runs), dict[str, Job](), []
        for block, racer in itertools.product(blocks, racers):
            if block not in racer.fronts:
                turn, at = divmod(block, len(self._instances))
                label, seed, method = (
                    self._instances[at].label,
                    self._seeds[turn],
                    racer.methods[at],
                )
                job = dataclasses.replace(self._jobs[label], method=method, seed=seed)
                wanted[file := run_file(job.identity(), label, method.name, seed)] = job
                entry = {"configuration": racer.number, "instance": label, "seed": seed}
                self.runs.append(entry | {"file": file})
                owners.append((racer, block, file))

        def on_progress(finished: int, total: int) -> None:
            self._on_progress(len(self.runs) - total + finished, self._tuning.runs)

        failures = run_jobs(wanted, self._folder, self._machines, on_progress)
        if wanted and not began and len(failures) == len(wanted):
            raise ScoringError(f"the first {len(wanted)} runs all failed: {failures[file]}")
        for (racer, block, file), run in zip(owners, self.runs[began:], strict=True):
            if file in failures:
                racer.fronts[block], run["error"] = None, failures[file]
            else:
                racer.fronts[block] = Outcome.read(self._folder / file, with_x=False).f

    def scores(self, racers: Sequence[Configuration], blocks: Sequence[int]) -> Array:
        """A row for each block: hypervolumes, normalised as a study of just these runs would.

        Runs with no hypervolume rank below the rest, by IGD+.
        """
        table, count = np.empty((len(blocks), len(racers))), len(self._instances)
        for at, instance in enumerate(self._instances):
            rows = [row for row, block in enumerate(blocks) if block % count == at]
            fronts = [racer.fronts[blocks[row]] for row in rows for racer in racers]
            directions = signs(instance.problem.objectives)
            nothing = np.empty((0, len(directions)))
            everything = np.concatenate([nothing, *(f for f in fronts if f is not None)])
            known = instance.known_front
            target = everything[front_mask(everything)] if known is None else known
            scale = scale_of(vars(instance.measuring), directions, target, everything, "")
            values = [
                scale.hypervolume(f) or -indicators.igd_plus(scale(f), scale(target))
                if f is not None and len(f)
                else (_FAILED if f is None else _INFEASIBLE)
                for f in fronts
            ]
            table[rows] = np.reshape(values, (len(rows), len(racers)))
        return table
