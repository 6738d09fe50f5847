"""Simulated annealing over setups, with the best quantities for each, on a weighted sum."""

import math
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, inner, kernel
from moopt.core.streams import uniform
from moopt.core.threads import check_time
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT
from moopt.problems.lot_sizing.lines.flows import (
    EMITTED,
    EXCESS,
    EXTRA,
    MADE,
    NO,
    ON,
    PRICE,
    TOUCHED,
    WORK,
    ZERO,
    Board,
    Shop,
    add_load,
    follow_prices,
    priced_change,
    rebalance,
    refill,
    release,
    touch,
    unit_rates,
)
from moopt.problems.lot_sizing.lines.instance import Line
from moopt.problems.lot_sizing.lines.moves import change_setups

_MOST_WORK = 10_000_000  # about 0.1 s
_MOVE_WORK = 500_000
_SLOT_CELLS = 100_000
_MOST_SLOTS = 256
_MANY_CELLS = 2000


class Stretch(NamedTuple):
    moves: int
    hot: float
    cold: float
    overtime: float
    cap_penalty: float
    level: float
    level_penalty: float
    """On each period's emissions above `level`, which is an aim and no constraint."""
    replanning: float
    """The share of the moves that plan a stretch of one product anew."""
    peak: bool
    kicks: int
    """So many changes are taken at first, whatever they cost."""
    until_feasible: bool


class Finds(NamedTuple):
    """The best feasible plan met, and then one for each band of emissions that beats `front`."""

    front: Array
    """Sorted by cost."""
    values: Array
    plans: Array


