"""A day's dispatch of hydroelectric plants: equality constraints, and a `repair` that meets them.

After Fernandes and Correia, "Dispatch hydroelectric power plant using genetic algorithm". Turbines
are most efficient near one load, but switching them to follow demand wears them. Supply must equal
demand in every period, and each plant must use exactly its day's water. The paper prints no data,
so these are invented. As in its first step, water is taken to be proportional to energy.
"""

import numpy as np
from matplotlib.figure import Figure

import moopt

PLANTS = ["upper", "lower"]
TURBINES, RATING = 6, np.array([[175], [410]])  # MW
DEMAND = np.array([1250, 1100, 1150, 1600, 2050, 2150, 2100, 2200, 2300, 2700, 2400, 1700])
QUOTA = DEMAND.sum() * np.array([[0.3], [0.7]])
SHAPE = len(PLANTS), len(DEMAND)


def operate(x):
    power, running = x["power"].reshape(SHAPE), x["running"].reshape(SHAPE)
    load = power / (running * RATING)
    efficiency = 94 - 60 * (load - 0.8) ** 2
    return {
        "efficiency": np.average(efficiency, weights=power),
        "switches": np.abs(np.diff(running)).sum(),
        "imbalance": np.abs(power.sum(axis=0) - DEMAND).max(),
        "water_error": np.abs(power.sum(axis=1, keepdims=True) - QUOTA).max(),
        "highest_load": load.max(),
    }


def balance(x):
    """Scale to the quotas and to demand in turn, and start the turbines that this takes."""
    power = x["power"].reshape(SHAPE)
    for _ in range(15):
        power = power * QUOTA / power.sum(axis=1, keepdims=True)
        power = power * DEMAND / power.sum(axis=0)
    needed = np.ceil(power / RATING).clip(max=TURBINES).astype(int).ravel()
    return {
        "power": power.ravel().clip(1, DEMAND.max()),
        "running": np.maximum(x["running"], needed),
    }


def dispatch(repair):
    return moopt.define(
        operate,
        variables={
            "power": moopt.Real(1, DEMAND.max(), size=np.prod(SHAPE)),
            "running": moopt.Integer(1, TURBINES, size=np.prod(SHAPE)),
        },
        objectives=[moopt.maximize("efficiency"), "switches"],
        constraints=["imbalance == 0", "water_error == 0", "highest_load <= 1"],
        tolerance=0.01,
        repair=repair,
    )


def main(evaluations=40_000):
    # A search almost never lands on an equality by itself.
    unaided = moopt.solve(dispatch(None), "nsga2", evaluations=evaluations // 4)
    result = moopt.solve(dispatch(balance), "nsga2", evaluations=evaluations)
    print(f"Without repair: {unaided}\nWith repair: {result}")
    print(result.front[["efficiency", "switches"]])
    plan, figure = result.x[result.pick().name], Figure(layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    hours = 2 * np.arange(len(DEMAND))
    top.stackplot(hours, plan["power"].reshape(SHAPE), labels=PLANTS, step="mid")
    top.set(ylabel="MW")
    top.legend(loc="upper left")
    bottom.step(hours, plan["running"].reshape(SHAPE).T, where="mid")
    bottom.set(xlabel="Hour", ylabel="Turbines running")
    figure.savefig("hydro_dispatch.png")
    return unaided, result


if __name__ == "__main__":
    main()
