"""Trying moves until one passes a lower bound on its cost, and so is worth routing."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inner, kernel
from moopt.core.streams import uniform
from moopt.problems.network_design.basis import Basis
from moopt.problems.network_design.moves import Plan, make_move
from moopt.problems.network_design.pricing import Data, Work, list_open_arcs, lower_bound

_RESELECTED = 0.25


class Goal(NamedTuple):
    """What a design may cost, by the demand that it serves."""

    served: Array
    par: Array
    """A step is taken if it costs at most this, interpolated, plus `margin` and some noise."""
    record: Array
    """Below this cost at the next entry up, a design is worth routing even if it is not taken."""
    margin: float
    temperature: float
    """The mean of the noise."""
    worth: float = 0.0
    """Of serving a unit of demand. If it is not 0, some moves choose the commodities by it."""


ANY_CONNECTED = Goal(np.array([0.0, 1.0]), np.zeros(2), np.zeros(2), 1e300, 0.0)
"""Passes every design in which each wanted commodity has a path."""


@kernel(allocates=False)
def propose(
    data: Data,
    basis: Basis,
    work: Work,
    plan: Plan,
    current: Array,
    kinds: Array,
    goal: Goal,
    stream: Array,
) -> tuple[int, float, float, float]:
    """Try moves from `current`, one of each kind in turn, until one passes the lower bound.

    That one is left in `work.design`. Gives the number tried and, for that design, the par, the
    acceptable cost and the highest cost of any interest: all NaN if none passed.
    """
    design, arcs = work.design, len(data.capacity)
    for attempt in range(len(kinds)):
        for gene in range(len(design)):
            design[gene] = current[gene]
        make_move(data, basis, work, plan, kinds[attempt], stream)
        if goal.worth and uniform(stream) < _RESELECTED:
            _reselect(data, basis.price, work, goal.worth * (0.5 + uniform(stream)))
        changes, served = 0, 0.0
        for gene in range(len(design)):
            changes += design[gene] != current[gene]
        if changes == 0:
            continue
        for commodity in range(basis.keys):
            served += design[arcs + commodity] * data.demand[commodity]
        par, record = _look_up(goal, served)
        acceptable = par + goal.margin - goal.temperature * np.log(1 - uniform(stream))
        limit = max(acceptable, record)
        if list_open_arcs(data, work) + lower_bound(data, basis.price, work) <= limit:
            return attempt + 1, par, acceptable, limit
    return len(kinds), np.nan, np.nan, np.nan


@inner
def _reselect(data: Data, price: Array, work: Work, worth: float) -> None:
    """Serve the commodities that the open arcs carry for well under their worth, and none over."""
    list_open_arcs(data, work)
    lower_bound(data, price, work)
    for commodity in data.members:
        gene = len(price) + commodity
        distance = work.reach[data.destination[commodity], data.group[commodity]]
        work.design[gene] = distance < worth * (1.5 if work.design[gene] else 0.7)


@inner
def _look_up(goal: Goal, served: float) -> tuple[float, float]:
    low, high = 0, len(goal.served) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if goal.served[middle] < served * (1 - 1e-12) else (low, middle)
    along = (served - goal.served[low]) / (goal.served[high] - goal.served[low])
    return goal.par[low] * (1 - along) + goal.par[high] * along, goal.record[high] * (1 - 1e-9)
