"""Sites, customers and how far apart they are, and the settings of the problem."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from moopt import option
from moopt.kit import Array, Settings, generator_option

MOST_SITES = 20_000
MOST_CUSTOMERS = 2_000_000
MOST_PAIRS = 2_000_000_000
LARGEST = 1e15


@dataclass(frozen=True)
class SiteSelectionSettings(Settings):
    radius: float | None = option(
        None,
        "How far a site reaches, in the unit of the distances or of x and y; in metres with "
        "latitude and longitude. Default the sites' own column radius.",
        low=0,
        high=LARGEST,
    )
    objectives: Literal["coverage", "distance"] = option(
        "coverage", "What stands against cost: coverage, or distance to the nearest open site."
    )
    sites: int = generator_option(40, "the number of sites.", low=1, high=MOST_SITES)
    customers: int = generator_option(400, "the number of customers.", low=1, high=MOST_CUSTOMERS)


class Pairs(NamedTuple):
    """A table of distances, sorted by customer. A pair that it lacks is out of reach."""

    customer: Array
    site: Array
    distance: Array


class Places(NamedTuple):
    """A row (x, y) for each site and customer; on the globe, (longitude, latitude)."""

    sites: Array
    customers: Array
    on_globe: bool


@dataclass(frozen=True)
class Region:
    """Distances come from `pairs` where there are any, and else from `places`."""

    sites: tuple[str, ...]
    cost: Array
    """0 for an existing site."""
    existing: Array
    radius: Array | None
    """For each site. Coverage needs it."""
    customers: tuple[str, ...]
    demand: Array
    places: Places | None
    pairs: Pairs | None = None
    unit: str = ""
    """Of distance, where it is known."""
