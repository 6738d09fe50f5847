"""A design on the report's page: its flows, and the demand that it leaves."""

import numpy as np

from moopt.core.arrays import Array
from moopt.drawing.palette import ALERT, INK, MAIN
from moopt.drawing.sketch import Panel, dots, flows
from moopt.problems.network_design.instance import Network


def sketch_design(network: Network, at: Array, load: Array, served: Array) -> list[Panel]:
    left = np.unique(network.destinations[~served & ~network.local])
    layers = [
        *flows(at[network.tails], at[network.heads], load, MAIN, "flow"),
        dots(at[left], ALERT, 14, "demand left unserved"),
        dots(at, INK, 7, hover=network.nodes),
    ]
    return [Panel(layers)]
