"""Every plan of a front, packed for the page: its file, its tables and its picture."""

import base64
import csv
import gzip
import io
import json
import time
from collections.abc import Iterable, Sequence
from typing import Any

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.options import plain
from moopt.core.problem import Problem
from moopt.drawing.style import new_figure, styled
from moopt.files.formatting import cell_value
from moopt.pareto.thinning import spread_subset
from moopt.run.solutions import Solutions

Rows = list[Sequence[Any]]

PLAN = "Plan"
_MOST_BYTES = 8_000_000
_MOST_SECONDS = 30.0
_MOST_DRAWING_SECONDS = 3.0
_CHUNK_CHARACTERS = 400_000


def plan_table(solutions: Solutions, problem: Problem | None, row: int) -> Rows:
    """The solution as a table that `evaluate` reads back, header first."""
    if problem and problem.offers("solution_table"):
        return problem.solution_table(solutions.outcome.x[row])
    if solutions.description["solution_suffix"] != ".csv":
        raise InputError(f"this result's solutions are not tables; {needs_instance(solutions)}")
    header, *body = csv.reader(io.StringIO(solutions.texts[solutions.file_name(row + 1)]))
    return [list(map(cell_value, cells)) for cells in (header, *body)]


def needs_instance(solutions: Solutions) -> str:
    name = solutions.record["instance"] or solutions.record["problem"]
    return f"that takes {name} as it was solved, which moopt cannot load from here"


def plan_sheets(
    solutions: Solutions, problem: Problem | None, row: int, on_page: bool = False
) -> dict[str, Rows]:
    """The table that reads back comes first. One of the problem's own may be that table."""
    x = solutions.outcome.x[row]
    own = (problem.page_sheets if on_page else problem.sheets)(x) if problem else {}
    try:
        table = plan_table(solutions, problem, row)
    except InputError:
        lines = solutions.texts[solutions.file_name(row + 1)].splitlines()
        return own or {PLAN: [["solution"], *([line] for line in lines)]}
    for title, rows in own.items():
        if set(table[0]) <= set(rows[0]) and len(rows) == len(table):
            return {title: rows} | own
    return {PLAN: table} | {title + " in full" * (title == PLAN): t for title, t in own.items()}


def packed_plans(solutions: Solutions, problem: Problem | None, share: float) -> dict[str, Any]:
    """Within this share of the page's limits. A spread of plans comes first, should those bind."""
    pack, began, drawing = _Pack(), time.monotonic(), 0.0
    f, x = solutions.outcome.f, solutions.outcome.x
    plans: list[dict[str, Any] | None] = [None] * len(f)
    for row in dict.fromkeys([solutions.pick(), *spread_subset(f, 20).tolist(), *range(len(f))]):
        if pack.size > share * _MOST_BYTES or time.monotonic() - began > share * _MOST_SECONDS:
            break
        sheets = plan_sheets(solutions, problem, row, on_page=True)
        plans[row] = plan = {
            "file": pack.add(solutions.texts[solutions.file_name(row + 1)]),
            "sheets": [pack.add([title, rows]) for title, rows in sheets.items()],
        }
        if problem and problem.offers("sketch"):
            plan["panels"] = [
                [pack.add(vars(panel) | {"layers": None}), *map(pack.add, panel.layers)]
                for panel in problem.sketch(x[row])
            ]
        elif problem and problem.offers("draw") and drawing < share * _MOST_DRAWING_SECONDS:
            drawing -= time.monotonic()
            plan["image"] = pack.add(_png(problem, x[row]))
            drawing += time.monotonic()
    for plan in filter(None, plans):
        plan["sheets"] = pack.add(plan["sheets"])
    return {
        "plans": plans,
        "chunks": pack.chunks(),
        "drawable": bool(problem and problem.offers("draw")),
    }


def _png(problem: Problem, x: Array) -> str:
    with styled():
        problem.draw(x, figure := new_figure())
        figure.savefig(out := io.BytesIO(), format="png", dpi=80)
    return base64.b64encode(out.getvalue()).decode()


class _Pack:
    """Pieces of JSON, each kept once, in compressed chunks that the page opens when it must."""

    def __init__(self) -> None:
        self.size = 0
        self._numbers: dict[str, int] = {}
        self._chunks: list[tuple[int, str]] = []
        self._waiting: list[str] = []
        self._characters = 0

    def add(self, piece: Any) -> int:
        try:
            text = json.dumps(piece, separators=(",", ":"), allow_nan=False, default=plain)
        except ValueError:
            text = json.dumps(plain(piece), separators=(",", ":"))
        if text not in self._numbers:
            self._numbers[text] = len(self._numbers)
            self._waiting.append(text)
            self._characters += len(text)
            if self._characters > _CHUNK_CHARACTERS:
                self._close()
        return self._numbers[text]

    def chunks(self) -> Iterable[tuple[int, str]]:
        """Each with the number of its first piece."""
        self._close()
        return self._chunks

    def _close(self) -> None:
        packed = gzip.compress(f"[{','.join(self._waiting)}]".encode(), compresslevel=4, mtime=0)
        first = len(self._numbers) - len(self._waiting)
        self._chunks.append((first, base64.b64encode(packed).decode()))
        self.size += len(self._chunks[-1][1])
        self._waiting, self._characters = [], 0
