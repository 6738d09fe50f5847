"""A design with named nodes, and its TOML file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tomli_w
from pydantic import Field

from moopt.core.arrays import Array
from moopt.core.errors import listing, quoted
from moopt.files.documents import Document, Strict
from moopt.problems.architecture.encoding import Layout, Tables, parts
from moopt.problems.architecture.formats import Name, look_up, numbered
from moopt.problems.architecture.instance import MOST_BUSES, MOST_NODES, System


@dataclass(frozen=True)
class Design:
    names: tuple[str, ...]
    node_of: Array
    processor: Array
    bus_type: Array
    attached: Array
    """For each bus and node, whether they are connected."""

    @classmethod
    def from_row(cls, tables: Tables, row: Array) -> "Design":
        """Without the nodes that are empty and the buses that join nothing."""
        node_of, processor, bus_type, attached = parts(tables.layout, row)
        used, node_of = np.unique(node_of, return_inverse=True)
        attached = attached[:, used].astype(bool)
        joining = attached.sum(axis=1) > 1
        names = tuple(f"n{number}" for number in range(1, len(used) + 1))
        return cls(names, node_of, processor[used], bus_type[joining], attached[joining])

    def to_row(self, tables: Tables) -> tuple[Tables, Array]:
        """A row, and tables for a row of its shape: a file may exceed the system's limits."""
        row = np.concatenate([self.node_of, self.processor, self.bus_type, self.attached.ravel()])
        shaped = tables._replace(
            layout=Layout(len(self.node_of), len(self.names), len(self.bus_type))
        )
        return shaped, row.astype(np.int32)


class _Node(Strict):
    name: Name
    processor: Name
    components: list[Name] = Field(default=[])


class _Wiring(Strict):
    type: Name
    nodes: list[Name] = Field(default=[])
    name: str = ""


class _Design(Strict):
    nodes: list[_Node] = Field(max_length=MOST_NODES)
    buses: list[_Wiring] = Field(default=[], max_length=MOST_BUSES)


def read_design(system: System, path: Path) -> Design:
    document = Document(path)
    file = document.checked(_Design)
    nodes = numbered(document, "nodes", (node.name for node in file.nodes))
    processors = {processor.name: number for number, processor in enumerate(system.processors)}
    buses = {bus.name: number for number, bus in enumerate(system.buses)}
    processor, bus_type = np.zeros(len(nodes), np.int64), np.zeros(len(file.buses), np.int64)
    attached = np.zeros((len(file.buses), len(nodes)), dtype=bool)
    for at, node in enumerate(file.nodes):
        place = ("nodes", at, "processor")
        processor[at] = look_up(document, place, node.processor, processors, "processor")
    for at, bus in enumerate(file.buses):
        bus_type[at] = look_up(document, ("buses", at, "type"), bus.type, buses, "bus type")
        for name in bus.nodes:
            attached[at, look_up(document, ("buses", at, "nodes"), name, nodes, "node")] = True
    return Design(tuple(nodes), _allocation(system, document, file), processor, bus_type, attached)


def _allocation(system: System, document: Document, file: _Design) -> Array:
    known = {component.name: number for number, component in enumerate(system.components)}
    node_of = np.full(len(known), -1)
    for at, node in enumerate(file.nodes):
        place = ("nodes", at, "components")
        for name in node.components:
            component = look_up(document, place, name, known, "component")
            if node_of[component] not in (-1, at):
                first = quoted(file.nodes[node_of[component]].name)
                raise document.error(place, f"component {quoted(name)} is already on node {first}")
            node_of[component] = at
    if missing := [quoted(name) for name, component in known.items() if node_of[component] < 0]:
        cause = f"no node has the component {listing(missing)}, which the system needs"
        raise document.error(("nodes",), cause)
    return node_of


def format_design(system: System, design: Design) -> str:
    nodes = [
        {
            "name": name,
            "processor": system.processors[design.processor[node]].name,
            "components": component_names(system, design, node),
        }
        for node, name in enumerate(design.names)
    ]
    buses = [
        {"type": system.buses[kind].name, "nodes": [design.names[n] for n in np.flatnonzero(on)]}
        for kind, on in zip(design.bus_type, design.attached, strict=True)
    ]
    return tomli_w.dumps({"nodes": nodes, "buses": buses})


def component_names(system: System, design: Design, node: int) -> list[str]:
    return [system.components[at].name for at in np.flatnonzero(design.node_of == node)]
