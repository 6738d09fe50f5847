"""The figures that compare algorithms."""

from collections.abc import Mapping, Sequence

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from moopt.core.arrays import Array
from moopt.drawing.style import Look, add_legend, new_figure, wrapped
from moopt.pareto.attainment import attainment, surface
from moopt.report.front_figures import axis_label
from moopt.study.measures import Measured
from moopt.study.statistics import Overall

Looks = Mapping[str, Look]

_GRID = 300


def _volume_label(each: Measured) -> str:
    return f"Hypervolume (normalised{', approximate' if each.scale.approximate else ''})"


def distributions(each: Measured, ranking: Sequence[str], looks: Looks) -> Figure:
    figure = new_figure(8, 1.1 + 0.42 * len(ranking))
    titles = {"hypervolume": f"{_volume_label(each)}\nhigher is better"}
    titles["igd_plus"] = "IGD+ (normalised)\nlower is better"
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (indicator, title) in zip(panels, titles.items(), strict=True):
        samples = [each.sample(name, indicator) for name in ranking]
        values = np.concatenate(samples)
        places = np.repeat(np.arange(len(ranking)), [len(sample) for sample in samples])
        if (finite := np.isfinite(values)).any():
            sns.boxplot(
                x=values[finite], y=places[finite], order=range(len(ranking)), orient="h",
                color="#F2F2F2", linecolor="#555555", width=0.65, showfliers=False, ax=axes,
            )  # fmt: skip
        jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(values))
        colours = [looks[ranking[place]].colour for place in places.tolist()]
        axes.scatter(values, places + jitter, c=colours, s=16, linewidths=0, alpha=0.85, zorder=3)
        axes.set(xlabel=title, ylabel="", ylim=(len(ranking) - 0.5, -0.5))
        axes.xaxis.set_major_locator(MaxNLocator(4))
    panels[0].set_yticks(range(len(ranking)), [wrapped(name) for name in ranking])
    return figure


def convergence(each: Measured, looks: Looks) -> Figure | None:
    histories = {name: runs for name in each.algorithms if (runs := each.convergence(name))}
    if not histories:
        return None
    figure = new_figure(9, max(3.6, 0.36 * len(histories)))
    panels = figure.subplots(1, 2, sharey=True)
    for column, axes in enumerate(panels):
        for name, runs in histories.items():
            first = np.median([run[0, column] for run in runs])
            moments = np.linspace(first, max(run[-1, column] for run in runs), 120)
            curves = [np.interp(moments, run[:, column], run[:, 2]) for run in runs]
            low, middle, high = np.quantile(curves, [0.25, 0.5, 0.75], axis=0)
            look = looks[name]
            axes.fill_between(moments, low, high, color=look.colour, alpha=0.15, linewidth=0)
            axes.plot(moments, middle, color=look.colour, linestyle=look.dashes)
        axes.xaxis.set_major_locator(MaxNLocator(5))
    panels[0].set(xlabel="Evaluations", ylabel=_volume_label(each))
    panels[0].xaxis.set_major_formatter(EngFormatter(sep=""))
    panels[1].set(xlabel="Search time (s)")
    # Where all are soon near the top, the climb from zero would hide their differences.
    early = min(
        np.median([np.interp(0.1 * r[-1, 0], r[:, 0], r[:, 2]) for r in runs])
        for runs in histories.values()
    )
    top = max(run[:, 2].max() for runs in histories.values() for run in runs)
    if top > early > 0:
        panels[0].set_ylim(max(early - 0.3 * (top - early), 0), top + 0.05 * (top - early))
    add_legend(figure, {name: looks[name] for name in histories}, lines=True)
    return figure


def attainment_figure(each: Measured, ranking: Sequence[str], looks: Looks) -> Figure:
    """Median surfaces of all, and where the first two of the ranking differ."""
    fronts = {name: [outcome.f for outcome in each.outcomes(name)] for name in ranking}
    first, second = _grid([f for own in fronts.values() for f in own])
    figure = new_figure(10 if len(ranking) > 1 else 7, max(4.0, 0.36 * len(ranking)))
    panels = figure.subplots(1, min(len(ranking), 2), squeeze=False)[0]
    for name, own in fronts.items():
        heights = np.minimum(surface(own, first, 0.5), 2 * second[-1] - second[0])
        style = {"color": looks[name].colour, "linestyle": looks[name].dashes}
        panels[0].step(first * each.signs[0], heights * each.signs[1], where="post", **style)
    _frame(panels[0], each, first, second, "Reached by half of the runs")
    if len(ranking) > 1:
        a, b = ranking[:2]
        first, second = _grid([*fronts[a], *fronts[b]] if any(map(len, fronts[a])) else fronts[b])
        lead = attainment(fronts[a], first, second) - attainment(fronts[b], first, second)
        shades = LinearSegmentedColormap.from_list("", [looks[b].colour, "white", looks[a].colour])
        x, y = first * each.signs[0], second * each.signs[1]
        extent = (x[0], x[-1], y[0], y[-1])
        image = panels[1].imshow(
            lead, shades, vmin=-1, vmax=1, extent=extent, origin="lower", aspect="auto"
        )
        bar = figure.colorbar(
            image, ax=panels[1], ticks=[-1, 0, 1], label="Difference in share of runs"
        )
        bar.ax.tick_params(labelsize="small")
        _frame(panels[1], each, first, second, f"{wrapped(a, 40)}\nminus {wrapped(b, 40)}")
        panels[1].grid(False)
    add_legend(figure, {name: looks[name] for name in fronts}, lines=True)
    return figure


def _grid(fronts: Sequence[Array]) -> Array:
    points = np.concatenate([f for f in fronts if len(f)] or [np.zeros((1, 2))])
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.04 * np.where(high > low, high - low, np.maximum(np.abs(low), 1.0))
    return np.linspace(low - margin, high + margin, _GRID).T


def _frame(axes: Axes, each: Measured, first: Array, second: Array, title: str) -> None:
    axes.set_title(title, size="small")
    axes.set(
        xlabel=axis_label(each.objectives[0], 30),
        ylabel=axis_label(each.objectives[1]),
        xlim=sorted(first[[0, -1]] * each.signs[0]),
        ylim=sorted(second[[0, -1]] * each.signs[1]),
    )
    axes.xaxis.set_major_locator(MaxNLocator(4))


def critical_difference(overall: Overall, significant: bool, looks: Looks) -> Figure:
    import pandas as pd
    import scikit_posthocs

    names = [
        wrapped(name) + "\N{ZERO WIDTH SPACE}" * n for n, name in enumerate(overall.mean_ranks)
    ]
    ranks = np.array(list(overall.mean_ranks.values()))
    apart = significant & (np.abs(ranks[:, None] - ranks) > overall.critical_difference)
    figure = new_figure(8, 1.3 + 0.24 * len(names))
    axes = figure.subplots()
    scikit_posthocs.critical_difference_diagram(
        dict(zip(names, ranks, strict=True)),
        pd.DataFrame(np.where(apart, 0.0, 1.0), index=names, columns=names),
        ax=axes,
        color_palette={
            n: looks[name].colour for n, name in zip(names, overall.mean_ranks, strict=True)
        },
        label_fmt_left="{label} ({rank:.2f})  ",
        label_fmt_right="  ({rank:.2f}) {label}",
    )
    axes.margins(y=0.12)
    for text in axes.texts:
        text.set_color("#222222")
    axes.grid(False)
    axes.set_title(f"Mean rank; critical difference {overall.critical_difference:.2f}", pad=14)
    return figure
