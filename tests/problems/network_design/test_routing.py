import math

import numba
import numpy as np
import pytest

import moopt
from moopt.problems.network_design import basis
from moopt.problems.network_design.annealing import Walker
from moopt.problems.network_design.flows import assess_flows
from moopt.problems.network_design.moves import Move, menu
from moopt.problems.network_design.pricing import list_open_arcs, lower_bound
from moopt.problems.network_design.routing import Router, canonical, kernel_data
from moopt.problems.network_design.screening import ANY_CONNECTED

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning")


@numba.njit
def routing_bound(data, price, work):
    list_open_arcs(data, work)
    return lower_bound(data, price, work)


@pytest.mark.parametrize("spread", [0, 4])
@pytest.mark.parametrize("seed", range(15))
def test_any_row_gets_the_cheapest_flows_that_fit(seed, spread, random_problem, routing_cost):
    problem = random_problem(seed, spread=spread)
    network, arcs = problem.network, len(problem.network.tails)
    x = (np.random.default_rng(seed).random((4, problem.space.width)) < 0.8).astype(np.int32)
    for row, values in zip(x, problem.evaluate(x)[0], strict=True):
        flows, served = problem.flows(row)
        checked = assess_flows(network, flows)
        assert checked.feasible
        assert list(checked.objectives.values()) == pytest.approx(values, rel=1e-9)
        best = routing_cost(network, row[:arcs] > 0, served)
        assert checked.details["routing_cost"] == pytest.approx(best, rel=1e-6)
        wanted = (row[arcs:] > 0) & network.routable
        assert not (served & ~wanted).any()
        if (served != wanted).any():
            assert routing_cost(network, row[:arcs] > 0, wanted) is None


@pytest.mark.parametrize("seed", range(8))
def test_rerouting_agrees_with_routing_afresh_and_with_its_bound(seed, random_problem):
    network, rng = random_problem(seed, 8, 60, 14).network, np.random.default_rng(seed)
    data = kernel_data(network)
    warm, cold = Router(data), Router(data)
    warm.route(np.ones(len(warm.design)))

    def routing(router):
        return assess_flows(network, router.flows()).details["routing_cost"]

    compared = 0
    for _ in range(40):
        row = canonical(data, rng.random(len(warm.design)) < 0.8)
        warm.design[:] = row
        bound = routing_bound(data, warm.basis.price, warm.work)
        fits = warm.reroute() < math.inf
        cold.route(row)
        assert fits == (cold.design[60:] == row[60:]).all()
        if fits:
            assert bound - 1e-6 <= routing(warm) == pytest.approx(routing(cold))
            compared += 1
    assert compared


def test_flows_still_fit_when_too_many_arcs_are_full(monkeypatch, random_problem):
    monkeypatch.setattr(basis, "MOST_FULL_ARCS", 2)
    for seed in range(10):
        problem = random_problem(seed, 6, 40, 20)
        assert assess_flows(problem.network, problem.flows(np.ones(60))[0]).feasible


@pytest.mark.parametrize("name", ["c36", "c52", "r06.9"])
def test_public_instances_route_as_a_general_solver_does(name, data, routing_cost):
    problem = moopt.load_problem("network-design", data / f"network-design/{name}.dow")
    row = problem.operators.sample(1, np.random.default_rng(1))[0]
    best = routing_cost(
        problem.network, row[: len(problem.network.tails)] > 0, problem.flows(row)[1]
    )
    assert problem.details(row)["routing_cost"] == pytest.approx(best)


def test_a_drifted_inverse_is_noticed_and_made_afresh():
    problem = moopt.load_problem("network-design", nodes=25, arcs=150, commodities=150)
    network, router = problem.network, Router(kernel_data(problem.network))
    row = problem.operators.sample(1, np.random.default_rng(1))[0]
    router.route(row)
    count = router.basis.full[-1]
    assert count > 3
    router.basis.inverse[:count, :count] += np.random.default_rng(1).normal(0, 1e-3, (count, count))
    router.design[:] = 1
    router.work.reach.fill(0)
    router.reroute()
    checked = assess_flows(network, router.flows())
    assert checked.feasible
    expected = problem.details(np.ones_like(row))["routing_cost"]
    assert checked.details["routing_cost"] == pytest.approx(expected, rel=1e-9)


def test_a_walk_refuses_no_step_for_a_drifted_inverse():
    problem = moopt.load_problem("network-design", nodes=25, arcs=150, commodities=150)
    row, costs = problem.operators.sample(1, np.random.default_rng(1))[0], []
    for drift in (0, 1e-3):
        walker = Walker(kernel_data(problem.network), np.random.default_rng(1))
        walker.start(row)
        held = walker._router.basis
        held.inverse[: held.full[-1], : held.full[-1]] += drift
        walk = walker.walk(menu({Move.REBUILD: 1}), ANY_CONNECTED, 1000, 1)
        costs.append(walk.met.cost.item())
    assert costs[1] == pytest.approx(costs[0], rel=1e-9)
