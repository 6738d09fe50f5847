"""Where the trips of a GMNS zone start and end.

Nodes count by their rows in the node table, and those that are added here come after them.
"""

from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import listing, quoted, warn
from moopt.files.columns import Table


@dataclass(frozen=True)
class Zones:
    order: Array
    """The nodes as `Roads` needs them: centroids, the other zones' nodes, and then the rest."""
    centroids: int
    names: tuple[str, ...]
    """Of the zones, along `order`."""
    added: dict[str, list[int]]
    """A centroid for each zone of several nodes, by its name, with those nodes."""
    connectors: Array
    """A row (from, to) for each link between an added centroid and one of its nodes."""
    origins: Array
    destinations: Array
    """For each row of the demand."""

    def with_added(self, at: Array) -> Array:
        return np.vstack([at, *(at[nodes].mean(axis=0) for nodes in self.added.values())])


def _zones(cells: list[str]) -> list[str]:
    """pandas writes a column of whole numbers that has gaps as 7.0."""
    return [cell[:-2] if cell.endswith(".0") and cell[:-2].isdigit() else cell for cell in cells]


def place_zones(nodes: Table, demand: Table) -> Zones:
    ids, zone_of = nodes.names("node_id"), _zones(nodes.text("zone_id", empty=""))
    ends = [_zones(demand.text(column)) for column in ("o_zone_id", "d_zone_id")]
    centroid = [kind.casefold() == "centroid" for kind in nodes.text("node_type", empty="")]
    members: dict[str, list[int]] = {}
    for node, zone in enumerate(zone_of if any(zone_of) else ids):
        members.setdefault(zone, []).append(node)

    places: dict[str, int] = {}
    added: dict[str, list[int]] = {}
    by_number = []
    for zone in dict.fromkeys(ends[0] + ends[1]):
        own = members.get(zone, [])
        marked = [node for node in own if centroid[node]]
        if zone in ids and centroid[ids[zone]] and (ids[zone] in marked or not marked):
            by_number += [zone] * (not marked)
            marked = [ids[zone]]
        own = marked or own
        if not own:
            side = int(zone not in ends[0])
            cause = f"unknown zone {quoted(zone)}; no node has this zone_id"
            raise demand.error(ends[side].index(zone), ("o_zone_id", "d_zone_id")[side], cause)
        places[zone] = own[0] if len(own) == 1 else len(nodes) + len(added)
        if len(own) > 1:
            added[f"zone {zone}"] = own
    if by_number:
        warn(
            f"{nodes.source}: no centroid has the zone_id {listing(by_number)}; "
            "their trips use the centroids that have it as node_id"
        )

    closed = np.append(centroid, np.ones(len(added), bool))
    closed[[node for own in added.values() for node in own]] = False  # connectors lead through them
    names = {node: zone_of[node] for node in np.flatnonzero(closed[: len(nodes)]).tolist()}
    names |= {node: zone for zone, node in places.items()}
    ranks = np.where(closed, 0, np.where(np.isin(np.arange(len(closed)), list(names)), 1, 2))
    order = ranks.argsort(kind="stable")
    spokes = [(len(nodes) + at, node) for at, own in enumerate(added.values()) for node in own]
    connectors = np.reshape([*spokes, *(spoke[::-1] for spoke in spokes)], (-1, 2))
    origins, destinations = (np.array([places[zone] for zone in end]) for end in ends)
    listed = tuple(names[node] for node in order[: len(names)].tolist())
    return Zones(order, int(closed.sum()), listed, added, connectors, origins, destinations)
