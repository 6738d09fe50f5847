"""The cells of a text file or a worksheet, before any meaning is given to them."""

from collections.abc import Callable
from dataclasses import dataclass

from moopt.core.errors import InputError

MOST_CELLS = 20_000_000

Row = tuple[int, list[str]]


class Numeral(str):
    """A cell that a workbook holds as a number, so that its decimal mark is not in doubt."""


class Uncomputed(str):
    """A formula whose value the workbook does not hold."""


@dataclass(frozen=True)
class Grid:
    """Stripped cells, each row with its line number. Empty rows are left out."""

    source: str
    rows: list[Row]
    delimiter: str = ""
    sheet: str = ""
    fault: InputError | None = None
    """Why the rows end early. It matters only if this is the right way to split the file."""
    unsplit: "Callable[[], Grid] | None" = None
    """A text file as one column, in which a delimiter is part of a cell."""
