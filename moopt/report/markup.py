"""Blocks as HTML, Markdown, LaTeX and CSV. Users' text stays text in each."""

import base64
import functools
import re
from collections.abc import Sequence
from importlib import resources

import jinja2

from moopt.core.errors import quoted, warn
from moopt.files.formatting import format_table
from moopt.report.blocks import Block, Bullets, Code, Explorer, Heading, Paragraph, Picture, Table

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"},
    **{"*": "{*}", "\N{EN DASH}": "--", "\n": " "},
}
_SCRIPTS = ("common.js", "front.js", "plans.js", "explorer.js")
_CHART_KINDS = re.compile(r"(?<=;)([\w$]+)\.register\(\[((?:[\w$]+\(\),?){40,})\]\)")
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\n": " "}


def html_page(title: str, subtitle: str, blocks: Sequence[Block]) -> str:
    """One file that needs no network."""
    scripts = []
    if any(isinstance(block, Explorer) for block in blocks):
        scripts = [_plotly(), *map(_asset, _SCRIPTS)]
    template = _environment().get_template("page.html")
    style = _asset("page.css")
    return template.render(
        title=title, subtitle=subtitle, blocks=blocks, scripts=scripts, style=style
    )


def html_blocks(blocks: Sequence[Block]) -> str:
    """For a page that is not ours."""
    return _environment().get_template("blocks.html").render(blocks=blocks)


def _plotly() -> str:
    """Setting up its fifty kinds of chart would take most of the time that a page takes to open.

    Scatter plots are built in, so it stops once it has bars. A bundle of another shape stays whole.
    """

    def until_bars(found: re.Match[str]) -> str:
        loaders, register = found[2].replace("()", ""), f"{found[1]}.register"
        return f'[{loaders}].some(load=>({register}(load()),load().name==="bar"))'

    bundle = resources.files("plotly") / "package_data" / "plotly.min.js"
    return _CHART_KINDS.sub(until_bars, bundle.read_text(encoding="utf-8"), count=1)


def _asset(name: str) -> str:
    return (resources.files("moopt.report") / "templates" / name).read_text(encoding="utf-8")


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("moopt.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment


def markdown_page(title: str, subtitle: str, blocks: Sequence[Block]) -> str:
    parts = map(_markdown, [Heading(title, 1), Paragraph(subtitle), *blocks])
    return "\n\n".join(filter(None, parts)) + "\n"


def _markdown(block: Block) -> str:
    match block:
        case Heading():
            return f"{'#' * block.level} {_escaped(block.text)}"
        case Paragraph():
            return _escaped(block.text)
        case Bullets():
            return "\n".join(f"- {_escaped(item)}" for item in block.items)
        case Code():
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", block.text))])
            return f"{fence}\n{block.text.strip()}\n{fence}"
        case Picture():
            return f"![{block.name}](figures/{block.name}.png)\n\n*{_escaped(block.caption)}*"
        case Table():
            rule = ["--:" if numeric else "---" for numeric in block.numeric()]
            header, *rows = ([*map(_escaped, row)] for row in [block.header, *block.texts()])
            lines = "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])
            return f"*{_escaped(block.caption)}*\n\n{lines}"
    return ""


def _escaped(text: str) -> str:
    text = re.sub(r"([\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])|^[-+=](?=\D))", r"\\\1", text)
    return "".join(_ENTITIES.get(character, character) for character in text)


def latex_table(table: Table) -> str:
    """Needs the package booktabs."""

    def line(cells: Sequence[str]) -> str:
        escaped = ("".join(_LATEX.get(c, c) for c in cell) for cell in cells)
        return " & ".join(escaped) + r" \\"

    columns = "".join("r" if numeric else "l" for numeric in table.numeric())
    head = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", line(table.header), r"\midrule"]
    return "\n".join([*head, *map(line, table.texts()), r"\bottomrule", "\\end{tabular}\n"])


def block_files(blocks: Sequence[Block]) -> dict[str, str | bytes]:
    """Every figure as PNG and PDF, and every table as CSV and LaTeX."""
    warn_of_unshown("".join(block.unshown for block in blocks if isinstance(block, Picture)))
    files: dict[str, str | bytes] = {}
    for block in blocks:
        if isinstance(block, Picture):
            files |= block.files
        elif isinstance(block, Table):
            files[f"tables/{block.name}.csv"] = format_table(block.header, block.rows)
            files[f"tables/{block.name}.tex"] = latex_table(block)
    return files


def warn_of_unshown(characters: str) -> None:
    if characters:
        warn(
            f"no installed font has {quoted(''.join(sorted(set(characters))), 12)}, so figures "
            "show boxes; install one, such as Noto Sans CJK, and make them again"
        )
