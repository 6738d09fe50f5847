"""Iterated local search on loss plus a price times cost, with every site's worth kept up to date.

All the neighbours that it scores on its way are offered to a shelf of the best for each cost.
"""

import math
from typing import NamedTuple

import numpy as np

from moopt.kit import Array, kernel

from .lists import Lists

COST, LOSS, EVALUATIONS, WORK = range(4)
DRAWS = 5
EMPTY = np.iinfo(np.int64).max

_inner = kernel(allocates=False, inline=True)


class State(NamedTuple):
    opened: Array
    kept: Array
    """The best choice of sites so far, to which a failed kick returns."""
    held: Array
    """The sites that a kick has just changed, and that may not change back yet."""
    worth: Array
    """The loss that each site saves: by opening, or by staying open."""
    nearest: Array
    """Each customer's best and second-best open site, or -1."""
    losses: Array
    """What the customer loses with those two."""
    totals: Array
    """Cost and loss, and the evaluations and work that are left."""


class Shelf(NamedTuple):
    """A slot for each small range of cost. Ranges are finest at the cheap end."""

    rows: Array
    cost: Array
    loss: Array
    bar: Array
    """The least loss in any cheaper slot."""
    fresh: Array
    """Slots that changed since they were last archived."""
    per_cost: float


def new_state(lists: Lists) -> State:
    sites, customers = len(lists.cost), len(lists.alone)
    opened, kept, held = np.zeros((3, sites), np.uint8)
    nearest, losses = np.empty((customers, 2), np.int32), np.empty((customers, 2), np.int64)
    return State(opened, kept, held, np.empty(sites, np.int64), nearest, losses, np.zeros(4, int))


def new_shelf(slots: int, sites: int, most_cost: float) -> Shelf:
    cost, loss, bar = np.full((3, slots), EMPTY)
    rows, fresh = np.zeros((slots, sites), np.uint8), np.zeros(slots, np.uint8)
    return Shelf(rows, cost, loss, bar, fresh, (slots - 1) ** 2 / max(most_cost, 1.0))


@_inner
def _account(lists: Lists, state: State, customer: int, sign: int) -> None:
    """Add what one customer makes each site worth, or take it away."""
    loss, best = state.losses[customer, 0], state.nearest[customer, 0]
    state.totals[LOSS] += sign * loss
    if best >= 0:
        state.worth[best] += sign * (state.losses[customer, 1] - loss)
    at, end = lists.first_site[customer], lists.first_site[customer + 1]
    while at < end and lists.site_losses[at] < loss:
        state.worth[lists.sites[at]] += sign * (loss - lists.site_losses[at])
        at += 1
    state.totals[WORK] -= at - lists.first_site[customer]


@_inner
def _serve(lists: Lists, state: State, customer: int) -> None:
    for rank in range(2):
        state.nearest[customer, rank], state.losses[customer, rank] = -1, lists.alone[customer]
    at, end, rank = lists.first_site[customer], lists.first_site[customer + 1], 0
    while at < end and rank < 2:
        if state.opened[lists.sites[at]]:
            state.nearest[customer, rank] = lists.sites[at]
            state.losses[customer, rank] = lists.site_losses[at]
            rank += 1
        at += 1
    state.totals[WORK] -= 10 + at - lists.first_site[customer]
    _account(lists, state, customer, 1)


@kernel(allocates=False)
def begin(lists: Lists, state: State) -> None:
    """Make the state that of `state.opened`."""
    state.totals[COST] = state.totals[LOSS] = 0
    for site in range(len(lists.cost)):
        state.worth[site] = 0
        state.totals[COST] += state.opened[site] * lists.cost[site]
    for customer in range(len(lists.alone)):
        _serve(lists, state, customer)


@kernel(allocates=False)
def _flip(lists: Lists, state: State, site: int) -> None:
    state.opened[site] ^= 1
    opens = state.opened[site] > 0
    state.totals[COST] += lists.cost[site] if opens else -lists.cost[site]
    state.totals[WORK] -= lists.first_customer[site + 1] - lists.first_customer[site]
    for at in range(lists.first_customer[site], lists.first_customer[site + 1]):
        customer = lists.customers[at]
        if (
            lists.customer_losses[at] < state.losses[customer, 1]
            if opens
            else state.nearest[customer, 0] == site or state.nearest[customer, 1] == site
        ):
            _account(lists, state, customer, -1)
            _serve(lists, state, customer)


