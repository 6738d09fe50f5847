import numpy as np
import pytest
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from moopt.solvers.graphs import (
    EVERY_NODE,
    build_graph,
    distances,
    new_tree,
    paths_in_order,
    shortest_paths,
    trace_path,
)


def random_graph(seed):
    """With loops, parallel arcs, ties, and free and closed arcs."""
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(1, 40))
    tails, heads = rng.integers(nodes, size=(2, rng.integers(5 * nodes)))
    return nodes, tails, heads, rng.choice([0, 1, 1, 2, 3.5, 7, 20, np.inf], len(tails))


def by_scipy(nodes, tails, heads, lengths, origin):
    matrix = np.full((nodes, nodes), np.inf)
    np.minimum.at(matrix, (tails, heads), lengths)
    return dijkstra(csgraph_from_dense(matrix, null_value=np.inf), indices=origin)


@pytest.mark.parametrize("seed", range(30))
def test_distances_order_and_paths_agree_with_scipy(seed):
    nodes, tails, heads, lengths = random_graph(seed)
    graph, tree, path = build_graph(nodes, tails, heads), new_tree(nodes), np.empty(nodes, int)
    expected = by_scipy(nodes, tails, heads, lengths, 0)
    np.testing.assert_array_equal(distances(graph, lengths, 0), expected)

    paths_in_order(graph, lengths, 0, np.arange(nodes, dtype=np.uint32)[::-1].copy(), tree)
    np.testing.assert_array_equal(tree.distance, expected)

    settled = shortest_paths(graph, lengths, 0, EVERY_NODE, tree)
    assert expected[tree.order[:settled]].tolist() == sorted(expected[np.isfinite(expected)])

    for target in np.flatnonzero(np.isfinite(expected)):
        settled = shortest_paths(graph, lengths, 0, target, tree)
        arcs = path[: trace_path(graph, tree, target, path)][::-1]
        assert tree.order[settled - 1] == target
        assert lengths[arcs].sum() == expected[target]
        assert [0, *heads[arcs]] == [*tails[arcs], target]


@pytest.mark.parametrize("seed", range(10))
def test_low_nodes_are_not_passed_through(seed):
    nodes, tails, heads, lengths = random_graph(seed)
    graph = build_graph(nodes, tails, heads, first_through=4)
    allowed = np.where((tails >= 4) | (tails == 0), lengths, np.inf)
    expected = by_scipy(nodes, tails, heads, allowed, 0)
    np.testing.assert_array_equal(distances(graph, lengths, 0), expected)
