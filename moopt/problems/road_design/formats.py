"""An instance as files: a network, and beside it its trips, projects and coordinates."""

import collections
import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from moopt.core.errors import InputError, listing, warn
from moopt.files.tables import TABLE_SUFFIXES, TableSet
from moopt.problems.road_design import gmns, tntp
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
    """`path` is a TNTP network file or a folder that holds one; or a GMNS folder or workbook."""
    if path.is_file() and path.suffix.lower() in (".csv", ".tsv") and gmns.is_gmns(path.parent):
        path = path.parent
    if path.suffix.lower() == ".xlsx" or (path.is_dir() and gmns.is_gmns(path)):
        return _from_gmns(path, settings)
    return _from_tntp(_network_in(path) if path.is_dir() else path, settings)


def _from_gmns(path: Path, settings: RoadDesignSettings) -> Roads:
    if settings.time_unit not in (None, "min"):
        raise InputError(f"setting time_unit: the times of a GMNS network, as {path}, are minutes")
    with TableSet(path) as tables:
        roads, charges = gmns.read_gmns(tables, settings)
        if settings.projects or "projects" in tables:
            projects = read_projects(settings.projects or tables, roads, charges)
            roads = dataclasses.replace(roads, projects=projects)
    return with_coordinates(roads, settings.nodes) if settings.nodes else roads


def _from_tntp(path: Path, settings: RoadDesignSettings) -> Roads:
    network = tntp.read_network(path, settings)
    trips = settings.trips or _beside(path, "trips", _TNTP_SUFFIXES)
    if trips is None:
        raise InputError(
            f"{path}: missing its trips file; expected {_stem(path)}_trips.tntp beside it, "
            "or the setting trips, as in --set trips=FILE"
        )
    demand = tntp.read_trips(trips, network.zones, network.demand_multiplier)
    gapped = network.numbers[-1] > network.nodes
    roads = Roads(
        network.nodes,
        network.zones,
        network.first_through,
        network.links,
        demand,
        _candidates(network),
        surcharges=network.charges.surcharges(slice(len(network.links.tail))),
        node_names=tuple(map(str, network.numbers)) if gapped else None,
        time_unit=settings.time_unit or "",
    )
    if table := settings.projects or _beside(path, "projects", TABLE_SUFFIXES):
        projects = roads.projects + read_projects(table, roads, network.charges)
        roads = dataclasses.replace(roads, projects=projects)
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
        other = "" if found else "; nor is there a GMNS table link.csv"
        raise InputError(f"{folder}: expected one network file NAME_net.tntp, found {names}{other}")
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
    at = tntp.read_coordinates(path, roads.names)
    links = [roads.links, *(project.links for project in roads.projects)]
    linked = np.unique(np.concatenate([ends for part in links for ends in (part.tail, part.head)]))
    if len(missing := linked[np.isnan(at[linked, 0])]):
        names = listing(roads.names[node] for node in missing)
        raise InputError(f"{path}: found no coordinates for node {names}")
    return dataclasses.replace(roads, coordinates=at)


def _candidates(network: tntp.Network) -> tuple[Project, ...]:
    projects, seen = [], collections.Counter[str]()
    candidates = zip(network.candidates.rows(), network.costs, strict=True)
    for link, (row, cost) in enumerate(candidates, start=len(network.links.tail)):
        name = " to ".join(map(str, network.numbers[row[:2].astype(int)]))
        seen[name] += 1
        if seen[name] > 1:
            name += f" ({seen[name]})"
        surcharges = network.charges.surcharges([link])
        projects.append(
            Project(name, cost, Links.from_rows(row), np.array([NEW]), False, surcharges)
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
