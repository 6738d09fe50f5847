import itertools
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import moopt
from moopt.core import evaluator
from moopt.core.streams import new_stream
from moopt.problems.network_design import routing
from moopt.problems.network_design.moves import Move, new_plan
from moopt.problems.network_design.routing import Router, kernel_data
from moopt.problems.network_design.screening import ANY_CONNECTED, propose

PAGES = Path(__file__).parents[3] / "problems"

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning")


def points(result):
    return result.front[["cost", "coverage"]].sort_values("cost").to_numpy()


def efficient(values):
    values = np.unique(np.round(values, 9), axis=0)
    return values[moopt.nondominated(values, maximize=[False, True])]


@pytest.mark.parametrize("seed", range(6))
def test_exact_and_auto_equal_enumeration(seed, random_problem):
    problem = random_problem(seed, nodes=3, arcs=8, commodities=4)
    rows = np.array(list(itertools.product((0, 1), repeat=12)), np.int32)
    expected = efficient(problem.evaluate(rows)[0])
    proved = moopt.exact(problem)
    assert proved.run["proved"]
    np.testing.assert_allclose(points(proved), expected, atol=1e-8)
    np.testing.assert_allclose(points(moopt.solve(problem, evaluations=5000)), expected, atol=1e-8)


def test_exact_equals_an_lp_for_every_design(routing_cost):
    problem = moopt.load_problem("network-design", nodes=3, arcs=6, commodities=3)
    network, values = problem.network, []
    for genes in itertools.product((False, True), repeat=9):
        opened, served = np.split(np.array(genes), [6])
        if (cost := routing_cost(network, opened, served)) is not None:
            values.append((cost + network.fixed_cost[opened].sum(), network.coverage(served)))
    assert len(efficient(values)) > 2
    np.testing.assert_allclose(points(moopt.exact(problem)), efficient(values), atol=1e-8)


@pytest.mark.parametrize("where", ["coverage>=0.6", "cost<=6000", "coverage<=0.5", "coverage>=1"])
def test_auto_finds_the_exact_front_within_bounds(where):
    problem = moopt.load_problem("network-design", "small")
    found = moopt.solve(problem, evaluations=6000, where=where)
    np.testing.assert_allclose(points(found), points(moopt.exact(problem, where=where)))


@pytest.mark.parametrize("group", ["MA", "MC", "ME"])
def test_auto_reaches_the_optimum_of_the_papers_groups(group):
    problem = moopt.load_problem("network-design", group)
    found = moopt.solve(problem, evaluations=20_000, where="coverage>=1")
    np.testing.assert_allclose(points(found), points(moopt.exact(problem, where="coverage>=1")))


@pytest.mark.parametrize("evaluations", [1, 2, 3, 7, 500])
@pytest.mark.parametrize("where", [None, "coverage>=1"])
def test_any_budget_is_met_and_gives_full_coverage(evaluations, where):
    result = moopt.solve(moopt.load_problem("network-design"), evaluations=evaluations, where=where)
    assert result.evaluations == evaluations
    assert result.front["coverage"].max() == 1


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [("auto", {}), ("auto", {"where": "coverage>=1"}), ("nsga2", {"improve": 0.5})],
)
def test_the_front_does_not_depend_on_the_jobs(algorithm, options):
    problem = moopt.load_problem("network-design")
    one, three = (
        moopt.solve(problem, algorithm, evaluations=1500, jobs=jobs, **options) for jobs in (1, 3)
    )
    assert one.evaluations == three.evaluations == 1500
    assert one.front.equals(three.front)


@pytest.mark.parametrize("where", [None, "coverage>=1", "cost<=6000"])
def test_local_search_takes_nsga2_near_the_exact_front(where):
    problem = moopt.load_problem("network-design", "small")
    found = moopt.solve(problem, "nsga2", evaluations=5000, improve="auto", where=where)
    best = points(moopt.exact(problem, where=where))
    own, whole = (
        moopt.hypervolume(f * [1, -1], [1.1 * best[-1, 0], 0]) for f in (points(found), best)
    )
    assert own > 0.99 * whole


