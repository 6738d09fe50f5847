"""Pictures of directed networks: places for the nodes, and nodes and arcs drawn there.

Nodes are numbered from 0, and `at` has a row (x, y) for each. Sizes are in points.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PolyCollection
from matplotlib.transforms import IdentityTransform
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from moopt.core.arrays import Array
from moopt.drawing.palette import INK, MUTED

_MOST_PIVOTS = 120
_SWEEPS = 120
_MOST_LABELS = 100
_LONGEST_LABEL = 16
_LANE_GAP = 0.5


def layout(nodes: int, tails: Array, heads: Array, lengths: Array | None = None) -> Array:
    """Places whose distances follow those along the arcs, with the long side across.

    `lengths` are the arcs' own, in any unit; without them all arcs are equally long.
    Nodes with no arc stand in a row below the rest.
    """
    real = tails != heads
    linked, ends = np.unique(np.stack([tails[real], heads[real]], axis=1), return_inverse=True)
    at = np.zeros((nodes, 2))
    if len(linked):
        edges, first = np.unique(np.sort(ends.reshape(-1, 2)), axis=0, return_index=True)
        spans = np.ones(len(edges))
        if lengths is not None and np.any(lengths > 0):
            # An arc of no length would hide a node, and a very long one squeeze the rest.
            spans = np.clip(lengths[real][first] / np.median(lengths[lengths > 0]), 0.4, 4)
        at[linked] = _linked_layout(len(linked), edges, spans)
    alone = np.setdiff1d(np.arange(nodes), linked)
    (left, bottom), width = at.min(axis=0), np.ptp(at[:, 0]) or 1.0
    at[alone, 0] = left + width * (np.arange(len(alone)) + 0.5) / max(len(alone), 1)
    at[alone, 1] = bottom - width / 10
    return at


def places_of(network: Any) -> Array:
    """For anything with `nodes`, `tails`, `heads` and `places`: those, or else a layout."""
    if network.places is not None:
        return network.places
    return layout(len(network.nodes), network.tails, network.heads)


def _linked_layout(nodes: int, edges: Array, spans: Array) -> Array:
    pivots, distances = _pivots(csr_array((spans, tuple(edges.T)), shape=(nodes, nodes)))
    at = _relaxed(_scaled(distances), edges, spans, pivots, distances)
    at -= at.mean(axis=0)
    at = at @ np.linalg.svd(at, full_matrices=False)[2].T
    return at * np.where(at[0] > 0, [-1, 1], [1, -1])  # the first node goes to the upper left


def _pivots(graph: csr_array) -> tuple[Array, Array]:
    """Nodes far from each other, and a row of distances from each to every node."""
    nodes = graph.shape[0]
    pivots, rows, nearest = [], [], np.full(nodes, np.inf)
    for _ in range(min(nodes, _MOST_PIVOTS)):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, directed=False, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    distances = np.array(rows)
    reached = np.isfinite(distances)
    return np.array(pivots), np.where(reached, distances, 0.7 * distances[reached].max() + 1)


def _scaled(distances: Array) -> Array:
    """Classical scaling on the pivots' distances, shaken so that twin nodes can part."""
    squares = distances.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    at = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]
    at *= distances.max() / np.ptp(at, axis=0).max()
    return at + np.random.default_rng(0).normal(0, 0.05, at.shape)


def _relaxed(at: Array, edges: Array, spans: Array, pivots: Array, distances: Array) -> Array:
    """Stress majorisation, on each node's distances to its neighbours and to the pivots."""
    nodes = len(at)
    pivot, node = np.nonzero(distances)
    moved = np.concatenate([node, *edges.T])
    fixed = np.concatenate([pivots[pivot], *edges.T[::-1]])
    wanted = np.concatenate([distances[pivot, node], spans, spans])
    weights = wanted**-2.0
    if nodes == len(pivots):
        weights[len(node) :] = 0  # every pair is there already
    mean = csr_array((weights / np.bincount(moved, weights)[moved], (moved, np.arange(len(moved)))))
    places = at[:, 0] + 1j * at[:, 1]
    for _ in range(_SWEEPS):
        apart = places[moved] - places[fixed]
        places += 0.9 * (mean @ (apart * (wanted / np.maximum(np.abs(apart), 1e-9) - 1)))
    return np.column_stack([places.real, places.imag])


