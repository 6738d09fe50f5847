"""The picture of a design: the network by congestion, today and with its projects built."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from moopt.core.arrays import Array
from moopt.core.errors import counted, listing
from moopt.drawing import sketch
from moopt.drawing.network_picture import draw_arcs, draw_nodes, layout, node_size
from moopt.drawing.palette import ACCENT, ALERT, MAIN, MUTED
from moopt.problems.road_design.designs import Designs
from moopt.problems.road_design.equilibrium import Equilibrium
from moopt.problems.road_design.instance import Roads

# Time over free-flow time. Flow over capacity would mislead: some files put 1 for every capacity.
_SLOWDOWNS = (1, 1.1, 1.25, 1.5, 2, 3)
_COLOURS = ListedColormap([MUTED, "#F2CE5E", ACCENT, ALERT, "#9E2A00", "#4A1000"])
_SCALE = ScalarMappable(BoundaryNorm(_SLOWDOWNS, _COLOURS.N, extend="max"), _COLOURS)
_BUILT = "#A9D1EA"
_HALO: dict[str, Any] = {"color": MAIN, "alpha": 0.3}


def places(roads: Roads, designs: Designs) -> Array:
    if roads.coordinates is not None:
        return roads.coordinates
    return layout(roads.nodes, designs.links.tail, designs.links.head, designs.links.free_flow_time)


def sketch_design(designs: Designs, at: Array, x: Array) -> list[sketch.Panel]:
    """Today's roads as a backdrop, which all plans share; on it, what is built and what is slow."""
    ends = np.sort(np.column_stack(designs.links[:2]))

    def roads(links: Array, colour: str, width: float, name: str) -> list[sketch.Layer]:
        first, second = np.divmod(np.unique(ends[links] @ [len(at), 1]), len(at))
        return [sketch.links(at[first], at[second], colour, width, name)] if len(first) else []

    thin = 1.0 if len(ends) < 1000 else 0.5
    layers = roads(designs.works(x)[0], _BUILT, 11 * thin, "built")
    layers += roads(np.isfinite(designs.today.times), MUTED, thin, "road")
    slowdowns = designs.slowdowns(x, designs.shown(x))
    for step, (low, high) in enumerate(itertools.pairwise((*_SLOWDOWNS[1:], np.inf)), start=1):
        name = f"{low:g} times as slow as when empty" if step == 1 else f"{low:g} times"
        slow = (low <= slowdowns) & (slowdowns < high)
        layers += roads(slow, to_hex(_COLOURS(step)), 3 * thin, name)
    return [sketch.Panel(layers)]


def draw_design(roads: Roads, designs: Designs, at: Array, x: Array, figure: Figure) -> None:
    links = designs.links
    # Nodes without a link are left out.
    nodes, ends = np.unique([links.tail, links.head], return_inverse=True)
    at, ends = at[nodes], ends.reshape(2, -1).T
    width, height = np.ptp(at, axis=0)
    figure.set_size_inches(12, 1.5 + 6 * np.clip(height / (width or 1), 0.5, 1.3))
    before, after = designs.today, designs.shown(x)
    left, right = figure.subplots(1, 2)
    widest = node_size(len(nodes)) / 5 + 1.5
    per_flow = widest / (max(before.flows.max(initial=0), after.flows.max(initial=0)) or 1)
    for axes, design, found in ((left, 0 * x, before), (right, x, after)):
        _draw_traffic(axes, designs, design, found, at, ends, per_flow)
        names = [roads.names[node] for node in nodes]
        draw_nodes(axes, at, names, np.where(nodes < roads.zones, "white", "0.85"))
    works = np.unique(np.sort(ends[designs.works(x)[0]]), axis=0)
    right.add_collection(
        LineCollection(
            list(at[works]), linewidth=2 * widest + 5, capstyle="round", zorder=1, **_HALO
        )
    )
    built = roads.built(x)
    cost = sum(project.cost for project in built)
    left.set_title(f"Today\n{_outcome(before)}")
    right.set_title(f"{counted(len(built), 'project')}, cost {cost:,.10g}\n{_outcome(after)}")
    label = "Time over free-flow time. Widths show flow, driving on the right; zones are white."
    figure.colorbar(_SCALE, ax=[left, right], location="bottom", shrink=0.4, pad=0.01, label=label)
    if built:
        label = "Built: " + listing((project.name[:24] for project in built), 4)
        handle = Line2D([], [], linewidth=8, label=label, **_HALO)
        figure.legend(handles=[handle], loc="outside lower center", frameon=False)


def _draw_traffic(
    axes: Axes,
    designs: Designs,
    x: Array,
    found: Equilibrium,
    at: Array,
    ends: Array,
    per_flow: float,
) -> None:
    slowdowns = designs.slowdowns(x, found)
    shown = np.flatnonzero(np.isfinite(found.times))
    shown = shown[slowdowns[shown].argsort(kind="stable")]
    widths, colours = 0.4 + per_flow * found.flows[shown], _SCALE.to_rgba(slowdowns[shown])
    draw_arcs(axes, at, ends[shown, 0], ends[shown, 1], widths, colours)


def _outcome(found: Equilibrium) -> str:
    pairs = found.stranded.sum()
    stranded = f", and {pairs:,} pairs of zones have no path" if pairs else ""
    return f"travel time {found.travel_time:,.{0 if found.travel_time >= 100 else 2}f}{stranded}"
