"""`define_linear` on knapsacks whose whole fronts are known."""

import time

import numpy as np
from measuring import hypervolume_share, public_data, report, run_parts

import moopt


def knapsack(name):
    numbers = np.array((public_data("knapsack") / f"{name}.in").read_text().split(), float)
    items, count = map(int, numbers[:2])
    end = 3 + items * (count + 1)
    weights, *values = numbers[3:end].reshape(items, -1).T
    goals = [moopt.maximize(f"value {n + 1}") for n in range(count)]
    rest = {"bounds": (0, 1), "integrality": 1, "objectives": goals}
    problem = moopt.define_linear(values, [weights], numbers[2:3], **rest)
    return problem, numbers[end + 1 :].reshape(-1, count)


def points(result, truth):
    return result.front.iloc[:, 1 : 1 + truth.shape[1]].to_numpy()


def whole_front(name, seconds=None):
    (problem, truth), began = knapsack(name), time.process_time()
    result = moopt.exact(problem)
    right = set(map(tuple, points(result, truth))) == set(map(tuple, truth))
    took, busy = result.run["seconds"], time.process_time() - began
    measured = f"{len(result.front)} of {len(truth)} points, {took:.1f} s ({busy:.1f} s busy)"
    target = f"all, < {seconds} s" if seconds else "all"
    report(f"{name}: exact", measured, target, right and took < (seconds or np.inf))


def two():
    whole_front("2D-100_1", 30)


def three():
    whole_front("3D-50_1")


def four():
    whole_front("4D-30_1")


def search():
    for name in ("2D-100_1", "2D-500_1", "3D-50_1", "4D-30_1"):
        (problem, truth), began = knapsack(name), time.process_time()
        result = moopt.solve(problem)
        share = hypervolume_share(points(result, truth), truth, maximize=True)
        busy = time.process_time() - began
        report(
            f"{name}: auto, default budget", f"{share:.2%} of the hypervolume, {busy:.1f} s busy"
        )


if __name__ == "__main__":
    run_parts(two, three, four, search)
