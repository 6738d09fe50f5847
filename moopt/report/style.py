"""One look for every figure, and figures as files."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure

_SETTINGS: Any = {
    **sns.axes_style("whitegrid"),
    **sns.plotting_context("paper", font_scale=1.1),
    "font.family": "DejaVu Sans",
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
