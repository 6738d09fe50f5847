"""Where to put which capacitor banks in a power grid."""

from moopt.problems.family import Family
from moopt.problems.reactive_power.formats import adopt_grid, locate_case, read_grid, write_grid
from moopt.problems.reactive_power.generate import BUILTINS
from moopt.problems.reactive_power.instance import ReactivePowerSettings
from moopt.problems.reactive_power.model import ReactivePower

FAMILY = Family(
    summary="capacitor banks in a power grid, cost against losses",
    settings=ReactivePowerSettings,
    builtins=BUILTINS,
    read=read_grid,
    write=write_grid,
    build=ReactivePower,
    locate=locate_case,
    adopt=adopt_grid,
)
