import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist

from moopt.drawing.network_picture import draw_arcs, draw_nodes, layout


@pytest.mark.parametrize("side", [3, 20])
def test_a_grid_is_laid_out_as_a_grid_and_always_alike(side):
    node = np.arange(side * side).reshape(side, side)
    tails = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()])
    heads = np.concatenate([node[:, 1:].ravel(), node[1:].ravel()])
    at = layout(side * side, tails, heads)
    assert procrustes(np.column_stack(np.divmod(node.ravel(), side)), at)[2] < 0.01
    assert np.array_equal(at, layout(side * side, tails, heads))


@pytest.mark.parametrize(
    ("nodes", "arcs"),
    [
        (2, [(0, 1)]),
        (4, []),
        (6, [(0, leaf) for leaf in range(1, 6)]),
        (7, [(0, 1), (1, 0), (0, 1), (2, 3), (3, 3)]),
        (8, [(a, b) for a in range(8) for b in range(8)]),
    ],
)
@pytest.mark.parametrize("with_lengths", [False, True])
def test_no_node_hides_another(nodes, arcs, with_lengths):
    tails, heads = np.array(arcs, dtype=int).reshape(-1, 2).T
    at = layout(nodes, tails, heads, np.arange(len(arcs)) * 1.0 if with_lengths else None)
    assert pdist(at).min() > 0.03 * pdist(at).max()


def test_opposite_and_parallel_arcs_lie_side_by_side():
    figure = Figure()
    axes, at = figure.subplots(), np.array([[0.0, 0.0], [1.0, 0.0]])
    arrows = draw_arcs(axes, at, np.array([1, 0, 0]), np.array([0, 1, 1]), widths=3)
    draw_arcs(axes, at, np.zeros(0, int), np.zeros(0, int))
    draw_nodes(axes, at, ["A", "a name that goes on and on"])
    FigureCanvasAgg(figure).draw()
    west, east, outer = (path.vertices[[0, 4], 1] for path in arrows.get_paths())
    assert west.min() > east.max() > east.min() > outer.max()
    assert [text.get_text() for text in axes.texts] == ["A", "a name that goe…"]
