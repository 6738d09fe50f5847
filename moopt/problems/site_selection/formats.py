"""The tables `sites`, `customers` and `distances`, and a plan as the table of its open sites."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moopt import InputError, MooptWarning, read_table
from moopt.kit import Array, Column, Table, TableSet, format_table, table_files

from .instance import (
    LARGEST,
    MOST_CUSTOMERS,
    MOST_PAIRS,
    MOST_SITES,
    Pairs,
    Places,
    Region,
    SiteSelectionSettings,
)
from .sheets import FIGURES

_PLANE, _GLOBE = ("x", "y"), ("longitude", "latitude")
_LIMITS = {"x": LARGEST, "y": LARGEST, "longitude": 360, "latitude": 90}
_ABOUT = {
    "site": Column(("site_id", "facility")),
    "customer": Column(("customer_id",)),
    "fixed_cost": Column(("cost",), quantity="money"),
    "demand": Column(("population", "weight"), quantity="amount"),
    "x": Column(("easting",), quantity="coordinate"),
    "y": Column(("northing",), quantity="coordinate"),
    "longitude": Column(("lon", "lng", "long")),
    "latitude": Column(("lat",)),
    "distance": Column(quantity="distance"),
}


def read_region(path: Path, settings: SiteSelectionSettings) -> Region:
    with TableSet(path, _ABOUT) as tables:
        customers = tables.read("customers", ("customer", "demand"), _PLANE + _GLOBE)
        distances = None
        if "distances" in tables:
            distances = tables.read("distances", ("site", "customer", "distance"))
        radius = Column(quantity="distance" if distances else "coordinate")
        if not distances and "latitude" in customers:
            radius = Column(unit="m")
        optional = "existing", "radius", *_PLANE, *_GLOBE
        sites = tables.read("sites", ("site", "fixed_cost"), optional, about={"radius": radius})
    check_size(len(sites), len(customers), path)
    site_rows, customer_rows = sites.names("site"), customers.names("customer")
    demand = customers.numbers("demand", low=0, high=LARGEST)
    if not demand.any():
        raise InputError(f"{customers.source}: every demand is 0")
    places = _places(sites, customers, needed=not distances)
    unit = "m" if places and places.on_globe else customers.stated_units.get("x", "")
    existing = sites.truths("existing")
    return Region(
        sites=tuple(site_rows),
        cost=_costs(sites, existing),
        existing=existing,
        radius=_radius(sites, settings),
        customers=tuple(customer_rows),
        demand=demand,
        places=places,
        pairs=_pairs(distances, site_rows, customer_rows) if distances else None,
        unit=distances.stated_units["distance"] if distances else unit,
    )


def check_size(sites: int, customers: int, source: object) -> None:
    if sites > MOST_SITES or customers > MOST_CUSTOMERS or sites * customers > MOST_PAIRS:
        raise InputError(
            f"{source}: found {sites:,} sites and {customers:,} customers; the limits are "
            f"{MOST_SITES:,} and {MOST_CUSTOMERS:,}, and {MOST_PAIRS:,} for their product"
        )


def _warn(message: str) -> None:
    warnings.warn(message, MooptWarning, stacklevel=3)


def _costs(sites: Table, existing: Array) -> Array:
    cost = sites.numbers("fixed_cost", low=0, high=LARGEST, empty=np.nan)
    for row in np.flatnonzero(np.isnan(cost) & ~existing).tolist():
        raise sites.error(
            row, "fixed_cost", "found an empty cell for a site that does not exist yet"
        )
    if (cost[existing] > 0).any():
        _warn(f"{sites.source}: existing sites stay open in every plan; their cost is not counted")
    return np.where(existing, 0.0, cost)


def _radius(sites: Table, settings: SiteSelectionSettings) -> Array | None:
    if settings.radius is not None:
        if "radius" in sites:
            _warn(f"{sites.source}: the column radius is not used, since the setting is given")
        if settings.objectives == "distance":
            _warn("the setting radius is not used with objectives=distance")
        return np.full(len(sites), settings.radius)
    if "radius" in sites:
        return sites.numbers("radius", low=0, high=LARGEST)
    if settings.objectives == "coverage":
        raise InputError(
            f"{sites.source}: coverage needs to know how far a site reaches; use the setting "
            "radius, as in --set radius=5000, or add a column radius"
        )
    return None


def _places(sites: Table, customers: Table, needed: bool) -> Places | None:
    """Latitude and longitude come before x and y. Beside distances, they are only for the map."""
    tables = sites, customers
    axes = next((a for a in (_GLOBE, _PLANE) if all(c in t for c in a for t in tables)), ())
    if needed and not axes:
        found = [", ".join(c for c in _LIMITS if c in table) or "none" for table in tables]
        raise InputError(
            f"{sites.source}: expected a table distances, or the columns x and y or latitude and "
            f"longitude for both sites and customers; found {found[0]} for sites and {found[1]} "
            "for customers"
        )
    for table in tables:
        if unused := [column for column in _LIMITS if column in table and column not in axes]:
            cause = "latitude and longitude are" if axes == _GLOBE else "the other table lacks them"
            _warn(f"{table.source}: {' and '.join(unused)} are not used, since {cause}")
    try:
        site_at, customer_at = (
            [table.numbers(axis, low=-_LIMITS[axis], high=_LIMITS[axis]) for axis in axes]
            for table in tables
        )
    except InputError as error:
        if needed:
            raise
        _warn(f"{error}; no map is drawn")
        return None
    if not axes:
        return None
    return Places(np.column_stack(site_at), np.column_stack(customer_at), axes == _GLOBE)


def _pairs(table: Table, sites: dict[str, int], customers: dict[str, int]) -> Pairs:
    site = table.lookup("site", sites, "site")
    customer = table.lookup("customer", customers, "customer")
    distance = table.numbers("distance", low=0, high=LARGEST, empty=np.inf)
    _, first, pair = np.unique(customer * len(sites) + site, return_index=True, return_inverse=True)
    for row in np.flatnonzero(distance != distance[first[pair]]).tolist():
        cause = f"this pair has another distance on line {table.lines[first[pair[row]]]}"
        raise table.error(row, "distance", cause)
    first = first[np.isfinite(distance[first])]
    for what, names, listed in (("sites", sites, site), ("customers", customers, customer)):
        counts = np.bincount(listed[first], minlength=len(names))
        if absent := [name for name, row in names.items() if not counts[row]]:
            _warn(f"{table.source}: these {what} have no distance, so no reach: {some(absent)}")
    return Pairs(customer[first], site[first], distance[first])


def some(names: Sequence[str], most: int = 8, between: str = ", ") -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return between.join(names[:most]) + rest


def write_region(region: Region, path: Path) -> dict[Path, str | bytes]:
    sites: dict[str, Any] = {"site": region.sites, "fixed_cost": region.cost.tolist()}
    sites["existing"] = ["yes" if existing else "no" for existing in region.existing]
    if region.radius is not None:
        sites["radius"] = region.radius.tolist()
    customers: dict[str, Any] = {"customer": region.customers, "demand": region.demand.tolist()}
    tables = {"sites": sites, "customers": customers}
    if places := region.places:
        axes = _GLOBE if places.on_globe else _PLANE
        sites |= zip(axes, places.sites.T.tolist(), strict=True)
        customers |= zip(axes, places.customers.T.tolist(), strict=True)
    if pairs := region.pairs:
        tables["distances"] = {
            "site": [region.sites[site] for site in pairs.site],
            "customer": [region.customers[customer] for customer in pairs.customer],
            "distance": pairs.distance.tolist(),
        }
    rows = {name: [list(t), *zip(*t.values(), strict=True)] for name, t in tables.items()}
    return table_files(path, rows)


def format_plan(region: Region, opened: Array) -> str:
    return format_table(["site"], [[region.sites[site]] for site in np.flatnonzero(opened)])


def read_plan(region: Region, path: Path) -> Array:
    table = read_table(path, ["site"], FIGURES, about=_ABOUT, allow_empty=True)
    x = region.existing.astype(np.int32)
    x[table.lookup("site", {name: at for at, name in enumerate(region.sites)}, "site")] = 1
    return x
