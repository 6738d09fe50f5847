"""A folder in the General Modeling Network Specification, with Path4GMNS's demand and VDF columns.

Times come out in minutes, and lengths stay in the files' own unit.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, UnusedWarning, counted, listing, quoted, warn
from moopt.files.columns import Table
from moopt.files.headers import header_key
from moopt.files.tables import TableSet, read_table, warn_of_unused
from moopt.files.units import Column, parse_unit
from moopt.problems.road_design.instance import (
    HIGHEST_POWER,
    LARGEST,
    MOST_LINKS,
    MOST_NODES,
    MOST_PAIRS,
    USUAL_B,
    USUAL_POWER,
    Charges,
    Links,
    RoadDesignSettings,
    Roads,
    Trips,
)
from moopt.problems.road_design.zones import place_zones

_NODE = "zone_id", "node_type", "x_coord", "y_coord"
_VDF = "VDF_fftt", "VDF_cap", "VDF_alpha", "VDF_beta", "VDF_toll"
_ROAD = "length", "free_speed", "capacity", "lanes", "toll", "allowed_uses"
_LINK = "link_id", "directed", "dir_flag", *_ROAD, *_VDF
_DEMAND = "o_zone_id", "d_zone_id", "volume"
_ABOUT = {name: Column((f"{name}1",)) for name in _VDF}
_ABOUT["VDF_fftt"] = Column(("VDF_fftt1",), unit="min")
# The columns of nearly every such folder that say nothing of a link's time share one warning.
_DESCRIPTIVE = re.compile(
    r"name|geometry(id)?|(facility|link|ctrl|control)type(name)?|osm\w+|parent\w+|\w+facility"
    r"|parking|jurisdiction|rowwidth|grade|zcoord|vdf(phf|plf|gamma|mu)\d*"
)
_NOT_FOR_CARS = {"walk", "w", "ped", "pedestrian", "bike", "b", "bicycle", "bus", "transit", "rail"}
_NOT_FOR_CARS |= {"tram", "truck", "none"}
_SPEEDS = {"mph": "mi/h", "kph": "km/h", "kmh": "km/h", "kmph": "km/h", "mps": "m/s", "fps": "ft/s"}
_METRES_IN_A_DEGREE = 111_195


@dataclass(frozen=True)
class _Units:
    length: str = ""
    hours: float = 1.0
    """What a unit of length takes at a unit of speed."""


def is_gmns(folder: Path) -> bool:
    return any(header_key(file.stem) == "link" for file in folder.iterdir())


def read_gmns(tables: TableSet, settings: RoadDesignSettings) -> tuple[Roads, Charges]:
    """The network without projects."""
    nodes = _read(tables, "node", ("node_id",), _NODE)
    links = _read(tables, "link", ("from_node_id", "to_node_id"), _LINK)
    demand = (
        read_table(settings.trips, _DEMAND) if settings.trips else tables.read("demand", _DEMAND)
    )
    for table, most in ((nodes, MOST_NODES), (links, MOST_LINKS), (demand, MOST_PAIRS)):
        if len(table) > most:
            raise InputError(f"{table.source}: found {len(table):,} rows; the limit is {most:,}")
    rows = nodes.names("node_id")
    tails, heads = (links.lookup(end, rows, "node") for end in ("from_node_id", "to_node_id"))
    at = _coordinates(nodes)
    length = links.numbers("length", low=0, high=LARGEST, empty=np.nan)
    units = _units(tables, links, length, None if at is None else at[[tails, heads]])
    driven = _for_cars(links)
    tolls = _either(links, "VDF_toll", links.numbers("toll", low=0, high=LARGEST, empty=0.0))
    if settings.distance_factor:
        _require(links, driven & np.isnan(length), "length", "distance_factor needs it")
    curves = _curves(links, driven, 60 * units.hours * length)
    ways = np.column_stack([tails, heads, curves, tolls, np.nan_to_num(length)])
    back = ways[driven & _undirected(links, tails, heads)]
    ways = np.concatenate([ways[driven], np.column_stack([back[:, [1, 0]], back[:, 2:]])])

    zones = place_zones(nodes, demand)
    connectors = np.pad(zones.connectors, ((0, 0), (0, ways.shape[1] - 2)))
    ways = np.concatenate([ways, connectors + np.array([0, 0, 1, 0, 0, 1, 0, 0])])
    place = np.argsort(zones.order)
    ways[:, :2] = place[ways[:, :2].astype(np.int64)]
    names = [*rows, *zones.added]
    factors = np.array([settings.toll_factor or 0.0, settings.distance_factor or 0.0])
    charges = Charges(factors, ways[:, 6:], units.length)
    if ways[:, 6].any() and settings.toll_factor is None:
        warn(f"{links.source}: the tolls are not used; the setting toll_factor gives them a weight")
    roads = Roads(
        nodes=len(names),
        zones=len(zones.names),
        first_through=zones.centroids,
        links=Links.from_rows(ways[:, :6]),
        trips=_trips(demand, place[zones.origins], place[zones.destinations]),
        projects=(),
        coordinates=None if at is None else zones.with_added(at)[zones.order],
        surcharges=charges.surcharges(),
        node_names=tuple(names[node] for node in zones.order),
        zone_names=zones.names,
        time_unit="min",
    )
    return roads, charges


def _read(tables: TableSet, name: str, required: tuple[str, ...], known: tuple[str, ...]) -> Table:
    table = tables.read(name, required, known, about=_ABOUT, others=True)
    unused = [column for column, cells in table.others if any(cells)]
    usual = [column for column in unused if _DESCRIPTIVE.fullmatch(header_key(column))]
    if usual:
        warn(f"{table.source}: these columns are not used: {listing(usual, 40)}", UnusedWarning)
    warn_of_unused(table.source, "column", [c for c in unused if c not in usual], required + known)
    return table


def _coordinates(nodes: Table) -> Array | None:
    axes = [nodes.numbers(c, low=-LARGEST, high=LARGEST, empty=np.nan) for c in _NODE[2:]]
    at = np.column_stack(axes)
    if len(lacking := np.flatnonzero(np.isnan(at).any(axis=1))) and "x_coord" in nodes:
        warn(str(nodes.error(lacking[0], None, "no coordinates, so the map is laid out without")))
    return None if len(lacking) else at


def _units(tables: TableSet, links: Table, length: Array, ends: Array | None) -> _Units:
    """From the header, else from config. Without either, speed is length per hour."""
    source = {"long_length": links.source, "speed": links.source}
    stated = {"long_length": links.stated_units.get("length", "")}
    stated["speed"] = links.stated_units.get("free_speed", "")
    if "config" in tables:
        config = tables.read("config", ("long_length",), ("speed",), others=True)
        for name in [name for name in stated if not stated[name]]:
            stated[name], source[name] = config.text(name, empty="")[0], config.source
    long, speed = stated["long_length"], stated["speed"]
    if not long and (long := _short_unit(length, ends)):
        speed = speed or ("km/h" if long == "m" else "mph")
        warn(
            f"{links.source}: by the nodes' coordinates length is in {long}, so free_speed is "
            f"read as {speed}; a config.csv with the columns long_length and speed settles it"
        )
    if not long or not speed:
        return _Units(long if parse_unit(long) else "")
    key = _SPEEDS.get(header_key(speed), speed)
    per = [*re.split(r"/|\bper\b", key, maxsplit=1), ""]
    sizes = []
    for name, text, kind in (
        ("long_length", long, "length"),
        ("speed", per[0], "length"),
        ("speed", per[1], "time"),
    ):
        if not (unit := parse_unit(text)) or unit.kind != kind:
            expected = "mile, km, m or ft" if name == "long_length" else "mph, kph or m/s"
            cause = f"the unit {quoted(stated[name])} cannot be converted; expected {expected}"
            raise InputError(f"{source[name]}: {cause}")
        sizes.append(unit.size * unit.multiple)
    return _Units(long, sizes[0] / sizes[1] * sizes[2] / 3600)


def _short_unit(length: Array, ends: Array | None) -> str:
    """Networks made from OpenStreetMap have metres beside km/h, and no config to say so."""
    if ends is None or (np.abs(ends) > [180, 90]).any():
        return ""
    east, north = (ends[0] - ends[1]).T
    straight = _METRES_IN_A_DEGREE * np.hypot(east * np.cos(np.radians(ends[0, :, 1])), north)
    known = (straight > 0) & (length > 0)
    ratio = np.median(length[known] / straight[known]) if known.any() else 0.0
    return "m" if 0.7 < ratio < 2 else "ft" if 2.5 < ratio < 6 else ""


def _for_cars(links: Table) -> Array:
    uses = [
        set(re.findall(r"\w+", cell.casefold())) for cell in links.text("allowed_uses", empty="")
    ]
    driven = np.array([not each or bool(each - _NOT_FOR_CARS) for each in uses])
    driven &= links.numbers("lanes", low=0, empty=1.0) + _either(links, "VDF_cap", 0.0) > 0
    if not driven.any():
        raise InputError(f"{links.source}: no link has a lane that cars may use")
    if not driven.all():
        lines = listing(links.lines[row] for row in np.flatnonzero(~driven))
        left_out = counted(int((~driven).sum()), "link")
        warn(f"{links.source}: left out {left_out} without a lane for cars, on line {lines}")
    return driven


def _undirected(links: Table, tails: Array, heads: Array) -> Array:
    """`directed` decides. Without it, a `dir_flag` of 0 does, unless the way back has a row."""
    stated = np.array(links.text("directed", empty="")) != ""
    flagged = ~stated & (links.numbers("dir_flag", low=-1, high=1, whole=True, empty=1) == 0)
    flagged &= ~np.isin(heads * MOST_NODES + tails, tails * MOST_NODES + heads)
    return flagged | (stated & ~links.truths("directed"))


def _either(links: Table, column: str, otherwise: Array | float, high: float = LARGEST) -> Array:
    given = links.numbers(column, low=0, high=high, empty=np.nan)
    return np.where(np.isnan(given), otherwise, given)


def _require(links: Table, lacking: Array, column: str, why: str) -> None:
    for row in np.flatnonzero(lacking).tolist():
        found = "no such column" if column not in links else links.columns[column][row]
        raise links.error(row, column, f"found {found or 'an empty cell'}; {why}")


def _curves(links: Table, driven: Array, minutes_at_unit_speed: Array) -> Array:
    """Capacity, free-flow time, b and power. A VDF cell comes before the other columns."""
    speed = links.numbers("free_speed", low=0, high=LARGEST, empty=0.0)
    with np.errstate(all="ignore"):
        time = np.where(minutes_at_unit_speed == 0, 0.0, minutes_at_unit_speed / speed)
    time = _either(links, "VDF_fftt", time)
    untimed, why = driven & ~(time <= LARGEST), "the link's time needs it, or else VDF_fftt1"
    _require(links, untimed & np.isnan(minutes_at_unit_speed), "length", why)
    _require(links, untimed, "free_speed", why)
    per_lane = links.numbers("capacity", low=0, high=LARGEST, empty=np.nan)
    capacity = _either(links, "VDF_cap", per_lane * links.numbers("lanes", high=1000, empty=1.0))
    b, power = (
        _either(links, "VDF_alpha", USUAL_B),
        _either(links, "VDF_beta", USUAL_POWER, HIGHEST_POWER),
    )
    grows = driven & (np.nan_to_num(time, posinf=0) * b * power > 0)
    stated = ~np.isnan(_either(links, "VDF_cap", np.nan))
    for column, rows in (("VDF_cap", stated), ("capacity", ~stated)):
        _require(links, grows & rows & (capacity == 0), column, "time grows with flow over it")
    if (unlimited := grows & np.isnan(capacity)).any():
        cause = (
            f"{counted(int(unlimited.sum()), 'link')} without one, such as this, never slow down"
        )
        warn(str(links.error(int(unlimited.argmax()), "capacity", cause)))
    return np.column_stack([np.nan_to_num(capacity), time, b * ~np.isnan(capacity), power])


def _trips(demand: Table, origins: Array, destinations: Array) -> Trips:
    volume = demand.numbers("volume", low=0, high=LARGEST)
    between = (origins != destinations) & (volume > 0)
    if not between.any():
        raise InputError(f"{demand.source}: found no trips between different zones")
    ends = np.column_stack([origins, destinations])[between]
    pairs, pair = np.unique(ends, axis=0, return_inverse=True)
    if len(pairs) < len(ends):
        warn(f"{demand.source}: some pairs of zones stand twice, and their trips are added up")
    return Trips(pairs[:, 0].copy(), pairs[:, 1].copy(), np.bincount(pair.ravel(), volume[between]))
