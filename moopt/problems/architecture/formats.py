"""A system as a TOML file."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import tomli_w
from pydantic import AfterValidator, BeforeValidator, Field

from moopt.core.errors import quoted, unknown, warn
from moopt.files.documents import Document, Place, Strict
from moopt.problems.architecture.instance import (
    MOST_BUSES,
    MOST_COMPONENTS,
    MOST_MODES,
    MOST_NODES,
    MOST_STEPS,
    MOST_TYPES,
    ArchitectureSettings,
    Component,
    Hardware,
    Scenario,
    Step,
    System,
)


def _not_tiny(value: float) -> float:
    if value < 1e-9:
        raise ValueError("expected at least 1e-9")
    return value


def _not_truth(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    return value


_NUMBER = BeforeValidator(_not_truth)
Name = Annotated[str, Field(min_length=1)]
_Amount = Annotated[float, Field(ge=0, le=10**15), _NUMBER]
_Positive = Annotated[float, Field(gt=0, le=10**15), _NUMBER, AfterValidator(_not_tiny)]


class _Processor(Strict):
    name: Name
    mips: _Positive
    cost: _Amount
    memory_mb: _Amount = math.inf


class _Bus(Strict):
    name: Name
    kbit_per_s: _Positive
    cost: _Amount


class _Component(Strict):
    name: Name
    memory_mb: _Amount = 0.0
    processors: list[Name] = Field(default=[])


class _Step(Strict):
    component: Name
    instructions: _Amount
    sends_bytes: _Amount = 0.0


class _Scenario(Strict):
    name: Name
    period_ms: _Positive
    deadline_ms: _Positive
    steps: list[_Step] = Field(min_length=1)


def _as_table(entry: Any) -> Any:
    return entry if isinstance(entry, dict) else {"name": entry}


class _System(Strict):
    max_nodes: Annotated[int, _NUMBER] = Field(ge=1, le=MOST_NODES)
    max_buses: Annotated[int, _NUMBER] = Field(default=1, ge=0, le=MOST_BUSES)
    modes: list[list[Name]] = Field(default=[], max_length=MOST_MODES)
    together: list[list[Name]] = Field(default=[], max_length=MOST_COMPONENTS)
    apart: list[list[Name]] = Field(default=[], max_length=MOST_COMPONENTS)
    processors: list[_Processor] = Field(min_length=1, max_length=MOST_TYPES)
    buses: list[_Bus] = Field(default=[], max_length=MOST_TYPES)
    components: list[Annotated[_Component, BeforeValidator(_as_table)]] = Field(default=[])
    scenarios: list[_Scenario] = Field(min_length=1)


def read_system(path: Path, settings: ArchitectureSettings | None = None) -> System:
    document = Document(path)
    file = document.checked(_System)
    if (steps := sum(len(scenario.steps) for scenario in file.scenarios)) > MOST_STEPS:
        raise document.error((), f"found {steps:,} steps; the limit is {MOST_STEPS:,}")
    numbered(document, "buses", (bus.name for bus in file.buses))
    components = _components(document, file)
    known = {component.name: number for number, component in enumerate(components)}
    return System(
        processors=_slowest_first(
            Hardware(p.name, p.mips, p.cost, p.memory_mb) for p in file.processors
        ),
        buses=_slowest_first(Hardware(bus.name, bus.kbit_per_s, bus.cost) for bus in file.buses),
        components=components,
        scenarios=tuple(
            _scenario(document, number, scenario, known)
            for number, scenario in enumerate(file.scenarios)
        ),
        modes=_modes(document, file),
        max_nodes=file.max_nodes,
        max_buses=file.max_buses,
        together=_groups(document, "together", file.together, known, "component"),
        apart=_groups(document, "apart", file.apart, known, "component"),
    )


def numbered(document: Document, key: str, names: Iterable[str]) -> dict[str, int]:
    """The distinct names of a list's entries, each with its number."""
    numbers: dict[str, int] = {}
    for number, name in enumerate(names):
        if numbers.setdefault(name, number) != number:
            raise document.error((key, number), f"the name {quoted(name)} stands twice")
    return numbers


def look_up(
    document: Document, place: Place, name: str, known: Mapping[str, int], what: str
) -> int:
    if name not in known:
        raise document.error(place, unknown(what, name, known))
    return known[name]


