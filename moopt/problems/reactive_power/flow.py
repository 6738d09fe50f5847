"""Balanced AC power flow on a radial feeder, by backward and forward sweeps over a batch."""

import math
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inner, kernel
from moopt.problems.reactive_power.instance import Feeder, path_sums

# Plans go through the sweeps side by side, in the innermost loop, which then vectorises. Short
# batches are padded, and each plan's result is taken when that plan converges, so a score does
# not depend on the rest of its batch.
_LANES = 64
_MOST_CELLS = 400_000
_MOST_SWEEPS = 500
_LOSS_TOLERANCE = 1e-8  # per unit: 1e-5 kW
_VOLTAGE_TOLERANCE = 1e-7

_fused = kernel(allocates=False, no_cpython_wrapper=True, fastmath={"contract"})
"""As `inner`, with multiplications and additions fused."""


Rows = tuple[Array, ...]
"""An array taken apart beforehand, which in a kernel would be slow to compile."""


class Flows(NamedTuple):
    """For each plan; NaN where the flow does not converge."""

    loss_kw: Array
    under: Array
    """The sum over the buses of the shortfall below `vmin`."""
    over: Array
    overload: Array
    """The sum over the branches of the per cents above `max_loading`."""
    cost: Array
    level_loss_kw: Array
    """By level and plan."""
    voltages: Array
    """Magnitudes by level, plan and bus, when the whole state was asked for."""
    loadings: Array
    """The same for the branches, in per cent of their ratings."""


def lanes_for(buses: int) -> int:
    """Fewer on a very large grid, whose every batch would else overrun a time limit."""
    return _LANES if buses * _LANES <= _MOST_CELLS else 8


def aligned(*shape: int) -> Array:
    """Empty, and starting on a cache line, so that no vector of lanes straddles two."""
    size = math.prod(shape)
    room = np.empty(size + 8)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + size].reshape(shape)


class _Circuit(NamedTuple):
    """The feeder referred to its sources' side of every tap, which leaves no tap in the sweeps."""

    parent: Array
    impedance: Array
    shunt: Array
    load: Array
    start: Array
    ratio: Array
    """A bus's true voltage over its referred one."""
    vmin: Array
    vmax: Array
    bank_size: Array
    bank_cost: Array


class RadialFlow:
    def __init__(self, feeder: Feeder) -> None:
        parent, fed = feeder.parent, feeder.fed
        turns = np.where(feeder.tap_at_parent, -1, 1) * np.log(feeder.tap)
        ratio = np.exp(path_sums(parent, turns))
        series = np.where(feeder.tap_at_parent, ratio, ratio[parent]) ** 2
        half_charging = 0.5j * feeder.charging * series
        shunt = feeder.shunt * ratio**2 + half_charging
        np.add.at(shunt, parent[fed], half_charging[fed])
        self._branches, self.work = int(fed.sum()), len(fed)
        self._circuit = _Circuit(
            parent=parent.astype(np.int64),
            impedance=(feeder.impedance / series).astype(complex),
            shunt=shunt,
            load=feeder.load.astype(complex),
            start=path_sums(parent, np.where(fed, 0.0, feeder.source_voltage)),
            ratio=ratio,
            vmin=np.where(fed, feeder.vmin, 0.0),
            vmax=np.where(fed, feeder.vmax, np.inf),
            bank_size=np.array([0.0, *feeder.catalogue.kvar]) / 1000,
            bank_cost=np.array([0.0, *feeder.catalogue.cost]),
        )

    def solve(self, x: Array, whole: bool = False) -> Flows:
        """`x` holds each bus's bank by its place in the catalogue, from 1; 0 is none."""
        x = np.ascontiguousarray(x, dtype=np.int32)
        figures = np.full((4, len(x)), np.nan)
        magnitudes = np.full((len(x) * whole, x.shape[1]), np.nan)
        width = lanes_for(x.shape[1])
        state, lanes = aligned(5, x.shape[1], width), aligned(6, width)
        _solve(self._circuit, x, tuple(state), tuple(lanes), figures, magnitudes)
        loss, under, over, cost = figures
        loss, unrated = loss * 1000, np.zeros((1, len(magnitudes), self._branches))
        return Flows(loss, under, over, 0 * loss, cost, loss[None], magnitudes[None], unrated)


