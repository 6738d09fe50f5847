"""MATPOWER cases (format version 2) to and from feeders."""

from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, located
from moopt.files.text import read_text
from moopt.problems.reactive_power.instance import (
    MOST_BUSES,
    Catalogue,
    Feeder,
    linear_drop,
    radial_tree,
)
from moopt.problems.reactive_power.matlab import FIELDS, interpret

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


def read_case(path: Path) -> Feeder:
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
    feeder = _feeder(path, bus, gen, branch, base.item())
    drop = np.abs(linear_drop(feeder.parent, feeder.impedance, feeder.load)).max()
    if drop > _ABSURD_DROP:
        raise located(
            path,
            text.rstrip().count("\n") + 1,
            f"as the file ends, the loads would drop the voltage by {drop:.0f} per unit; if it "
            "holds kW or ohms, the statements that convert them are missing or cut short",
        )
    return feeder


def _feeder(path: Path, bus: _Matrix, gen: _Matrix, branch: _Matrix, base_mva: float) -> Feeder:
    _drop_out_of_service(bus, gen, branch)
    places = _places(bus)
    if len(places) > MOST_BUSES:
        raise InputError(f"{path}: {len(places):,} buses; the limit is {MOST_BUSES:,}")
    names = [f"{number:.15g}" for number in places]
    sources = np.flatnonzero(bus["type"] == _SOURCE).tolist()
    if not sources or len(sources) == len(names):
        raise InputError(f"{path}: mpc.bus needs a source (type 3) and a bus that it feeds")
    ends = np.column_stack([branch.buses("fbus", places), branch.buses("tbus", places)])
    tree = radial_tree(names, ends, sources, branch.error, bus.error)
    load, voltage = _apply_generators(bus, gen, places)
    bus.require((bus["type"] != _SOURCE) | (voltage > 0), "Vm", "a source voltage above 0")
    ratio = branch["ratio"]
    branch.require((ratio == 0) | ((ratio > 0.01) & (ratio < 100)), "ratio", "0, or about 1")

    def of_branch(values: Array, at_source: float) -> Array:
        return np.where(tree.branch >= 0, values[tree.branch], at_source)

    # A phase shift turns every angle below it alike, so on a tree it changes no magnitude.
    return Feeder(
        buses=tuple(names[place] for place in tree.order),
        parent=tree.parent,
        impedance=of_branch((branch["r"] + 1j * branch["x"]) / base_mva, 0),
        charging=of_branch(branch["b"] * base_mva, 0),
        tap=of_branch(np.where(ratio == 0, 1.0, ratio), 1),
        tap_at_parent=of_branch(ends[:, 0], -1) != tree.order,
        load=load[tree.order],
        shunt=(bus["Gs"] + 1j * bus["Bs"])[tree.order],
        source_voltage=np.where(tree.parent < 0, voltage[tree.order], 1.0),
        vmin=bus["Vmin"][tree.order],
        vmax=bus["Vmax"][tree.order],
        base_kv=bus["baseKV"][tree.order],
        catalogue=Catalogue(),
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


def _apply_generators(bus: _Matrix, gen: _Matrix, places: dict[float, int]) -> tuple[Array, Array]:
    """A generator sets its source's voltage, and elsewhere is a negative load."""
    load, voltage, kinds = bus["Pd"] + 1j * bus["Qd"], bus["Vm"].copy(), bus["type"]
    output, setpoint = gen["Pg"] + 1j * gen["Qg"], gen["Vg"]
    for row, place in enumerate(gen.buses("bus", places)):
        if kinds[place] == _CONTROLLED:
            raise gen.error(
                row,
                f"the generator at bus {bus['bus_i'][place]:.15g} is voltage-controlled "
                "(a PV bus), which is not supported; give the bus type 1 to fix its Pg and Qg",
            )
        if kinds[place] == _SOURCE:
            voltage[place] = setpoint[row]
        else:
            load[place] -= output[row]
    return load, voltage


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
