"""Balanced AC power flow on any network, over a batch of plans.

Each level is solved once without banks. Banks move the voltages little, so the Jacobian that is
factorised there serves every plan, and a step of Newton's method is two triangular solves.
"""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inner, kernel
from moopt.problems.reactive_power.flow import Flows, Rows, aligned, lanes_for
from moopt.problems.reactive_power.instance import ReactivePowerSettings
from moopt.problems.reactive_power.network import LINK, Network
from moopt.problems.reactive_power.newton import Equations

_MOST_STEPS = 100
_TOLERANCE = 1e-8
_ASTRAY = 3.0  # per unit, in one step


class _Circuit(NamedTuple):
    """What all levels share. `Equations` explains the nodes and admittances."""

    node: Array
    ends: Array
    own: Array
    across: Array
    earth: Array
    setpoint: Array
    vmin: Array
    vmax: Array
    counted: Array
    """1 for a branch whose loss counts."""
    per_rating: Array
    """Per cent of the rating for a unit of flow, at either end."""
    by_power: Array
    max_loading: float
    bank_size: Array
    impedance_banks: bool


class _Level(NamedTuple):
    bit: int
    """Its bit in the genes that say when a bank is off."""
    load: Array
    start: Array
    rows: Array
    """The place of each equation in the factors' order, as `columns` has that of each unknown."""
    columns: Array
    pivots: Array
    targets: Array
    """Both triangular solves are one list of `z[target] -= weight * z[origin]`."""
    origins: Array
    weights: Array


