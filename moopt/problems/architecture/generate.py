"""The radio navigation system, and generated systems built around one design that works."""

import dataclasses
import functools
import math
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.problems.architecture.encoding import build_tables, parts, row_width
from moopt.problems.architecture.formats import read_system
from moopt.problems.architecture.instance import (
    ArchitectureSettings,
    Component,
    Hardware,
    Scenario,
    Step,
    System,
)
from moopt.problems.architecture.scoring import build_scoring, score_rows
from moopt.problems.family import Builtin

_PROCESSORS = tuple(
    Hardware(f"p{mips}", float(mips), float(cost), float(memory))
    for mips, cost, memory in (
        (50, 18, 64),
        (80, 24, 64),
        (120, 33, 128),
        (180, 47, 128),
        (260, 70, 256),
        (400, 118, 256),
        (600, 205, 512),
    )
)
_BUSES = tuple(
    Hardware(f"b{speed}", float(speed), float(cost))
    for speed, cost in ((125, 6), (250, 10), (500, 17), (1000, 30), (2000, 55))
)
_PERIODS_MS = (10.0, 20.0, 25.0, 50.0, 100.0, 200.0, 500.0, 1000.0)
# The design that the workload is scaled to: its hardware, and its busiest processor and bus.
_PROCESSOR, _BUS = 4, 3
_PROCESSOR_LOAD, _BUS_LOAD = 0.6, 0.5
_STAYS_HOME = 0.7


def _radio_navigation(settings: ArchitectureSettings, rng: Rng) -> System:
    return read_system(Path(__file__).with_name("radio-navigation.toml"))


def _generate(size: tuple[int, int, int], settings: ArchitectureSettings, rng: Rng) -> System:
    """Components talk mostly within subsystems, of which the hidden design has one on each node."""
    count, buses = settings.components or size[0], settings.buses or size[2]
    nodes = settings.nodes or size[1]
    home = rng.permutation(count) % min(nodes, count)
    scenarios = _scenarios(home, rng)
    # A scenario runs in the first mode, in the second, or mostly in both.
    runs = rng.choice([1, 2, 3], len(scenarios), p=[0.2, 0.2, 0.6])
    runs[0] = 3
    pairs = rng.permutation(count)[: 2 * math.ceil(count / 10)].reshape(-1, 2).tolist()
    system = System(
        processors=_PROCESSORS,
        buses=_BUSES,
        components=_components(home, rng),
        scenarios=scenarios,
        modes=tuple(tuple(np.flatnonzero(runs & bit).tolist()) for bit in (1, 2)),
        max_nodes=nodes,
        max_buses=buses,
        apart=tuple((min(a, b), max(a, b)) for a, b in pairs if home[a] != home[b]),
    )
    return _with_deadlines(_scaled(system, home), home, rng)


def _components(home: Array, rng: Rng) -> tuple[Component, ...]:
    memory = rng.uniform(0.3, 1, len(home))
    memory *= 0.45 * _PROCESSORS[_PROCESSOR].memory_mb / np.bincount(home, memory).max()
    capable = tuple(processor.name for processor in _PROCESSORS[_PROCESSOR - 1 :])
    return tuple(
        Component(f"c{number}", math.floor(100 * mb) / 100, capable * (rng.random() < 0.05))
        for number, mb in enumerate(memory.tolist(), start=1)
    )


def _scenarios(home: Array, rng: Rng) -> tuple[Scenario, ...]:
    """Chains of three to six steps until every component has one. Faster ones get priority."""
    chains, unused = [], set(range(len(home)))
    while unused:
        chain = [int(rng.choice(sorted(unused)))]
        for _ in range(rng.integers(2, 6)):
            unused.discard(chain[-1])
            near = (home == home[chain[-1]]) | (rng.random() > _STAYS_HOME)
            near[chain[-1]] = False
            choices = np.flatnonzero(near).tolist() or chain[-1:]
            chain.append(int(rng.choice([c for c in choices if c in unused] or choices)))
        unused.discard(chain[-1])
        chains.append(chain)
    scenarios = []
    periods = np.sort(rng.choice(_PERIODS_MS, len(chains))).tolist()
    for number, (period, at) in enumerate(zip(periods, rng.permutation(len(chains)), strict=True)):
        work, traffic = period * rng.lognormal(0, 0.6, (2, len(chains[at])))
        traffic[-1] = 0
        steps = tuple(map(Step, chains[at], work.tolist(), traffic.tolist()))
        scenarios.append(Scenario(f"s{number + 1}", period, period, steps))
    return tuple(scenarios)


def _hidden_design(system: System, home: Array) -> tuple[Array, Array, Array]:
    """Its response times, and the loads of its nodes and buses. One bus joins all nodes."""
    tables = build_tables(system)
    x = np.zeros((1, row_width(tables.layout)), np.int32)
    node_of, processor, bus_type, attached = parts(tables.layout, x)
    node_of[:], processor[:], bus_type[:], attached[:] = home, _PROCESSOR, _BUS, 1
    timing = score_rows(build_scoring(system, tables), x)[1].timing
    return timing.response, timing.load[: tables.layout.nodes], timing.load[tables.layout.nodes :]


def _scaled(system: System, home: Array) -> System:
    _, nodes, buses = _hidden_design(system, home)
    work = (_PROCESSOR_LOAD / np.maximum(nodes, nodes.mean())).tolist()
    traffic = _BUS_LOAD / (float(buses.max(initial=0.0)) or 0.01)

    def scaled(step: Step) -> Step:
        instructions = step.instructions * work[home[step.component]]
        return Step(step.component, round(instructions, -1), step.sends_bytes * traffic // 1)

    scenarios = (
        dataclasses.replace(s, steps=tuple(map(scaled, s.steps))) for s in system.scenarios
    )
    return dataclasses.replace(system, scenarios=tuple(scenarios))


def _with_deadlines(system: System, home: Array, rng: Rng) -> System:
    response, _, _ = _hidden_design(system, home)
    deadlines = np.ceil(response * rng.uniform(1.3, 2.2, len(response))).tolist()
    scenarios = (
        dataclasses.replace(scenario, deadline_ms=deadline)
        for scenario, deadline in zip(system.scenarios, deadlines, strict=True)
    )
    return dataclasses.replace(system, scenarios=tuple(scenarios))


BUILTINS: dict[str, Builtin[System, ArchitectureSettings]] = {
    "radio-navigation": Builtin("the in-car radio navigation system", _radio_navigation),
    "controller": Builtin(
        "6 components on 3 nodes and 2 buses, small enough for exact",
        functools.partial(_generate, (6, 3, 2)),
    ),
    "vehicle": Builtin(
        "60 components on 12 nodes and 4 buses", functools.partial(_generate, (60, 12, 4))
    ),
}
