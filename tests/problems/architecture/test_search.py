import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import moopt
from moopt.problems.architecture.encoding import parts
from moopt.problems.architecture.exact import count_designs, designs
from moopt.problems.architecture.instance import ArchitectureSettings, Hardware
from moopt.problems.architecture.model import Architecture

HERE = Path(__file__).parent
DRONE = HERE.parents[2] / "problems" / "architecture" / "drone.toml"
OBJECTIVES = ["utilisation", "cost", "latency"]


def points(front):
    return front.sort_values(["cost", "latency"])[OBJECTIVES].to_numpy()


def test_the_radio_navigation_front_has_its_105_points():
    problem = moopt.load_problem("architecture")
    expected = points(pd.read_csv(HERE / "radio-navigation.front.csv"))
    result = moopt.exact(problem)
    assert result.run["proved"]
    assert problem.quick_exact
    assert problem.space.count() == 884_736  # as in the paper
    assert result.evaluations == count_designs(problem.tables) == 8 + 3 * 8**3 + 8**4
    np.testing.assert_allclose(points(result.front), expected, atol=1e-9)
    np.testing.assert_allclose(points(moopt.solve(problem).front), expected, atol=1e-9)
    assert set(result.front[problem.colour_by]) == {"1 node", "2 nodes, 1 bus"}


def test_enumeration_with_two_buses_meets_every_feasible_score():
    radio = moopt.load_problem("architecture").system
    buses = (Hardware("a", 10, 2), Hardware("b", 33, 3), Hardware("c", 33, 4.5))
    system = dataclasses.replace(radio, processors=radio.processors[2::3], buses=buses, max_buses=2)
    problem = Architecture(system, ArchitectureSettings())

    def feasible_scores(x):
        values, amounts = problem.evaluate(x)
        return np.unique(values[~amounts.any(axis=1)], axis=0)

    every_row = np.indices(problem.space.high.astype(int) + 1, np.int32)
    expected = feasible_scores(every_row.reshape(problem.space.width, -1).T)
    assert len(expected) > 100
    np.testing.assert_array_equal(feasible_scores(np.vstack([*designs(problem.tables)])), expected)


def test_enumeration_gives_every_canonical_row_once():
    problem = moopt.load_problem("architecture", DRONE)
    listed = [row.tobytes() for batch in designs(problem.tables) for row in batch]
    drawn = problem.operators.repair(problem.space.sample(20_000, np.random.default_rng(1)))
    assert len(set(listed)) == len(listed) <= count_designs(problem.tables)
    assert {row.tobytes() for row in drawn} <= set(listed)


def test_repair_forgets_node_names_and_keeps_scores():
    problem, rng = moopt.load_problem("architecture", "vehicle"), np.random.default_rng(2)
    layout, repair = problem.tables.layout, problem.operators.repair
    x = problem.space.sample(200, rng)
    parts(layout, x)[0][:] %= rng.integers(1, 13, (200, 1))
    parts(layout, x)[3][:100, -1] = 1
    renamed, order = x.copy(), rng.permutation(layout.nodes)
    node_of, processor, _, attached = parts(layout, renamed)
    node_of[:] = order.argsort()[node_of]
    processor[:], attached[:] = processor[:, order], attached[..., order]
    repaired = repair(x)
    np.testing.assert_array_equal(repair(renamed), repaired)
    np.testing.assert_array_equal(repair(repaired), repaired)
    values, amounts = problem.evaluate(repaired)
    np.testing.assert_array_equal(values[:100], problem.evaluate(x[:100])[0])
    assert not amounts[:, problem.constraints.index("connection")].any()


