"""One plan as a file to hand on: a workbook, a table or a picture."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from moopt.core.errors import InputError, quoted
from moopt.core.problem import Problem
from moopt.drawing.style import new_figure, rendered, styled
from moopt.files.folders import write_new_files
from moopt.files.formatting import format_table, format_workbook
from moopt.report.markup import warn_of_unshown
from moopt.report.plans import Rows, needs_instance, plan_sheets, plan_table
from moopt.run.solutions import Solutions

_PICTURES = (".png", ".svg", ".pdf")
_LONGEST_TITLE = 31


def export_plan(solutions: Solutions, row: int, path: Path, overwrite: bool) -> None:
    problem, suffix = solutions.recalled(), path.suffix.lower()
    content: str | bytes
    if suffix == ".xlsx":
        sheets = plan_sheets(solutions, problem, row)
        titles = _sheet_titles(["Summary", *sheets])
        tables = [_summary(solutions, row, titles[1]), *sheets.values()]
        content = _readable(format_workbook(dict(zip(titles, tables, strict=True))))
    elif suffix in (".csv", ".tsv"):
        header, *rows = plan_table(solutions, problem, row)
        content = format_table(header, rows, "\t" if suffix == ".tsv" else ",")
    elif suffix in _PICTURES:
        content = _picture(solutions, problem, row, suffix[1:])
    elif suffix == solutions.description["solution_suffix"]:
        content = solutions.texts[solutions.file_name(row + 1)]
    else:
        raise InputError(
            f"{path}: cannot export as {quoted(suffix)}; expected .xlsx, .csv, .png, .svg or .pdf"
        )
    write_new_files({path: content}, overwrite)


def _summary(solutions: Solutions, row: int, plan_sheet: str) -> Rows:
    record, (header, rows) = solutions.record, solutions.table
    present: Mapping[str, Any] = solutions.description.get("present") or {}
    before = dict(zip(header[1:], present.get("values", ()), strict=False))
    against = [present["name"], "change"] if present else []
    figures = [
        [name, value, *([before[name], value - before[name]] if name in before else [])]
        for name, value in zip(header[1:], rows[row][1:], strict=True)
    ]
    title = ": ".join(filter(None, [record["problem"], Path(record["instance"]).name]))
    sentences = [
        f"{title}. Solution {row + 1} of {len(rows):,} trade-offs.",
        *solutions.description["notes"],
        f"To score a change, edit the sheet {plan_sheet} and give this file to moopt evaluate. "
        "The other sheets are not read.",
    ]
    return [["figure", "this plan", *against], *figures, [], *([text] for text in sentences)]


def _sheet_titles(titles: list[str]) -> list[str]:
    """Distinct, and within what Excel allows."""
    taken: dict[str, str] = {"history": ""}
    for title in titles:
        name = stem = re.sub(r"[\[\]:*?/\\\x00-\x1f']", " ", title)[:_LONGEST_TITLE].strip() or "-"
        while name.casefold() in taken:
            name = f"{stem[: _LONGEST_TITLE - 6]} {len(taken)}"
            stem = stem[:-1]
        taken[name.casefold()] = name
    return list(taken.values())[1:]


def _readable(workbook: bytes) -> bytes:
    """With bold, frozen headers, and columns as wide as their text."""
    import openpyxl
    from openpyxl.styles import Alignment, Font

    book, bold = openpyxl.load_workbook(io.BytesIO(workbook)), Font(bold=True)
    wrapped = Alignment(wrap_text=True, vertical="top")
    for sheet in book:
        sheet.freeze_panes = "A2"
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        for column in sheet.iter_cols():
            column[0].font = bold
            texts = [cell for cell in column if isinstance(cell.value, str)]
            longest = max((len(line) for c in texts for line in c.value.split("\n")), default=0)
            sheet.column_dimensions[column[0].column_letter].width = min(max(longest + 2, 12), 60)
            for cell in texts:
                cell.alignment = wrapped
    book.save(out := io.BytesIO())
    return out.getvalue()


def _picture(solutions: Solutions, problem: Problem | None, row: int, kind: str) -> bytes:
    from moopt.report.front_figures import result_figure

    if problem is None and solutions.description.get("drawable", True):
        raise InputError(f"the plan cannot be drawn: {needs_instance(solutions)}")
    with styled():
        if problem and problem.offers("draw"):
            problem.draw(solutions.outcome.x[row], figure := new_figure())
        else:
            figure = result_figure(solutions, row)
        files, unshown = rendered("plan", figure, (kind,))
    warn_of_unshown(unshown)
    return next(iter(files.values()))
