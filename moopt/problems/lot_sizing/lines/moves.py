"""Changes to a plan's setups."""

import math

from moopt.core.arrays import Array
from moopt.core.kernels import inlined
from moopt.core.streams import below, uniform
from moopt.problems.lot_sizing.lines.flows import ON, PRICE, ZERO, Board, Shop, priced, touch

_LONGEST_RUN, _LONGEST_REPLAN = 8, 20
_NOISE = 0.4


@inlined
def change_setups(shop: Shop, board: Board, replanning: float, stream: Array) -> None:
    """Add, drop or shift a setup or a run of them. Often another product does the opposite."""
    plan = board.plan
    products, _, count = plan.shape
    p, t, kind = below(stream, products), below(stream, count), uniform(stream)
    side = 1 if uniform(stream) < 0.5 else -1
    s = _within(t + side * (1 + (uniform(stream) < 0.2)), count)
    touch(board, p)
    was = plan[p, ON, t]
    if uniform(stream) < replanning:
        _replan(shop, board, p, t, stream)
    elif kind < 0.2:
        last = _within(t + side * (2 + below(stream, ZERO + _LONGEST_RUN)), count)
        for r in range(t, last, side):
            plan[p, ON, r] = plan[p, ON, r + side]
        plan[p, ON, last] = uniform(stream) < 0.5
    else:
        plan[p, ON, t] = 1 - was
        if kind < 0.7 and plan[p, ON, s] != was:
            plan[p, ON, s] = was
        elif kind < 0.3:
            near = _within(t - 3 + int(7 * uniform(stream)), count)
            plan[p, ON, near] = 1 - plan[p, ON, near]
        for _ in range(4 if uniform(stream) < 0.4 else 0):
            other = below(stream, products)
            if other != p and plan[other, ON, t] != was:
                touch(board, other)
                plan[other, ON, t] = was
                if uniform(stream) < 0.7:
                    plan[other, ON, s] = 1 - was
                return
    for r in range(count):
        if plan[p, ON, r] != board.old_plan[p, ON, r]:
            return
    plan[p, ON, t] = 1 - was


@inlined
def _within(t: int, count: int) -> int:
    return min(max(t, 0), count - 1)


@inlined
def _replan(shop: Shop, board: Board, p: int, around: int, stream: Array) -> None:
    """Wagner and Whitin's best lots under the prices, with some noise, between two setups."""
    plan, count = board.plan, board.plan.shape[2]
    reach = 2 + below(stream, ZERO + _LONGEST_REPLAN // 2)
    first, end = max(around - reach, 0), min(around + reach, count)
    while first > max(around - _LONGEST_REPLAN, 0) and not plan[p, ON, first]:
        first -= 1
    while end < min(around + _LONGEST_REPLAN, count) and not plan[p, ON, end]:
        end += 1
    # The least cost up to each period's end, and where its last lot starts.
    least, starts = board.distance, board.tree[0]
    for t in range(first, end):
        least[t], starts[t], plan[p, ON, t] = math.inf, first, 0.0
    for start in range(first, end):
        setup = board.rates[0, p, start] + shop.setup_time[p] * board.periods[PRICE, start]
        setup *= 1 + _NOISE * (uniform(stream) - 0.5)
        before = least[start - 1] if start > first else 0.0
        made, unit = shop.need[p, start - 1] if start else 0.0, priced(shop, board, p, start)
        for t in range(start, end):
            lot = shop.need[p, t] - made
            cost = before + unit * lot + setup * (lot > 0) * (1 + (lot < shop.min_lot[p, start]))
            if cost < least[t]:
                least[t], starts[t] = cost, start
    while end > first:
        start = starts[end - 1]
        plan[p, ON, start] = shop.need[p, end - 1] > (shop.need[p, start - 1] if start else 0.0)
        end = start
