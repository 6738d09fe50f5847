"""The front of cost against total emissions with no caps: its convex hull, then each edge."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array
from moopt.core.evaluator import Evaluator
from moopt.problems.lot_sizing.band import efficient_plans
from moopt.problems.lot_sizing.caps import LEEWAY
from moopt.problems.lot_sizing.encoding import Encoding
from moopt.problems.lot_sizing.hull import Hull, Plan, Span, Spans
from moopt.problems.lot_sizing.instance import Horizon
from moopt.problems.lot_sizing.labels import shortest_paths


@dataclass(frozen=True)
class Coverage:
    """How much of the front was archived. All that was archived is efficient."""

    resolution: float | None
    """0 for all of it, and None for just its first point."""
    continuous: bool = False


def uncapped_hull(encoding: Encoding) -> Hull:
    demand = encoding.horizon.demand
    return Hull(encoding, lambda rates: encoding.rows(shortest_paths(demand, rates, 0.0)[1]))


def two_phase(
    evaluator: Evaluator, encoding: Encoding, resolution: float, most: int, just_one: bool = False
) -> Coverage:
    """Archive the front within the bounds. May raise `TooManyPlansError`.

    Continuous pieces are sampled at `resolution`, and so is all that comes after `most` plans.
    """
    hull, limits = uncapped_hull(encoding), evaluator.limits()[1]
    whole = Span(hull.end(0), hull.end(1))
    first = _cheapest_within(encoding, hull, whole, limits[1])
    evaluator.evaluate(first.row[None])
    if not first.within(limits):
        return Coverage(0.0)
    if just_one or evaluator.done:
        return Coverage(None)
    window = Span(first, _cleanest_within(encoding, hull, whole, limits[0]))
    if not window.open:
        return Coverage(0.0)
    evaluator.evaluate(window.clean.row[None])

    def wanted(span: Span) -> bool:
        coarse = evaluator.evaluations > most and spans.shares(span).max() <= resolution
        return not (coarse or evaluator.done)

    spans, edges = Spans(window), Spans(window)
    spans.add(whole)
    for found in hull.refine(spans, wanted):
        if isinstance(found, Span):
            edges.add(found)
        elif window.clean.emissions < found.emissions < first.emissions:
            evaluator.evaluate(found.row[None])
    widest, continuous = 0.0, False
    while edges:
        edge = edges.pop()
        shares = edges.shares(edge)
        if not wanted(edge):
            widest = max(widest, shares.min())
            continue
        steps = math.ceil(shares.max() / resolution)
        caps = np.linspace(*edges.clipped(edge), steps + 1)
        room = most - evaluator.evaluations
        stretch = efficient_plans(encoding.horizon, edge.weights, caps, _first_slack(edge), room)
        evaluator.evaluate(encoding.rows(stretch.setups, stretch.carried))
        continuous |= stretch.continuous
        if evaluator.done:
            widest = max(widest, shares.min())
        elif stretch.continuous or stretch.thinned:
            widest = max(widest, shares[1] / steps)
    return Coverage(float(widest), continuous)


def _first_slack(edge: Span) -> float:
    """A small part of how far above the edge an efficient plan could be."""
    return float(edge.weights[0] * edge.sides[0]) / 32


def _cheapest_within(encoding: Encoding, hull: Hull, whole: Span, limit: float) -> Plan:
    """The cheapest plan that emits at most `limit`; the cleanest if there is none."""
    if whole.cheap.emissions <= limit * LEEWAY:
        return whole.cheap
    if whole.clean.emissions * LEEWAY >= limit:
        return whole.clean
    edge = hull.edge_at(whole, lambda plan: plan.emissions > limit * LEEWAY)
    return _on_edge(encoding, hull, encoding.horizon, edge, limit, 1) if edge.open else edge.clean


def _cleanest_within(encoding: Encoding, hull: Hull, whole: Span, limit: float) -> Plan:
    """The same, with the objectives' roles exchanged, for a limit that some plan meets."""
    if whole.clean.cost <= limit * LEEWAY:
        return whole.clean
    horizon = encoding.horizon
    mirror = dataclasses.replace(horizon, cost=horizon.emission, emission=horizon.cost)
    edge = hull.edge_at(whole, lambda plan: plan.cost <= limit * LEEWAY)
    return _on_edge(encoding, hull, mirror, edge, limit, -1) if edge.open else edge.cheap


def _on_edge(
    encoding: Encoding, hull: Hull, horizon: Horizon, edge: Span, limit: float, order: int
) -> Plan:
    weights: Array = edge.weights[::order].copy()
    stretch = efficient_plans(horizon, weights, np.array([limit]), _first_slack(edge), 1)
    return hull.plan(encoding.rows(stretch.setups[0], stretch.carried[0]))
