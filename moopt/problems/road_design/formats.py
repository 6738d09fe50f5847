"""An instance as files: a network, and beside it its trips, projects and coordinates."""

import collections
import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from moopt.core.errors import InputError, listing, warn
from moopt.files.tables import TABLE_SUFFIXES
from moopt.problems.road_design import tntp
from moopt.problems.road_design.instance import (
    NEW,
    Links,
    Project,
    RoadDesignSettings,
    Roads,
)
from moopt.problems.road_design.projects import format_projects, read_projects

_TNTP_SUFFIXES = (".tntp", ".txt", ".tntp.txt")


def read_roads(path: Path, settings: RoadDesignSettings) -> Roads:
    """`path` is a network file, or a folder that holds one."""
    path = _network_in(path) if path.is_dir() else path
    network = tntp.read_network(path, settings)
    trips = settings.trips or _beside(path, "trips", _TNTP_SUFFIXES)
    if trips is None:
        raise InputError(
            f"{path}: missing its trips file; expected {_stem(path)}_trips.tntp beside it, "
            "or the setting trips, as in --set trips=FILE"
        )
    demand = tntp.read_trips(trips, network.zones, network.demand_multiplier)
    surcharges = network.surcharges[: len(network.links.tail)]
    roads = Roads(
        network.nodes,
        network.zones,
        network.first_through,
        network.links,
        demand,
        _candidates(network),
        surcharges=surcharges if surcharges.any() else None,
        gapped_numbers=network.numbers if network.numbers[-1] > network.nodes else None,
    )
    if table := settings.projects or _beside(path, "projects", TABLE_SUFFIXES):
        roads = dataclasses.replace(roads, projects=roads.projects + read_projects(table, roads))
    if settings.nodes:
        return with_coordinates(roads, settings.nodes)
    # Candidate files borrow another network's trips, and so its coordinates.
    if nodes := _beside(path, "node", _TNTP_SUFFIXES) or _beside(trips, "node", _TNTP_SUFFIXES):
        try:
            return with_coordinates(roads, nodes)
        except InputError as error:  # nobody asked for this file, and only pictures need it
            warn(f"{error}; the map is laid out without this file")
    return roads


def _network_in(folder: Path) -> Path:
    found = [path for suffix in _TNTP_SUFFIXES for path in sorted(folder.glob(f"*_net{suffix}"))]
    if len(found) != 1:
        names = listing(path.name for path in found) or "none"
        raise InputError(f"{folder}: expected one network file NAME_net.tntp, found {names}")
    return found[0]


def _stem(path: Path) -> str:
    return re.sub(r"(_net|_trips)?(\.tntp)?$", "", path.stem, flags=re.IGNORECASE)


def _beside(path: Path, kind: str, suffixes: Sequence[str]) -> Path | None:
    """The companion of NAME_net.tntp, such as NAME_trips.tntp, in any mix of cases."""
    names = [f"{_stem(path)}_{kind}{suffix}" for suffix in suffixes]
    present = {file.name.casefold(): file for file in sorted(path.parent.glob("*_*"))}
    present |= {name.casefold(): file for name in names if (file := path.parent / name).is_file()}
    return next((present[name.casefold()] for name in names if name.casefold() in present), None)


def with_coordinates(roads: Roads, path: Path) -> Roads:
    at = tntp.read_coordinates(path, roads.numbers)
    links = [roads.links, *(project.links for project in roads.projects)]
    linked = np.unique(np.concatenate([ends for part in links for ends in (part.tail, part.head)]))
    if len(missing := linked[np.isnan(at[linked, 0])]):
        raise InputError(f"{path}: found no coordinates for node {listing(roads.numbers[missing])}")
    return dataclasses.replace(roads, coordinates=at)


def _candidates(network: tntp.Network) -> tuple[Project, ...]:
    projects, seen = [], collections.Counter[str]()
    surcharges = network.surcharges[len(network.links.tail) :].tolist()
    for row, cost, surcharge in zip(
        network.candidates.rows(), network.costs, surcharges, strict=True
    ):
        name = " to ".join(map(str, network.numbers[row[:2].astype(int)]))
        seen[name] += 1
        if seen[name] > 1:
            name += f" ({seen[name]})"
        projects.append(
            Project(name, cost, Links.from_rows(row), np.array([NEW]), False, surcharge)
        )
    return tuple(projects)


def write_roads(roads: Roads, path: Path) -> dict[Path, str | bytes]:
    """A path with a suffix names the network file, and one without a folder for all the files."""
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path}: a network is not a table; name a folder, or NAME_net.tntp")
    folder = path.is_dir() or not path.suffix
    network = path / f"{path.name or 'roads'}_net.tntp" if folder else path
    companions = {
        "trips.tntp": tntp.format_trips(roads),
        "projects.csv": format_projects(roads),
    }
    if roads.coordinates is not None:
        companions["node.tntp"] = tntp.format_coordinates(roads.coordinates)
    files: dict[Path, str | bytes] = {network: tntp.format_network(roads)}
    for name, text in companions.items():
        files[network.with_name(f"{_stem(network)}_{name}")] = text
    return files
