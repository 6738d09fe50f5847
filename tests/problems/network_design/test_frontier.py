import numpy as np

import moopt
from moopt.problems.network_design.frontier import Frontier


def test_it_holds_the_non_dominated_offers_and_thinning_keeps_the_wanted_ends():
    rng = np.random.default_rng(1)
    served = rng.random(2000)
    cost = served + rng.random(2000) / 100
    frontier = Frontier(1.0)
    for number, offer in enumerate(zip(cost, served, strict=True)):
        frontier.offer(*offer, np.array([number]))
    best = moopt.nondominated(np.column_stack([cost, -served]))
    assert frontier.cost == sorted(cost[best])

    ends = {frontier.cost[place] for place in (49, 50, 199, 200)}
    frontier.thin(range(50, 200), 20)
    assert len(frontier.cost) <= 32
    assert ends <= set(frontier.cost)
    assert frontier.cost == cost[np.concatenate(frontier.designs)].tolist()
