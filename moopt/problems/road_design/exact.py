"""`exact`: every design within the budget, from the cheapest up."""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.evaluator import Evaluator
from moopt.core.proof import Proof

MOST_DESIGNS = 2**20
_BATCH = 64


def by_cost(costs: Array, limit: float) -> Iterator[tuple[float, Array]]:
    """Each design within the limit once, with its cost, in rising order. The empty one always."""
    order = costs.argsort(kind="stable")
    prices = costs[order].tolist()
    waiting: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    while waiting:
        cost, built = heapq.heappop(waiting)
        x = np.zeros(max(len(costs), 1), np.int32)
        x[order[list(built)]] = 1
        yield cost, x
        # The next project joins the dearest one built, or takes its place.
        if (following := built[-1] + 1 if built else 0) < len(prices):
            for child in {(*built, following), (*built[:-1], following)}:
                if (price := math.fsum(prices[k] for k in child)) <= limit:
                    heapq.heappush(waiting, (price, child))


def _too_many(costs: Array, limit: float) -> bool:
    totals = np.zeros(1)
    for cost in np.sort(costs)[::-1]:
        totals = np.concatenate([totals, totals[totals + cost <= limit] + cost])
        if len(totals) > MOST_DESIGNS:
            return True
    return False


def enumerate_designs(evaluator: Evaluator, costs: Array, points: int | None) -> Proof:
    """In this order a run that ends early has still proved the cheap end of the front."""
    limit = evaluator.limits(slack=True)[1][0]
    if points != 1 and not evaluator.budget.seconds and _too_many(costs, limit):
        raise InputError(
            f"too large to enumerate: {len(costs)} projects give more than {MOST_DESIGNS:,} "
            'designs; use solve, a lower budget with --where "cost<=B", or --seconds to prove '
            "the cheap end of the front"
        )
    designs = by_cost(costs, limit)
    while batch := list(itertools.islice(designs, 1 if points == 1 else _BATCH)):
        if points == 1 and evaluator.archive().f[:, 0].min(initial=np.inf) < batch[0][0]:
            return Proof(True, False, "No design within the bounds is cheaper than this one.")
        scored = 0 if evaluator.done else len(evaluator.evaluate(np.array([x for _, x in batch])))
        if scored < len(batch):
            below = batch[scored][0]
            statement = f"Only the designs that cost less than {below:,.10g} were all scored."
            return Proof(False, False, statement, {"proved_below_cost": below})
    within = " within the budget" if math.isfinite(limit) else ""
    scored_all = f"All {evaluator.evaluations:,} designs{within} were scored"
    return Proof(True, True, f"{scored_all}, so this is the whole front.")
