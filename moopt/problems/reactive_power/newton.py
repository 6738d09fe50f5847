"""A network's equations, and their solution without banks by Newton's method."""

import contextlib

import numpy as np
from scipy.sparse import coo_array, csc_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.problems.reactive_power.network import Network

_SHORTEST = 1e-8j  # per unit, for a branch without impedance that has a tap, charging or a rating
_MOST_STEPS = 30
_TOLERANCE = 1e-9
_LOAD_SHARES = (1.0, 0.8, 0.5, 0.2, 0.0)


class Equations:
    """Buses with no impedance between them are one node. The sources are the last nodes.

    A branch's end draws `own * V + across * (V at the far end - V)`. In this form a very short
    branch costs no digits.
    """

    def __init__(self, network: Network) -> None:
        branches, count = network.branches, len(network.buses)
        tap = branches.ratio * np.exp(1j * np.radians(branches.shift))
        bare = (tap == 1) & ~branches.charging.any(axis=1) & np.isinf(branches.rating).all(axis=1)
        ties = (branches.impedance == 0) & bare
        links = coo_array((np.ones(ties.sum()), tuple(branches.ends[ties].T)), (count, count))
        nodes, group = connected_components(links, directed=False)
        is_source = np.bincount(group, ~network.fed) > 0
        self.node = is_source.argsort(kind="stable").argsort()[group]
        self.free = int(nodes - is_source.sum())

        self.branches = np.flatnonzero(~ties)
        self.ends = self.node[branches.ends[~ties]]
        series = 1 / np.where(branches.impedance == 0, _SHORTEST, branches.impedance)[~ties]
        tap, charging = tap[~ties], branches.charging[~ties]
        through = np.column_stack([np.abs(tap) ** -2, np.ones(len(tap))])
        self.across = -series[:, None] / np.column_stack([tap.conj(), tap])
        self._series = series[:, None] * through
        self.own = (self._series + self.across) + charging * through
        self.earth = self.by_node(network.shunt)
        np.add.at(self.earth, self.ends, self.own)

        held = np.flatnonzero(network.setpoint)
        held = held[(~network.fed[held]).argsort(kind="stable")]  # a source has the last word
        self.setpoint, self._angle = np.zeros(nodes), np.zeros(nodes)
        self.setpoint[self.node[held]] = network.setpoint[held]
        self._angle[self.node[held]] = np.radians(network.angle[held])
        self._starts = [self._at_setpoints(np.ones(nodes), self._idle_angles())]
        if network.guess is not None:
            guess = np.ones(nodes, complex)
            guess[self.node] = network.guess
            self._starts.insert(0, self._at_setpoints(np.abs(guess), np.angle(guess)))

    def by_node(self, values: Array) -> Array:
        sums = np.zeros(self.node.max() + 1, complex)
        np.add.at(sums, self.node, values)
        return sums

    def linearised(self, load: Array) -> tuple[Array, SuperLU]:
        """The voltages under this load, and the factorised Jacobian there.

        Where the load is too much, they are those of a lighter one: banks may yet carry it.
        """
        for share in _LOAD_SHARES:
            for start in self._starts:
                with np.errstate(all="ignore"), contextlib.suppress(RuntimeError):  # singular
                    if solved := self._newton(start, share * load):
                        return solved
        raise InputError(
            "the network's power flow has no solution even without load; "
            "check its impedances, shunts and taps, and their units"
        )

    def _at_setpoints(self, sizes: Array, angles: Array) -> Array:
        angles = np.concatenate([angles[: self.free], self._angle[self.free :]])
        return np.where(self.setpoint > 0, self.setpoint, sizes) * np.exp(1j * angles)

    def _idle_angles(self) -> Array:
        """The angles that phase shifts alone give."""
        near, far, free = self.ends.ravel(), self.ends[:, ::-1].ravel(), self.free
        entries = np.concatenate([self._series.ravel(), self.across.ravel()])
        places = np.tile(near, 2), np.concatenate([near, far])
        matrix = csc_array((entries, places), (len(self.setpoint),) * 2)
        fed = matrix[:free, free:] @ np.exp(1j * self._angle[free:])
        with contextlib.suppress(RuntimeError):
            return np.angle(splu(matrix[:free, :free]).solve(-fed))
        return np.zeros(free)

    def _newton(self, start: Array, load: Array) -> tuple[Array, SuperLU] | None:
        voltage, free = start.copy(), self.free
        held = self.setpoint[:free] > 0
        for _ in range(_MOST_STEPS):
            current = self.earth * voltage
            drops = voltage[self.ends[:, ::-1]] - voltage[self.ends]
            np.add.at(current, self.ends, self.across * drops)
            power = (voltage * current.conj() + load)[:free]
            excess = np.abs(voltage[:free]) ** 2 - self.setpoint[:free] ** 2
            mismatch = np.column_stack([np.where(held, excess, power.imag), power.real])
            factors = splu(self._jacobian(voltage, current), "MMD_AT_PLUS_A", 0.01)
            # A step is taken in size and angle, which converges from further away.
            step = factors.solve(-mismatch.ravel()).view(complex) / voltage[:free]
            voltage[:free] *= (1 + step.real) * np.exp(1j * step.imag)
            if (largest := np.abs(step).max(initial=0)) < _TOLERANCE:
                return voltage, factors
            if not largest < 100:
                break
        return None

    def _jacobian(self, voltage: Array, current: Array) -> csc_array:
        """A node's rows are Q, or |V|² where that is held, and P; its columns Re V and Im V."""
        near, far, across = self.ends.ravel(), self.ends[:, ::-1].ravel(), self.across.ravel()
        nodes = np.arange(len(voltage))
        row, column = np.concatenate([nodes, near, near]), np.concatenate([nodes, far, near])
        by_current = voltage[row] * np.concatenate([self.earth, across, -across]).conj()
        by_voltage = np.pad(current.conj(), (0, 2 * len(near)))
        slopes = np.array([by_voltage + by_current, 1j * (by_voltage - by_current)])
        of_size = np.pad([2 * voltage.real, 2 * voltage.imag], ((0, 0), (0, 2 * len(near))))
        entries = np.concatenate(
            [np.where(self.setpoint[row] > 0, of_size, slopes.imag), slopes.real]
        )
        inside = (row < self.free) & (column < self.free)
        rows = 2 * row[inside] + np.array([[0], [0], [1], [1]])
        columns = 2 * column[inside] + np.array([[0], [1], [0], [1]])
        places = rows.ravel(), columns.ravel()
        return csc_array((entries[:, inside].ravel(), places), (2 * self.free,) * 2)
