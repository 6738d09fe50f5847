"""Which sugarcane variety to plant on each plot: named choices, checked against an exact model.

After Pato and Florentino, "A bi-objective approach for selection of sugarcane varieties in
Brazilian companies". Straw costs money to bring to the mill, and gives energy there. The paper
prints no data, so these are generated.
"""

import numpy as np

import moopt

VARIETIES = ["early", "sweet", "hardy", "leafy", "late"]
PLOTS = 9
OBJECTIVES = ["cost", moopt.maximize("energy")]

rng = np.random.default_rng(1)
AREA, DISTANCE = rng.integers(10, 40, PLOTS), rng.integers(2, 30, PLOTS)
STRAW = np.array([9, 11, 13, 17, 15])
# A row for each plot, and a column for each variety.
COST = np.outer(AREA * (20 + DISTANCE), STRAW)
ENERGY = np.outer(AREA, STRAW * [16, 15, 18, 17, 19])
SUCROSE = np.outer(AREA, [14, 17, 13, 12, 15])
FIBRE = np.outer(AREA, [11, 10, 13, 15, 12])
LEAST_SUCROSE, LEAST_FIBRE, MOST_FIBRE, MOST_AREA = AREA.sum() * np.array([14, 11, 13, 0.4])


def harvest(x):
    planted = np.array([VARIETIES.index(name) for name in x["variety"]])
    tables = {"cost": COST, "energy": ENERGY, "sucrose": SUCROSE, "fibre": FIBRE}
    totals = {name: table[np.arange(PLOTS), planted].sum() for name, table in tables.items()}
    return totals | {"largest_area": np.bincount(planted, AREA).max()}


def as_choices():
    return moopt.define(
        harvest,
        variables={"variety": moopt.Choice(VARIETIES, size=PLOTS)},
        objectives=OBJECTIVES,
        constraints=[
            f"sucrose >= {LEAST_SUCROSE}",
            f"fibre >= {LEAST_FIBRE}",
            f"fibre <= {MOST_FIBRE}",
            f"largest_area <= {MOST_AREA}",
        ],
    )


def as_linear_model():
    """The paper's own form: a yes or no for each plot and variety."""
    areas = np.kron(AREA, np.eye(len(VARIETIES)))
    return moopt.define_linear(
        [COST.ravel(), ENERGY.ravel()],
        A_ub=[-SUCROSE.ravel(), -FIBRE.ravel(), FIBRE.ravel(), *areas],
        b_ub=[-LEAST_SUCROSE, -LEAST_FIBRE, MOST_FIBRE, *[MOST_AREA] * len(VARIETIES)],
        A_eq=np.kron(np.eye(PLOTS), np.ones(len(VARIETIES))),
        b_eq=np.ones(PLOTS),
        bounds=(0, 1),
        integrality=1,
        objectives=OBJECTIVES,
    )


def main(evaluations=40_000, points=None):
    found = moopt.solve(as_choices(), evaluations=evaluations)
    proved = moopt.exact(as_linear_model(), points=points)
    print(
        f"The search found {moopt.coverage(found, proved):.0%} of {len(proved.front)} exact points."
    )
    print(found.pick())
    figure = found.plot()
    figure.axes[0].plot(proved.front["cost"], proved.front["energy"], "k", linewidth=0.7)
    figure.savefig("sugarcane.png")
    return found, proved


if __name__ == "__main__":
    main()
