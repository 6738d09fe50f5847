"""Iterated racing (Balaprakash, Birattari and Stützle, 2007).

In a race, configurations run on one block after another, and drop out once they rank significantly
below the best. The next race adds new ones near its survivors. A final is between those alone.
"""

import contextlib
import math
from typing import Any

import numpy as np
from scipy import stats

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.variables import Choice
from moopt.study.ranges import Tuning, share_of, value_at
from moopt.study.statistics import behind_the_best, rank_sums
from moopt.study.trials import Configuration, Trials

_BLOCKS_BEFORE_A_TEST = 4
_RUNS_PER_NEWCOMER = 6
_FEWEST_RUNS_PER_RACE = 60
_FINAL_SHARE = 0.12
_MOST_NEW_BLOCKS = 60
_TRIES_PER_NEWCOMER = 50
_FIRST_SPREAD, _LAST_SPREAD = 0.25, 0.08


class Racing:
    def __init__(self, tuning: Tuning, trials: Trials) -> None:
        self._tuning, self._trials, self._rng = tuning, trials, np.random.default_rng(1)
        self.configurations: list[Configuration] = []
        self._by_hash: dict[str, Configuration] = {}
        self._blocks = self._races = 0

    def winner(self) -> Configuration:
        runs, places = self._tuning.runs, 2 + int(math.log2(len(self._tuning.ranges)))
        races = max(min(places + 1, runs // _FEWEST_RUNS_PER_RACE), 1)
        reserve = int(_FINAL_SHARE * runs)
        self._admit({})
        elite = self.configurations[:1]
        while True:
            budget = (self._trials.left - reserve) // max(races - self._races, 1)
            count = budget // _RUNS_PER_NEWCOMER - (not self._races)
            newcomers = self._newcomers(elite, count, self._races / races)
            if not newcomers:
                break
            elite = self._race(elite + newcomers, budget, places)[:places]
        # The defaults get a second chance, since nothing should be recommended that is worse.
        finalists = list(dict.fromkeys([*elite, self.configurations[0]]))
        best = self._race(finalists, self._trials.left, 1)[0] if self._races else elite[0]
        for each in self.configurations:
            each.dropped = None if each is best else each.dropped or self._races
        return best

    def _race(self, racers: list[Configuration], budget: int, places: int) -> list[Configuration]:
        """The survivors, best first, once they fit the places or the budget is spent."""
        trials, floor = self._trials, self._trials.left - budget
        # A new block comes first, so that survivors do not live on their luck with the old ones.
        old = self._rng.permutation(self._blocks).tolist()
        order = [self._blocks, *old, *range(self._blocks + 1, self._blocks + _MOST_NEW_BLOCKS)]
        entered, self._races = racers, self._races + 1
        for seen in range(_BLOCKS_BEFORE_A_TEST, len(order) + 1):
            blocks = order[:seen]
            if trials.missing(racers, blocks) > trials.left - floor:
                break
            trials.run(racers, blocks)
            self._blocks = max(self._blocks, max(blocks) + 1)
            behind = behind_the_best(trials.scores(racers, blocks), self._tuning.plan.level)
            # One whose earlier runs are still to come is not judged without them.
            waiting = {racer for racer in racers if racer.fronts.keys() - blocks}
            racers = [r for r, out in zip(racers, behind, strict=True) if r in waiting or not out]
            if len(racers) <= places and not waiting:
                break
        if shared := sorted(set.intersection(*(set(racer.fronts) for racer in racers))):
            sums = rank_sums(trials.scores(racers, shared))
            racers = [racers[at] for at in np.lexsort(np.array([[r.number for r in racers], sums]))]
        for racer in entered:
            racer.dropped = None if racer in racers[:places] else self._races
        return racers

    def _newcomers(
        self, elite: list[Configuration], count: int, progress: float
    ) -> list[Configuration]:
        """Spread over the ranges at first, and then ever nearer to the elite."""
        ranges = self._tuning.ranges
        if count < 1:
            return []
        found: list[Configuration] = []
        design = stats.qmc.LatinHypercube(len(ranges), rng=self._rng)
        for _ in range(_TRIES_PER_NEWCOMER):
            for shares in design.random(count - len(found)):
                point = self._near(elite, shares, min(progress, 1)) if self._races else shares
                values = map(value_at, ranges.values(), point.tolist())
                if new := self._admit(dict(zip(ranges, values, strict=True))):
                    found.append(new)
            if len(found) == count:
                break
        return found

    def _near(self, elite: list[Configuration], anywhere: Array, progress: float) -> Array:
        """Shares of the ranges around those of a parent, which is more often a better one."""
        chances = np.arange(len(elite), 0, -1)
        parent = elite[self._rng.choice(len(elite), p=chances / chances.sum())]
        values, ranges = parent.methods[0].describe() | parent.options, self._tuning.ranges
        centre = np.array([share_of(span, values.get(name)) for name, span in ranges.items()])
        spread = _FIRST_SPREAD * (_LAST_SPREAD / _FIRST_SPREAD) ** progress
        moved = (centre + spread * self._rng.normal(size=len(centre))).clip(0, 1)
        kept = np.where(self._rng.random(len(centre)) < 0.4 + 0.4 * progress, centre, anywhere)
        near = np.where([isinstance(span, Choice) for span in ranges.values()], kept, moved)
        return np.where(np.isnan(near), anywhere, near)

    def _admit(self, options: dict[str, Any]) -> Configuration | None:
        """None if these options do not fit each other, or have raced before."""
        with contextlib.suppress(InputError):
            new = Configuration(len(self.configurations), options, self._tuning.methods(options))
            if self._by_hash.setdefault("".join(m.hash() for m in new.methods), new) is new:
                self.configurations.append(new)
                return new
        return None
