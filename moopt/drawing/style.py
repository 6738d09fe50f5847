"""One look for every figure, and figures as files."""

import contextlib
import io
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from moopt.drawing.fonts import USUAL, fonts_for
from moopt.drawing.palette import SERIES

# Okabe and Ito's colours less their faint yellow, then Tol's. Markers and dashes differ as well.
_COLOURS = (*SERIES[:6], "#332288", "#999933", "#882255", "#44AA99", "#000000", "#AA4499")

_SETTINGS: Any = {
    **sns.axes_style("whitegrid"),
    **sns.plotting_context("paper", font_scale=1.1),
    "font.family": USUAL,
    "grid.color": "#E6E6E6",
    "axes.formatter.useoffset": False,
    "text.parse_math": False,  # a user's $ is a dollar
    "pdf.fonttype": 42,
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Figures are drawn and saved inside this, which leaves a user's own settings alone."""
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", category=mpl.MatplotlibDeprecationWarning)  # seaborn's
        yield


def new_figure(width: float = 7.0, height: float = 4.4) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def figure_files(
    name: str, figure: Figure, kinds: tuple[str, ...] = ("png", "pdf")
) -> dict[str, bytes]:
    files = {}
    for kind in kinds:
        out = io.BytesIO()
        figure.savefig(
            out, format=kind, dpi=150, metadata={"CreationDate": None} if kind == "pdf" else None
        )
        figure.set_layout_engine("none")  # the first save has laid it out
        files[f"figures/{name}.{kind}"] = out.getvalue()
    return files


def rendered(
    name: str, figure: Figure, kinds: tuple[str, ...] = ("png", "pdf")
) -> tuple[dict[str, bytes], str]:
    """The figure's files, in fonts that have its characters; and those that no font has."""
    layout = figure.get_layout_engine()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing from")
        files = figure_files(name, figure, kinds)
    codes = re.findall(r"^Glyph (\d+)", "\n".join(str(w.message) for w in caught), re.MULTILINE)
    lacking = frozenset(filter(str.isprintable, (chr(int(code)) for code in codes)))
    families, unshown = fonts_for(lacking) if lacking else ([], "")
    if families:
        for text in figure.findobj(Text):
            text.set_fontfamily([USUAL, *families])
        figure.set_layout_engine(layout)
        files = figure_files(name, figure, kinds)
    return files, unshown


@dataclass(frozen=True)
class Look:
    """How one algorithm or group appears, in every figure."""

    colour: str
    marker: str
    dashes: Any


def looks(names: Iterable[str]) -> dict[str, Look]:
    styles = zip(cycle(_COLOURS), cycle("osD^vP<>Xph*H"), cycle(("-", "--", "-.", ":", "-")))
    return {name: Look(*style) for name, style in zip(names, styles, strict=False)}


def wrapped(name: str, width: int = 26) -> str:
    """A long name on at most two lines. Its end stays, since that is where names tend to differ."""
    if len(name) > 2 * width - 8:
        name = f"{name[: width - 5]}\N{HORIZONTAL ELLIPSIS}{name[4 - width :]}"
    return "\n".join(textwrap.wrap(name, width))


def add_legend(figure: Figure, entries: Mapping[str, Look], lines: bool = False) -> None:
    handles = [
        Line2D(
            [],
            [],
            color=look.colour,
            marker="" if lines else look.marker,
            linestyle=look.dashes if lines else "",
        )
        for look in entries.values()
    ]
    # A leading space keeps matplotlib from hiding a name that starts with an underscore.
    labels = [wrapped(name).replace("_", " _", name.startswith("_")) for name in entries]
    figure.legend(handles, labels, loc="outside right upper", frameon=False, fontsize="small")
