"""A plan as a few plain marks, cheap enough to make for every point of a front.

The report's page draws them with plotly, so a layer is one of its traces.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moopt.core.arrays import Array
from moopt.drawing.palette import MAIN, SERIES

Layer = dict[str, Any]
Texts = Sequence[str] | None


@dataclass(frozen=True)
class Panel:
    layers: Sequence[Layer]
    x_label: str = ""
    y_label: str = ""
    """With neither label the panel is a map: no axes, and one scale for both."""
    x_names: Texts = None
    y_names: Texts = None
    """Names for the places 0, 1, ... along an axis."""


def links(starts: ArrayLike, ends: ArrayLike, colour: str, width: float, name: str = "") -> Layer:
    """Straight lines between rows of (x, y)."""
    pairs = np.reshape(starts, (-1, 2)), np.reshape(ends, (-1, 2))
    x, y = np.stack([*pairs, np.full(pairs[0].shape, np.nan)], axis=1).reshape(-1, 2).T
    return curve(x, y, colour, name, width=width)


def flows(starts: Array, ends: Array, amounts: Array, colour: str, name: str) -> list[Layer]:
    """The links that carry something, in three widths by how much."""
    sizes = np.ceil(3 * amounts / (amounts.max(initial=0.0) or 1.0))
    return [
        links(starts[own], ends[own], colour, 2 * size - 0.5, name if size == 3 else "")
        for size in (1, 2, 3)
        if (own := sizes == size).any()
    ]


def curve(x: ArrayLike, y: ArrayLike, colour: str, name: str = "", **line: Any) -> Layer:
    line = {"color": colour, "width": 2, **line}
    return {"x": _short(x), "y": _short(y), "mode": "lines", "line": line, "name": name}


def dots(at: ArrayLike, colour: str, size: ArrayLike, name: str = "", hover: Texts = None) -> Layer:
    x, y = np.reshape(at, (-1, 2)).T
    marker = {"color": colour, "size": _short(size) if np.ndim(size) else size, "opacity": 1}
    layer = {"x": _short(x), "y": _short(y), "mode": "markers", "marker": marker}
    return layer | {"name": name, "hovertext": hover}


def bars(heights: ArrayLike, colour: str = MAIN, name: str = "") -> Layer:
    """At the places 0, 1, ...; several layers stack."""
    return {"type": "bar", "y": _short(heights), "marker": {"color": colour}, "name": name}


def spans(
    rows: ArrayLike, starts: ArrayLike, lengths: ArrayLike, groups: ArrayLike, hover: Texts = None
) -> Layer:
    """Boxes along rows, as in a Gantt chart. Those of one numbered group share a colour."""
    shades = SERIES[:-1]
    scale = [[n / (len(shades) - 1), shade] for n, shade in enumerate(shades)]
    colours = (np.asarray(groups, np.int64) % len(shades)).tolist()
    marker = {"color": colours, "colorscale": scale, "cmin": 0, "cmax": len(shades) - 1}
    sizes = {"y": _short(rows), "base": _short(starts), "x": _short(lengths)}
    return {"type": "bar", "orientation": "h", "marker": marker, "hovertext": hover} | sizes


def _short(values: ArrayLike) -> list[float | None]:
    """To a ten-thousandth of their range, which is finer than a screen."""
    numbers = np.asarray(values, np.float64).ravel()
    finite = np.isfinite(numbers)
    span = np.ptp(numbers[finite]) if finite.any() else 0.0
    rounded = numbers.round(max(4 - int(np.log10(span)), 0)) if span else numbers
    return np.where(finite, rounded, np.array(None)).tolist()
