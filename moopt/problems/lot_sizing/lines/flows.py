"""The best quantities for given setups, found again quickly after a few setups change.

With the setups fixed, what is left is a minimum-cost flow of line time between periods: a product
moves work from one of its lots to the lot before or after. Each period has a price for its time,
from 0 while it has some to spare up to `overtime`, at which it may be overloaded. A product is
first planned under those prices, and shortest paths then restore the balance. The prices also
bound from below what a change costs, which rules out most changes before any path is sought.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, inner
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT
from moopt.problems.lot_sizing.lines.instance import Line

# The layers of `Board.plan`, and the rows of `Board.periods`.
ON, MADE, EXTRA = 0, 1, 2
PRICE, EXCESS, EMITTED = 0, 1, 2
# The entries of `Board.counts`.
TOUCHED, WORK = 0, 1
# numba compiles a function again for each literal that it is called with, but not for these.
YES: Any = np.True_
NO: Any = np.False_
ZERO: Any = np.int64(0)


class Shop(NamedTuple):
    """A line as the kernels read it. Holding cost is folded into the cost of making a unit."""

    need: Array
    min_lot: Array
    unit_time: Array
    setup_time: Array
    capacity: Array
    cap: Array
    setup_cost: Array
    unit_cost: Array
    emission: Array
    fixed_cost: float
    fixed_emissions: Array
    dust: Array
    """For each product, a quantity that can only be rounding."""
    spare: Array
    """The same for each period's time."""

    @classmethod
    def of(cls, line: Line) -> "Shop":
        most = line.setup_time.sum() + line.unit_time @ line.most[:, 0] + 1
        capacity = np.minimum(line.capacity, most)
        fields = (
            line.need,
            line.min_lot,
            line.unit_time,
            line.setup_time,
            capacity,
            line.cap,
            line.cost[SETUP],
            unit_rates(line.cost),
            line.emission,
            (line.cost[HOLDING] * (line.least_stock - line.need)).sum(),
            (line.emission[HOLDING] * line.least_stock).sum(axis=0),
            1e-12 * line.volume[:, 0],
            1e-11 * capacity,
        )
        return cls._make(np.array(f, float, order="C") if np.ndim(f) else float(f) for f in fields)


def unit_rates(rates: Array) -> Array:
    """For making a unit and holding it to the end. Plans differ in nothing else but setups."""
    return rates[UNIT] + rates[HOLDING][:, ::-1].cumsum(axis=1)[:, ::-1]


class Board(NamedTuple):
    """A plan at work, with what is needed to undo a change."""

    plan: Array
    """By product, layer and period: setups, quantities, and stock above the least."""
    periods: Array
    rates: Array
    """The weighted rates of a setup and of a unit."""
    old_plan: Array
    old_periods: Array
    touched: Array
    is_touched: Array
    counts: Array
    distance: Array
    tree: Array
    """For each period: where its path came from, by which product, and its state; then a queue."""

    @classmethod
    def empty(cls, products: int, periods: int) -> "Board":
        plan, by_period = np.zeros((products, 3, periods)), np.zeros((3, periods))
        rates = np.zeros((2, products, periods))
        marks = np.zeros(products, np.int64), np.zeros(products, np.int64), np.zeros(2, np.int64)
        paths = np.zeros(periods), np.zeros((4, periods), np.int64)
        return cls(plan, by_period, rates, plan.copy(), by_period.copy(), *marks, *paths)


_FROM, _BY, _STATE, _QUEUE = 0, 1, 2, 3
_UNSEEN, _SEEN, _SETTLED = 0, 1, 2


@inlined
def touch(board: Board, p: int) -> None:
    """Keep a product's plan as it was, before its first change."""
    if not board.is_touched[p]:
        board.is_touched[p] = 1
        board.touched[board.counts[TOUCHED]] = p
        board.counts[TOUCHED] += 1
        for layer in range(3):
            for t in range(board.plan.shape[2]):
                board.old_plan[p, layer, t] = board.plan[p, layer, t]


@inlined
def release(board: Board, undo: bool) -> None:
    for i in range(board.counts[TOUCHED]):
        p = board.touched[i]
        board.is_touched[p] = 0
        for layer in range(3 * undo):
            for t in range(board.plan.shape[2]):
                board.plan[p, layer, t] = board.old_plan[p, layer, t]
    board.counts[TOUCHED] = 0