class Walker:
    """Holds a plan, and learns what penalties keep it feasible about half of the time."""

    def __init__(self, line: Line, shop: Shop, peak: bool) -> None:
        self._line, self._shop, self._peak = line, shop, peak
        self._board = Board.empty(*line.demand.shape)
        self._severity = np.full(2, 3.0)
        usual = line.net_demand.mean(axis=1, keepdims=True)
        self._usual = np.maximum(usual, line.min_lot / 4)
        time = (line.setup_time + line.unit_time * usual[:, 0] / 4).mean()
        emitted = line.emission[SETUP] + (line.emission[UNIT] + line.emission[HOLDING]) * usual
        self._sizes = np.array([time or 1.0, emitted.mean() / 4 or 1.0])
        # Replanning is slow, but takes far fewer moves to bring a large line near its best.
        self._replanning = 0.4 if line.demand.size > _MANY_CELLS else 0.1
        self._scale, self._level = 1.0, (math.inf, 0.0)

    @property
    def made(self) -> Array:
        return self._board.plan[:, MADE]

    def begin(self, made: Array, weights: Array, level: float = math.inf, force: float = 0) -> None:
        """Take a plan's setups. `weights` are for cost and for all or each period's emissions."""
        line, board = self._line, self._board
        board.plan[:], board.periods[:] = 0.0, 0.0
        board.plan[:, ON] = made > 0
        rates = weights[0] * line.cost + weights[1:] * line.emission
        board.rates[0], board.rates[1] = rates[SETUP], unit_rates(rates)
        # What a setup more or less is typically worth, which sets temperatures and penalties.
        per_unit = rates[HOLDING] + rates[UNIT].std(axis=1, keepdims=True)
        self._scale = float((rates[SETUP] + per_unit * self._usual).mean() / 2) or 1.0
        self._level = level, force * self._scale / self._sizes[1]

    def walk(
        self, moves: int, heat: tuple[float, float], stream: Array, front: Array | None = None
    ) -> tuple[int, Array, Array]:
        """Up to so many moves. Gives their count, and the values and plans worth keeping."""
        slots = 0 if front is None else min(_SLOT_CELLS // self.made.size, _MOST_SLOTS)
        done, finds, within = self._run(moves, heat, stream, 0, False, slots, front)
        factors = np.where(within < 0.3 * done, 1.5, np.where(within > 0.7 * done, 0.8, 1.0))
        self._severity = np.clip(self._severity * factors, 0.1, 1e5)
        kept = np.isfinite(finds.values)
        return done, finds.values[kept], finds.plans[kept]

    def mend(self, moves: int, stream: Array, kicks: int = 0) -> bool:
        """After some random changes, move only until the plan is feasible. False if it is not."""
        for severity in (10.0, 1000.0):
            check_time()
            self._severity[:] = severity
            if np.isfinite(self._run(moves + kicks, (0.3, 0.3), stream, kicks, True)[1].values[0]):
                return True
            kicks = 0
        return False

    def _run(
        self,
        moves: int,
        heat: tuple[float, float],
        stream: Array,
        kicks: int,
        until_feasible: bool,
        slots: int = 0,
        front: Array | None = None,
    ) -> tuple[int, Finds, Array]:
        figures = *np.multiply(heat, self._scale), *self._severity * self._scale / self._sizes
        hot, cold, overtime, on_caps, level, force = map(float, (*figures, *self._level))
        rest = self._replanning, self._peak, int(kicks), until_feasible
        stretch = Stretch(int(moves), hot, cold, overtime, on_caps, level, force, *rest)
        front = np.empty((0, 2)) if front is None else np.ascontiguousarray(front)
        finds = Finds(front, np.full(1 + slots, math.inf), np.empty((1 + slots, *self.made.shape)))
        within = np.zeros(2)
        return _anneal(self._shop, self._board, stretch, finds, within, stream), finds, within


@kernel(allocates=False)
def _anneal(
    shop: Shop, board: Board, stretch: Stretch, finds: Finds, within: Array, stream: Array
) -> int:
    """`within` counts the moves made from within the capacity, and from within the caps."""
    value, cost = _take_stock(shop, board, stretch.overtime)
    penalty, fits, clean = _penalty(shop, board, stretch)
    kicks, heat = stretch.kicks, stretch.hot
    if fits and clean and not kicks:
        _offer(board, stretch, finds, value + penalty, cost)
    cooling = (stretch.cold / stretch.hot) ** (1 / max(stretch.moves, 1))
    for move in range(stretch.moves):
        over = stretch.until_feasible and finds.values[0] < math.inf
        if over or (move and board.counts[WORK] > _MOST_WORK):
            return move
        heat *= cooling
        within[0] += fits
        within[1] += clean
        allowance = math.inf if kicks else -heat * math.log(1 - uniform(stream))
        # Prices know nothing of caps, so a change may also win back what those cost.
        hope = penalty if not clean or stretch.level_penalty else 0.0
        change_setups(shop, board, stretch.replanning, stream)
        board.counts[WORK] += 3 * board.plan.shape[2]
        bound = 0.0
        for i in range(board.counts[TOUCHED]):
            p = board.touched[i]
            if not refill(shop, board, p):
                bound = math.nan
                break
            follow_prices(shop, board, p, NO)
            bound += priced_change(shop, board, p)
        taken = False
        if board.counts[TOUCHED] and bound <= allowance + hope:
            _copy(board.periods, board.old_periods)
            for i in range(board.counts[TOUCHED]):
                add_load(shop, board, board.old_plan, board.touched[i], -1.0)
                add_load(shop, board, board.plan, board.touched[i], 1.0)
            most_work = board.counts[WORK] + _MOVE_WORK
            if rebalance(shop, board, stretch.overtime, allowance + hope - bound, most_work):
                new_value, new_cost = value, cost
                for i in range(2 * board.counts[TOUCHED]):
                    plan, sign = (board.plan, 1.0) if i % 2 else (board.old_plan, -1.0)
                    weighted, spent = _book(shop, board, plan, board.touched[i // 2], sign)
                    new_value, new_cost = new_value + weighted, new_cost + spent
                new_penalty, now_fits, now_clean = _penalty(shop, board, stretch)
                if now_fits and now_clean and kicks <= 1:
                    _offer(board, stretch, finds, new_value + new_penalty, new_cost)
                taken = new_value + new_penalty <= value + penalty + allowance
                if taken or (stretch.until_feasible and finds.values[0] < math.inf):
                    value, cost, penalty = new_value, new_cost, new_penalty
                    fits, clean, kicks, taken = now_fits, now_clean, max(kicks - 1, 0), True
            if not taken:
                _copy(board.old_periods, board.periods)
        release(board, not taken)
    return stretch.moves


@inner
def _take_stock(shop: Shop, board: Board, overtime: float) -> tuple[float, float]:
    """The best quantities for the board's setups. Gives their weighted sum and their cost."""
    products, _, count = board.plan.shape
    board.counts[WORK] = 0
    for t in range(count):
        board.periods[PRICE, t] = min(board.periods[PRICE, t], overtime)
        board.periods[EXCESS, t] = -shop.capacity[t]
        board.periods[EMITTED, t] = shop.fixed_emissions[t]
    for p in range(products):
        touch(board, p)
        if not refill(shop, board, p):
            first = 0
            while shop.need[p, first] <= 0:
                first += 1
            board.plan[p, ON, first] = 1.0
            refill(shop, board, p)
        follow_prices(shop, board, p, NO)
        add_load(shop, board, board.plan, p, 1.0)
    rebalance(shop, board, overtime, math.inf, board.counts[WORK] + _MOST_WORK)
    release(board, NO)
    value, cost = 0.0, shop.fixed_cost
    for p in range(products):
        weighted, spent = _book(shop, board, board.plan, p, 1.0)
        value, cost = value + weighted, cost + spent
    return value, cost


@inlined
def _book(shop: Shop, board: Board, plan: Array, p: int, sign: float) -> tuple[float, float]:
    """Add a product's emissions to the periods, or take them off. Gives its value and cost."""
    value = cost = 0.0
    for t in range(plan.shape[2]):
        on, made = plan[p, ON, t], plan[p, MADE, t]
        value += board.rates[0, p, t] * on + board.rates[1, p, t] * made
        cost += shop.setup_cost[p, t] * on + shop.unit_cost[p, t] * made
        emitted = shop.emission[SETUP, p, t] * on + shop.emission[UNIT, p, t] * made
        emitted += shop.emission[HOLDING, p, t] * plan[p, EXTRA, t]
        board.periods[EMITTED, t] += sign * emitted
    return sign * value, sign * cost


@inner
def _penalty(shop: Shop, board: Board, stretch: Stretch) -> tuple[float, bool, bool]:
    """The penalties, and whether the capacity and the caps hold."""
    overload = above_cap = above_level = 0.0
    for t in range(board.periods.shape[1]):
        emitted = board.periods[EMITTED, t]
        if board.periods[EXCESS, t] > 10 * shop.spare[t]:
            overload += board.periods[EXCESS, t]
        above_cap += max(emitted - shop.cap[t] * (1 + 1e-10), 0.0)
        above_level += max(emitted - stretch.level, 0.0)
    penalty = stretch.overtime * overload + stretch.cap_penalty * above_cap
    return penalty + stretch.level_penalty * above_level, overload == 0, above_cap == 0


@inner
def _offer(board: Board, stretch: Stretch, finds: Finds, value: float, cost: float) -> None:
    _store(board, finds, ZERO, value)
    front, slots = finds.front, len(finds.values) - 1
    if not slots or len(front) < 2:
        return
    emitted = 0.0
    for own in board.periods[EMITTED]:
        emitted = max(emitted, own) if stretch.peak else emitted + own
    low, high = 0, len(front)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if front[middle, 0] <= cost * (1 + 1e-10) else (low, middle)
    if low and front[low - 1, 1] <= emitted * (1 + 1e-10):
        return
    share = (emitted - front[-1, 1]) / (front[0, 1] - front[-1, 1])
    slot = 1 + int(min(max(share * slots, 0.0), slots - 1.0))
    _store(board, finds, slot, value)


@inner
def _store(board: Board, finds: Finds, slot: int, value: float) -> None:
    if value >= finds.values[slot]:
        return
    finds.values[slot] = value
    for p in range(len(board.plan)):
        for t in range(board.plan.shape[2]):
            finds.plans[slot, p, t] = board.plan[p, MADE, t]


@inner
def _copy(source: Array, target: Array) -> None:
    for row in range(len(source)):
        for t in range(source.shape[1]):
            target[row, t] = source[row, t]
