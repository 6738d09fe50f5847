"""`exact`: the covering or the median model as a MILP, under one budget after another."""

import numpy as np

from moopt import InputError
from moopt.kit import Builder, Evaluator, Goal, Proof, common_step, epsilon_front

from .coverage import Coverage
from .instance import Region
from .nearness import Nearness

_MOST_PAIRS = 2_000_000


def exact_front(
    evaluator: Evaluator, region: Region, service: Coverage | Nearness, points: int | None
) -> Proof:
    if (pairs := len(service.lists.sites)) > _MOST_PAIRS:
        raise InputError(
            f"too large for exact: {pairs:,} pairs of site and customer matter, and the limit is "
            f"{_MOST_PAIRS:,}; use solve"
        )
    builder = Builder()
    opened = builder.columns(len(region.sites), low=region.existing, high=1, integer=True)
    served = service.formulate(builder, opened)
    cost = Goal(builder.vector((opened, region.cost)), step=common_step(region.cost))
    return epsilon_front(
        evaluator,
        builder.build(evaluator),
        (cost, served),
        lambda columns: np.rint(columns[opened]),
        points,
    )
