"""A report as a list of blocks, which HTML, Markdown and LaTeX each render in their own way."""

import math
from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import Figure

from moopt.drawing.style import rendered


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: list[str]


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    files: dict[str, bytes] = field(repr=False)
    unshown: str = ""
    """The characters that no installed font has."""

    @property
    def png(self) -> bytes:
        return self.files[f"figures/{self.name}.png"]


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    header: list[str]
    rows: list[list[Any]]
    digits: int = 4

    def texts(self) -> list[list[str]]:
        return [[shown(cell, self.digits) for cell in row] for row in self.rows]

    def numeric(self) -> list[bool]:
        return [
            all(row[column] is None or isinstance(row[column], int | float) for row in self.rows)
            for column in range(len(self.header))
        ]


@dataclass(frozen=True)
class Explorer:
    """An interactive view of a front. Only the HTML page has it."""

    data: dict[str, Any] = field(repr=False)


Block = Heading | Paragraph | Bullets | Code | Picture | Table | Explorer


def picture(name: str, caption: str, figure: Figure) -> Picture:
    return Picture(name, caption, *rendered(name, figure))


def shown(value: Any, digits: int = 7) -> str:
    """A value for reading, to about this many significant digits."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "\N{EN DASH}"
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:,.{digits}g}"
    return str(value)
