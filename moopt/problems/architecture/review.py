"""One design examined in full: what `evaluate` reports and the picture shows."""

import itertools
from typing import Any

import numpy as np

from moopt.core.errors import counted, listing
from moopt.problems.architecture.analysis import NOWHERE
from moopt.problems.architecture.designs import Design, component_names
from moopt.problems.architecture.instance import ROUNDING, System
from moopt.problems.architecture.scoring import Scoring, score_rows
from moopt.problems.architecture.simulation import simulate


class Review:
    def __init__(self, system: System, scoring: Scoring, design: Design) -> None:
        self.system, self.design, self._workload = system, design, scoring.workload
        tables, row = design.to_row(scoring.tables)
        scores, self._findings = score_rows(scoring._replace(tables=tables), row[None])
        self.score, self._timing = scores[0], self._findings.timing
        self.ratios = self._timing.response / scoring.workload.deadline
        self.node_load, self.bus_load = np.split(self._timing.load, [tables.layout.nodes])
        bought = np.split(self._findings.bought, [tables.layout.nodes])
        self.nodes, self.buses = (np.flatnonzero(mask).tolist() for mask in bought)

    def topology(self) -> str:
        nodes, buses = len(self.nodes), len(self.buses)
        wiring = f", {buses} bus{'es' if buses > 1 else ''}" if buses else ""
        return f"{counted(nodes, 'node')}{wiring}"

    def summary(self) -> dict[str, Any]:
        system, design = self.system, self.design
        processors = sorted(design.processor[self.nodes], reverse=True)
        return {
            "topology": self.topology(),
            "processors": " ".join(system.processors[kind].name for kind in processors),
            "bus_types": " ".join(system.buses[kind].name for kind in design.bus_type[self.buses]),
            "tightest_scenario": system.scenarios[self.ratios.argmax()].name,
            "bus_utilisation": float(self.bus_load.max(initial=0.0)),
        }

    def scenarios(self, simulated: bool) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = [
            {"scenario": s.name, "response_ms": response, "deadline_ms": s.deadline_ms}
            for s, response in zip(
                self.system.scenarios, self._timing.response.tolist(), strict=True
            )
        ]
        if simulated:
            for row, times in zip(rows, simulate(self._workload, self._timing), strict=True):
                row |= {"simulated_worst_ms": max(times), "simulated_mean_ms": np.mean(times)}
        return rows

    def resources(self) -> list[dict[str, Any]]:
        """The nodes and buses that are bought."""
        system, design = self.system, self.design
        nodes = [
            {
                "resource": design.names[node],
                "type": system.processors[design.processor[node]].name,
                "load": float(self.node_load[node]),
                "serves": ", ".join(component_names(system, design, node)),
            }
            for node in self.nodes
        ]
        return nodes + [
            {
                "resource": f"bus {bus + 1}",
                "type": system.buses[design.bus_type[bus]].name,
                "load": float(self.bus_load[bus]),
                "serves": ", ".join(itertools.compress(design.names, design.attached[bus])),
            }
            for bus in self.buses
        ]

    def components(self) -> list[dict[str, Any]]:
        system, design = self.system, self.design
        return [
            {
                "component": component.name,
                "node": design.names[node],
                "processor": system.processors[design.processor[node]].name,
            }
            for component, node in zip(system.components, design.node_of, strict=True)
        ]

    def faults(self) -> list[str]:
        """Where the rules of connection and placement are broken."""
        return [*self._unconnected(), *self._misplaced(), *self._misgrouped()]

    def _unconnected(self) -> list[str]:
        names, resource = self.design.names, self._timing.resource
        sends = np.ones(len(resource) // 2, dtype=bool)
        sends[self._workload.first_step[1:] - 1] = False
        steps = np.flatnonzero(sends & (resource[1::2] == NOWHERE))
        pairs = {tuple(sorted(resource[[2 * step, 2 * step + 2]])) for step in steps}
        return [
            f"{names[a]} and {names[b]} talk but share no bus" for a, b in sorted(pairs) if a != b
        ]

    def _misplaced(self) -> list[str]:
        system, design, faults = self.system, self.design, []
        types = [system.processors[kind] for kind in design.processor]
        for name, kind, needed in zip(design.names, types, self._findings.memory, strict=True):
            if needed > kind.memory_mb * (1 + ROUNDING):
                faults.append(f"{name} needs {needed:g} MB, and {kind.name} has {kind.memory_mb:g}")
        for component, node in zip(system.components, design.node_of, strict=True):
            if component.processors and types[node].name not in component.processors:
                faults.append(f"{component.name} may not run on {types[node].name}")
        return faults

    def _misgrouped(self) -> list[str]:
        system, node_of = self.system, self.design.node_of
        split = [g for g in system.together if len(set(node_of[list(g)])) > 1]
        sharing = [g for g in system.apart if len(set(node_of[list(g)])) < len(g)]
        return [
            f"{listing(system.components[member].name for member in group)} must be {rule}"
            for rule, groups in (("together", split), ("apart", sharing))
            for group in groups
        ]