@kernel(allocates=False)
def _shelve(shelf: Shelf, slot: int, end: int, state: State, site: int, loss: int) -> None:
    for other in range(len(state.opened)):
        shelf.rows[slot, other] = state.opened[other]
    shelf.rows[slot, site] ^= 1
    shelf.loss[slot], shelf.fresh[slot] = loss, 1
    for dearer in range(slot + 1, end):
        if shelf.bar[dearer] <= loss:
            break
        shelf.bar[dearer] = loss


@kernel(allocates=False)
def descend(lists: Lists, state: State, shelf: Shelf, low: int, end: int, price: float) -> bool:
    """Open or close the site that gains most for its cost, until none gains. False if cut short.

    Only the slots from `low` up to `end` are read or written.
    """
    totals, count = state.totals, len(lists.cost)
    while totals[EVALUATIONS] > 0 and totals[WORK] > 0:
        scanned = min(count, totals[EVALUATIONS])
        totals[EVALUATIONS] -= scanned
        totals[WORK] -= 3 * scanned
        best, best_gain, best_cost = -1, 0.0, 1.0
        for site in range(scanned):
            sign = 1 - 2 * np.int64(state.opened[site])
            cost = totals[COST] + sign * lists.cost[site]
            loss = totals[LOSS] - sign * state.worth[site]
            slot = int(math.sqrt(cost * shelf.per_cost))
            if low <= slot < end and loss < shelf.bar[slot]:  # noqa: SIM102
                if loss < shelf.loss[slot] or (
                    loss == shelf.loss[slot] and cost < shelf.cost[slot]
                ):
                    shelf.cost[slot] = cost
                    _shelve(shelf, slot, end, state, site, loss)
            gain = sign * (state.worth[site] - price * lists.cost[site])
            if gain * best_cost > best_gain * (lists.cost[site] + 1) and not state.held[site]:
                best, best_gain, best_cost = site, gain, lists.cost[site] + 1.0
        if best < 0:
            return scanned == count
        _flip(lists, state, np.int64(best))  # type: ignore[arg-type]
    return False


@_inner
def _kick(lists: Lists, state: State, draws: Array) -> None:
    """Around one customer, open a site, close the nearest, or both; at times the second too."""
    customer = int(draws[0] * len(lists.alone))
    first, second = state.nearest[customer, 0], state.nearest[customer, 1]
    at = start = lists.first_site[customer]
    while (
        at < lists.first_site[customer + 1] and lists.site_losses[at] <= state.losses[customer, 1]
    ):
        at += 1
    if at > start and (draws[1] < 0.6 or first < 0):
        site = lists.sites[start + int(draws[2] * (at - start))]
        state.held[site] = 1
    if first >= 0 and (draws[1] >= 0.6 or draws[3] < 0.5):
        state.held[first] = 1
    if second >= 0 and draws[4] < 0.25:
        state.held[second] = 1
    for site in range(len(state.held)):
        if state.held[site]:
            _flip(lists, state, site)


@kernel(allocates=False)
def walk(
    lists: Lists, state: State, shelf: Shelf, low: int, end: int, price: float, draws: Array
) -> None:
    """Kick and descend once for each row of `draws`. Ends on the best choice that it met."""
    totals = state.totals
    for kick in range(len(draws) if len(lists.alone) else 0):
        if totals[EVALUATIONS] <= 0 or totals[WORK] <= 0:
            return
        cost, loss = totals[COST], totals[LOSS]
        for site in range(len(state.kept)):
            state.kept[site] = state.opened[site]
        _kick(lists, state, draws[kick])
        descend(lists, state, shelf, low, end, price)
        for site in range(len(state.held)):
            state.held[site] = 0
        descend(lists, state, shelf, low, end, price)
        if totals[LOSS] - loss + price * (totals[COST] - cost) > 0:
            for site in range(len(state.kept)):
                if state.kept[site] != state.opened[site]:
                    _flip(lists, state, site)
