"""The picture of a plan: the grid with its banks, and the voltages before and after."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from moopt.core.arrays import Array
from moopt.core.errors import counted
from moopt.drawing.palette import ACCENT, ALERT, GOOD, INK, MAIN, MUTED
from moopt.drawing.sketch import Panel, curve, dots, links
from moopt.problems.reactive_power.layout import grid_layout
from moopt.problems.reactive_power.network import Network
from moopt.problems.reactive_power.plans import Bank

_MOST_LABELS = 24
_MOST_PROFILE_LINES = 1000
_NEAR = 0.03  # a limit that is further from every voltage would only flatten the picture
_KINDS = ((False, ACCENT, "bank"), (True, GOOD, "switched bank"))
_VOLTAGE = "Voltage (per unit)"


class Picture:
    """Holds what all plans share. Voltages are by level and bus."""

    def __init__(self, network: Network, before: Array) -> None:
        self._network, self._before, self._named = network, before, network.named
        self._layout = grid_layout(network)
        limited = network.fed & self._named
        self._limits = network.vmin[limited].max(), network.vmax[limited].min()
        self._fed = np.flatnonzero(limited)
        self._weakest = int(np.nan_to_num(before[:, self._named].min(axis=1)).argmin())
        at, lines = self._layout.at, self._layout.lines
        self._backdrop = [
            links(lines[:, 0], lines[:, 1], MUTED, 1),
            dots(at[~network.fed], INK, 12, "source"),
        ]

    def draw(self, built: list[Bank], after: Array, figure: Figure) -> None:
        several = len(after) > 1
        figure.set_size_inches(9, 9)
        panels = figure.subplot_mosaic("gg;pl" if several else "g;p", height_ratios=(2, 1))
        self._draw_grid(panels["g"], built)
        self._draw_profile(panels["p"], built, after)
        if several:
            self._draw_levels(panels["l"], after)
            panels["l"].sharey(panels["p"])
            panels["l"].autoscale_view()

    def sketch(self, built: list[Bank], after: Array) -> list[Panel]:
        marks = []
        for switched, colour, name in _KINDS:
            if chosen := [bank for bank in built if bank.switched == switched]:
                at, sizes = self._marks(chosen)
                hover = [f"bus {b.bus}: {b.kvar:g} kVAr {' '.join(b.on)}".strip() for b in chosen]
                marks.append(dots(at, colour, np.sqrt(sizes), name, hover))
        names = self._network.levels.names if len(after) > 1 else None
        layers = []
        for voltages, colour, name, shift in self._sides(after):
            lines = self._ranges(voltages, shift) if names else self._profile(voltages)
            if len(lines) > _MOST_PROFILE_LINES:
                lines = lines[:: len(lines) // _MOST_PROFILE_LINES + 1]
            layers.append(links(lines[:, 0], lines[:, 1], colour, 8 if names else 1.5, name))
        across = (-0.5, len(after) - 0.5) if names else (0, self._layout.steps.max())
        for number, limit in enumerate(self._near_limits(after)):
            name = "" if number else "limit"
            layers.append(curve(across, (limit, limit), ALERT, name, dash="dash", width=1))
        label = "Load level" if names else "Branches from the source"
        return [Panel([*self._backdrop, *marks]), Panel(layers, label, _VOLTAGE, names)]

    def _sides(self, after: Array) -> list[tuple[Array, str, str, float]]:
        return [(self._before, MUTED, "no banks", -0.17), (after, MAIN, "this plan", 0.17)]

    def _marks(self, built: list[Bank]) -> tuple[Array, Array]:
        shares = np.array([bank.kvar for bank in built]) / self._network.catalogue.kvar[-1]
        return self._layout.at[[bank.place for bank in built]], 30 + 130 * shares

    def _profile(self, voltages: Array) -> Array:
        """Lines along the branches, at the level that is lowest without banks."""
        points = np.column_stack([self._layout.steps, voltages[self._weakest]])
        return np.stack([points[self._network.parent[self._fed]], points[self._fed]], axis=1)

    def _ranges(self, voltages: Array, shift: float) -> Array:
        """A line for each level, from its lowest voltage to its highest."""
        places, voltages = np.arange(len(voltages)) + shift, voltages[:, self._fed]
        ends = [np.column_stack([places, end]) for end in (voltages.min(1), voltages.max(1))]
        return np.stack(ends, axis=1)

    def _near_limits(self, after: Array) -> list[float]:
        low, high = self._limits
        seen = np.concatenate([self._before, after])[:, self._fed]
        near = {low: (seen < low + _NEAR).any(), high: (seen > high - _NEAR).any()}
        return [limit for limit, shown in near.items() if shown]

    def _draw_grid(self, axes: Axes, built: list[Bank]) -> None:
        network, (at, lines, mapped, _) = self._network, self._layout
        axes.add_collection(LineCollection(list(lines), colors=MUTED, linewidths=1, zorder=1))
        _scatter(axes, at[self._fed], s=8 if len(at) < 300 else 1, color=INK, label="bus")
        _scatter(axes, at[~network.fed], s=90, marker="s", color=INK, label="source")
        if (held := network.fed & (network.setpoint > 0)).any():
            size = 60 if len(at) < 300 else 15
            _scatter(axes, at[held], s=size, marker="^", color=MAIN, label="generator")
        labelled = len(built) <= _MOST_LABELS
        for switched, colour, name in _KINDS:
            if chosen := [bank for bank in built if bank.switched == switched]:
                places, sizes = self._marks(chosen)
                label = name + " (bus: kVAr)" * labelled
                _scatter(axes, places, s=sizes, color=colour, edgecolor="white", label=label)
        across = sorted(built, key=lambda bank: at[bank.place, 0]) if labelled else []
        for number, bank in enumerate(across):
            offset = (0, 8) if number % 2 else (0, -14)
            label = f"{bank.bus[:16]}: {bank.kvar:g}"
            axes.annotate(
                label, at[bank.place], offset, textcoords="offset points", ha="center", size=8
            )
        total = sum(bank.kvar for bank in built)
        axes.set_title(f"{counted(len(built), 'bank')}, {total:,.0f} kVAr in all")
        if mapped:
            axes.set_aspect("equal", "datalim")
        axes.margins(0.04, 0.08)
        axes.set_axis_off()
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=5, frameon=False)

    def _draw_profile(self, axes: Axes, built: list[Bank], after: Array) -> None:
        for voltages, colour, name, _ in self._sides(after):
            lines = list(self._profile(voltages))
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=1.3, label=name))
        level = self._network.levels.names[self._weakest]
        on = [bank.place for bank in built if not bank.on or level in bank.on]
        axes.scatter(self._layout.steps[on], after[self._weakest, on], s=25, color=ACCENT, zorder=3)
        self._draw_limits(axes, after)
        axes.set(xlabel="Branches from the source", ylabel=_VOLTAGE)
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        if len(after) > 1:
            axes.set_title(f"At the level {level[:24]}")
        axes.legend()

    def _draw_levels(self, axes: Axes, after: Array) -> None:
        for voltages, colour, _, shift in self._sides(after):
            lines, width = list(self._ranges(voltages, shift)), min(70 / len(after), 10)
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=width))
        self._draw_limits(axes, after)
        names = [name[:14] for name in self._network.levels.names]
        step, turn = len(names) // 20 + 1, 90 * (sum(map(len, names)) > 36)
        axes.set_xticks(range(0, len(names), step), names[::step], rotation=turn)
        axes.set(xlim=(-0.6, len(names) - 0.4), title="From lowest to highest, by level")
        axes.tick_params(labelleft=False)

    def _draw_limits(self, axes: Axes, after: Array) -> None:
        for number, limit in enumerate(self._near_limits(after)):
            label = "" if number else "limit"
            axes.axhline(limit, color=ALERT, linestyle="--", linewidth=1, label=label)
        axes.autoscale_view()


def _scatter(axes: Axes, at: Array, **style: Any) -> None:
    axes.scatter(at[:, 0], at[:, 1], **style)
