"""`exact`: the strong arc formulation, under a moving limit on coverage."""

import math
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.budget import Budget
from moopt.core.errors import InputError
from moopt.core.evaluator import Evaluator
from moopt.core.problem import Problem
from moopt.core.proof import Proof
from moopt.core.scoring import Scorer
from moopt.core.tally import Tally
from moopt.problems.network_design.instance import Network
from moopt.problems.network_design.pricing import Data
from moopt.problems.network_design.routing import Router
from moopt.solvers.epsilon import Goal, common_step, epsilon_front
from moopt.solvers.linear import Builder

MOST_FLOWS = 3_000_000
_START_STEPS_PER_ARC = 30


class Formulation(NamedTuple):
    builder: Builder
    share: Array
    """The columns for the share of each commodity's demand that takes each arc."""
    genes: Array
    """The columns for open arcs and served commodities, in the order of a row."""
    cost: Goal
    coverage: Goal


def formulate(network: Network) -> Formulation:
    commodities, arcs = len(network.demand), len(network.tails)
    if commodities * arcs > MOST_FLOWS:
        raise InputError(
            f"too large for exact: {commodities:,} commodities on {arcs:,} arcs make "
            f"{commodities * arcs:,} flow variables, and the limit is {MOST_FLOWS:,}; use solve"
        )
    builder, demand, every = Builder(), network.demand[:, None], np.arange(commodities)
    useful = (network.heads != network.origins[:, None]) & network.routable[:, None]
    useful &= (network.tails != network.destinations[:, None]) & (network.tails != network.heads)
    most = useful * np.minimum(1, network.capacity / np.where(demand > 0, demand, 1))
    share = builder.columns((commodities, arcs), high=most)
    opened = builder.columns(arcs, low=network.fixed_cost == 0, high=1, integer=True)
    served = builder.columns(commodities, high=network.routable, integer=True)

    balance = builder.rows((commodities, len(network.nodes)), low=0, high=0)
    builder.add(balance[:, network.tails], share, 1.0)
    builder.add(balance[:, network.heads], share, -1.0)
    builder.add(balance[every, network.origins], served, -1.0)
    builder.add(balance[every, network.destinations], served, 1.0)

    limited = np.flatnonzero((network.capacity > 0) & (network.capacity < demand.sum()))
    load = builder.rows(len(limited), high=0)
    builder.add(load, share[:, limited], demand / network.capacity[limited])
    builder.add(load, opened[limited], -1.0)

    commodity, arc = np.nonzero(most * network.fixed_cost)
    link = builder.rows(len(arc), high=0)
    builder.add(link, share[commodity, arc], 1.0)
    builder.add(link, opened[arc], -most[commodity, arc])

    routing = demand * network.unit_costs[network.tariff]
    cost = Goal(builder.vector((share, routing), (opened, network.fixed_cost)))
    total = network.demand.sum()
    coverage = Goal(
        builder.vector((served, network.demand / total)),
        offset=float(network.coverage(network.local)),
        step=common_step(network.demand[network.routable]) / total,
    )
    return Formulation(builder, share, np.append(opened, served), cost, coverage)


def exact_front(
    problem: Problem, evaluator: Evaluator, network: Network, data: Data, points: int | None
) -> Proof:
    model = formulate(network)
    first = _first_design(problem, evaluator)
    proof = epsilon_front(
        evaluator,
        model.builder.build(evaluator),
        (model.cost, model.coverage),
        lambda columns: columns[model.genes] > 0.5,
        points,
        resolution=0.0 if model.coverage.step else 1e-5,
        start=_columns(model, network, data, first[0]) if len(first) else None,
    )
    if not len(evaluator.archive()):
        evaluator.record(0, first)
    return proof


def _first_design(problem: Problem, evaluator: Evaluator) -> Array:
    """Under bounds, the best of a short search, as a batch of one. HiGHS's own are far dearer."""
    seconds = evaluator.seconds_left / 5
    if not evaluator.bounds:
        return evaluator.nothing.x
    steps = min(_START_STEPS_PER_ARC * problem.space.width, problem.search_evaluations)
    budget = Budget(steps, max(seconds, 1e-3) if math.isfinite(seconds) else None)
    follow = [lambda run: run.stop("interrupted") if evaluator.done else None]
    helper = Evaluator(Tally(problem, budget, evaluator.bounds), Scorer(problem), follow)
    problem.search(helper, np.random.default_rng(0))
    found = helper.archive()
    return found.x[found.f[:, 0].argsort()[:1]] if len(found) else helper.least_violating.x


def _columns(model: Formulation, network: Network, data: Data, row: Array) -> Array:
    router = Router(data)
    router.route(row)
    flows, columns = router.flows(), np.zeros(model.builder.width)
    columns[model.genes] = router.design | np.append(network.fixed_cost == 0, 0 * network.local)
    columns[model.share[flows.commodity, flows.arc]] = (
        flows.amount / network.demand[flows.commodity]
    )
    return columns
