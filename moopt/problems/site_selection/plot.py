"""The picture of a plan: a map of sites, reach and uncovered demand, or bars without places."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from moopt.kit import Array, palette, sketch

from .distances import EARTH_RADIUS, assign
from .instance import Places, Region

_MOST_SKETCHED = 500
_MOST_DOTS, _MOST_LINES, _MOST_LABELS, _MOST_BARS = 12_000, 3000, 30, 30


def draw_plan(region: Region, opened: Array, covering: bool, figure: Figure) -> None:
    site, distance, served = assign(region, opened, covering)
    axes, demand = figure.subplots(), region.demand
    lacking = "not covered" if covering else "no site"
    if region.places:
        figure.set_size_inches(8, 7.5)
        _draw_map(axes, region, opened, site, served, covering, lacking)
    else:
        _draw_loads(axes, region, opened, site, served, lacking)
    new = int((opened & ~region.existing).sum())
    outcome = f"{demand[served].sum() / demand.sum():.1%} of the demand covered"
    if not covering and demand[served].any():
        mean = np.average(distance[served], weights=demand[served])
        outcome = f"mean distance {mean:,.{0 if mean >= 1000 else 2}f} {region.unit}".strip()
    cost = region.cost[opened].sum()
    axes.set_title(f"{new:,} new site{'s' * (new != 1)}, cost {cost:,.10g}: {outcome}")


def sketch_plan(region: Region, opened: Array, covering: bool) -> list[sketch.Panel]:
    lacking = "not covered" if covering else "no site"
    if not region.places:
        site, _, served = assign(region, opened, covering)
        names, amounts, _ = _loads(region, opened, site, served, lacking)
        return [sketch.Panel([sketch.bars(amounts)], y_label="Demand served", x_names=names)]
    every = len(region.customers) // _MOST_SKETCHED + 1
    served = assign(region, opened, covering, every)[2]
    sites, customers = _flat(region.places, every)
    layers = [
        sketch.dots(customers[served], palette.MAIN, 4, "covered" if covering else "served"),
        sketch.dots(customers[~served], palette.ALERT, 4, lacking),
    ]
    for label, colour, chosen in (
        ("existing site", palette.INK, np.flatnonzero(region.existing)),
        ("new site", palette.ACCENT, np.flatnonzero(opened & ~region.existing)),
    ):
        few = len(chosen) <= _MOST_LABELS
        hover = [region.sites[at] for at in chosen] if few else None
        layers.append(sketch.dots(sites[chosen], colour, 11 if few else 7, label, hover))
    return [sketch.Panel([layer for layer in layers if layer["x"]])]


def _flat(places: Places, every: int = 1) -> tuple[Array, Array]:
    """Sites and customers on a plane; from the globe, in metres around the first site."""
    sites, customers = places.sites, places.customers[::every]
    if not places.on_globe:
        return sites, customers
    metres = EARTH_RADIUS * np.radians([np.cos(np.radians(customers[:, 1].mean())), 1])
    sites, customers = (((at - sites[0] + 180) % 360 - 180) * metres for at in [sites, customers])
    return sites, customers


def _draw_map(
    axes: Axes,
    region: Region,
    opened: Array,
    site: Array,
    served: Array,
    covering: bool,
    lacking: str,
) -> None:
    assert region.places
    sites, customers = _flat(region.places)
    # A circle would be a false picture of distances along streets.
    if covering and not region.pairs and region.radius is not None:
        width = 2 * region.radius[opened]
        style = {"facecolor": (palette.MAIN, 0.07), "edgecolor": (palette.MAIN, 0.35), "lw": 0.6}
        placed = {"offsets": sites[opened], "offset_transform": axes.transData, "units": "xy"}
        axes.add_collection(EllipseCollection(width, width, 0, **placed, **style), autolim=False)  # type: ignore[arg-type]
    elif len(customers) <= _MOST_LINES:
        ways = np.stack([customers[served], sites[site[served]]], axis=1)
        axes.add_collection(LineCollection(list(ways), color=palette.MAIN, lw=0.5, alpha=0.3))
    shown = np.arange(0, len(customers), len(customers) // _MOST_DOTS + 1)
    areas = np.minimum(region.demand / region.demand.mean(), 12) * min(300 / len(shown) ** 0.5, 60)
    keys = []
    for label, colour, chosen in (
        ("covered" if covering else "served", palette.MAIN, shown[served[shown]]),
        (lacking, palette.ALERT, shown[~served[shown]]),
    ):
        x, y = customers[chosen].T
        axes.scatter(x, y, s=areas[chosen], color=colour, lw=0, alpha=0.65)
        keys += [_key(label, "o", colour, "none")] * bool(len(chosen))
    size = float(np.clip(90 / np.sqrt(len(sites)), 3, 9))
    for label, marker, face, edge, which in (
        ("site left closed", "^", "none", palette.MUTED, ~opened),
        ("existing site", "s", palette.INK, "white", region.existing),
        ("new site", "^", palette.ACCENT, palette.INK, opened & ~region.existing),
    ):
        shrink = 0.7 if face == "none" else 1.0
        axes.plot(*sites[which].T, marker, ms=size * shrink, mfc=face, mec=edge, mew=size / 12)
        keys += [_key(label, marker, face, edge)] * bool(which.any())
    backing = {"facecolor": "white", "alpha": 0.7, "pad": 0.6, "linewidth": 0}
    for at in np.flatnonzero(opened) if opened.sum() <= _MOST_LABELS else ():
        name = _short(region.sites[at])
        axes.annotate(
            name, sites[at], (0, 7), textcoords="offset points", ha="center", size=8, bbox=backing
        )
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    title = "A dot is a customer, and its area the demand."
    if len(shown) < len(customers):
        title += f" One in {shown[1]} is shown."
    below: dict[str, Any] = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, 0),
        "ncols": 5,
        "frameon": False,
    }
    axes.legend(handles=keys, title=title, **below)


def _key(label: str, marker: str, face: str, edge: str) -> Line2D:
    return Line2D([], [], ls="", marker=marker, ms=7, mfc=face, mec=edge, label=label)


def _short(name: str) -> str:
    return name if len(name) <= 20 else name[:19] + "…"


def _loads(
    region: Region, opened: Array, site: Array, served: Array, lacking: str
) -> list[tuple[Any, ...]]:
    """The bars' names, demands and colours."""
    loads = np.bincount(site[served], region.demand[served], len(opened))
    order = np.flatnonzero(opened)[(-loads[opened]).argsort(kind="stable")]
    bars = [
        (_short(region.sites[at]), loads[at], palette.INK if region.existing[at] else palette.MAIN)
        for at in order[:_MOST_BARS]
    ]
    if len(rest := order[_MOST_BARS:]):
        bars.append((f"{len(rest):,} other sites", loads[rest].sum(), palette.MUTED))
    bars.append((lacking, region.demand[~served].sum(), palette.ALERT))
    return list(zip(*bars, strict=True))


def _draw_loads(
    axes: Axes, region: Region, opened: Array, site: Array, served: Array, lacking: str
) -> None:
    names, amounts, colours = _loads(region, opened, site, served, lacking)
    axes.barh(range(len(names)), amounts, color=colours, tick_label=names)
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.set_xlabel("Demand served" + "; existing sites are dark" * bool(region.existing.any()))
