"""The plans with the least weighted sum of cost and total emissions, for any weights."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.lot_sizing.caps import LEEWAY
from moopt.problems.lot_sizing.encoding import Encoding

# How much of one objective may be given up to break its ties by the other.
_TIE = 1e-9


@dataclass(frozen=True)
class Plan:
    row: Array
    cost: float
    emissions: float

    def within(self, limits: Array) -> bool:
        return bool(self.cost <= limits[0] * LEEWAY and self.emissions <= limits[1] * LEEWAY)


@dataclass(frozen=True)
class Span:
    """Two plans on the convex hull of the front."""

    cheap: Plan
    clean: Plan

    @property
    def sides(self) -> Array:
        cheap, clean = self.cheap, self.clean
        return np.array([clean.cost - cheap.cost, cheap.emissions - clean.emissions])

    @property
    def weights(self) -> Array:
        """Those under which the two tie."""
        return self.sides[::-1] / self.sides.sum()

    @property
    def open(self) -> bool:
        """Whether the two differ by more than rounding."""
        return bool((self.sides > 1e-11 * np.array([self.clean.cost, self.cheap.emissions])).all())


class Hull:
    """`solve` gives the row with the least sum under a table of rates."""

    def __init__(self, encoding: Encoding, solve: Callable[[Array], Array]) -> None:
        self._encoding, self._solve = encoding, solve

    def plan(self, row: Array) -> Plan:
        return Plan(row, *self._encoding.totals(row).tolist())

    def best(self, weights: Array) -> Plan:
        return self.plan(self._solve(self._encoding.horizon.weighted(weights)))

    def end(self, objective: int) -> Plan:
        """The best plan in one objective and, of those, in the other."""
        horizon, weights = self._encoding.horizon, np.eye(2)[objective]
        plan, rates = self.best(weights), horizon.weighted(weights)
        own, other = np.roll([plan.cost, plan.emissions], objective)
        if other == 0:
            return plan
        weights[1 - objective] = _TIE * (own or rates[rates > 0].min(initial=1.0)) / other
        return self.best(weights)

    def below(self, span: Span) -> Plan | None:
        """The plan farthest below the line between two; none if that is an edge of the hull."""
        plan, weights = self.best(span.weights), span.weights
        line = weights @ (span.cheap.cost, span.cheap.emissions)
        return plan if weights @ (plan.cost, plan.emissions) < line * (1 - 1e-11) else None

    def edge_at(self, span: Span, beyond: Callable[[Plan], bool]) -> Span:
        """The edge whose cheap end is `beyond` and whose clean end is not, as those of `span`."""
        while span.open and (plan := self.below(span)):
            span = Span(plan, span.clean) if beyond(plan) else Span(span.cheap, plan)
        return span

    def corners(self, whole: Span, limits: Array) -> Iterator[Plan]:
        """The hull's plans within limits on cost and emissions, spread out from the first on.

        Its ends come first: where a limit cuts one off, the nearest plan beyond that limit.
        """
        cheap, clean = whole.cheap, whole.clean
        if clean.emissions <= limits[1] < cheap.emissions:
            cheap = self.edge_at(whole, lambda plan: plan.emissions > limits[1]).cheap
        if whole.cheap.cost <= limits[0] < clean.cost:
            clean = self.edge_at(whole, lambda plan: plan.cost <= limits[0]).clean
        yield from (cheap, clean)
        spans = Spans(Span(cheap, clean))
        spans.add(spans.window)
        yield from (found for found in self.refine(spans) if isinstance(found, Plan))

    def refine(
        self, spans: "Spans", wanted: Callable[[Span], bool] = lambda span: True
    ) -> Iterator[Plan | Span]:
        """Split the largest spans first. Gives each new plan, and each span that is left whole."""
        while spans:
            span = spans.pop()
            if wanted(span) and (plan := self.below(span)):
                spans.add(Span(span.cheap, plan))
                spans.add(Span(plan, span.clean))
                yield plan
            else:
                yield span


class Spans:
    """The spans that reach between two plans, largest first."""

    def __init__(self, window: Span) -> None:
        self.window = window
        self._heap: list[tuple[float, int, Span]] = []
        self._order = itertools.count()

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[Span]:
        return (span for *_, span in self._heap)

    def add(self, span: Span) -> None:
        if span.open and (shares := self.shares(span)).min() > 0:
            heapq.heappush(self._heap, (-shares.sum(), next(self._order), span))

    def pop(self) -> Span:
        return heapq.heappop(self._heap)[-1]

    def clipped(self, span: Span) -> tuple[float, float]:
        """The least and most emissions of the part within the window."""
        low, high = self.window.clean.emissions, self.window.cheap.emissions
        return max(span.clean.emissions, low), min(span.cheap.emissions, high)

    def shares(self, span: Span) -> Array:
        """How much of the window's range of each objective a span covers."""
        window, (low, high) = self.window, self.clipped(span)
        costs = min(span.clean.cost, window.clean.cost) - max(span.cheap.cost, window.cheap.cost)
        return np.array([costs, high - low]) / window.sides