@inlined
def refill(shop: Shop, board: Board, p: int) -> bool:
    """Quantities for a touched product's setups. False if its first comes too late.

    A lot that was there before keeps the stock that it started with, unless that was forced on it.
    """
    plan, count = board.plan, board.plan.shape[2]
    total, start, forced = 0.0, -1, False
    for t in range(count + 1):
        if t < count and plan[p, ON, t] == 0:
            plan[p, MADE, t] = 0.0
            continue
        target = shop.need[p, t - 1] if t else 0.0
        if start >= 0:
            forced |= shop.min_lot[p, start] > 0
            if t < count and not forced and board.old_plan[p, ON, t]:
                target += board.old_plan[p, EXTRA, t - 1]
            plan[p, MADE, start] = max(target - total, shop.min_lot[p, start])
            total += plan[p, MADE, start]
        elif target > 0:
            return False
        for s in range(max(start, 0), t):
            plan[p, EXTRA, s] = total - shop.need[p, s]
        start = t
    return True


@inlined
def _movable(shop: Shop, board: Board, p: int, source: int, target: int) -> float:
    """How much of a lot its neighbour could make instead."""
    amount = board.plan[p, MADE, source] - shop.min_lot[p, source]
    return min(amount, board.plan[p, EXTRA, target - 1]) if target > source else amount


@inlined
def _move(board: Board, p: int, source: int, target: int, amount: float) -> None:
    board.plan[p, MADE, source] -= amount
    board.plan[p, MADE, target] += amount
    for t in range(min(source, target), max(source, target)):
        board.plan[p, EXTRA, t] += amount if target < source else -amount


@inlined
def priced(shop: Shop, board: Board, p: int, t: int) -> float:
    return board.rates[1, p, t] + shop.unit_time[p] * board.periods[PRICE, t]


@inlined
def follow_prices(shop: Shop, board: Board, p: int, loaded: bool) -> bool:
    """Move each quantity to the neighbouring lot where that is cheaper: earlier, then later.

    `loaded` says that the periods' loads include the product. True if anything moved.
    """
    count, moved = board.plan.shape[2], False
    for later in range(2):
        source, dear = ZERO, -math.inf
        for step in range(count):
            t = step if later else count - 1 - step
            if board.plan[p, ON, t]:
                price = priced(shop, board, p, t)
                amount = _movable(shop, board, p, source, t) if price < dear else 0.0
                if amount > shop.dust[p]:
                    _move(board, p, source, t, amount)
                    board.periods[EXCESS, source] -= loaded * amount * shop.unit_time[p]
                    board.periods[EXCESS, t] += loaded * amount * shop.unit_time[p]
                    moved = True
                source, dear = t, price * (1 - 1e-10)
    return moved


@inlined
def priced_change(shop: Shop, board: Board, p: int) -> float:
    change = 0.0
    for t in range(board.plan.shape[2]):
        setup = board.rates[0, p, t] + shop.setup_time[p] * board.periods[PRICE, t]
        change += setup * (board.plan[p, ON, t] - board.old_plan[p, ON, t])
        change += priced(shop, board, p, t) * (board.plan[p, MADE, t] - board.old_plan[p, MADE, t])
    return change


@inlined
def add_load(shop: Shop, board: Board, plan: Array, p: int, sign: float) -> None:
    for t in range(plan.shape[2]):
        load = shop.setup_time[p] * plan[p, ON, t] + shop.unit_time[p] * plan[p, MADE, t]
        board.periods[EXCESS, t] += sign * load