def node_size(nodes: int) -> float:
    """A diameter that suits a network of this many nodes."""
    return 15.0 if nodes <= 40 else 11.0 if nodes <= _MOST_LABELS else max(1.0, 50 / nodes**0.5)


def draw_nodes(
    axes: Axes, at: Array, names: Sequence[str] | None = None, colours: Any = "white"
) -> None:
    """Draw all the nodes, and frame the axes on them. `colours` is one colour, or one for each.

    Short names stand in their nodes and long ones above. A large network's are left out.
    """
    size = node_size(len(at))
    outline = min(0.8, size / 10)
    x, y = at.T
    axes.scatter(x, y, s=size**2, facecolor=colours, edgecolor=INK, linewidth=outline, zorder=4)
    if names is not None and len(at) <= _MOST_LABELS:
        inside = max(map(len, names), default=0) <= 3
        style: dict[str, Any] = {"size": size / 2, "va": "center_baseline"}
        if not inside:
            backing = {"facecolor": "white", "alpha": 0.8, "pad": 0.6, "linewidth": 0}
            style = {"size": size / 4 + 4, "va": "bottom", "bbox": backing}
        offset = (0, 0 if inside else size / 2 + 2)
        for name, place in zip(names, at, strict=True):
            text = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
            axes.annotate(
                text, place, offset, textcoords="offset points", ha="center", zorder=5, **style
            )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.06)
    axes.set_axis_off()


def draw_arcs(
    axes: Axes,
    at: Array,
    tails: Array,
    heads: Array,
    widths: Array | float = 1.0,
    colours: Any = MUTED,
    **style: Any,
) -> PolyCollection:
    """Draw each arc as half an arrow that keeps to the right, so opposite arcs lie side by side.

    Parallel arcs of one call take lanes further out. `widths` and `colours` are one for all, or
    one for each arc. `style` goes to the collection: `label`, `alpha`, `zorder`, `edgecolor`.
    """
    widths = np.broadcast_to(np.asarray(widths, dtype=np.float64), len(tails))
    lanes, taken = np.zeros(len(tails)), dict[tuple[int, int], float]()
    for arc, pair in enumerate(zip(tails.tolist(), heads.tolist(), strict=True)):
        lanes[arc] = taken.get(pair, _LANE_GAP / 2)
        taken[pair] = lanes[arc] + widths[arc] + 3 * _LANE_GAP
    arrows = _Arrows(at[tails], at[heads], lanes, widths, node_size(len(at)) / 2)
    arrows.set(**{"facecolor": colours, "edgecolor": "none", "zorder": 2, **style})
    axes.add_collection(arrows, autolim=False)
    axes.update_datalim(at)
    axes.autoscale_view()
    return arrows


class _Arrows(PolyCollection):
    """Shaped when drawn, since only then is it known how long a point is in the data."""

    def __init__(self, starts: Array, ends: Array, lanes: Array, widths: Array, radius: float):
        super().__init__([], transform=IdentityTransform())
        self._shape = starts, ends, lanes, widths, radius

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        starts, ends, lanes, widths, radius = self._shape
        point = np.asarray(renderer.points_to_pixels(1.0))
        start, end = (self.axes.transData.transform(p) @ [1, 1j] / point for p in (starts, ends))
        length = np.abs(end - start)
        back = np.minimum(radius + _LANE_GAP, length / 3)
        tip = length - back
        neck = tip - np.minimum(0.7 * radius + 1.5 * widths, length / 4)
        outer = lanes + widths
        barb = outer + np.minimum(0.25 * radius + 0.3 * widths, length / 12)
        along = np.array([0 * tip, tip, neck, neck, 0 * tip])
        right = np.array([lanes, lanes, barb, outer, outer])
        corners = (start + (along - 1j * right) * (end - start) / np.maximum(length, 1e-9)) * point
        self.set_verts(np.stack([corners.real.T, corners.imag.T], axis=2))  # type: ignore[arg-type]
        super().draw(renderer)
