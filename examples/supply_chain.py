"""A supply chain for uncertain demand: scenarios, and a decoder that makes any row a design.

After Cardona-Valdés, Álvarez and Pacheco, "Approaching a robust bi-objective supply chain design
problem by a metaheuristic procedure". Plants feed centres, each customer has one centre, and every
leg goes by rail, lorry or air. The paper prints neither data nor equations. We generate the data,
and assume that a centre draws on its nearest plant and shares any shortage among its customers.
"""

import numpy as np

import moopt

CENTRES, CUSTOMERS = 5, 8
CHANNELS = {"rail": (1.0, 40), "lorry": (1.8, 70), "air": (6.0, 400)}  # price per km, speed
FIXED_COST, CAPACITY, PENALTY = 30_000, 130, 2500

rng = np.random.default_rng(2)
plants, centres, customers = (rng.uniform(0, 600, (count, 2)) for count in (3, CENTRES, CUSTOMERS))
INBOUND_KM = np.linalg.norm(centres[:, None] - plants, axis=2).min(axis=1)
OUTBOUND_KM = np.linalg.norm(customers[:, None] - centres, axis=2)
SCENARIOS = np.outer([0.7, 1.0, 1.6], rng.integers(15, 45, CUSTOMERS))
CHANCES = np.array([0.3, 0.5, 0.2])


def decode(x):
    """Each customer's centre. One whose choice is closed goes to the nearest open centre."""
    is_open = np.isin(np.arange(CENTRES), x["open"])
    nearest = np.where(is_open, OUTBOUND_KM, np.inf).argmin(axis=1)
    return np.where(is_open[x["centre"]], x["centre"], nearest)


def score(x, scenarios=SCENARIOS):
    centre = decode(x)
    km = np.array([INBOUND_KM[centre], OUTBOUND_KM[np.arange(CUSTOMERS), centre]])
    legs = [[CHANNELS[name] for name in leg] for leg in (x["inbound"][centre], x["outbound"])]
    price, speed = np.moveaxis(legs, 2, 0)
    load = scenarios @ np.eye(CENTRES)[centre]
    served = scenarios * np.minimum(1, CAPACITY / load[:, centre])
    unmet = (scenarios - served).sum(axis=1)
    costs = FIXED_COST * len(set(centre)) + served @ (price * km).sum(axis=0) + PENALTY * unmet
    return {
        "expected_cost": CHANCES @ costs,
        "hours": (km / speed).sum(axis=0).max(),
        "worst_cost": costs.max(),
        "worst_unmet": unmet.max(),
    }


def design(scenarios):
    return moopt.define(
        lambda x: score(x, scenarios),
        variables={
            "open": moopt.Subset(CENTRES, (1, CENTRES)),
            "centre": moopt.Choice(range(CENTRES), size=CUSTOMERS),
            "inbound": moopt.Choice(CHANNELS, size=CENTRES),
            "outbound": moopt.Choice(CHANNELS, size=CUSTOMERS),
        },
        objectives=["expected_cost", "hours"],
    )


def main(evaluations=30_000):
    robust = moopt.solve(design(SCENARIOS), "nsga2", evaluations=evaluations)
    # For contrast: plan as if demand were always its mean, and then meet the scenarios.
    mean_demand = np.tile(CHANCES @ SCENARIOS, (len(CHANCES), 1))
    hopeful = [
        score(x) for x in moopt.solve(design(mean_demand), "nsga2", evaluations=evaluations).x
    ]
    cheapest = robust.pick([1, 0]), hopeful[0]
    for name, plan in zip(("the scenarios", "mean demand"), cheapest, strict=True):
        print(
            f"Planned for {name}: {plan['expected_cost']:,.0f}, at worst {plan['worst_cost']:,.0f}"
        )
    figure = robust.plot()
    figure.axes[0].plot(
        *zip(*((p["expected_cost"], p["hours"]) for p in hopeful), strict=True), "k+"
    )
    figure.axes[0].set_title("+ planned for mean demand")
    figure.savefig("supply_chain.png")
    return cheapest


if __name__ == "__main__":
    main()
