"""Scores and fronts against the paper's model 6, written out scenario by scenario."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import moopt
from moopt.problems.stochastic_network import shipping
from moopt.problems.stochastic_network.accounts import assess_flows
from moopt.problems.stochastic_network.instance import Network, StochasticNetworkSettings
from moopt.problems.stochastic_network.model import StochasticNetwork

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning")


def build(network):
    return StochasticNetwork(network, StochasticNetworkSettings())


def random_network(rng, candidates=6):
    """With loops, parallel and free arcs, zero demands, and few distinct values, hence ties."""
    kind = rng.permutation([0, 0, 1, 1, *rng.integers(3, size=rng.integers(5))])
    nodes, arcs, scenarios = len(kind), rng.integers(candidates + 2, 26), rng.integers(1, 6)
    price, shortage, surplus = rng.integers(0, 12, (3, nodes)) * 1.0 * (kind == 1)
    weights = np.append(1, rng.integers(0, 4, scenarios - 1))
    return Network(
        nodes=tuple(f"n{node}" for node in range(nodes)),
        kind=kind,
        supply=rng.integers(0, 30, nodes) / 10 * (kind == 0),
        price=price,
        shortage_penalty=shortage,
        surplus_penalty=surplus,
        tails=rng.integers(nodes, size=arcs),
        heads=rng.integers(nodes, size=arcs),
        unit_cost=rng.integers(0, 9, arcs) / 2,
        build_cost=rng.integers(1, 30, arcs) / 10 * (rng.permutation(arcs) < candidates),
        scenarios=tuple(map(str, range(scenarios))),
        probability=weights / weights.sum(),
        demand=rng.integers(0, 20, (scenarios, (kind == 1).sum())) / 10,
    )


def papers_model(network, row=None):
    """The best profit with these arcs open, or with no row the best profit less investment."""
    arcs, new, customers = len(network.tails), network.candidates, network.customers
    cases, others = network.demand.size, network.kind != 1
    nodes = np.arange(len(network.nodes))[:, None]
    incidence = 1.0 * (nodes == network.heads) - (nodes == network.tails)
    # Columns: flows, built arcs, then shortages and surpluses for each scenario and customer.
    costs = [
        network.unit_cost - network.price @ incidence,
        network.build_cost[new] * (row is None),
        np.outer(network.probability, network.shortage_penalty[customers]).ravel(),
        np.outer(network.probability, network.surplus_penalty[customers]).ravel(),
    ]
    width, demand = arcs + len(new) + 2 * cases, network.demand.ravel()

    def padded(*blocks):
        return np.pad(np.hstack(blocks), ((0, 0), (0, width - sum(b.shape[1] for b in blocks))))

    arrivals = np.tile(incidence[customers], (len(network.scenarios), 1))
    met = padded(arrivals, np.zeros((cases, len(new))), np.eye(cases), -np.eye(cases))
    constraints = [
        LinearConstraint(met, demand, demand),
        LinearConstraint(padded(incidence[others]), *[-network.supply[others]] * 2),
        LinearConstraint(padded(np.eye(arcs)[new], -network.supply.sum() * np.eye(len(new))), ub=0),
    ]
    opened = np.ones(len(new)) if row is None else row[: len(new)]
    high = np.concatenate([np.full(arcs, np.inf), opened, demand, np.full(cases, np.inf)])
    whole = np.repeat([0, row is None, 0], [arcs, len(new), 2 * cases])
    found = milp(
        np.concatenate(costs),
        constraints=constraints,
        integrality=whole,
        bounds=Bounds(0, high),
        options={"mip_rel_gap": 0},
    )
    return -found.fun if found.success else None


def points(result):
    return result.front.sort_values("investment")[["investment", "profit"]].to_numpy()


def test_scores_equal_the_papers_linear_program():
    rng, feasible = np.random.default_rng(1), []
    for network in (random_network(rng) for _ in range(150)):
        problem = build(network)
        x = problem.space.sample(2, rng)
        for row, values, stranded in zip(x, *problem.evaluate(x), strict=True):
            expected, found = papers_model(network, row), assess_flows(network, problem.flow(row))
            feasible.append(expected is not None)
            assert found.feasible == feasible[-1] == (stranded[0] == 0)
            assert list(found.objectives.values()) == pytest.approx(values, abs=1e-9)
            assert not problem.flow(row)[network.candidates[row == 0]].any()
            assert expected is None or values[1] == pytest.approx(expected, abs=1e-7)
    assert 150 < sum(feasible) < 290


def test_scores_hold_at_the_papers_size():
    problem = moopt.load_problem("stochastic-network", scenarios=25)
    x = problem.operators.sample(4, np.random.default_rng(1))
    assert problem.space.width == 119
    expected = [papers_model(problem.network, row) for row in x]
    np.testing.assert_allclose(problem.evaluate(x)[0][:, 1], expected, rtol=1e-9)


def test_slices_do_not_change_a_score(monkeypatch):
    problem = moopt.load_problem("stochastic-network")
    x = problem.space.sample(5, np.random.default_rng(1))
    whole = problem.evaluate(x)[0]
    monkeypatch.setattr(shipping, "_SLICE_VISITS", 0)
    np.testing.assert_array_equal(problem.evaluate(x)[0], whole)


def test_the_exact_front_equals_enumeration():
    rng, sizes = np.random.default_rng(2), []
    problems = [build(random_network(rng, rng.integers(9))) for _ in range(30)]
    for problem in [*problems, moopt.load_problem("stochastic-network", "district")]:
        every_row = np.array([*itertools.product((0, 1), repeat=problem.space.width)])
        values, stranded = problem.evaluate(every_row)
        values = np.unique(values[stranded[:, 0] == 0], axis=0)
        if not len(values):
            with pytest.raises(moopt.InputError, match="no way out"):
                moopt.exact(problem)
            continue
        result = moopt.exact(problem)
        assert result.run["proved"]
        expected = values[moopt.nondominated(values, maximize=[False, True])]
        np.testing.assert_allclose(points(result), expected, atol=1e-9)
        best = result.front["net_profit"].max()
        assert best == pytest.approx(papers_model(problem.network), abs=1e-5)
        sizes.append(len(expected))
    assert max(sizes) > 10


def test_exact_keeps_to_bounds_and_admits_a_time_limit():
    problem = moopt.load_problem("stochastic-network", "district")
    whole, bounded = points(moopt.solve(problem)), moopt.exact(problem, where="investment<=300")
    np.testing.assert_allclose(points(bounded), whole[whole[:, 0] <= 300])
    assert not moopt.exact(moopt.load_problem("stochastic-network"), seconds=0.3).run["proved"]


@pytest.mark.parametrize("algorithm", ["auto", "lifetime-ga"])
def test_searches_reach_the_papers_optimum(algorithm):
    problem = moopt.load_problem("stochastic-network", "district", candidates=30)
    found = moopt.solve(problem, algorithm, evaluations=5000).front["net_profit"].max()
    assert found == pytest.approx(papers_model(problem.network), rel=1e-6)


def test_auto_steers_to_bounds_and_goes_on_from_a_start():
    problem, where = moopt.load_problem("stochastic-network"), ["investment<=2000", "profit>=23500"]
    first = moopt.solve(problem, evaluations=5000, where=where)
    assert first.feasible
    assert moopt.solve(problem, evaluations=100, where=where, start=first).feasible


def test_sheets_and_the_present_agree_with_the_front():
    problem = moopt.load_problem("stochastic-network", "district")
    result = moopt.solve(problem, "nsga2", evaluations=400, jobs=2)
    assert result.front.equals(moopt.solve(problem, "nsga2", evaluations=400).front)
    sheets, last = problem.sheets(result.x[-1]), result.front.iloc[-1]
    built = [row[4] for row in sheets["Arcs"] if row[3] == "build"]
    assert (len(built), sum(built)) == (last["arcs_built"], pytest.approx(last["investment"]))
    assert dict(sheets["Accounts"])["profit"] == pytest.approx(last["profit"])
    assert sum(row[2] for row in sheets["Customers"][1:]) == pytest.approx(
        problem.network.supply.sum()
    )
    assert problem.assess_row(problem.present()[1]).objectives["investment"] == 0


def test_repair_gives_every_plant_a_way_out():
    network = moopt.load_problem("stochastic-network").network
    problem = build(dataclasses.replace(network, build_cost=network.build_cost + 50))
    x = (np.random.default_rng(3).random((40, problem.space.width)) < 0.2).astype(np.int32)
    repaired, stranded = problem.operators.repair(x), problem.evaluate(x)[1][:, 0] > 0
    assert 0 < stranded.sum() < len(x)
    assert not problem.evaluate(repaired)[1].any()
    np.testing.assert_array_equal((repaired != x).any(axis=1), stranded)


def test_operators_stay_within_the_space():
    rng = np.random.default_rng(4)
    for problem in (build(random_network(rng, rng.integers(4))) for _ in range(40)):
        x, own = problem.space.sample(20, rng), problem.operators
        x = own.move(own.mutate(np.vstack(own.crossover(x[::2], x[1::2], rng)), rng, 0.0), rng)
        x = own.repair(x) if own.repair else x
        assert problem.space.checked(x, "changed").shape == (20, problem.space.width)
