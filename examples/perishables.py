"""Making and delivering fresh food, planned together or apart: a MILP through `define_linear`.

After Amorim, Günther and Almada-Lobo, "Tackling freshness in supply chain planning of perishable
products". The paper prints no model or data, so this is a small generated case with fixed shelf
lives and no sequencing of setups. It shows the paper's effect, and claims none of its figures.
"""

import itertools

import numpy as np
import pandas as pd

import moopt

PLANTS, CENTRES, DAYS, CAPACITY = 2, 2, 6, 150
SHELF_LIFE = np.array([3, 5])
SETUP_COST = np.array([300, 340])  # by plant
FREIGHT = np.array([[2, 9], [8, 2]])  # by plant and centre
DEMAND = np.random.default_rng(1).integers(5, 35, (CENTRES, len(SHELF_LIFE), DAYS))

# The variables: an amount for each way to meet a demand, then a yes or no for each setup.
SETUPS = list(itertools.product(range(PLANTS), range(len(SHELF_LIFE)), range(DAYS)))
WAYS = [
    (plant, product, made, centre, used)
    for plant, product, made in SETUPS
    for centre in range(CENTRES)
    for used in range(made, min(made + SHELF_LIFE[product], DAYS))
]


def model(freight=FREIGHT, setups=None):
    """With `setups`, production is already decided and only the deliveries are left."""
    plant, product, made, centre, used = np.array(WAYS).T
    wanted = DEMAND[centre, product, used]
    freshness = 100 * (1 - (used - made) / SHELF_LIFE[product]) / DEMAND.sum()
    needs_setup = [[way[:3] == setup for setup in SETUPS] for way in WAYS]
    on_line = [(plant == p) & (made == day) for p in range(PLANTS) for day in range(DAYS)]
    meets = [
        (centre == c) & (product == k) & (used == day) for c, k, day in np.ndindex(DEMAND.shape)
    ]

    def amounts_only(rows):
        return np.pad(np.array(rows, float), ((0, 0), (0, len(SETUPS))))

    return moopt.define_linear(
        [
            [*freight[plant, centre], *(SETUP_COST[p] for p, _, _ in SETUPS)],
            *amounts_only([freshness]),
        ],
        A_ub=[
            *np.hstack([np.eye(len(WAYS)), -wanted[:, None] * needs_setup]),
            *amounts_only(on_line),
        ],
        b_ub=[0] * len(WAYS) + [CAPACITY] * len(on_line),
        A_eq=amounts_only(meets),
        b_eq=DEMAND.ravel(),
        bounds=[(0, None)] * len(WAYS)
        + ([(0, 1)] * len(SETUPS) if setups is None else [(on, on) for on in setups]),
        integrality=[0] * len(WAYS) + [1] * len(SETUPS),
        objectives=["cost", moopt.maximize("freshness")],
    )


def main(points=12):
    together = moopt.exact(model(), points=points)
    # Apart, the plants plan first and see no freight. Distribution makes the best of their setups.
    production = moopt.exact(model(freight=0 * FREIGHT), points=points)
    fronts = [moopt.exact(model(setups=x[len(WAYS) :]), points=2).front for x in production.x]
    apart = pd.concat(fronts, ignore_index=True)
    apart = apart[moopt.nondominated(apart)]
    savings = []
    for cost, freshness in zip(apart["cost"], apart["freshness"], strict=True):
        as_fresh = moopt.exact(model(), where=f"freshness>={freshness - 1e-6}", points=1)
        savings.append(1 - as_fresh.front["cost"][0] / cost)
        print(f"At a freshness of {freshness:.0f}%, planning together saves {savings[-1]:.1%}")
    figure = together.plot()
    figure.axes[0].plot(apart["cost"], apart["freshness"], "k+")
    figure.axes[0].set_title("+ planned apart")
    figure.savefig("perishables.png")
    return savings


if __name__ == "__main__":
    main()
