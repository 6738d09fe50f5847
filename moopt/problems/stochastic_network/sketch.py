"""A plan on the report's page: what is built, and what flows where."""

from moopt.core.arrays import Array
from moopt.drawing.palette import ACCENT, GOOD, INK, MAIN, MUTED
from moopt.drawing.sketch import Panel, dots, flows
from moopt.problems.stochastic_network.instance import CUSTOMER, KINDS, PLANT, Network


def sketch_plan(network: Network, at: Array, flow: Array) -> list[Panel]:
    ends, new = (at[network.tails], at[network.heads]), network.build_cost > 0
    layers = flows(*ends, flow * ~new, MAIN, "existing") + flows(*ends, flow * new, ACCENT, "built")
    for kind, word in enumerate(KINDS):
        names = [name for name, own in zip(network.nodes, network.kind, strict=True) if own == kind]
        colour = {PLANT: INK, CUSTOMER: GOOD}.get(kind, MUTED)
        layers += [dots(at[network.kind == kind], colour, 11, word, names)] if names else []
    return [Panel(layers)]
