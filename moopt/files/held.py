"""A DataFrame that stands where the path of a table is expected."""

from pathlib import Path
from typing import Any


class HeldTable(type(Path())):  # type: ignore[misc]
    """Named like a file, and read as the CSV file that pandas would write."""

    text: str


def held_table(name: str, frame: Any) -> Path:
    table = HeldTable(f"the DataFrame {name}")
    table.text = frame.to_csv(index=any(frame.index.names), lineterminator="\n")
    return table
