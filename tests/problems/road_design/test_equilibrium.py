import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import moopt
from moopt.problems.road_design import equilibrium
from moopt.problems.road_design.equilibrium import Assignment, link_curves
from moopt.problems.road_design.instance import Links, Trips
from moopt.problems.road_design.sums import pairwise_sum


def link_times(links, flows):
    return links.free_flow_time * (1 + links.b * (flows / links.capacity) ** links.power)


def beckmann(links, flows):
    rise = links.b / (links.power + 1) * (flows / links.capacity) ** links.power
    return (links.free_flow_time * flows * (1 + rise)).sum()


def fastest_times(nodes, first_through, links, times, trips):
    found = np.empty(len(trips.origin))
    for origin in set(trips.origin):
        lengths = np.full((nodes, nodes), np.inf)
        usable = (links.tail >= first_through) | (links.tail == origin)
        np.minimum.at(lengths, (links.tail[usable], links.head[usable]), times[usable])
        distances = dijkstra(csgraph_from_dense(lengths, null_value=np.inf), indices=origin)
        found[trips.origin == origin] = distances[trips.destination[trips.origin == origin]]
    return found


def awkward_network(seed, nodes):
    """With loops, parallel links, links of no time, odd powers and zones that have no path."""
    rng = np.random.default_rng(seed)
    count = rng.integers(nodes, 5 * nodes)
    powers = [[0, 0.3, 0.5, 1, 2, 4, 4.7], [4], [0, 4, 16.83], [0.5, 1]][seed % 4]
    links = Links(
        *rng.integers(nodes, size=(2, count)),
        rng.uniform(5, 40, count),
        *(rng.choice(values, count) * 1.0 for values in ([0, 1, 2, 3.5, 9], [0, 0.15, 1], powers)),
    )
    pairs = (rng.random((nodes, nodes)) < 0.4) | np.eye(nodes, k=1, dtype=bool)
    origins, destinations = np.argwhere(pairs & ~np.eye(nodes, dtype=bool)).T.copy()
    return (
        int(rng.integers(3)),
        links,
        Trips(origins, destinations, rng.uniform(1, 8, len(origins))),
    )


def solved(nodes, first_through, links, trips):
    assignment = Assignment(nodes, first_through, links.tail, links.head, trips)
    return assignment.solve(link_curves(links), 1e-9, 200)


@pytest.mark.parametrize("seed", range(80))
def test_flows_carry_the_trips_and_nobody_has_a_faster_route(seed):
    nodes = 3 + seed // 4
    first_through, links, trips = awkward_network(seed, nodes)
    found = solved(nodes, first_through, links, trips)
    times = link_times(links, found.flows)
    fastest = fastest_times(nodes, first_through, links, times, trips)
    served = np.isfinite(fastest)
    assert np.array_equal(found.stranded, ~served)
    sent = np.bincount(links.tail, found.flows, nodes) - np.bincount(links.head, found.flows, nodes)
    starting, ending = (np.bincount(ends, trips.amount * served, nodes) for ends in trips[:2])
    assert sent == pytest.approx(starting - ending, abs=1e-9)
    assert found.travel_time == pytest.approx(found.flows @ times, rel=1e-12)
    lost = found.travel_time - fastest[served] @ trips.amount[served]
    assert lost / (found.travel_time or 1) == pytest.approx(found.gap, abs=1e-12)
    assert found.gap <= 1e-9


def all_paths(links, first_through, path, node, visited, destination):
    if node == destination:
        yield path
    elif node >= first_through or not path:
        for link in np.flatnonzero(links.tail == node):
            if (head := links.head[link]) not in visited:
                longer = [*path, link]
                yield from all_paths(
                    links, first_through, longer, head, {*visited, head}, destination
                )


@pytest.mark.parametrize("seed", [1, 5, 9, 13])
def test_the_beckmann_function_is_as_low_as_a_general_solver_gets_it(seed):
    first_through, links, trips = awkward_network(seed, 4)
    trips = trips._replace(amount=5 * trips.amount)
    paths = [
        (pair, np.bincount(path, minlength=len(links.tail)))
        for pair, (origin, end, _) in enumerate(zip(*trips, strict=True))
        for path in all_paths(links, first_through, [], origin, {origin}, end)
    ]
    pairs, uses = map(np.array, zip(*paths, strict=True))
    sums = (pairs == np.unique(pairs)[:, None]) * 1.0
    loads = uses * trips.amount[pairs, None]
    ours = beckmann(links, solved(4, first_through, links, trips).flows)
    best = minimize(
        lambda shares: beckmann(links, shares @ loads) / ours,
        1 / np.bincount(pairs)[pairs],
        bounds=[(0, 1)] * len(pairs),
        constraints={"type": "eq", "fun": lambda shares: sums @ shares - 1},
        tol=1e-12,
    )
    assert best.fun == pytest.approx(1, abs=1e-7)


def test_a_call_that_could_be_dropped_reaches_the_same_equilibrium(monkeypatch):
    network = awkward_network(1, 15)
    whole = solved(15, *network)
    monkeypatch.setattr(equilibrium, "_BRIEF_WORK", 0)
    assert solved(15, *network).travel_time == whole.travel_time


def test_the_kernels_sum_is_numpys_to_the_last_digit():
    rng = np.random.default_rng(1)
    for count in (*range(20), 127, 128, 129, 257, 1000, 12_345):
        terms = rng.normal(size=count)
        assert pairwise_sum(terms) == terms.sum()


def test_a_score_does_not_depend_on_what_was_scored_before():
    first, second = (moopt.load_problem("road-design") for _ in range(2))
    x = first.space.sample(12, np.random.default_rng(0))
    assert np.array_equal(first.evaluate(x)[0], second.evaluate(x[::-1])[0][::-1])


def test_a_failure_to_converge_is_never_silent():
    problem = moopt.load_problem("road-design", candidates=3, iterations=1, demand_scale=2)
    with pytest.warns(moopt.MooptWarning) as warned:
        result = moopt.exact(problem)
    assert "did not reach the gap 1e-08" in str(warned[0].message)
    assert not result.feasible
    assert list(result.violations) == ["convergence"]
    assert not result.run["proved"]


@pytest.mark.parametrize("name", ["Braess", "SiouxFalls", "Anaheim", "Barcelona"])
def test_published_equilibria(data, name):
    folder = data / "road-design"
    known = pd.read_csv(folder / "equilibria.csv", index_col="network").loc[name]
    designs = moopt.load_problem("road-design", folder / f"{name}_net.tntp").designs
    assert designs.today.travel_time == pytest.approx(known.travel_time, rel=1e-6)
    assert beckmann(designs.links, designs.today.flows) == pytest.approx(known.beckmann, rel=1e-7)


@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim", "Barcelona"])
def test_published_flows_where_they_are_unique(data, name):
    folder = data / "road-design"
    designs = moopt.load_problem("road-design", folder / f"{name}_net.tntp", gap=1e-12).designs
    known = np.loadtxt(folder / f"{name}_flow.tntp", skiprows=1)
    unique = designs.links.b * designs.links.power > 0
    assert designs.today.flows[unique] == pytest.approx(known[unique, 2], abs=0.05)
    assert designs.today.times == pytest.approx(known[:, 3], rel=1e-6)
