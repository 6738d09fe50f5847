"""Which processors and buses to buy, how to connect them, and where each component runs."""

from moopt.problems.architecture.formats import read_system, write_system
from moopt.problems.architecture.generate import BUILTINS
from moopt.problems.architecture.instance import ArchitectureSettings
from moopt.problems.architecture.model import Architecture
from moopt.problems.family import Family

FAMILY = Family(
    summary="software on processors and buses, cost against utilisation and latency",
    settings=ArchitectureSettings,
    builtins=BUILTINS,
    read=read_system,
    write=write_system,
    build=Architecture,
)