class NetworkFlow:
    def __init__(self, network: Network, settings: ReactivePowerSettings) -> None:
        equations, branches = Equations(network), network.branches
        kept, limited = equations.branches, network.fed & network.named
        self._network, self._branches = network, kept
        self._prices = np.array([0.0, *network.catalogue.cost])
        self._switched = network.catalogue.switchable
        self._circuit = _Circuit(
            node=equations.node,
            ends=np.ascontiguousarray(equations.ends),
            own=np.ascontiguousarray(equations.own),
            across=np.ascontiguousarray(equations.across),
            earth=equations.earth,
            setpoint=equations.setpoint,
            vmin=np.where(limited, network.vmin, 0.0),
            vmax=np.where(limited, network.vmax, np.inf),
            counted=(branches.kind[kept] != LINK).astype(float),
            per_rating=np.ascontiguousarray(100 / branches.rating[kept]),
            by_power=branches.rated_by_power[kept],
            max_loading=float(settings.max_loading or np.inf),
            bank_size=np.array([0.0, *network.catalogue.kvar]) / 1000,
            impedance_banks=settings.bank_model == "impedance",
        )
        self._levels = [
            _level(equations, network.load_at(level), level) for level in range(len(network.levels))
        ]
        self.work = sum(len(level.weights) // 6 + len(network.buses) for level in self._levels)

    def solve(self, x: Array, whole: bool = False) -> Flows:
        network, circuit = self._network, self._circuit
        count, buses, levels = len(x), len(network.buses), len(self._levels)
        sizes = np.ascontiguousarray(x[:, :buses], dtype=np.int32)
        off = np.ascontiguousarray(x[:, buses:], dtype=np.int32)
        if off.size:
            off = off * self._switched[sizes]
        width = max(min(lanes_for(4 * buses), count), 1)
        state, lanes = tuple(aligned(5, len(circuit.earth), width)), tuple(aligned(7, width))
        steps = aligned(len(self._levels[0].rows), width)
        figures = np.full((levels, 4, count), np.nan)
        voltages = np.full((levels, count * whole, buses), np.nan)
        solved = np.zeros((levels, count * whole, len(self._branches)))
        loss, under, over, overload = totals = np.zeros((4, count))
        for at, share in enumerate(network.levels.shares):
            results = figures[at], voltages[at], solved[at]
            _solve(circuit, self._levels[at], sizes, off, state, steps, lanes, *results)
            loss += 1000 * share * figures[at, 0]
            totals[1:] += figures[at, 1:]
        loadings = np.zeros((levels, count * whole, len(network.branches.ends)))
        loadings[:, :, self._branches] = solved
        cost = self._prices[sizes].sum(axis=1)
        return Flows(loss, under, over, overload, cost, 1000 * figures[:, 0], voltages, loadings)


def _level(equations: Equations, load: Array, number: int) -> _Level:
    load = equations.by_node(load)
    start, factors = equations.linearised(load)
    # Forwards through the columns of L, then backwards through those of U, scaled to unit pivots.
    lower, upper, pivots = factors.L.tocoo(), factors.U.tocoo(), factors.U.diagonal()
    targets = np.concatenate([lower.row, upper.row[::-1]]).astype(np.uint32)
    origins = np.concatenate([lower.col, upper.col[::-1]]).astype(np.uint32)
    weights = np.concatenate([lower.data, (upper.data / pivots[upper.col])[::-1]])
    needed = (targets != origins) & (weights != 0)
    return _Level(
        bit=1 << min(number, 31),
        load=load,
        start=start,
        rows=factors.perm_r.astype(np.uint32),
        columns=factors.perm_c.astype(np.uint32),
        pivots=pivots,
        targets=targets[needed],
        origins=origins[needed],
        weights=weights[needed],
    )


@kernel(allocates=False)
def _solve(
    circuit: _Circuit,
    level: _Level,
    sizes: Array,
    off: Array,
    state: Rows,
    steps: Array,
    lanes: Rows,
    figures: Array,
    voltages: Array,
    loadings: Array,
) -> None:
    """Plans go side by side. One that has converged stands still, whatever the others do."""
    e, f, real, imag, banks = state
    moving, change = lanes[5], lanes[6]
    for first in range(0, len(sizes), e.shape[1]):
        width = min(e.shape[1], len(sizes) - first)
        for node in range(len(e)):
            start = level.start[node]
            for lane in range(e.shape[1]):
                e[node, lane], f[node, lane], banks[node, lane] = start.real, start.imag, 0.0
        for lane in range(e.shape[1]):
            moving[lane] = lane < width
        for lane in range(width):
            for bus in range(sizes.shape[1]):
                size = sizes[first + lane, bus]
                if size and not (off.shape[1] and off[first + lane, bus] & level.bit):
                    banks[circuit.node[bus], lane] += circuit.bank_size[size]
        for _ in range(_MOST_STEPS):
            _sum_currents(circuit, e, f, real, imag)
            _mismatches(circuit, level, e, f, real, imag, banks, steps)
            _step(level, steps, e, f, moving, change)
            left = 0.0
            for lane in range(width):
                if not _TOLERANCE <= change[lane] < _ASTRAY:
                    moving[lane] = 0.0
                left += moving[lane]
            if not left:
                break
        _measure_buses(circuit, e, f, lanes, voltages, first)
        _measure_branches(circuit, e, f, lanes, loadings, first)
        for lane in range(width):
            for figure in range(4 if change[lane] < _TOLERANCE else 0):
                figures[figure, first + lane] = lanes[figure][lane]


@inner
def _sum_currents(circuit: _Circuit, e: Array, f: Array, real: Array, imag: Array) -> None:
    """What flows from each node into its branches and shunts."""
    for node in range(len(e)):
        g, b = circuit.earth[node].real, circuit.earth[node].imag
        for lane in range(e.shape[1]):
            ve, vf = e[node, lane], f[node, lane]
            real[node, lane], imag[node, lane] = g * ve - b * vf, g * vf + b * ve
    for branch in range(len(circuit.ends)):
        for end in range(2):
            near, far = circuit.ends[branch, end], circuit.ends[branch, 1 - end]
            g, b = circuit.across[branch, end].real, circuit.across[branch, end].imag
            for lane in range(e.shape[1]):
                de, df = e[far, lane] - e[near, lane], f[far, lane] - f[near, lane]
                real[near, lane] += g * de - b * df
                imag[near, lane] += g * df + b * de


@inner
def _mismatches(
    circuit: _Circuit,
    level: _Level,
    e: Array,
    f: Array,
    real: Array,
    imag: Array,
    banks: Array,
    z: Array,
) -> None:
    """Of power, times V without banks over V: nearly linear in V, with the same Jacobian."""
    for node in range(len(z) // 2):
        first, second = level.rows[2 * node], level.rows[2 * node + 1]
        p, q, held = level.load[node].real, level.load[node].imag, circuit.setpoint[node]
        e0, f0 = level.start[node].real, level.start[node].imag
        if held:
            for lane in range(e.shape[1]):
                ve, vf = e[node, lane], f[node, lane]
                z[first, lane] = ve * ve + vf * vf - held * held
                z[second, lane] = ve * real[node, lane] + vf * imag[node, lane] + p
            continue
        for lane in range(e.shape[1]):
            ve, vf = e[node, lane], f[node, lane]
            inverse = 1.0 / (ve * ve + vf * vf)
            g = p * inverse
            b = banks[node, lane] * (1.0 if circuit.impedance_banks else inverse) - q * inverse
            a, c = real[node, lane] + g * ve - b * vf, imag[node, lane] + g * vf + b * ve
            z[first, lane], z[second, lane] = f0 * a - e0 * c, e0 * a + f0 * c


@inner
def _step(level: _Level, z: Array, e: Array, f: Array, moving: Array, change: Array) -> None:
    for entry in range(len(level.weights)):
        target, origin, weight = level.targets[entry], level.origins[entry], level.weights[entry]
        for lane in range(z.shape[1]):
            z[target, lane] -= weight * z[origin, lane]
    for lane in range(z.shape[1]):
        change[lane] = 0.0 if moving[lane] else change[lane]
    for node in range(len(z) // 2):
        first, second = level.columns[2 * node], level.columns[2 * node + 1]
        per_first, per_second = 1.0 / level.pivots[first], 1.0 / level.pivots[second]
        for lane in range(z.shape[1]):
            de = z[first, lane] * per_first * moving[lane]
            df = z[second, lane] * per_second * moving[lane]
            e[node, lane] -= de
            f[node, lane] -= df
            moved = abs(de) + abs(df)
            change[lane] = change[lane] if moved <= change[lane] else moved  # NaN too


@inner
def _measure_buses(
    circuit: _Circuit, e: Array, f: Array, lanes: Rows, voltages: Array, first: int
) -> None:
    under, over, sizes = lanes[1], lanes[2], lanes[4]
    for lane in range(e.shape[1]):
        under[lane] = over[lane] = 0.0
    for bus in range(len(circuit.node)):
        node, low, high = circuit.node[bus], circuit.vmin[bus], circuit.vmax[bus]
        held = circuit.setpoint[node]  # often the limit itself, which rounding must not break
        for lane in range(e.shape[1]):
            size = np.sqrt(e[node, lane] * e[node, lane] + f[node, lane] * f[node, lane])
            sizes[lane] = size = held if held else size
            under[lane] += low - size if size < low else 0.0
            over[lane] += size - high if size > high else 0.0
        for lane in range(min(e.shape[1], len(voltages) - first)):
            voltages[first + lane, bus] = sizes[lane]


@inner
def _measure_branches(
    circuit: _Circuit, e: Array, f: Array, lanes: Rows, loadings: Array, first: int
) -> None:
    loss, overload, squared = lanes[0], lanes[3], lanes[4]
    for lane in range(e.shape[1]):
        loss[lane] = overload[lane] = 0.0
    for branch in range(len(circuit.ends)):
        counted, by_power = circuit.counted[branch], circuit.by_power[branch]
        for lane in range(e.shape[1]):
            squared[lane] = 0.0
        for end in range(2):
            near, far = circuit.ends[branch, end], circuit.ends[branch, 1 - end]
            own, across = circuit.own[branch, end], circuit.across[branch, end]
            scale = circuit.per_rating[branch, end] * circuit.per_rating[branch, end]
            for lane in range(e.shape[1]):
                ve, vf = e[near, lane], f[near, lane]
                de, df = e[far, lane] - ve, f[far, lane] - vf
                a = own.real * ve - own.imag * vf + across.real * de - across.imag * df
                b = own.real * vf + own.imag * ve + across.real * df + across.imag * de
                loss[lane] += counted * (ve * a + vf * b)
                flow = scale * (a * a + b * b) * (ve * ve + vf * vf if by_power else 1.0)
                squared[lane] = flow if flow > squared[lane] else squared[lane]
        for lane in range(e.shape[1] if circuit.max_loading < np.inf else 0):
            excess = np.sqrt(squared[lane]) - circuit.max_loading
            overload[lane] += excess if excess > 0 else 0.0
        for lane in range(min(e.shape[1], len(loadings) - first)):
            loadings[first + lane, branch] = np.sqrt(squared[lane])
