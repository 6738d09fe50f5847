"""The best designs that a search has met, and which of them the evaluator has yet to see."""

import bisect

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.pareto.thinning import spread_subset


class Frontier:
    """Mutually non-dominated, in order of demand served and so of cost.

    The evaluator routes a design from nothing, which takes as long as several steps of the
    search. Most designs are soon beaten, so they wait here first.
    """

    def __init__(self, most_served: float) -> None:
        self.most_served = most_served
        self.served: list[float] = []
        self.cost: list[float] = []
        self.designs: list[Array] = []
        self._unseen: list[bool] = []

    def offer(self, cost: float, served: float, design: Array, unseen: bool = True) -> None:
        if served > self.most_served:
            return
        end = bisect.bisect_left(self.served, served)
        if end < len(self.cost) and self.cost[end] <= cost * (1 + 1e-12):
            return
        beaten = slice(bisect.bisect_left(self.cost, cost), bisect.bisect(self.served, served))
        self.served[beaten], self.cost[beaten] = [served], [cost]
        self.designs[beaten], self._unseen[beaten] = [design.copy()], [unseen]

    def offer_all(self, costs: Array, served: Array, designs: Array) -> None:
        for each in zip(costs.tolist(), served.tolist(), designs, strict=True):
            self.offer(*each)

    def take_unseen(self, among: range, most: int, rng: Rng) -> Array:
        """Up to `most` designs at these places that were not taken before; the ends come first."""
        places = [at for at in among if self._unseen[at]]
        if len(places) > most:
            rng.shuffle(places)
            places.sort(key=lambda at: at not in (among[0], among[-1]))
        for at in places[:most]:
            self._unseen[at] = False
        return np.array([self.designs[at] for at in places[:most]])

    def thin(self, wanted: range, size: int) -> None:
        """Keep about `size` of the wanted places, and fewer of the others."""
        if len(wanted) > 1.2 * size or len(self.cost) - len(wanted) > size:
            points = np.column_stack([self.cost, np.negative(self.served)])
            others = np.setdiff1d(np.arange(len(points)), wanted)
            inside = wanted.start + spread_subset(points[wanted], size)
            outside = others[spread_subset(points[others], size // 2)]
            beside = np.clip([wanted.start - 1, wanted.stop], 0, len(points) - 1)
            kept = np.unique(np.concatenate([inside, outside, beside]))
            self.served, self.cost = [self.served[k] for k in kept], [self.cost[k] for k in kept]
            self.designs = [self.designs[k] for k in kept]
            self._unseen = [self._unseen[k] for k in kept]
