"""Why no plan on a line is feasible, by period and amount."""

from typing import NoReturn

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InfeasibleError, InputError, listing, quoted
from moopt.core.evaluator import Evaluator
from moopt.problems.lot_sizing.instance import HOLDING
from moopt.problems.lot_sizing.lines.instance import Line
from moopt.problems.lot_sizing.lines.milp import LineMilp, largest_lots
from moopt.problems.lot_sizing.lines.scoring import TOLERANCE

_NODES = 1000


def check_line(line: Line) -> None:
    """Refuse what plain sums show to be out of reach, at the first period where they do."""
    causes = [found for check in (_stock_emits, _alone, _together) if (found := check(line))]
    if causes:
        raise InfeasibleError(min(causes, key=lambda cause: cause[0])[1])


def _stock_emits(line: Line) -> tuple[int, str] | None:
    emitted = (line.emission[HOLDING] * line.least_stock).sum(axis=0)
    for t in np.flatnonzero(emitted > line.cap * (1 + TOLERANCE)):
        return int(t), (
            f"no plan can meet emission_cap: in period {quoted(line.periods[t])} the opening and "
            f"safety stock alone emit {emitted[t]:,.10g}, above the cap of {line.cap[t]:,.10g}"
        )
    return None


def _alone(line: Line) -> tuple[int, str] | None:
    most = largest_lots(line).cumsum(axis=1)
    for t, p in np.argwhere((line.need > most + TOLERANCE * line.volume).T):
        whose = f" of {quoted(line.products[p])}" if line.products else ""
        return int(t), (
            f"no plan can meet demand: by the end of period {quoted(line.periods[t])}, "
            f"{line.need[p, t]:,.10g}{whose} must be made{_netted(line)}, but {_limits(line)} "
            f"at most {most[p, t]:,.10g}, which is {line.need[p, t] - most[p, t]:,.10g} short"
        )
    return None


def _together(line: Line) -> tuple[int, str] | None:
    started = line.need > 0
    made = np.maximum(line.need, started * line.min_lot.min(axis=1, keepdims=True))
    time, offered = line.unit_time @ made + line.setup_time @ started, line.capacity.cumsum()
    for t in np.flatnonzero(time > offered * (1 + TOLERANCE)):
        return int(t), (
            f"no plan can meet demand: what is due by the end of period {quoted(line.periods[t])}"
            f"{_netted(line)} takes {time[t]:,.10g} of the line's time even with one setup for "
            f"each product, but the capacity until then is {offered[t]:,.10g}, which is "
            f"{time[t] - offered[t]:,.10g} short"
        )
    return None


def _netted(line: Line) -> str:
    stocks = {"safety": line.safety_stock, "opening": line.opening_stock}
    kinds = " and ".join(kind for kind, amounts in stocks.items() if amounts.any())
    return f" (allowing for {kinds} stock)" if kinds else ""


def _limits(line: Line) -> str:
    rules = {"capacity": line.limited, "min_lot": line.min_lot.any(), "emission_cap": line.capped}
    *others, last = [name for name, present in rules.items() if present] or ["the line"]
    return f"{', '.join(others)} and {last} allow" if others else f"{last} allows"


def refuse(evaluator: Evaluator | None, line: Line) -> NoReturn:
    """For a line that HiGHS has proved infeasible: name the least demand that must go unmet."""
    milp = LineMilp(evaluator, line, shortage=True, heuristics=True)
    # Of equal shortages, the later one says more about where the line falls behind.
    lateness = 1 + 1e-4 * np.linspace(1, 0, len(line.periods))
    milp.program.set_costs(milp.unit / milp.unit.max() * lateness, milp.unmet)
    found, cause = milp.program.solve(nodes=_NODES), ""
    if found.x is not None:
        unmet = np.where(found.x[milp.unmet] > 1e-7, found.x[milp.unmet] * milp.unit, 0.0)
        if not unmet.any():
            raise InputError(
                "the solver HiGHS cannot settle this line, as its figures are too far apart; "
                "look for an amount in the wrong unit"
            )
        cause = f"; the best found falls short by {unmet.sum():,.6g}: {places(line, unmet)}"
    raise InfeasibleError(f"no plan can meet demand within what {_limits(line)}{cause}")


def places(line: Line, amounts: Array) -> str:
    """Where a table by period, or by product and period, is above zero, and by how much."""
    if amounts.ndim == 1:
        return listing(f"{line.periods[t]} ({amounts[t]:,.6g})" for t in np.flatnonzero(amounts))
    return listing(f"{line.place(p, t)} ({amounts[p, t]:,.6g})" for t, p in np.argwhere(amounts.T))
