"""Which sites to open so that customers have one within reach.

This problem imports only public names, so it is also the example for a package of your own.
"""

from moopt.kit import Family

from .formats import read_region, write_region
from .generate import BUILTINS
from .instance import SiteSelectionSettings
from .model import SiteSelection

FAMILY = Family(
    summary="depots, clinics or masts to open, cost against coverage or distance",
    settings=SiteSelectionSettings,
    builtins=BUILTINS,
    read=read_region,
    write=write_region,
    build=SiteSelection,
)
