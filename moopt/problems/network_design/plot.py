"""The picture of a design: flows as widths, with full arcs and unserved demand marked."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from moopt.core.arrays import Array
from moopt.drawing.network_picture import draw_arcs, draw_nodes, layout, node_size
from moopt.drawing.palette import ACCENT, ALERT, MAIN, MUTED
from moopt.problems.network_design.flows import Flows, loads, summary
from moopt.problems.network_design.instance import Network

_MOST_CANDIDATES, _MOST_UNSERVED = 400, 30


def draw_design(network: Network, flows: Flows, served: Array, figure: Figure) -> None:
    figure.set_size_inches(9, 6.5)
    axes, load = figure.subplots(), loads(network, flows)
    used, tails, heads = load > 0, network.tails, network.heads
    at = network.places
    if at is None:  # where nearly all nodes are neighbours, only the open arcs give a shape
        shape = used if len(tails) > _MOST_CANDIDATES and used.any() else slice(None)
        at = layout(len(network.nodes), tails[shape], heads[shape])
    keys = []
    if len(tails) <= _MOST_CANDIDATES or network.places is not None:
        _draw_lines(axes, at[tails[~used]], at[heads[~used]], color=MUTED, alpha=0.35, lw=0.5)
        keys.append(Line2D([], [], color=MUTED, lw=0.7, label="not opened"))
    if used.any():
        full = load[used] >= network.capacity[used] * (1 - 1e-6)
        widest = node_size(len(at)) / 3
        widths = widest * (0.12 + 0.88 * load[used] / load.max())
        draw_arcs(axes, at, tails[used], heads[used], widths, np.where(full, ACCENT, MAIN))
        keys.append(Line2D([], [], color=MAIN, lw=widest, label=f"flow, up to {load.max():,.6g}"))
        keys += [Line2D([], [], color=ACCENT, lw=widest, label="at capacity")] * int(full.any())
    keys += _draw_unserved(axes, at, network, np.flatnonzero(~served & ~network.local))
    draw_nodes(axes, at, network.nodes)
    facts = summary(network, flows, served)
    axes.set_title(
        f"{facts['open_arcs']:,} of {len(tails):,} arcs carry {facts['served_commodities']:,} of "
        f"{len(served):,} commodities, {network.coverage(served):.1%} of the demand"
    )
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)


def _draw_unserved(axes: Axes, at: Array, network: Network, unserved: Array) -> list[Line2D]:
    """The largest as dashes from origin to a ring at the destination. Gives the legend's key."""
    if not len(unserved):
        return []
    shown = unserved[(-network.demand[unserved]).argsort(kind="stable")[:_MOST_UNSERVED]]
    pairs = np.column_stack([network.origins[shown], network.destinations[shown]])
    starts, ends = at[np.unique(np.sort(pairs), axis=0).T]  # dashes drawn twice would look solid
    _draw_lines(axes, starts, ends, color=ALERT, lw=0.8, ls=(0, (4, 3)), alpha=0.8)
    x, y = at[np.unique(network.destinations[unserved])].T
    size = (1.45 * node_size(len(at))) ** 2
    axes.scatter(x, y, s=size, facecolor="none", edgecolor=ALERT, linewidth=1.2, zorder=3)
    label = "unserved, to the ring"
    if len(shown) < len(unserved):
        label += f" (largest {len(shown)})"
    return [Line2D([], [], color=ALERT, lw=0.8, ls="--", marker="o", mfc="white", label=label)]


def _draw_lines(axes: Axes, starts: Array, ends: Array, **style: Any) -> None:
    points = np.stack([starts, ends, np.full(starts.shape, np.nan)], axis=1).reshape(-1, 2)
    axes.plot(*points.T, zorder=1, **style)
