"""What a plan does to the grid, in a planner's terms: figures, sentences and tables."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import counted, listing
from moopt.problems.reactive_power.network import LINE, TRANSFORMER, Network
from moopt.problems.reactive_power.plans import Bank

Rows = list[Sequence[Any]]


class State(NamedTuple):
    """The grid under one plan. The first axis is the level."""

    loss_kw: Array
    voltages: Array
    loadings: Array


class Review:
    def __init__(self, network: Network, before: State, max_loading: float | None) -> None:
        self._network, self._before, self._max_loading = network, before, max_loading
        self._named = network.named
        rated, kind = np.isfinite(network.branches.rating).any(axis=1), network.branches.kind
        kinds = {"line": rated & (kind == LINE), "transformer": rated & (kind == TRANSFORMER)}
        self._rated = {name: chosen for name, chosen in kinds.items() if chosen.any()}

    def details(self, built: list[Bank], state: State) -> dict[str, Any]:
        levels, voltages = self._network.levels, state.voltages[:, self._named]
        figures = {"loss_mwh": float(state.loss_kw @ levels.hours / 1000)} if levels.stated else {}
        return figures | {
            "bank_count": len(built),
            "total_kvar": float(sum(bank.kvar for bank in built)),
            "lowest_voltage": float(voltages.min()),
            "highest_voltage": float(voltages.max()),
            **{
                f"highest_{name}_loading": float(state.loadings[:, chosen].max())
                for name, chosen in self._rated.items()
            },
            "banks": " ".join(f"{bank.bus}:{bank.kvar:g}" for bank in built),
        }

    def breaches(self, state: State) -> dict[str, dict[str, float]]:
        """The buses and branches beyond their limits, each with its worst figure."""
        network = self._network
        low, high = state.voltages.min(axis=0), state.voltages.max(axis=0)
        under, over = network.vmin - low, high - network.vmax
        worst = np.where(under > over, low, high)
        outside = np.flatnonzero(network.fed & self._named & (np.maximum(under, over) > 0))
        found = {"outside_limits": {network.buses[bus]: worst[bus] for bus in outside}}
        if self._max_loading:
            loading = state.loadings.max(axis=0)
            heavy = [b for b in (-loading).argsort().tolist() if loading[b] > self._max_loading]
            found["overloaded"] = {network.branch_name(b): loading[b] for b in heavy}
        return found

    def notes(self) -> list[str]:
        return [self._today(), self._levels(), *filter(None, [self.obstacle()])]

    def obstacle(self) -> str:
        """Why no plan can be feasible, where that is plain."""
        network, voltages = self._network, self._before.voltages
        excess = np.where(network.fed & self._named, np.nan_to_num(voltages) - network.vmax, 0)
        if (unmeetable := unmeetable_limits(network)) or excess.max() <= 0:
            return unmeetable
        level, bus = np.argwhere(excess == excess.max())[0]
        at = f" at level {network.levels.names[level]}" if network.levels.stated else ""
        return (
            f"Without banks, bus {network.buses[bus]} is at {voltages[level, bus]:.4f} per unit"
            f"{at}, above its limit of {network.vmax[bus]:g}. Banks raise voltages, so no plan is "
            "likely to be feasible; raise vmax, or lower source_voltage or a tap."
        )

    def _today(self) -> str:
        network, before = self._network, self._before
        levels, loops = network.levels, len(network.loops)
        parts = [
            f"{self._named.sum():,} buses",
            *([counted(loops, "closed loop")] if loops else []),
        ]
        size = (
            f"The grid has {', '.join(parts)} and a load of "
            f"{1000 * network.demand.real.sum():,.0f} kW"
        )
        if len(failed := np.flatnonzero(np.isnan(before.loss_kw))):
            at = f" at level {levels.names[failed[0]]}" if levels.stated else ""
            return f"{size}. Without banks its power flow does not converge{at}: check the units."
        breaches = self.breaches(before)
        outside = len(breaches["outside_limits"])
        verdict = {
            0: "all voltages are within limits",
            1: "1 bus is outside its voltage limits",
        }.get(outside, f"{outside:,} buses are outside their voltage limits")
        lowest = np.where(self._named, before.voltages.min(axis=0), np.inf)
        heavy = breaches.get("overloaded")
        return (
            f"{size}. With no banks it loses {before.loss_kw @ levels.shares:,.1f} kW"
            f"{' on average' * levels.stated}, and {verdict} (lowest {lowest.min():.3f} per unit, "
            f"at bus {network.buses[lowest.argmin()]})."
            + (f" Loaded above max_loading: {listing(heavy, 4)}." if heavy else "")
        )

    def _levels(self) -> str:
        levels = self._network.levels
        if len(levels) == 1:
            return (
                "These plans hold for one load level only. Banks sized for a peak can raise the "
                "loss and the voltage at night; give the year's loads with the setting levels."
            )
        reduced = f", which stand for the profile's {levels.profile_rows:,} rows"
        return (
            f"The loss is the mean over {sum(levels.hours):,.0f} hours, and every limit holds at "
            f"each of {len(levels):,} levels{reduced * bool(levels.profile_rows)}."
        )

    def sheets(self, built: list[Bank], state: State) -> dict[str, Rows]:
        return {"Banks to buy": _purchases(built), "Load levels": self._by_level(built, state)}

    def _by_level(self, built: list[Bank], state: State) -> Rows:
        levels, before, named = self._network.levels, self._before, self._named
        columns = {
            "hours": np.round(levels.hours, 2),
            "load": np.array(levels.load),
            "generation": np.array(levels.generation),
            "kVAr on": np.array(
                [sum(b.kvar for b in built if not b.on or name in b.on) for name in levels.names]
            ),
            "loss, kW": state.loss_kw.round(3),
            "loss with no banks": before.loss_kw.round(3),
            "lowest voltage": state.voltages[:, named].min(axis=1).round(4),
            "lowest with no banks": before.voltages[:, named].min(axis=1).round(4),
            "highest voltage": state.voltages[:, named].max(axis=1).round(4),
        }
        if self._rated:
            columns["highest loading, %"] = state.loadings.max(axis=1).round(1)
        if not levels.stated:
            del columns["hours"], columns["load"], columns["generation"]
        rows = zip(levels.names, *(values.tolist() for values in columns.values()), strict=True)
        return [["level", *columns], *rows]


def unmeetable_limits(network: Network) -> str:
    """Limits that no bank can help to meet, as far as that shows without a power flow."""
    low, high, held = network.vmin, network.vmax, network.setpoint
    limited = network.fed & network.named
    if len(buses := np.flatnonzero(limited & (low == high) & (held == 0))):
        cause = f"are exactly {low[buses[0]]:.1f} to {low[buses[0]]:.1f}, which no plan can meet"
    elif len(buses := np.flatnonzero(limited & (held > 0) & ((held < low) | (held > high)))):
        cause = f"exclude the {held[buses[0]]:g} per unit that a generator holds there"
    else:
        return ""
    return (
        f"The voltage limits of bus {listing((network.buses[bus] for bus in buses), 3)} {cause}; "
        "set vmin and vmax, as in --set vmin=0.9 --set vmax=1.1."
    )


def _purchases(built: list[Bank]) -> Rows:
    kinds: dict[tuple[float, bool, float], list[str]] = {}
    for bank in built:
        kinds.setdefault((bank.kvar, bank.switched, bank.cost), []).append(bank.bus)
    rows: Rows = [["size, kVAr", "kind", "banks", "price", "cost", "at buses"]]
    for (kvar, switched, price), buses in sorted(kinds.items()):
        kind = "switched" if switched else "fixed"
        rows.append([kvar, kind, len(buses), price, len(buses) * price, ", ".join(buses)])
    return rows