@pytest.mark.parametrize("algorithm", ["auto", "nsga2"])
def test_a_time_limit_drops_a_routing_that_does_not_end(algorithm, monkeypatch):
    problem, released = moopt.load_problem("network-design"), threading.Event()
    finish = routing.reroute

    def stuck(data, basis, work, *rest):
        if work.design[len(data.capacity) :].all():
            released.wait(10)
        return finish(data, basis, work, *rest)

    monkeypatch.setattr(routing, "reroute", stuck)
    monkeypatch.setattr(routing, "_LARGE_CELLS", 0)
    monkeypatch.setattr(evaluator, "_GRACE_SECONDS", 0.01)
    result = moopt.solve(problem, algorithm, seconds=0.05)
    released.set()
    assert result.stop_reason == "seconds"
    assert result.front["coverage"].max() < 1


def test_sheets_add_up_to_the_cost():
    problem = moopt.load_problem("network-design", PAGES / "network-design/towns")
    result = moopt.solve(problem, evaluations=300)
    sheets = problem.sheets(result.x[-1])
    arcs, goods = (pd.DataFrame(rows[1:], columns=rows[0]) for rows in sheets.values())
    cost = arcs["fixed_cost"].sum() + goods["routing_cost"].sum()
    assert cost == pytest.approx(result.front["cost"].iloc[-1])
    assert set(goods["served"]) == {"yes"}
    assert problem.details(problem.present()[1])["fixed_cost"] == 0


def test_auto_goes_on_from_a_start():
    problem = moopt.load_problem("network-design", "MF")
    good = moopt.solve(problem, evaluations=3000, where="coverage>=1")
    later = moopt.solve(problem, evaluations=20, where="coverage>=1", start=good.x)
    assert later.front["cost"][0] <= good.front["cost"][0]


def test_exact_at_a_time_limit_gives_what_it_has():
    problem = moopt.load_problem("network-design", "MH")
    result = moopt.exact(problem, where="coverage>=1", seconds=0.3)
    assert not result.run["proved"]
    assert result.front["coverage"].tolist() == [1]


@pytest.mark.parametrize("operator", ["move", "mutate"])
def test_operators_mostly_keep_full_coverage_and_mend_a_loss(operator):
    problem, rng = moopt.load_problem("network-design"), np.random.default_rng(1)
    change, x = getattr(problem.operators, operator), problem.operators.sample(200, rng)
    full = x[problem.evaluate(x)[0][:, 1] == 1]
    assert len(full) >= 80
    changed = change(full.copy(), rng)
    assert (changed != full).any(axis=1).mean() > 0.9
    assert (problem.evaluate(changed)[0][:, 1] == 1).mean() > 0.5
    full[:, :20] = 0
    assert (problem.evaluate(full)[0][:, 1] < 1).all()
    assert (problem.evaluate(change(full, rng))[0][:, 1] == 1).mean() > 0.8


@pytest.mark.parametrize("move", list(Move)[1:])
def test_each_move_changes_what_it_should(move):
    problem, rng = moopt.load_problem("network-design"), np.random.default_rng(1)
    data = kernel_data(problem.network)
    router = Router(data)
    router.route(problem.operators.sample(1, rng)[0] & (np.arange(110) < 100))
    state = data, router.basis, router.work, new_plan(data, router.basis), router.design.copy()
    steps = []
    for _ in range(60):
        propose(*state, np.array([move]), ANY_CONNECTED, new_stream(rng))
        steps.append(router.design.astype(int) - state[-1])
    arcs, commodities = np.split(np.array(steps), [80], axis=1)
    assert (arcs > 0).any() == (move not in (Move.CLOSE, Move.DROP, Move.ABANDON))
    assert (arcs < 0).any() == (move not in (Move.OPEN, Move.ADD))
    assert (commodities > 0).any() == (move in (Move.ADD, Move.EXCHANGE))
    assert (commodities < 0).any() == (move in (Move.DROP, Move.EXCHANGE, Move.ABANDON))


def test_exact_gives_the_proved_references(data):
    references = pd.read_csv(data / "network-design/references.csv")
    quick = references["proved"] & (references["arcs"] <= 100)  # the benchmark proves the rest
    for row in references[quick].itertuples():
        problem = moopt.load_problem("network-design", data / "network-design" / row.instance)
        result = moopt.exact(problem, where="coverage>=1")
        assert result.run["proved"]
        assert result.front["cost"].tolist() == [pytest.approx(row.reference_cost, abs=1)]


def test_capacities_that_cannot_serve_all(data, cli):
    path = data / "network-design/r01.7.dow"
    front = moopt.solve(moopt.load_problem("network-design", path), evaluations=5000).front
    assert 0.5 < front["coverage"].max() < 1
    for command in ("solve", "exact"):
        done = cli(command, "network-design", path, "--where", "coverage>=1")
        assert done.code == 3
        assert "coverage" in done.err
