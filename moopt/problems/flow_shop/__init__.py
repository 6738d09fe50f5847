"""In which order jobs pass through a line of machines."""

from moopt.problems.family import Family
from moopt.problems.flow_shop.formats import read_shop, write_shop
from moopt.problems.flow_shop.generate import BUILTINS
from moopt.problems.flow_shop.instance import FlowShopSettings
from moopt.problems.flow_shop.model import FlowShop

FAMILY = Family(
    summary="in which order jobs pass through a line of machines",
    settings=FlowShopSettings,
    builtins=BUILTINS,
    read=read_shop,
    write=write_shop,
    build=FlowShop,
)
