"""`auto` beside the MILP on the paper's size, and the cost of more scenarios."""

import time

import numpy as np
from measuring import best_time, report, run_parts

import moopt
from moopt.problems.stochastic_network.exact import best_net_profit

SECONDS = 20


def quality():
    for seed in (1, 2, 3):
        problem = moopt.load_problem("stochastic-network", "region", seed=seed)
        began = time.perf_counter()
        best, bound = best_net_profit(problem.network, 300)
        seconds = time.perf_counter() - began
        report(f"region {seed}: HiGHS, {seconds:.1f} s", f"{best:.2f}, bound {bound:.2f}")
        found = moopt.solve(problem, seconds=SECONDS, seed=seed).front["net_profit"].max()
        short = max(1 - found / best, 0)
        measured = f"{found:.2f}, {short:.3%} below"
        report(f"region {seed}: auto, {SECONDS} s", measured, "<= 0.1%", short <= 0.001)


def scenarios():
    def run(count):
        problem = moopt.load_problem("stochastic-network", "region", scenarios=count)
        return moopt.solve(problem, evaluations=2000)

    counts = (100, 1000, 10_000)
    times = [best_time(lambda count=count: run(count), 1)[0] for count in counts]
    report("100 scenarios: loading and 2,000 evaluations", f"{times[0]:.2f} s")
    for count, seconds, ratio in zip(
        counts[1:], times[1:], np.divide(times[1:], times[:-1]), strict=True
    ):
        measured = f"{seconds:.2f} s, {ratio:.1f} times"
        report(f"{count:,} scenarios", measured, "<= 10 times", ratio <= 10)


if __name__ == "__main__":
    run_parts(quality, scenarios)
