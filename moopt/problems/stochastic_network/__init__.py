"""Which new arcs to build, and what to ship, before demand is known."""

from moopt.problems.family import Family
from moopt.problems.stochastic_network.formats import read_network, write_network
from moopt.problems.stochastic_network.generate import BUILTINS
from moopt.problems.stochastic_network.instance import StochasticNetworkSettings
from moopt.problems.stochastic_network.model import StochasticNetwork

FAMILY = Family(
    summary="new arcs under uncertain demand, investment against expected profit",
    settings=StochasticNetworkSettings,
    builtins=BUILTINS,
    read=read_network,
    write=write_network,
    build=StochasticNetwork,
)