def _slowest_first(types: Iterable[Hardware]) -> tuple[Hardware, ...]:
    return tuple(sorted(types, key=lambda hardware: (hardware.speed, hardware.cost)))


def _components(document: Document, file: _System) -> tuple[Component, ...]:
    """Those listed, or else those that the steps name."""
    types = numbered(document, "processors", (processor.name for processor in file.processors))
    used = dict.fromkeys(step.component for scenario in file.scenarios for step in scenario.steps)
    if (count := len(file.components or used)) > MOST_COMPONENTS:
        raise document.error((), f"found {count:,} components; the limit is {MOST_COMPONENTS:,}")
    if not file.components:
        _warn_of_lookalikes(document, used)
        return tuple(map(Component, used))
    numbered(document, "components", (component.name for component in file.components))
    for number, component in enumerate(file.components):
        for name in component.processors:
            look_up(document, ("components", number, "processors"), name, types, "processor")
    return tuple(Component(c.name, c.memory_mb, tuple(c.processors)) for c in file.components)


def _warn_of_lookalikes(document: Document, names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(name.casefold().strip(), name)) != name:
            warn(f"{document.path}: {quoted(first)} and {quoted(name)} count as two components")


def _scenario(
    document: Document, number: int, entry: _Scenario, known: Mapping[str, int]
) -> Scenario:
    steps = []
    for at, step in enumerate(entry.steps):
        place = ("scenarios", number, "steps", at, "component")
        component = look_up(document, place, step.component, known, "component")
        steps.append(Step(component, step.instructions, step.sends_bytes))
    if steps[-1].sends_bytes:
        warn(
            f"{document.path}: the last step of {quoted(entry.name)} has no step to send to, "
            "so its sends_bytes is not used"
        )
    return Scenario(entry.name, entry.period_ms, entry.deadline_ms, tuple(steps))


def _modes(document: Document, file: _System) -> tuple[tuple[int, ...], ...]:
    known = numbered(document, "scenarios", (scenario.name for scenario in file.scenarios))
    modes = _groups(document, "modes", file.modes or [list(known)], known, "scenario")
    if idle := set(known.values()).difference(*modes):
        name = quoted(file.scenarios[min(idle)].name)
        raise document.error(("modes",), f"scenario {name} is in no mode; add it to one at least")
    return modes


def _groups(
    document: Document, key: str, groups: Sequence[list[str]], known: Mapping[str, int], what: str
) -> tuple[tuple[int, ...], ...]:
    return tuple(
        tuple(sorted({look_up(document, (key, number), name, known, what) for name in group}))
        for number, group in enumerate(groups)
        if group
    )


def write_system(system: System, path: Path) -> dict[Path, str | bytes]:
    names = [component.name for component in system.components]
    content = {
        "max_nodes": system.max_nodes,
        "max_buses": system.max_buses,
        "modes": [[system.scenarios[at].name for at in mode] for mode in system.modes],
        "together": [[names[at] for at in group] for group in system.together],
        "apart": [[names[at] for at in group] for group in system.apart],
        "processors": [
            _table(name=p.name, mips=p.speed, cost=p.cost, memory_mb=p.memory_mb)
            for p in system.processors
        ],
        "buses": [_table(name=b.name, kbit_per_s=b.speed, cost=b.cost) for b in system.buses],
        "components": [
            _table(name=c.name, memory_mb=c.memory_mb or None, processors=c.processors)
            for c in system.components
        ],
        "scenarios": [_scenario_table(scenario, names) for scenario in system.scenarios],
    }
    return {path: tomli_w.dumps(_table(**content))}


def _scenario_table(scenario: Scenario, names: Sequence[str]) -> dict[str, Any]:
    return _table(
        name=scenario.name,
        period_ms=scenario.period_ms,
        deadline_ms=scenario.deadline_ms,
        steps=[
            _table(
                component=names[step.component],
                instructions=step.instructions,
                sends_bytes=step.sends_bytes or None,
            )
            for step in scenario.steps
        ],
    )


def _table(**values: Any) -> dict[str, Any]:
    """Without what is absent or unlimited, and with whole numbers written as such."""
    return {
        key: int(value) if isinstance(value, float) and value.is_integer() else value
        for key, value in values.items()
        if value not in (None, math.inf, [], ())
    }
