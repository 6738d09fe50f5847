"""When and how much to produce, for cost against emissions."""

from moopt.problems.family import Family
from moopt.problems.lot_sizing.formats import read_horizon, write_horizon
from moopt.problems.lot_sizing.generate import BUILTINS
from moopt.problems.lot_sizing.instance import LotSizingSettings
from moopt.problems.lot_sizing.model import LotSizing

FAMILY = Family(
    summary="when and how much to produce, cost against emissions",
    settings=LotSizingSettings,
    builtins=BUILTINS,
    read=read_horizon,
    write=write_horizon,
    build=LotSizing,
)
