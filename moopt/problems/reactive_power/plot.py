"""The picture of a plan: the feeder with its banks, and the voltage profile before and after."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from moopt.core.arrays import Array
from moopt.core.errors import counted
from moopt.drawing.palette import ACCENT, ALERT, INK, MAIN, MUTED
from moopt.problems.reactive_power.instance import Feeder, path_sums, subtree_sums

_MOST_LABELS = 24


def draw_plan(feeder: Feeder, x: Array, before: Array, after: Array, figure: Figure) -> None:
    figure.set_size_inches(9, 8)
    top, bottom = figure.subplots(2, 1, height_ratios=(3, 2))
    _draw_feeder(top, feeder, x)
    _draw_profile(bottom, feeder, x, before, after)


def _layout(parent: Array) -> Array:
    """Across by steps from the source. Each lateral takes the nearest row that is free."""
    depth = path_sums(parent, (parent >= 0).astype(np.int64))
    sizes = subtree_sums(parent, np.ones(len(parent), np.int64))
    children: list[list[int]] = [[] for _ in parent]
    for bus in np.flatnonzero(parent >= 0):
        children[parent[bus]].append(int(bus))
    row = np.zeros(len(parent))
    free_before: dict[int, int] = {}  # each row is taken from this depth onwards
    # Laterals are placed from the far end back, on one side of their line, so none cross.
    stack = [(int(source), 0, 1) for source in np.flatnonzero(parent < 0)[::-1]]
    while stack:
        start, beside, side = stack.pop()
        line = [start]
        while children[line[-1]]:
            line.append(max(children[line[-1]], key=lambda bus: sizes[bus]))
        blocking = [r * side for r, at in free_before.items() if at <= depth[line[-1]] + 1]
        place = side * (max([beside * side, *blocking]) + 1) if free_before else 0
        row[line] = place
        for passed in range(beside + side, place + side, side) if free_before else [0]:
            free_before[passed] = min(free_before.get(passed, len(parent)), depth[start] - 1)
        on_line = set(line)
        laterals = [child for bus in line for child in children[bus] if child not in on_line]
        for number, child in enumerate(laterals):
            stack.append((child, place, side if place else (-1) ** number))
    return np.column_stack([depth, row])


def _draw_feeder(axes: Axes, feeder: Feeder, x: Array) -> None:
    at, fed = _layout(feeder.parent), feeder.fed
    above = at[feeder.parent[fed]]
    corners = np.column_stack([above[:, 0], at[fed, 1]])
    branches = np.stack([above, corners, at[fed]], axis=1)
    axes.add_collection(LineCollection(list(branches), colors=MUTED, linewidths=1, zorder=1))
    axes.scatter(at[fed, 0], at[fed, 1], s=8 if len(at) < 300 else 1, color=INK, label="bus")
    axes.scatter(at[~fed, 0], at[~fed, 1], s=90, marker="s", color=INK, label="source")
    built = np.flatnonzero(x)
    kvar = np.array(feeder.catalogue.kvar)[x[built] - 1]
    if len(built):
        area = 30 + 130 * kvar / feeder.catalogue.kvar[-1]
        axes.scatter(
            at[built, 0],
            at[built, 1],
            s=area,
            color=ACCENT,
            edgecolor="white",
            label="bank (bus: kVAr)",
        )
    for bus, size in zip(built, kvar, strict=True) if len(built) <= _MOST_LABELS else ():
        offset = (0, 8) if at[bus, 0] % 2 else (0, -14)
        label = f"{feeder.buses[bus][:16]}: {size:g}"
        axes.annotate(label, at[bus], offset, textcoords="offset points", ha="center", size=8)
    axes.set_title(f"{counted(len(built), 'bank')}, {kvar.sum():,.0f} kVAr in all")
    axes.margins(0.04, 0.08)
    axes.set_axis_off()
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)


def _draw_profile(axes: Axes, feeder: Feeder, x: Array, before: Array, after: Array) -> None:
    fed = feeder.fed
    steps = path_sums(feeder.parent, fed.astype(np.float64))
    for voltages, colour, label in ((before, MUTED, "no banks"), (after, MAIN, "this plan")):
        points = np.column_stack([steps, voltages])
        lines = np.stack([points[feeder.parent[fed]], points[fed]], axis=1)
        axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=1.3, label=label))
    axes.scatter(steps[x > 0], after[x > 0], s=25, color=ACCENT, zorder=3)
    axes.axhline(feeder.vmin[fed].max(), color=ALERT, linestyle="--", linewidth=1, label="limit")
    if np.nan_to_num(after).max() > (highest := feeder.vmax[fed].min()) - 0.02:
        axes.axhline(highest, color=ALERT, linestyle="--", linewidth=1)
    axes.autoscale_view()
    axes.set(xlabel="Branches from the source", ylabel="Voltage (per unit)")
    axes.legend()
