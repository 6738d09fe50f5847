"""Where to put which capacitor banks on a radial distribution feeder."""

from moopt.problems.family import Family
from moopt.problems.reactive_power.formats import locate_case, read_feeder, write_feeder
from moopt.problems.reactive_power.generate import BUILTINS
from moopt.problems.reactive_power.instance import ReactivePowerSettings
from moopt.problems.reactive_power.model import ReactivePower

FAMILY = Family(
    summary="capacitor banks on a radial feeder, cost against losses",
    settings=ReactivePowerSettings,
    builtins=BUILTINS,
    read=read_feeder,
    write=write_feeder,
    build=ReactivePower,
    locate=locate_case,
)
