"""MATPOWER cases (format versions 1 and 2) to networks, and from feeders."""

from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, UnusedWarning, located, warn
from moopt.files.tables import warn_of_unused
from moopt.files.text import read_text
from moopt.problems.reactive_power.instance import (
    MOST_BUSES,
    Feeder,
    linear_drop,
    spanning_tree,
)
from moopt.problems.reactive_power.matlab import FIELDS, interpret
from moopt.problems.reactive_power.network import (
    LINE,
    TRANSFORMER,
    Branches,
    Network,
    arranged,
    as_feeder,
)

_COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
}
_CONTROLLED, _SOURCE, _ISOLATED = 2, 3, 4
_ABSURD_DROP = 20.0


class _Matrix:
    """The rows of bus, gen or branch, with columns by MATPOWER's names."""

    def __init__(self, path: Path, name: str, values: Array, lines: list[int]) -> None:
        self._path, self._name, self._columns = path, name, _COLUMNS[name].split()
        self._values = values if len(values) else np.empty((0, len(self._columns)))
        self._lines = np.array(lines, dtype=np.int64)
        if self._values.shape[1] < len(self._columns):
            missing = self._columns[self._values.shape[1]]
            raise self.error(0, f"missing column {missing}; expected {_COLUMNS[name]}")

    def __getitem__(self, column: str) -> Array:
        values = self._values[:, self._columns.index(column)]
        self.require(np.abs(values) < 1e15, column, "a finite number")
        return values

    def limit(self, column: str) -> Array:
        """Infinite where it is 0, which stands for no limit."""
        values = np.abs(self._values[:, self._columns.index(column)])
        return np.where(values > 0, values, np.inf)

    def keep(self, rows: Array) -> None:
        self._values, self._lines = self._values[rows], self._lines[rows]

    def error(self, row: int, cause: str) -> InputError:
        return located(self._path, int(self._lines[row]), f"mpc.{self._name}: {cause}")

    def require(self, holds: Array, column: str, expected: str) -> None:
        for row in np.flatnonzero(~holds)[:1]:
            found = self._values[row, self._columns.index(column)]
            raise self.error(row, f"{column} is {found:g}; expected {expected}")

    def buses(self, column: str, places: dict[float, int]) -> Array:
        for row, number in enumerate(self[column].tolist()):
            if number not in places:
                raise self.error(row, f"unknown bus {number:.15g}, which is not in mpc.bus")
        return np.array([places[number] for number in self[column].tolist()], dtype=np.int64)


def read_case(path: Path) -> Network:
    text = read_text(path)
    case = interpret(text, path)
    for name in FIELDS:
        if name not in case.fields:
            cause = f"the file ends without mpc.{name}; it is cut short or not a MATPOWER case"
            raise located(path, text.rstrip().count("\n") + 1, cause)
    base = case.fields["baseMVA"]
    if base.size != 1 or not 1e-9 < base.item() < 1e9:
        raise located(path, next(iter(case.lines["baseMVA"]), None), "baseMVA must be above 0")
    bus, gen, branch = (_Matrix(path, n, case.fields[n], case.lines[n]) for n in _COLUMNS)
    network = _network(path, bus, gen, branch, base.item())
    drop = _lossless_drop(network)
    if drop > _ABSURD_DROP:
        raise located(
            path,
            text.rstrip().count("\n") + 1,
            f"as the file ends, the loads would drop the voltage by {drop:.0f} per unit; if it "
            "holds kW or ohms, the statements that convert them are missing or cut short",
        )
    warn_of_unused(path, "field", case.unused, ())
    if network.setpoint[network.fed].any():
        warn(
            f"{path}: the generators' Qmin and Qmax are not used; a generator holds its voltage "
            "whatever that takes",
            UnusedWarning,
        )
    return network


def _lossless_drop(network: Network) -> float:
    """At worst. The tree of a large mesh is far weaker than the mesh, so there by the branch."""
    feeder = as_feeder(network)
    if network.radial:
        return np.abs(linear_drop(feeder.parent, feeder.impedance, feeder.load)).max()
    return float(np.median(np.abs(feeder.impedance * feeder.load)))