@pytest.mark.parametrize("size", [(2, 1, 1), (2, 5, 3), (9, 4, 1), (40, 2, 1), (30, 8, 5)])
def test_operators_stay_within_the_space(size):
    settings = dict(zip(("components", "nodes", "buses"), size, strict=True))
    problem, rng = (
        moopt.load_problem("architecture", "vehicle", **settings),
        np.random.default_rng(3),
    )
    own = problem.operators
    x = np.vstack([own.sample(50, rng), problem.space.sample(50, rng)])
    for _ in range(20):
        x = own.mutate(np.vstack(own.crossover(x[::2], x[1::2], rng)), rng, 0.0)
        x = own.repair(problem.space.checked(x, "mutated"))
    assert moopt.solve(problem, evaluations=10_000).feasible


def test_annealing_nearly_finds_the_exact_front():
    problem = moopt.load_problem("architecture", "controller", components=5)
    exact = moopt.exact(problem)
    found = moopt.solve(problem, evaluations=exact.evaluations // 5)
    best = points(exact.front)
    reference = best.max(axis=0) * 1.1
    assert found.stop_reason == "evaluations"
    assert moopt.hypervolume(points(found.front), reference) > 0.99 * moopt.hypervolume(
        best, reference
    )


@pytest.mark.parametrize("evaluations", [200, 1300])
@pytest.mark.parametrize("instance", ["radio-navigation", "controller"])
def test_auto_is_ahead_of_random_on_small_budgets(instance, evaluations):
    problem = moopt.load_problem("architecture", instance)
    fronts = {
        name: [
            points(moopt.solve(problem, name, evaluations=evaluations, seed=s).front)
            for s in range(8)
        ]
        for name in ("auto", "random")
    }
    reference = 1.1 * np.vstack(fronts["auto"]).max(axis=0)
    auto, random = (sum(moopt.hypervolume(f, reference) for f in each) for each in fronts.values())
    assert auto > random


def test_the_front_does_not_depend_on_the_jobs():
    problem = moopt.load_problem("architecture", "vehicle", components=20, nodes=5)
    one, two = (moopt.solve(problem, evaluations=9001, jobs=jobs) for jobs in (1, 2))
    assert one.evaluations == two.evaluations == 9001
    assert one.front.equals(two.front)


def test_local_search_improves_a_design_along_its_weights():
    problem = moopt.load_problem("architecture", "vehicle")
    plain, improved = (
        moopt.solve(problem, "ga", evaluations=20_000, weights=[1, 0, 0], improve=share)
        for share in (0, "auto")
    )
    assert improved.evaluations == 20_000
    assert improved.front["utilisation"].min() < plain.front["utilisation"].min()


def test_sheets_name_the_hardware_and_every_component():
    problem = moopt.load_problem("architecture", DRONE)
    result = moopt.exact(problem)
    sheets = problem.sheets(result.x[0])
    tables = {title: pd.DataFrame(rows[1:], columns=rows[0]) for title, rows in sheets.items()}
    assert list(tables["Components"]["component"]) == [c.name for c in problem.system.components]
    assert set(tables["Components"]["node"]) <= set(tables["Hardware"]["resource"])
    times = tables["Scenarios"]
    latency = (times["response_ms"] / times["deadline_ms"]).max()
    assert latency == pytest.approx(result.front["latency"][0])


def test_auto_steers_to_bounds_and_goes_on_from_a_start():
    problem = moopt.load_problem("architecture", "vehicle")
    first = moopt.solve(problem, evaluations=30_000, where="cost<=750")
    assert first.front["cost"].max() <= 750
    assert moopt.solve(problem, evaluations=300, where="cost<=750", start=first).feasible
    assert not problem.quick_exact


@pytest.mark.filterwarnings("ignore:nothing feasible")
def test_exact_refuses_what_is_too_large_and_admits_when_it_was_stopped():
    with pytest.raises(moopt.InputError, match="too large to enumerate"):
        moopt.exact(moopt.load_problem("architecture", "vehicle"))
    stopped = moopt.exact(moopt.load_problem("architecture", "controller"), seconds=1e-6)
    assert not stopped.run["proved"]
