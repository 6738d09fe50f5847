"""The compiled score against a plain twin whose bounds come from response-time-analysis."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from response_time_analysis import model as rta
from response_time_analysis.analysis import fp

import moopt
from moopt.problems.architecture.encoding import parts
from moopt.problems.architecture.instance import (
    ArchitectureSettings,
    Component,
    Hardware,
    Scenario,
    Step,
    System,
)
from moopt.problems.architecture.model import Architecture

PAGE = Path(__file__).parents[3] / "problems" / "architecture"


def random_problem(rng):
    """Every run time is a whole number of ms, as the oracle needs."""
    count = int(rng.integers(2, 7))
    scenarios = []
    for number in range(rng.integers(1, 6)):
        period = float(rng.integers(12, 200))
        steps = tuple(
            Step(
                int(rng.integers(count)),
                6000.0 * rng.integers(0, 2 + period // 25),
                rng.integers(4),
            )
            for _ in range(rng.integers(1, 5))
        )
        scenarios.append(Scenario(f"s{number}", period, 2 * period, steps))
    everything = tuple(range(len(scenarios)))
    system = System(
        processors=tuple(Hardware(f"p{n}", n, 10 * n, 4 * n) for n in (1.0, 2.0, 3.0)),
        buses=(Hardware("a", 2, 1), Hardware("b", 4, 2), Hardware("c", 4, 3)),
        components=tuple(
            Component(f"c{n}", float(rng.integers(4)), ("p2.0",) * (n == 2)) for n in range(count)
        ),
        scenarios=tuple(scenarios),
        modes=(everything,) if rng.random() < 0.5 else (everything[1:] or (0,), everything[::2]),
        max_nodes=3,
        max_buses=2,
        together=((0, count - 1),) * (count > 4),
        apart=((0, 1),),
    )
    return Architecture(system, ArchitectureSettings())


def plain_tasks(problem, row):
    """Each scenario's chain of (resource, run time), and the messages with no bus."""
    system = problem.system
    node_of, processor, bus_type, attached = parts(problem.tables.layout, row)
    speeds = [system.buses[kind].speed for kind in bus_type]
    chains, stranded = [], 0
    for scenario in system.scenarios:
        chain = []
        for step, following in itertools.zip_longest(scenario.steps, scenario.steps[1:]):
            here = node_of[step.component]
            mips = system.processors[processor[here]].speed
            chain.append((("node", here), round(step.instructions / mips / 1000)))
            if following and (there := node_of[following.component]) != here:
                shared = np.flatnonzero(attached[:, here] & attached[:, there])
                stranded += not len(shared)
                if len(shared):
                    bus = max(shared, key=lambda bus: speeds[bus])
                    chain.append((("bus", bus), round(8 * step.sends_bytes / speeds[bus])))
        chains.append(chain)
    return chains, stranded


def oracle_responses(system, chains):
    responses = np.zeros(len(chains))
    for mode in system.modes:
        on, priority = {}, itertools.count(1000, -1)
        for scenario in mode:
            total = jitter = 0
            for resource, run in (task for task in chains[scenario] if task[1]):
                task = rta.Task(
                    rta.PeriodicWithJitter(int(system.scenarios[scenario].period_ms), jitter),
                    rta.FullyPreemptive(rta.WCET(run)),
                    priority=rta.Priority(next(priority)),
                )
                on.setdefault(resource, []).append(task)
                found = fp.rta(rta.taskset(on[resource]), task, rta.IdealProcessor())
                total += found.response_time_bound
                jitter += found.response_time_bound - run
            responses[scenario] = max(responses[scenario], total)
    return responses


def plain_loads(system, chains):
    resources = {resource for chain in chains for resource, _ in chain}
    return {
        resource: max(
            sum(
                run / system.scenarios[s].period_ms
                for s in mode
                for r, run in chains[s]
                if r == resource
            )
            for mode in system.modes
        )
        for resource in resources
    }


@pytest.mark.parametrize("seed", range(5))
def test_response_times_agree_with_the_package(seed):
    rng, compared, backlogged = np.random.default_rng(seed), 0, 0
    for problem in (random_problem(rng) for _ in range(40)):
        system = problem.system
        for row in problem.space.sample(4, rng):
            chains, _ = plain_tasks(problem, row)
            if max(plain_loads(system, chains).values()) < 0.97:
                expected = oracle_responses(system, chains)
                found = [s["response_ms"] for s in problem.review(row).scenarios(False)]
                np.testing.assert_allclose(found, expected, rtol=1e-12)
                compared += 1
                backlogged += (expected > [2 * s.period_ms for s in system.scenarios]).any()
    assert compared > 80
    assert backlogged > 3