def _network(path: Path, bus: _Matrix, gen: _Matrix, branch: _Matrix, base_mva: float) -> Network:
    _drop_out_of_service(bus, gen, branch)
    places = _places(bus)
    if len(places) > MOST_BUSES:
        raise InputError(f"{path}: {len(places):,} buses; the limit is {MOST_BUSES:,}")
    names = [f"{number:.15g}" for number in places]
    sources = np.flatnonzero(bus["type"] == _SOURCE).tolist()
    if not sources or len(sources) == len(names):
        raise InputError(f"{path}: mpc.bus needs a source (type 3) and a bus that it feeds")
    ends = np.column_stack([branch.buses("fbus", places), branch.buses("tbus", places)])
    for row in np.flatnonzero(ends[:, 0] == ends[:, 1])[:1]:
        raise branch.error(row, f"the branch joins bus {names[ends[row, 0]]} to itself")
    tree = spanning_tree(names, ends, sources, bus.error)
    load, generation, setpoint = _apply_generators(bus, gen, places)
    bus.require((bus["type"] != _SOURCE) | (setpoint > 0), "Vm", "a source voltage above 0")
    ratio = branch["ratio"]
    branch.require((ratio == 0) | ((ratio > 0.01) & (ratio < 100)), "ratio", "0, or about 1")
    branches = Branches(
        ends=ends,
        impedance=(branch["r"] + 1j * branch["x"]) / base_mva,
        charging=np.outer(branch["b"] * base_mva, [0.5j, 0.5j]),
        ratio=np.where(ratio == 0, 1.0, ratio),
        shift=branch["angle"],
        kind=np.where(ratio == 0, LINE, TRANSFORMER),
        rating=np.outer(branch.limit("rateA"), [1, 1]),
        rated_by_power=np.ones(len(ends), bool),
    )
    solved = np.ptp(bus["Va"]) > 0 and (bus["Vm"] > 0).all()
    guess = {"guess": bus["Vm"] * np.exp(1j * np.radians(bus["Va"]))} if solved else {}
    return arranged(
        names,
        tree,
        branches,
        load=load,
        demand=bus["Pd"] + 1j * bus["Qd"],
        generation=generation,
        shunt=bus["Gs"] + 1j * bus["Bs"],
        setpoint=setpoint,
        angle=np.where(bus["type"] == _SOURCE, bus["Va"], 0.0),
        vmin=bus["Vmin"],
        vmax=bus["Vmax"],
        base_kv=bus["baseKV"],
        **guess,
    )


def _places(bus: _Matrix) -> dict[float, int]:
    places: dict[float, int] = {}
    for row, number in enumerate(bus["bus_i"].tolist()):
        if places.setdefault(number, row) != row:
            raise bus.error(row, f"bus {number:.15g} stands twice")
    return places


def _drop_out_of_service(bus: _Matrix, gen: _Matrix, branch: _Matrix) -> None:
    bus.require(np.isin(bus["type"], (1, 2, 3, 4)), "type", "1, 2, 3 or 4")
    isolated = bus["bus_i"][bus["type"] == _ISOLATED]
    bus.keep(bus["type"] != _ISOLATED)
    gen.keep((gen["status"] > 0) & ~np.isin(gen["bus"], isolated))
    touches = np.isin(branch["fbus"], isolated) | np.isin(branch["tbus"], isolated)
    branch.keep((branch["status"] != 0) & ~touches)


def _apply_generators(
    bus: _Matrix, gen: _Matrix, places: dict[float, int]
) -> tuple[Array, Array, Array]:
    """By bus: the net load, the output of fixed generators, and the voltage that is held."""
    load, kinds = bus["Pd"] + 1j * bus["Qd"], bus["type"]
    generation, setpoint = np.zeros_like(load), np.where(kinds == _SOURCE, bus["Vm"], 0.0)
    at, output, voltage = gen.buses("bus", places), gen["Pg"] + 1j * gen["Qg"], gen["Vg"]
    gen.require((kinds[at] != _CONTROLLED) | (voltage > 0), "Vg", "a voltage above 0")
    for row, place in enumerate(at):
        if kinds[place] in (_SOURCE, _CONTROLLED):
            setpoint[place] = voltage[row]
        else:
            generation[place] += output[row]
        if kinds[place] != _SOURCE:
            load[place] -= output[row]
    return load, generation, setpoint


def format_case(feeder: Feeder) -> str:
    """Buses keep their names where all are numbers, and are numbered from 1 otherwise."""
    count, fed = len(feeder.buses), feeder.fed
    numeric = all(name.isdecimal() and name[0] != "0" for name in feeder.buses)
    number = np.array(feeder.buses, dtype=np.float64) if numeric else np.arange(1.0, count + 1)
    own, parent, at_parent = number, number[feeder.parent], feeder.tap_at_parent
    z, load, shunt, voltage = feeder.impedance, feeder.load, feeder.shunt, feeder.source_voltage
    bus: list[Any] = [own, np.where(fed, 1, _SOURCE), load.real, load.imag, shunt.real, shunt.imag]
    bus += [1, voltage, 0, feeder.base_kv, 1, feeder.vmax, feeder.vmin]
    branch: list[Any] = [
        np.where(at_parent, parent, own),
        np.where(at_parent, own, parent),
        z.real,
        z.imag,
    ]
    branch += [feeder.charging, 0, 0, 0, np.where(feeder.tap == 1, 0, feeder.tap), 0, 1, -360, 360]
    gen = [own, 0, 0, 999, -999, voltage, 1, 1, 999, *[0] * 12]
    parts = ["function mpc = feeder\nmpc.version = '2';\nmpc.baseMVA = 1;\n"]
    for name, columns, rows in (
        ("bus", bus, fed | ~fed),
        ("gen", gen, ~fed),
        ("branch", branch, fed),
    ):
        table = np.column_stack([np.broadcast_to(column, count) for column in columns])[rows]
        body = "".join("".join(f"\t{value:.15g}" for value in row) + ";\n" for row in table)
        parts.append(f"%\t{_COLUMNS[name].replace(' ', chr(9))}\nmpc.{name} = [\n{body}];\n")
    return "\n".join(parts)