@kernel(allocates=False)
def _solve(
    circuit: _Circuit, x: Array, state: Rows, lanes: Rows, figures: Array, magnitudes: Array
) -> None:
    e, f, real, imag, q = state
    loss, before, change, under, over, pending = lanes
    for first in range(0, len(x), e.shape[1]):
        width = min(e.shape[1], len(x) - first)
        _load_plans(circuit, x, first, e, f, q, figures)
        for lane in range(e.shape[1]):
            before[lane], pending[lane] = np.inf, lane < width
        left = width
        for _ in range(_MOST_SWEEPS):
            _sum_currents(circuit, e, f, q, real, imag)
            _drop_voltages(circuit, e, f, real, imag, loss, change)
            measured = False
            for lane in range(width):
                steady = abs(loss[lane] - before[lane]) < _LOSS_TOLERANCE + 1e-13 * abs(loss[lane])
                before[lane] = loss[lane]
                if pending[lane] and steady and change[lane] < _VOLTAGE_TOLERANCE:
                    if not measured:
                        _measure_limits(circuit, e, f, under, over)
                        measured = True
                    plan = first + lane
                    figures[0, plan], figures[1, plan] = loss[lane], under[lane]
                    figures[2, plan] = over[lane]
                    for bus in range(len(e) if len(magnitudes) else 0):
                        size = np.sqrt(e[bus, lane] * e[bus, lane] + f[bus, lane] * f[bus, lane])
                        magnitudes[plan, bus] = circuit.ratio[bus] * size
                    pending[lane], left = 0.0, left - 1
            if not left:
                break


@inner
def _load_plans(
    circuit: _Circuit, x: Array, first: int, e: Array, f: Array, q: Array, figures: Array
) -> None:
    for bus in range(len(e)):
        start, demand = circuit.start[bus], circuit.load[bus].imag
        for lane in range(e.shape[1]):
            e[bus, lane], f[bus, lane], q[bus, lane] = start, 0.0, demand
    for plan in range(first, min(first + e.shape[1], len(x))):
        total = 0.0
        for bus in range(len(e)):
            size = x[plan, bus]
            if size:
                q[bus, plan - first] -= circuit.bank_size[size]
                total += circuit.bank_cost[size]
        figures[3, plan] = total


@_fused
def _sum_currents(
    circuit: _Circuit, e: Array, f: Array, q: Array, real: Array, imag: Array
) -> None:
    """Backward: each branch carries conj(S / V) + Y V of every bus below it."""
    lanes = e.shape[1]
    for bus in range(len(e)):
        p, g, b = circuit.load[bus].real, circuit.shunt[bus].real, circuit.shunt[bus].imag
        for lane in range(lanes):
            ve, vf = e[bus, lane], f[bus, lane]
            inverse = 1.0 / (ve * ve + vf * vf)
            conductance, susceptance = g + p * inverse, b - q[bus, lane] * inverse
            real[bus, lane] = conductance * ve - susceptance * vf
            imag[bus, lane] = conductance * vf + susceptance * ve
    for bus in range(len(e) - 1, 0, -1):
        parent = circuit.parent[bus]
        if parent >= 0:
            for lane in range(lanes):
                real[parent, lane] += real[bus, lane]
                imag[parent, lane] += imag[bus, lane]


@_fused
def _drop_voltages(
    circuit: _Circuit, e: Array, f: Array, real: Array, imag: Array, loss: Array, change: Array
) -> None:
    """Forward: V = V at the parent - Z I. Also each plan's loss and largest change of voltage."""
    lanes = e.shape[1]
    for lane in range(lanes):
        loss[lane] = change[lane] = 0.0
    for bus in range(len(e)):
        parent = circuit.parent[bus]
        if parent >= 0:
            r, x = circuit.impedance[bus].real, circuit.impedance[bus].imag
            for lane in range(lanes):
                a, b = real[bus, lane], imag[bus, lane]
                ve, vf = e[parent, lane] - (r * a - x * b), f[parent, lane] - (r * b + x * a)
                moved = abs(ve - e[bus, lane]) + abs(vf - f[bus, lane])
                change[lane] = moved if moved > change[lane] else change[lane]
                loss[lane] += r * (a * a + b * b)
                e[bus, lane], f[bus, lane] = ve, vf


@inner
def _measure_limits(circuit: _Circuit, e: Array, f: Array, under: Array, over: Array) -> None:
    for lane in range(e.shape[1]):
        under[lane] = over[lane] = 0.0
    for bus in range(len(e)):
        ratio, low, high = circuit.ratio[bus], circuit.vmin[bus], circuit.vmax[bus]
        for lane in range(e.shape[1]):
            size = ratio * np.sqrt(e[bus, lane] * e[bus, lane] + f[bus, lane] * f[bus, lane])
            under[lane] += low - size if size < low else 0.0
            over[lane] += size - high if size > high else 0.0
