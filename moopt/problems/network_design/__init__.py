"""Which arcs of a network to open, and which commodities to serve."""

from moopt.problems.family import Family
from moopt.problems.network_design.formats import read_network, write_network
from moopt.problems.network_design.generate import BUILTINS
from moopt.problems.network_design.instance import NetworkDesignSettings
from moopt.problems.network_design.model import NetworkDesign

FAMILY = Family(
    summary="arcs to open and commodities to serve, cost against coverage",
    settings=NetworkDesignSettings,
    builtins=BUILTINS,
    read=read_network,
    write=write_network,
    build=NetworkDesign,
)
