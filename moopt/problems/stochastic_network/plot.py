"""The picture of a plan: flows on old and new arcs, and each delivery against its demand."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from moopt.core.arrays import Array
from moopt.drawing.network_picture import draw_arcs, draw_nodes, node_size, places_of
from moopt.drawing.palette import ACCENT, INK, MAIN, MUTED
from moopt.problems.stochastic_network.accounts import Accounts, draw_up, summary
from moopt.problems.stochastic_network.instance import KINDS, Network

_NODE_COLOURS = np.array(["#8FD9C2", "white", "#D9D9D9"])
_MOST_CUSTOMERS = 40


def draw_plan(network: Network, flow: Array, figure: Figure) -> None:
    figure.set_size_inches(9, 8.5)
    top, bottom = figure.subplots(2, 1, height_ratios=(3, 1))
    accounts = draw_up(network, flow)
    _draw_network(top, network, flow)
    top.set_title(
        f"{len(accounts.built):,} of {len(network.candidates):,} candidate arcs built; "
        f"{summary(network, accounts)['coverage']:.1%} of the expected demand met"
    )
    _draw_deliveries(bottom, network, accounts)


def _draw_network(axes: Axes, network: Network, flow: Array) -> None:
    at, new = places_of(network), network.build_cost > 0
    shown, widest = (flow > 0) | ~new, node_size(len(at)) / 3
    widths = widest * np.where(flow > 0, 0.18 + 0.82 * flow / (flow.max() or 1), 0.08)
    colours = np.where(flow > 0, np.where(new, ACCENT, MAIN), MUTED)
    draw_arcs(axes, at, network.tails[shown], network.heads[shown], widths[shown], colours[shown])
    draw_nodes(axes, at, network.nodes, _NODE_COLOURS[network.kind])
    keys = [
        Line2D([], [], color=ACCENT, lw=3, label="built"),
        Line2D([], [], color=MAIN, lw=3, label="existing"),
        Line2D([], [], color=MUTED, lw=0.6, label="idle"),
    ]
    for kind in np.unique(network.kind):
        colour = _NODE_COLOURS[kind]
        keys.append(Line2D([], [], ls="", marker="o", ms=8, mfc=colour, mec=INK, label=KINDS[kind]))
    axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=6, frameon=False)


def _draw_deliveries(axes: Axes, network: Network, accounts: Accounts) -> None:
    shown = np.argsort(-network.expected_demand, kind="stable")[:_MOST_CUSTOMERS]
    low, high = np.quantile(
        network.demand[:, shown],
        [0.05, 0.95],
        axis=0,
        weights=network.probability,
        method="inverted_cdf",
    )
    places = np.arange(len(shown))
    axes.vlines(places, low, high, color=MUTED, linewidth=5, alpha=0.6, label="demand, 5% to 95%")
    axes.plot(places, network.expected_demand[shown], "_", color=INK, ms=9, label="expected demand")
    axes.plot(places, accounts.delivered[shown], "o", color=MAIN, ms=4, label="delivered")
    names = [network.nodes[node] for node in network.customers[shown]]
    names = [name if len(name) <= 16 else name[:15] + "…" for name in names]
    slanted = len(names) * (max(map(len, names)) + 1) > 100
    axes.set_xticks(places, names, rotation=45 * slanted, ha="right" if slanted else "center")
    if len(shown) < len(network.customers):
        axes.set_xlabel(f"The {len(shown)} largest of {len(network.customers):,} customers")
    axes.set(ylabel="Amount", ylim=(0, None), xlim=(-0.6, len(shown) - 0.4))
    axes.grid(axis="x", visible=False)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
