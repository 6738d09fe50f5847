"""The cheapest plans under limits on total emissions, along one edge of the front's convex hull."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.lot_sizing.caps import LEEWAY
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT, Horizon
from moopt.problems.lot_sizing.labels import (
    MOST_STEPS,
    Labels,
    best_splits,
    near_arcs,
    set_labels,
    shortest_paths,
    visited,
)

_NOISE = 1e-10


class TooManyPlansError(Exception):
    """So many plans are nearly as good as each other that listing them is the wrong method."""


@dataclass(frozen=True)
class Stretch:
    """Efficient plans by rising emissions: all that have whole lots, and the best at each cap."""

    setups: Array
    carried: Array
    continuous: bool
    """Splits are efficient here, so there are endless other plans."""
    thinned: bool


class _Splits(NamedTuple):
    periods: Array
    """Where the first lot starts, where the second does, and where that ends."""
    segments: Array
    carried: Array
    """The stock that the second lot starts with, at each end of the segment."""


def efficient_plans(
    horizon: Horizon, weights: Array, caps: Array, slack: float, most: int
) -> Stretch:
    """From the first cap to the last; only the best at each if there are more than `most`.

    The caps lie between two plans with the least weighted sum. The band of sums above those is
    widened from `slack` until no efficient plan can lie outside it.
    """
    while True:
        band = _Band(horizon, weights, slack)
        whole = band.whole_plans()
        inside = whole[(whole[:, 1] > caps[0]) & (whole[:, 1] < caps[-1]), 1]
        limits = np.union1d(caps, inside)
        stairs = np.maximum(np.searchsorted(whole[:, 1], limits * LEEWAY, "right") - 1, 0)
        split_costs, split_plans = band.splits_at(limits)
        costs = np.minimum(whole[stairs, 0], split_costs)
        corners = weights[0] * costs + weights[1] * np.append(limits[1:], limits[-1])
        if (needed := corners.max() - band.least) <= slack:
            break
        slack = min(needed + _NOISE * band.least, 4 * slack + _NOISE * band.least)

    is_split = split_costs < whole[stairs, 0] * (1 - _NOISE)
    # A segment can also be efficient just short of a plan of whole lots that beats it.
    undercut = split_costs[1:] < whole[stairs[:-1], 0] * (1 - _NOISE)
    new = np.flatnonzero(np.diff(costs, prepend=np.inf) < 0)
    asked = np.unique(np.searchsorted(new, np.searchsorted(limits, caps), "right") - 1)
    kept = new if len(new) <= most else new[asked]
    setups, carried = band.plans(is_split[kept], stairs[kept], split_plans[kept])
    return Stretch(setups, carried, bool(is_split.any() or undercut.any()), len(kept) < len(new))


class _Band:
    """Holds every efficient plan whose weighted sum is within `slack` of the least."""

    def __init__(self, horizon: Horizon, weights: Array, slack: float) -> None:
        self.horizon, self.weights, self.count = horizon, weights, len(horizon.demand)
        rates = horizon.weighted(weights)
        so_far, _, reach = shortest_paths(horizon.demand, rates, 2 * slack + _NOISE * rates.sum())
        self.least = so_far[-1]
        self.room = self.least * (1 + _NOISE) + slack
        nodes, arcs, rest, fitted = near_arcs(
            horizon.demand, horizon.cost, horizon.emission, weights, self.room - so_far, reach
        )
        if not fitted:
            raise TooManyPlansError
        self.forward = self._labels(nodes, arcs, self.room - rest)
        self.splits = self._splits(nodes[::-1], arcs[::-1], self.room - so_far, rest)
        self.backward = self.forward
        if len(self.splits.periods):
            self.backward = self._labels(
                self.count - nodes[:, ::-1], arcs, self.room - so_far[::-1]
            )

    def _labels(self, nodes: Array, arcs: Array, room: Array) -> Labels:
        order = nodes[:, 1].argsort(kind="stable")
        nodes = np.ascontiguousarray(nodes[order])
        *fields, fitted = set_labels(nodes, arcs[order], self.weights, room)
        if not fitted:
            raise TooManyPlansError
        return Labels(*fields)

    def _splits(self, nodes: Array, arcs: Array, room: Array, rest: Array) -> _Splits:
        """The splits that trade cost for emissions, each from an end that is within the band.

        At one end are two whole lots in a row. At the other the first lot makes everything, and
        the second setup is wasted.
        """
        horizon, (start, end) = self.horizon, nodes.T
        rates = np.stack([horizon.cost, horizon.emission], axis=-1)
        served = np.append(0, horizon.demand.cumsum())
        one, two = _ranges(np.searchsorted(start, end), np.searchsorted(start, end, "right"))
        long, inner = _ranges(start + 1, end)
        idle = served[end[one]] == served[start[one]]
        values = np.vstack(
            [
                arcs[one] + arcs[two] + idle[:, None] * rates[SETUP, start[one]],
                arcs[long] + rates[SETUP, inner],
            ]
        )
        first, second = np.append(start[one], start[long]), np.append(end[one], inner)
        last = np.append(end[two], end[long])
        carried = np.zeros((len(first), 2))
        carried[: len(one), 1], carried[len(one) :, 0] = 1, 1
        carried *= (served[last] - served[second])[:, None]
        held = rates[HOLDING].cumsum(axis=0) - rates[HOLDING]
        earlier = rates[UNIT, first] + (held[second] - held[first]) - rates[UNIT, second]
        earlier[np.abs(earlier) <= 1e-13 * (held[second] + rates[UNIT, second])] = 0
        change = earlier * np.diff(carried)
        useful = (change.prod(axis=1) < 0) & (values @ self.weights + rest[last] <= room[first])
        periods = np.column_stack([first, second, last])
        return _Splits(periods[useful], np.hstack([values, change])[useful], carried[useful])

    def whole_plans(self) -> Array:
        """The cost and emissions of the paths that no other path beats."""
        return self.forward.values[self.forward.starts[-2] : self.forward.starts[-1]]

    def splits_at(self, caps: Array) -> tuple[Array, Array]:
        first, mirrored = self.splits.periods[:, 0], self.count - self.splits.periods[:, 2]
        before, after = self.forward.starts, self.backward.starts
        ends = np.column_stack(
            [before[first], before[first + 1], after[mirrored], after[mirrored + 1]]
        )
        if (ends[:, 1] - ends[:, 0]) @ (ends[:, 3] - ends[:, 2]) > MOST_STEPS:
            raise TooManyPlansError
        labels = self.forward.values, self.backward.values
        return best_splits(ends, self.splits.segments, *labels, self.weights, self.room, caps)

    def plans(self, is_split: Array, stairs: Array, split_plans: Array) -> tuple[Array, Array]:
        """The setups and starting stocks of plans from `whole_plans` or `splits_at`."""
        rows = np.flatnonzero(is_split)
        split, before, after = split_plans[rows, :3].T.astype(np.int64, order="C")
        labels = self.forward.starts[-2] + stairs
        labels[rows] = before
        setups = visited(self.forward.links, labels, self.count + 1)
        setups[rows] |= visited(self.backward.links, after, self.count + 1)[:, ::-1]
        second, (near, far) = self.splits.periods[split, 1], self.splits.carried[split].T
        carried = np.zeros((len(labels), self.count))
        setups[rows, second] = True
        carried[rows, second] = near + split_plans[rows, 3] * (far - near)
        return setups[:, :-1], carried


def _ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Every number of every range, with the range that it is from."""
    sizes = stops - starts
    if sizes.sum() > MOST_STEPS // 50:
        raise TooManyPlansError
    owners = np.repeat(np.arange(len(sizes)), sizes)
    return owners, np.arange(len(owners)) + (stops - sizes.cumsum())[owners]