def test_scores_equal_the_plain_twin():
    rng = np.random.default_rng(7)
    for problem in (random_problem(rng) for _ in range(60)):
        system, x = problem.system, problem.space.sample(4, rng)
        for row, values, amounts in zip(x, *problem.evaluate(x), strict=True):
            node_of, processor, bus_type, _ = parts(problem.tables.layout, row)
            chains, stranded = plain_tasks(problem, row)
            loads = plain_loads(system, chains)
            types = {node: system.processors[processor[node]] for node in node_of}
            buses = [system.buses[bus_type[at]] for kind, at in loads if kind == "bus"]
            placed = list(zip(system.components, node_of, strict=True))
            memory = {node: sum(c.memory_mb for c, at in placed if at == node) for node in types}
            expected = {
                "overload": sum(max(load - 1, 0) for load in loads.values()),
                "connection": stranded,
                "memory": sum(
                    max(1 - types[n].memory_mb / (mb or 1), 0) for n, mb in memory.items()
                ),
                "pinning": sum(c.processors not in ((), (types[at].name,)) for c, at in placed),
                "together": sum(node_of[a] != node_of[b] for a, b in system.together),
                "apart": int(node_of[0] == node_of[1]),
            }
            found = dict(zip(problem.constraints, amounts, strict=True))
            assert {name: found[name] for name in expected} == pytest.approx(expected)
            assert values[0] == pytest.approx(max(v for r, v in loads.items() if r[0] == "node"))
            assert values[1] == sum(hardware.cost for hardware in [*types.values(), *buses])


def test_no_simulated_time_exceeds_its_bound():
    rng, reached = np.random.default_rng(3), 0
    problems = [random_problem(rng) for _ in range(40)]
    for problem in [*problems, *[moopt.load_problem("architecture", "controller")] * 3]:
        for found in problem.review(problem.space.sample(1, rng)[0]).scenarios(simulated=True):
            assert found["simulated_worst_ms"] <= found["response_ms"] * (1 + 1e-9)
            reached += 0 < found["simulated_worst_ms"] == pytest.approx(found["response_ms"])
    assert reached > 10


def one_processor(*tasks):
    scenarios = tuple(
        Scenario(f"s{n}", period, 1000, (Step(0, 1000 * run, 0),))
        for n, (run, period) in enumerate(tasks)
    )
    modes = (tuple(range(len(tasks))),)
    system = System((Hardware("p", 1, 1),), (), (Component("c"),), scenarios, modes, 1, 0)
    return Architecture(system, ArchitectureSettings()).review(np.zeros(2, np.int32))


@pytest.mark.parametrize(
    ("tasks", "expected"),
    [
        ([(26, 70), (62, 100)], 118),  # the fifth job is the slowest
        ([(0.1, 0.3), (0.2, 0.3)], 0.3),  # ends just as the next period begins
        ([(2, 4), (3, 6)], 7),  # a load of exactly 1
    ],
)
def test_analysis_and_simulation_are_exact_on_one_processor(tasks, expected):
    found = one_processor(*tasks).scenarios(simulated=True)[-1]
    assert [found["response_ms"], found["simulated_worst_ms"]] == pytest.approx([expected] * 2)


def test_a_window_that_never_closes_gets_a_safe_bound():
    found = one_processor((math.pi, 2 * math.pi), (1, 2)).scenarios(simulated=True)[-1]
    assert found["simulated_worst_ms"] <= found["response_ms"] <= 2 * (math.pi + 1) + 1e-9


def test_the_three_node_design(cli):
    design = PAGE / "three-nodes.toml"
    found = cli("evaluate", "architecture", "radio-navigation", design, "--json").json
    assert found["feasible"]
    expected = {"utilisation": 0.880303, "cost": 105, "latency": 0.420330}
    assert found["objectives"] == pytest.approx(expected, abs=1e-6)
    scenarios, resources = found["details"]["scenarios"], found["details"]["resources"]
    times = [scenario["response_ms"] for scenario in scenarios]
    assert times == pytest.approx([42.2424, 84.0660, 390.0862], abs=1e-4)
    assert [resource["type"] for resource in resources] == ["p22", "p11", "p113", "b72"]
    assert resources[1]["load"] == pytest.approx((1e5 / 31.25 + 1e6 / 3000) / 11e3)
    assert "simulated_worst_ms" not in scenarios[0]
    shown = cli("evaluate", "architecture", "radio-navigation", design, "--set", "simulate=true")
    assert "simulated_worst_ms" in shown.out
