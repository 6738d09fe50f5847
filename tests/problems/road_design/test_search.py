import dataclasses
import itertools

import numpy as np
import pandas as pd
import pytest

import moopt
from moopt.drawing.style import new_figure, styled
from moopt.problems.road_design.exact import by_cost
from moopt.problems.road_design.instance import RoadDesignSettings
from moopt.problems.road_design.model import RoadDesign


def points(result):
    return result.front[["cost", "travel_time"]].to_numpy()


@pytest.fixture(scope="module")
def city():
    return moopt.load_problem("road-design", size=4, candidates=10)


@pytest.fixture(scope="module")
def front(city):
    values = city.evaluate(np.array(list(itertools.product((0, 1), repeat=10))))[0]
    return np.unique(values[moopt.nondominated(values)], axis=0)


def watched(problem, monkeypatch):
    scored, evaluate = [], problem.evaluate
    monkeypatch.setattr(problem, "evaluate", lambda x: scored.extend(map(tuple, x)) or evaluate(x))
    return scored


@pytest.mark.parametrize("limit", [np.inf, 7, 0])
def test_designs_are_listed_once_from_the_cheapest_up(limit):
    costs = np.array([3, 0, 5, 3, 1.5, 8])
    listed = list(by_cost(costs, limit))
    wanted = [x for x in itertools.product((0, 1), repeat=6) if costs @ x <= limit]
    assert sorted(tuple(x) for _, x in listed) == wanted
    assert [cost for cost, _ in listed] == sorted(costs @ x for _, x in listed)


def test_exact_is_the_front_of_all_designs(city, front):
    result = moopt.exact(city)
    assert result.run["proved"]
    assert np.array_equal(points(result), front)
    within = moopt.exact(city, where="cost<=100")
    assert np.array_equal(points(within), front[front[:, 0] <= 100])
    assert within.evaluations < 500


def test_one_point_is_the_cheapest_within_the_bounds(city, front):
    result = moopt.exact(city, where=f"travel_time<={front[4, 1]}", points=1)
    assert result.run["proved"]
    assert np.array_equal(points(result), front[[4]])
    assert result.evaluations < 500


def test_too_many_designs_are_refused_unless_time_is_limited():
    problem = moopt.load_problem("road-design", candidates=40)
    with pytest.raises(moopt.InputError, match="too large to enumerate: 40 projects"):
        moopt.exact(problem)
    record = moopt.exact(problem, seconds=0.05).run
    assert not record["proved"]
    assert record["proved_below_cost"] >= 0


@pytest.mark.parametrize("run", [moopt.exact, moopt.solve, lambda p: moopt.solve(p, "nsga2")])
def test_the_braess_link_is_never_on_a_front(run):
    assert points(run(moopt.load_problem("road-design", "braess"))) == pytest.approx(
        np.array([[0, 498]])
    )


def test_a_project_that_nobody_uses_gains_nothing(city):
    road = city.roads.projects[0]
    x = np.pad(city.space.sample(30, np.random.default_rng(0)), ((0, 0), (0, 1)))
    x[:, 0] = 1
    # A little slower than its twin, so drivers try it on the way to equilibrium and leave again.
    links = road.links._replace(free_flow_time=1.2 * road.links.free_flow_time)
    projects = (*city.roads.projects, dataclasses.replace(road, name="twin", links=links))
    problem = RoadDesign(dataclasses.replace(city.roads, projects=projects), RoadDesignSettings())
    gains = problem.evaluate(x)[0][:, 1] - problem.evaluate(x | np.eye(11, dtype=int)[10])[0][:, 1]
    assert (gains == 0).any()
    assert ((gains == 0) | (np.abs(gains) > 0.01)).all()


def test_auto_finds_the_front_with_a_quarter_of_the_designs(city, front):
    assert np.array_equal(points(moopt.solve(city, evaluations=256)), front)


@pytest.mark.parametrize("budget", [120, 1e9])
def test_auto_scores_each_affordable_design_once_and_stops(city, monkeypatch, budget):
    scored = watched(city, monkeypatch)
    result = moopt.solve(city, where=f"cost<={budget}", evaluations=5000, cache=0)
    designs = itertools.product((0, 1), repeat=10)
    assert sorted(scored) == [x for x in designs if city.designs.costs @ x <= budget]
    assert result.stop_reason == "exhausted"


def test_auto_steers_towards_a_bound_on_travel_time(city, front):
    result = moopt.solve(city, where=f"travel_time<={front[-4, 1]}", evaluations=100)
    assert np.array_equal(points(result), front[-4:])


def test_auto_goes_on_from_given_designs(city, monkeypatch):
    first = moopt.solve(city, evaluations=40)
    scored = watched(city, monkeypatch)
    assert moopt.solve(city, evaluations=61, start=first.x, cache=0).evaluations == 61
    assert len(set(scored)) == 61


@pytest.mark.parametrize("budget", [1, 2, 17])
def test_auto_meets_small_budgets(city, budget):
    assert moopt.solve(city, evaluations=budget).evaluations == budget


@pytest.mark.parametrize("selection", ["random", "rank", "tournament"])
@pytest.mark.parametrize("crossover", ["one-point", "two-point"])
def test_the_papers_genetic_algorithm_finds_the_best_within_a_budget(
    city, front, selection, crossover
):
    options = {"selection": selection, "crossover": crossover, "mutation": "bit-flip"}
    result = moopt.solve(
        city, "ga", where="cost<=130", weights=(0, 1), population=20, evaluations=800, **options
    )
    # Random selection is the paper's baseline, and only its elite pulls it towards the best.
    slack = 0.01 if selection == "random" else 0
    assert points(result)[-1, 0] <= 130
    assert points(result)[-1, 1] <= (1 + slack) * front[front[:, 0] <= 130, 1].min()


def test_a_network_without_projects_or_coordinates_is_scored_and_drawn(city, front):
    roads = dataclasses.replace(city.roads, projects=(), coordinates=None, nodes=20)
    problem = RoadDesign(roads, RoadDesignSettings())
    for result in (moopt.exact(problem), moopt.solve(problem), moopt.solve(problem, "nsga2")):
        assert np.array_equal(points(result), front[:1])
    assert "no projects" in problem.notes()[-1]
    with styled():
        problem.draw(np.zeros(1, np.int32), figure := new_figure())
    assert len(figure.axes[0].texts) == 16


@pytest.mark.parametrize("number", range(1, 6))
def test_published_exact_fronts(data, number):
    folder, name = data / "road-design", f"SF_DNDP_10_{number}"
    known = pd.read_csv(folder / "exact-fronts.csv", dtype={"built": str}).query(
        "instance == @name"
    )
    problem = moopt.load_problem(
        "road-design", folder / f"candidates/{name}.txt", trips=folder / "SiouxFalls_trips.tntp"
    )
    result = moopt.exact(problem)
    assert ["".join(map(str, x)) for x in result.x] == list(known.built)
    assert points(result) == pytest.approx(known[["cost", "travel_time"]].to_numpy(), rel=1e-6)
