"""`auto`: a greedy pass, then walks from points of the front at the price of its slope there."""

import numpy as np

from moopt.kit import Array, Evaluator, Rng, side_by_side

from .coverage import Coverage
from .instance import Region
from .lists import UNSERVED, cost_scale
from .nearness import Nearness
from .walk import DRAWS, EVALUATIONS, WORK, State, begin, descend, new_shelf, new_state, walk

# The front is cut into this many stretches, whatever the number of cores.
_LANES = 4
# Work is counted in steps of an inner loop, of which about a billion take a second.
_LEAST_STINT, _MOST_STINT = 3_000_000, 100_000_000
_ARCHIVING_WORK = 1e9
_SHELF_BYTES = 64_000_000
_SCAN_WORK = 3


def default_evaluations(service: Coverage | Nearness) -> int:
    """Enough to settle a small instance, and about ten seconds on a large one."""
    sites, pairs = len(service.lists.cost), len(service.lists.sites)
    rescan = 30 if service.constraints else pairs / max(len(service.lists.alone), 1) + 10
    flip = pairs / sites * rescan / 2
    return int(sites * max(min(2000 * sites, 3e9 / (_SCAN_WORK * sites + flip)), 2 * sites))


class Search:
    def __init__(self, evaluator: Evaluator, region: Region, service: Coverage | Nearness) -> None:
        self.evaluator, self.service, self.lists = evaluator, service, service.lists
        self.existing, sites = region.existing, len(region.sites)
        most_cost, worst = evaluator.limits(slack=True)[1]
        most_cost = min(most_cost * cost_scale(region.cost) + sites, self.lists.cost.sum())
        self.most_loss = min((worst - service.best) * service.scale, UNSERVED - 1)
        slots = min(_ARCHIVING_WORK / (service.work + sites), _SHELF_BYTES / sites)
        self.shelf = new_shelf(int(np.clip(slots, 500, 2**16)), sites, most_cost)
        self.states = [new_state(self.lists) for _ in range(_LANES)]
        self.stint = int(np.clip(20 * len(self.lists.sites), _LEAST_STINT, _MOST_STINT))

    def run(self, rng: Rng) -> None:
        evaluator, unarchived = self.evaluator, 0
        evaluator.evaluate(self.existing[None])
        if self.service.constraints and not evaluator.done:  # feasible, however soon the run ends
            evaluator.evaluate(np.ones((1, len(self.existing))))
        for row in (self.existing, *evaluator.start.x):
            self._greedy(row)
        self._archive()
        if not len(self.lists.sites):
            evaluator.stop("exhausted")
        while not evaluator.done:
            self._round(rng)
            # A point may improve many times over, so scoring it in full waits for a while.
            unarchived += _LANES * self.stint
            work = self.service.work * np.count_nonzero(self.shelf.fresh)
            if unarchived > 8 * work or evaluator.seconds_left < work / _ARCHIVING_WORK:
                self._archive()
                unarchived = 0
        self._archive()

    def _greedy(self, row: Array) -> None:
        """Open sites until no more helps, and close those that have become needless."""
        state, ended = self.states[0], False
        state.opened[:] = row * ~self.existing
        begin(self.lists, state)
        while not ended and not self.evaluator.done:
            state.totals[[EVALUATIONS, WORK]] = allowed = self.evaluator.remaining, self.stint
            ended = descend(self.lists, state, self.shelf, 0, len(self.shelf.bar), 1e-15)
            self.evaluator.record(allowed[0] - state.totals[EVALUATIONS])

    def _front(self) -> Array:
        """The slots that no cheaper one beats."""
        shelf = self.shelf
        shelf.bar[1:] = np.minimum.accumulate(shelf.loss[:-1])
        return np.flatnonzero(shelf.loss < shelf.bar)

    def _archive(self) -> None:
        front = self._front()
        rows = self.shelf.rows[front[self.shelf.fresh[front] > 0]]
        self.shelf.fresh[:] = 0
        self.evaluator.record(0, rows | self.existing)

    def _round(self, rng: Rng) -> None:
        """Each lane owns a stretch of the shelf, and the cuts between them move every round."""
        shelf, front = self.shelf, self._front()
        if not len(front):  # no site is within the budget
            self.evaluator.stop("exhausted")
            return
        points = shelf.cost[front], shelf.loss[front]
        short = min(int(np.count_nonzero(points[1] > self.most_loss)), len(front) - 1)
        places = np.arange(max(short - 1 - len(front) // 50, 0), len(front))
        cuts = (np.arange(_LANES - 1) + rng.uniform(0.5, 1.5)) / _LANES * len(places)
        parts = [part for part in np.split(places, cuts.astype(int)) if len(part)]
        if len(places) < 4 * _LANES and rng.random() < 0.5:
            parts = [places]
        edges = [0, *(int(front[part[0]]) for part in parts[1:]), len(shelf.bar)]
        share, extra = divmod(self.evaluator.remaining, len(parts))
        seeds = rng.integers(2**63, size=len(parts))

        def lane(number: int) -> int:
            state, allowed = self.states[number], share + (number < extra)
            state.totals[[EVALUATIONS, WORK]] = allowed, self.stint
            own = np.random.default_rng(seeds[number])
            while min(state.totals[EVALUATIONS:]) > 0 and not self.evaluator.done:
                place = int(own.choice(parts[number]))
                state.opened[:] = shelf.rows[front[place]]
                self._visit(
                    state, edges[number], edges[number + 1], _slope(*points, place, own), own
                )
            return int(allowed - state.totals[EVALUATIONS])

        spent = side_by_side(lane, range(len(parts)), self.evaluator.jobs)
        self.evaluator.record(sum(spent))

    def _visit(self, state: State, low: int, end: int, price: float, rng: Rng) -> None:
        """Walk from the state's sites, then carry what was gained up or down the front."""
        where = self.lists, state, self.shelf, low, end
        state.totals[WORK] -= 30_000  # what this function itself takes
        kicks = int(2 * (4 * np.count_nonzero(state.opened) + 8) ** rng.random())
        begin(self.lists, state)
        walk(*where, price, rng.random((kicks, DRAWS)))
        descend(*where, price * np.exp(rng.normal(0, 0.5)))


def _slope(cost: Array, loss: Array, place: int, rng: Rng) -> float:
    """The loss that a unit of cost saves near a point of the front, roughly."""
    reach = 1 + int(rng.random() * len(cost) / 20)
    left, right = max(place - reach, 0), min(place + reach, len(cost) - 1)
    saved = min(int(loss[left] - loss[right]), UNSERVED // 4)
    return max(saved / max(int(cost[right] - cost[left]), 1), 1e-15) * np.exp(rng.normal(0, 0.15))
