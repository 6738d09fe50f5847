"""Generated feeders: a trunk with laterals, conductors sized to their load, lumpy demand."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.problems.family import Builtin
from moopt.problems.reactive_power.formats import with_settings
from moopt.problems.reactive_power.instance import (
    USUAL_LIMITS,
    Catalogue,
    Feeder,
    ReactivePowerSettings,
    linear_drop,
    subtree_sums,
)
from moopt.problems.reactive_power.network import Network, as_network

# Ohms per km, from the thinnest overhead conductor to the thickest.
_CONDUCTORS = np.array([1.10 + 0.42j, 0.64 + 0.39j, 0.37 + 0.37j, 0.20 + 0.34j])
_CONDUCTOR_SHARES = (0.05, 0.2, 0.5)


@dataclass(frozen=True)
class _Kind:
    buses: int
    base_kv: float
    megawatts: float
    drop: float
    """The lossless voltage drop at the far end, to which the spans are scaled."""
    equipped: bool = False


def _generate(kind: _Kind, settings: ReactivePowerSettings, rng: Rng) -> Feeder | Network:
    count = settings.buses or kind.buses
    parent = _topology(count, rng)
    kw = rng.lognormal(0, 0.8, count) * (rng.random(count) < 0.85)
    kw[0], kw[-1] = 0, kw[-1] or 1
    kw = np.round(kw * 1000 * kind.megawatts / kw.sum(), 3 if count > 500 else 1)
    load = (kw + 1j * np.round(kw * np.tan(np.arccos(rng.uniform(0.8, 0.92, count))), 3)) / 1000
    share = subtree_sums(parent, kw) / kw.sum()
    ohms = _CONDUCTORS[np.searchsorted(_CONDUCTOR_SHARES, share)] * rng.lognormal(0, 0.5, count)
    ohms[0] = 0
    base_kv = settings.base_kv or kind.base_kv
    ohms *= kind.drop / linear_drop(parent, ohms / base_kv**2, load).max()
    feeder = Feeder(
        buses=tuple(str(bus + 1) for bus in range(count)),
        parent=parent,
        impedance=np.round(ohms, 6) / base_kv**2,
        charging=np.zeros(count),
        tap=np.ones(count),
        tap_at_parent=np.ones(count, dtype=bool),
        load=load,
        shunt=np.zeros(count, complex),
        source_voltage=np.ones(count),
        vmin=np.full(count, USUAL_LIMITS[0]),
        vmax=np.full(count, USUAL_LIMITS[1]),
        base_kv=np.full(count, base_kv),
        catalogue=Catalogue(),
    )
    network = as_network(_equip(feeder, rng) if kind.equipped else feeder)
    return with_settings(network, settings, "the feeder")


def _topology(count: int, rng: Rng) -> Array:
    """Depth first: a line mostly runs on, and now and then a lateral leaves an earlier bus."""
    parent = np.full(count, -1)
    path = [0]
    for bus in range(1, count):
        if len(path) > 2 and rng.random() < 0.28:
            del path[max(2, len(path) - int(rng.geometric(0.33))) :]
        parent[bus] = path[-1]
        path.append(bus)
    return parent


def _equip(feeder: Feeder, rng: Rng) -> Feeder:
    """Add cable charging, fixed shunts, a tapped supply transformer and one regulator."""
    count = len(feeder.buses)
    tap, at_parent = feeder.tap.copy(), feeder.tap_at_parent.copy()
    regulator = rng.integers(1, count)
    tap[regulator], at_parent[regulator] = 1.0125, False
    tap[1], at_parent[1] = 0.975, True
    return dataclasses.replace(
        feeder,
        charging=np.round(rng.uniform(0, 0.2 / count, count), 7) * feeder.fed,
        shunt=(0.0005 + 0.05j) * (rng.random(count) < 3 / count) * feeder.fed,
        tap=tap,
        tap_at_parent=at_parent,
    )


def _builtin(summary: str, kind: _Kind) -> Builtin[Feeder | Network, ReactivePowerSettings]:
    return Builtin(summary, functools.partial(_generate, kind))


BUILTINS = {
    "rural": _builtin("60 buses at 15 kV, too low at the far end", _Kind(60, 15, 4.0, 0.105)),
    "urban": _builtin(
        "40 buses at 11 kV with shunts, charging and taps", _Kind(40, 11, 5.0, 0.07, equipped=True)
    ),
    "village": _builtin("7 buses, small enough for exact", _Kind(7, 11, 1.5, 0.06)),
}
