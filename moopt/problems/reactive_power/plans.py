"""Plans as rows and as tables.

A row has a gene for each bus: its bank's place in the catalogue, from 1. With switched banks and
several levels a second gene for each bus follows, with a bit for each level that it is off at.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import listing, unknown
from moopt.files.columns import Table
from moopt.files.tables import read_table
from moopt.files.units import Column
from moopt.problems.reactive_power.network import Network

KVAR = Column(unit="kVAr", symbols=("size", "rating", "q"))


class Bank(NamedTuple):
    bus: str
    kvar: float
    cost: float
    switched: bool
    on: tuple[str, ...]
    """Its levels; empty is always."""
    place: int


def is_switching(network: Network) -> bool:
    return bool(network.catalogue.switched) and len(network.levels) > 1


def no_banks(network: Network) -> Array:
    return np.zeros(len(network.buses) * (1 + is_switching(network)), np.int32)


def banks(network: Network, x: Array) -> list[Bank]:
    """A plan's banks, with buses in the order that a person would sort them."""
    catalogue, count, levels = network.catalogue, len(network.buses), network.levels.names
    switchable, genes, found = catalogue.switchable.tolist(), x.tolist(), []
    for bus in np.flatnonzero(x[:count]).tolist():
        size = genes[bus]
        off = genes[count + bus] if switchable[size] and len(genes) > count else 0
        on = tuple(name for bit, name in enumerate(levels) if not off >> bit & 1) if off else ()
        kvar, cost = catalogue.kvar[size - 1], catalogue.cost[size - 1]
        found.append(Bank(network.buses[bus], kvar, cost, switchable[size], on, bus))
    return sorted(found, key=lambda bank: (len(bank.bus), bank.bus))


def plan_table(network: Network, x: Array) -> list[list[Any]]:
    """`switched` is a column only where a size is on offer in both kinds."""
    sizes = network.catalogue.kvar
    width = 4 if len(set(sizes)) < len(sizes) else 2 + is_switching(network)
    rows: list[list[Any]] = [["bus", "kvar", "on", "switched"]]
    for bank in banks(network, x):
        rows.append([bank.bus, bank.kvar, " ".join(bank.on), "yes" if bank.switched else "no"])
    return [row[:width] for row in rows]


def read_plan(network: Network, path: Path) -> Array:
    table = read_table(
        path, ("bus", "kvar"), ("on", "switched"), about={"kvar": KVAR}, allow_empty=True
    )
    table.names("bus")
    places = {name: bus for bus, name in enumerate(network.buses) if name}
    buses, catalogue = table.lookup("bus", places, "bus"), network.catalogue
    kinds = [
        switched if text else None
        for text, switched in zip(
            table.text("switched", empty=""), table.truths("switched"), strict=True
        )
    ]
    x, schedules = no_banks(network), table.text("on", empty="")
    for row, kvar in enumerate(table.numbers("kvar", low=0)):
        if not kvar:
            continue
        sizes = [size for size, offered in enumerate(catalogue.kvar, 1) if offered == kvar]
        if not sizes:
            offered = listing(dict.fromkeys(f"{size:g}" for size in catalogue.kvar))
            raise table.error(row, "kvar", f"found {kvar:g}; the catalogue has {offered}")
        if schedules[row] and not network.levels.stated:
            raise table.error(row, "on", "the plan names load levels; give the setting levels too")
        off = _levels_off(network.levels.names, schedules[row].split(), table, row)
        switched = True if off else kinds[row]
        sizes = [size for size in sizes if switched in (None, catalogue.switchable[size])]
        if not sizes:
            cause = f"the catalogue has no {'switched' if switched else 'fixed'} bank of {kvar:g}"
            raise table.error(row, "on" if off else "switched", f"{cause} kVAr")
        x[buses[row]] = min(sizes, key=lambda size: catalogue.cost[size - 1])
        if off:
            x[len(network.buses) + buses[row]] = off
    return x


def _levels_off(levels: tuple[str, ...], words: list[str], table: Table, row: int) -> int:
    """A level's name may have spaces of its own, so the longest that fits is taken."""
    off = (1 << len(levels)) - 1 if words else 0
    names = [name.split() for name in levels]
    while words:
        fitting = [at for at, name in enumerate(names) if words[: len(name)] == name]
        if not fitting:
            raise table.error(row, "on", unknown("level", words[0], levels))
        level = max(fitting, key=lambda at: len(names[at]))
        off, words = off & ~(1 << level), words[len(names[level]) :]
    return off