@inner
def rebalance(shop: Shop, board: Board, overtime: float, allowance: float, most_work: int) -> bool:
    """Balance time and prices, and drop lots that run empty. False once it costs too much."""
    periods, count = board.periods, board.plan.shape[2]
    changed = True
    while changed:
        changed = False
        for t in range(count - 1, -1, -1):
            while board.counts[WORK] < most_work:
                excess, price = periods[EXCESS, t], periods[PRICE, t]
                if abs(excess) <= shop.spare[t] or (
                    price >= overtime if excess > 0 else price <= 0
                ):
                    break
                allowance -= _augment(shop, board, t, math.copysign(1.0, excess), overtime)
                changed = True
                if allowance < 0:
                    return False
        for i in range(0 if changed else board.counts[TOUCHED]):
            p = board.touched[i]
            for t in range(count):
                if board.plan[p, ON, t] and board.plan[p, MADE, t] <= shop.dust[p]:
                    board.plan[p, ON, t] = board.plan[p, MADE, t] = 0.0
                    periods[EXCESS, t] -= shop.setup_time[p]
                    changed = True
            # No path leads through an empty lot, so one may have hidden a cheaper neighbour.
            changed |= follow_prices(shop, board, p, YES)
    return True


@inlined
def _augment(shop: Shop, board: Board, root: int, sign: float, overtime: float) -> float:
    """Push work out of a period (sign 1) or pull it in, by the cheapest path. Gives the dual gain.

    A path ends in a period that is out of balance the other way, or whose price reaches its limit.
    """
    periods, tree, distance = board.periods, board.tree, board.distance
    tree[_QUEUE, 0], tree[_STATE, root], distance[root] = root, _SEEN, 0.0
    seen, end, length, absorbs = ZERO + 1, root, math.inf, False
    while True:
        t, nearest = root, length
        for i in range(seen):
            s = tree[_QUEUE, i]
            if tree[_STATE, s] == _SEEN and distance[s] < nearest:
                t, nearest = s, distance[s]
        if nearest >= length:
            break
        tree[_STATE, t] = _SETTLED
        if sign * periods[EXCESS, t] < -shop.spare[t]:
            end, length, absorbs = t, nearest, True
            break
        leeway = overtime - periods[PRICE, t] if sign > 0 else periods[PRICE, t]
        if nearest + leeway < length:
            end, length = t, nearest + leeway
        seen = _reach_from(shop, board, t, sign, seen)
        board.counts[WORK] += len(board.plan) + seen
    gain = 0.0
    for i in range(seen):
        t = tree[_QUEUE, i]
        if tree[_STATE, t] == _SETTLED:
            step = sign * max(length - distance[t], 0.0)
            periods[PRICE, t] = min(max(periods[PRICE, t] + step, 0.0), overtime)
            gain += step * periods[EXCESS, t]
        tree[_STATE, t] = _UNSEEN
    time = sign * periods[EXCESS, root]
    if absorbs:
        time = min(time, -sign * periods[EXCESS, end])
    else:
        periods[PRICE, end] = overtime if sign > 0 else 0.0
    for moving in range(2):
        t = end
        while t != root:
            p, s = tree[_BY, t], tree[_FROM, t]
            source, target = (s, t) if sign > 0 else (t, s)
            if moving:
                touch(board, p)
                _move(board, p, source, target, time / shop.unit_time[p])
            else:
                time = min(time, _movable(shop, board, p, source, target) * shop.unit_time[p])
            t = s
    periods[EXCESS, root] -= sign * time
    periods[EXCESS, end] += sign * time
    return gain


@inlined
def _reach_from(shop: Shop, board: Board, t: int, sign: float, seen: int) -> int:
    """Offer paths to the lots next to those of this period. Gives how many periods are seen."""
    plan, tree, distance, count = board.plan, board.tree, board.distance, board.plan.shape[2]
    for p in range(len(plan)):
        if plan[p, ON, t] == 0 or shop.unit_time[p] == 0:
            continue
        for side in range(-1, 2, 2):
            s = t + side
            while 0 <= s < count and plan[p, ON, s] == 0:
                s += side
            if s < 0 or s == count or tree[_STATE, s] == _SETTLED:
                continue
            source, target = (t, s) if sign > 0 else (s, t)
            if _movable(shop, board, p, source, target) <= shop.dust[p]:
                continue
            dearer = priced(shop, board, p, target) - priced(shop, board, p, source)
            way = distance[t] + max(dearer / shop.unit_time[p], 0.0)
            if tree[_STATE, s] == _UNSEEN:
                tree[_STATE, s], tree[_QUEUE, seen], distance[s] = _SEEN, s, math.inf
                seen += 1
            if way < distance[s]:
                distance[s], tree[_FROM, s], tree[_BY, s] = way, t, p
    return seen
