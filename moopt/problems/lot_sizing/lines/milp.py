"""A line as a MILP over net demand, with stock counted above the least that any plan holds."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.evaluator import Evaluator
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT
from moopt.problems.lot_sizing.lines.instance import Line
from moopt.solvers.epsilon import Goal
from moopt.solvers.linear import NO_HEURISTICS, Builder
from moopt.solvers.rounding import rounded

_SOURCES = 6
_OPTIONS = {"mip_feasibility_tolerance": 1e-8, "mip_abs_gap": 1e-9}


def largest_lots(line: Line) -> Array:
    """What the capacity and the cap let a product make in a period that it has to itself."""
    fixed = (line.emission[HOLDING] * line.least_stock).sum(axis=0)
    largest = np.full(line.demand.shape, np.inf)
    for room, rate in (
        (line.capacity - line.setup_time[:, None], line.unit_time[:, None]),
        (line.cap - fixed - line.emission[SETUP], line.emission[UNIT]),
    ):
        most = np.divide(room, rate, out=np.full(largest.shape, np.inf), where=rate > 0)
        largest = np.minimum(largest, np.where(room < -1e-9 * np.abs(rate + fixed), 0, most))
    return np.where(largest < line.min_lot * (1 - 1e-9), 0.0, np.maximum(largest, line.min_lot))


class LineMilp:
    """Quantities count in mean demands, which suits the solver's absolute tolerances.

    With `peak`, a column is at least each period's emissions. With `shortage`, demand may go unmet.
    """

    def __init__(
        self,
        evaluator: Evaluator | None,
        line: Line,
        peak: bool = False,
        shortage: bool = False,
        heuristics: bool = False,
    ) -> None:
        self._line, shape = line, line.demand.shape
        usual = np.maximum(line.net_demand.mean(axis=1, keepdims=True), 1e-9 * line.most)
        self.unit = unit = np.where(line.need[:, -1:] > 0, usual, line.most)
        self._demand = demand = line.net_demand / unit
        later, min_lot = (line.need[:, -1:] - line.need) / unit, line.min_lot / unit
        self._builder = builder = Builder()
        largest = np.minimum(np.maximum(later + demand, min_lot), largest_lots(line) / unit)
        self.possible = (largest > 0) & (later + demand > 0)
        self.setups = builder.columns(shape, high=self.possible, integer=True)
        self.made = builder.columns(shape)
        self.stock = builder.columns(shape, high=later + min_lot.max(axis=1, keepdims=True))

        balance = builder.rows(shape, demand, demand)
        builder.add(balance, self.made, 1)
        builder.add(balance, self.stock, -1)
        builder.add(balance[:, 1:], self.stock[:, :-1], 1)
        self._bound_lots(largest, -np.inf, 0)
        if min_lot.any():
            self._bound_lots(min_lot, 0, np.inf)
        if line.limited:
            self._share_time()
        emission = self._scaled(line.emission)
        self._size = float(emission.max()) or 1.0
        self._fixed = (line.emission[HOLDING] * line.least_stock).sum(axis=0)
        size = np.where(emission.any(axis=(0, 1)), emission.max(axis=(0, 1)), 1.0)
        caps = builder.rows(shape[1], high=(line.cap - self._fixed) / size)
        builder.add(caps, self._columns(), emission / size)
        self._peak = builder.columns(int(peak))
        if peak:
            below_peak = builder.rows(shape[1], high=-self._fixed / self._size)
            builder.add(below_peak, self._columns(), emission / self._size)
            builder.add(below_peak, self._peak, -1)
        if shortage:
            self.unmet = builder.columns(shape, high=demand)
            builder.add(balance, self.unmet, 1)
        else:
            self._trace_sources()
        self.program = builder.build(evaluator, **_OPTIONS, **({} if heuristics else NO_HEURISTICS))

    def _bound_lots(self, sizes: Array, low: float, high: float) -> None:
        rows = self._builder.rows(sizes.shape, low, high)
        self._builder.add(rows, self.made, 1)
        self._builder.add(rows, self.setups, -sizes)

    def _share_time(self) -> None:
        line, builder = self._line, self._builder
        per_unit, per_setup = line.unit_time[:, None] * self.unit, line.setup_time[:, None]
        size = float((per_unit + per_setup).mean()) or 1.0
        load = builder.rows(len(line.periods), high=line.capacity / size)
        builder.add(load, self.made, per_unit / size)
        builder.add(load, self.setups, per_setup / size)

    def _trace_sources(self) -> None:
        """Say which of the last few periods makes each demand. This tightens the relaxation."""
        builder, demand = self._builder, self._demand
        period, age = np.nonzero(np.arange(demand.shape[1])[:, None] >= np.arange(_SOURCES))
        supplied = builder.columns((len(demand), len(period)))
        self._sources = supplied, period - age, period
        needs_setup = builder.rows(supplied.shape, high=0)
        builder.add(needs_setup, supplied, 1)
        builder.add(needs_setup, self.setups[:, period - age], -demand[:, period])
        within_lot = builder.rows(demand.shape, high=0)
        builder.add(within_lot[:, period - age], supplied, 1)
        builder.add(within_lot, self.made, -1)
        met = builder.rows(demand.shape, low=demand)
        builder.add(met[:, period], supplied, 1)
        builder.add(met[:, _SOURCES:], self.stock[:, :-_SOURCES], 1)

    def _columns(self) -> Array:
        return np.array([self.setups, self.made, self.stock])

    def _scaled(self, rates: Array) -> Array:
        return np.array([rates[SETUP], rates[UNIT] * self.unit, rates[HOLDING] * self.unit])

    def goal(self, rates: Array) -> Goal:
        vector = self._builder.vector((self._columns(), self._scaled(rates)))
        return Goal(vector, float((rates[HOLDING] * self._line.least_stock).sum()))

    def goals(self, per_period: bool = False) -> list[Goal]:
        line = self._line
        if per_period:
            own = [self.goal(line.emission * mask) for mask in np.eye(len(line.periods))]
        elif len(self._peak):
            own = [Goal(self._builder.vector((self._peak, self._size)))]
        else:
            own = [self.goal(line.emission)]
        return [self.goal(line.cost), *own]

    def to_columns(self, production: Array) -> Array:
        """Each demand comes from the oldest stock."""
        lots = production.reshape(self._demand.shape) / self.unit
        made, needed = (np.pad(a.cumsum(axis=1), ((0, 0), (1, 0))) for a in (lots, self._demand))
        plan = np.array([lots > 0, lots, np.maximum(made - needed, 0)[:, 1:]])
        supplied, source, period = self._sources
        ends = np.minimum(made[:, source + 1], needed[:, period + 1])
        overlap = np.maximum(ends - np.maximum(made[:, source], needed[:, period]), 0)
        emitted = (plan * self._scaled(self._line.emission)).sum(axis=(0, 1)) + self._fixed
        peak = self._peak, emitted.max() / self._size
        return self._builder.vector((self._columns(), plan), (supplied, overlap), peak)

    def to_row(self, columns: Array) -> Array:
        made = np.where(
            (columns[self.setups] > 0.5) & (columns[self.made] > 1e-10), columns[self.made], 0.0
        )
        return tidied(self._line, made * self.unit).ravel()


def tidied(line: Line, made: Array) -> Array:
    """Without the noise in their last digits."""
    return np.clip(rounded(made, line.volume), 0, line.most) + 0.0
