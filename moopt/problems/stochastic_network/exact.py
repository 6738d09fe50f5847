"""`exact`: the paper's model as a MILP, under a moving limit on investment.

Each plant's goods flow apart, so that a new arc's bound is one supply and not the sum of all. The
pieces of each customer's curve stand for the paper's shortage and surplus in every scenario.
"""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.evaluator import Evaluator
from moopt.core.proof import Proof
from moopt.problems.stochastic_network.instance import Network
from moopt.problems.stochastic_network.shipping import build_curves
from moopt.solvers.epsilon import Goal, common_step, epsilon_front
from moopt.solvers.linear import Builder

MOST_COLUMNS = 2_000_000


class Formulation(NamedTuple):
    builder: Builder
    built: Array
    """The columns for the candidate arcs, in the order of a row."""
    investment: Goal
    profit: Goal


def formulate(network: Network) -> Formulation:
    plants, customers, candidates = network.plants, network.customers, network.candidates
    curves, builder = build_curves(network), Builder()
    if (count := len(plants) * len(network.tails) + len(curves.slope)) > MOST_COLUMNS:
        raise InputError(
            f"too large for exact: {count:,} variables, and the limit is {MOST_COLUMNS:,}; "
            "use solve"
        )
    # Amounts count in mean supplies, which keeps them near 1 whatever the file's unit.
    unit = network.supply.sum() / len(plants) if len(plants) else 1.0
    supply = network.supply[plants, None] / unit
    flow = builder.columns((len(plants), len(network.tails)), high=supply)
    sold = builder.columns((len(plants), len(customers)))
    pieces = builder.columns(len(curves.slope), high=(curves.end - curves.start) / unit)
    built = builder.columns(max(len(candidates), 1), high=bool(len(candidates)), integer=True)

    made = supply * (plants[:, None] == np.arange(len(network.nodes)))
    balance = builder.rows(made.shape, low=made, high=made)
    builder.add(balance[:, network.tails], flow, 1.0)
    builder.add(balance[:, network.heads], flow, -1.0)
    builder.add(balance[:, customers], sold, 1.0)

    delivery = builder.rows(len(customers), low=0, high=0)
    builder.add(delivery, sold, 1.0)
    builder.add(np.repeat(delivery, np.diff(curves.first)), pieces, -1.0)

    link = builder.rows((len(plants), len(candidates)), high=0)
    builder.add(link, flow[:, candidates], 1.0)
    builder.add(link, built[: len(candidates)], -supply)

    costs = network.build_cost[candidates]
    investment = Goal(builder.vector((built[: len(costs)], costs)), step=common_step(costs))
    profit = Goal(
        unit * builder.vector((pieces, curves.slope), (flow, -network.unit_cost)),
        offset=float(curves.worth[curves.first[:-1]].sum()),
    )
    return Formulation(builder, built, investment, profit)


def exact_front(evaluator: Evaluator, network: Network, points: int | None) -> Proof:
    model = formulate(network)
    return epsilon_front(
        evaluator,
        model.builder.build(evaluator, mip_feasibility_tolerance=1e-8),
        (model.investment, model.profit),
        lambda columns: columns[model.built] > 0.5,
        points,
        resolution=0.0 if model.investment.step else 1e-5,
    )


def best_net_profit(network: Network, seconds: float) -> tuple[float, float]:
    """The paper's single objective, profit less investment: HiGHS's best value and its bound."""
    model = formulate(network)
    program = model.builder.build()
    program.set_costs(model.investment.vector - model.profit.vector)
    solution = program.solve(seconds=seconds)
    return model.profit.offset - solution.value, model.profit.offset - solution.bound
