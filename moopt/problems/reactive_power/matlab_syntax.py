"""MATLAB source as statements, each a list of tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from moopt.core.errors import located

MOST_NESTING = 32

_NUMBER = r"(?:\d+(?:\.(?![*/^]|\.\.)\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
_TOKEN = re.compile(
    rf"(?P<skip>[^\S\n]+|[%#].*|\.\.\..*\n?)|(?P<number>{_NUMBER})|(?P<name>[A-Za-z_]\w*)"
    r"|(?P<symbol>\.[*/^]|[=~<>]=|[\s\S])",
    re.ASCII,
)
_STRING = re.compile(r"""'(?:[^'\n]|'')*'|"[^"\n]*\"""")
# Nearly every line of a case is plain numbers, which are taken in one step.
_PLAIN_ROW = re.compile(
    r"(?:[ \t]*+[+-]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][+-]?\d++)?+(?=[ \t;\n]))++[ \t]*+(?=[;\n])",
    re.ASCII,
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Token(NamedTuple):
    kind: str
    """number, numbers (a whole row), name, string or symbol."""
    text: str
    line: int
    spaced: bool
    """Whether white space comes before it, which separates the cells of a matrix."""


def statements(text: str, source: object) -> Iterator[list[Token]]:
    opened: list[Token] = []
    current: list[Token] = []
    text = _without_block_comments(text).replace("\u00a0", " ") + "\n"
    at, line, spaced = 0, 1, False
    while at < len(text):
        kind, piece = _next_piece(text, at, current, opened, spaced)
        token = Token(kind, piece, line, spaced)
        at, line, spaced = at + len(piece), line + piece.count("\n"), kind == "skip"
        if kind == "skip":
            continue
        if kind == "symbol":
            _track_brackets(token, opened, source)
        if opened or piece not in ("\n", ";", ","):
            current.append(token)
        elif current:
            yield current
            current = []
    if opened:
        cause = f"the {opened[0].text} here is never closed; the file seems to be cut short"
        raise located(source, opened[0].line, cause)


def _next_piece(
    text: str, at: int, current: list[Token], opened: list[Token], spaced: bool
) -> tuple[str, str]:
    last = current[-1] if current else Token("symbol", "", 0, False)
    starts_row = last.text == "\n" and opened[-1].text == "["
    if starts_row and (row := _PLAIN_ROW.match(text, at)):
        return "numbers", row[0]
    after_value = not spaced and (last.kind != "symbol" or last.text in (")", "]", "}", "'"))
    if not (text[at] == "'" and after_value) and (string := _STRING.match(text, at)):
        return "string", string[0]
    match = _TOKEN.match(text, at)
    assert match and match.lastgroup
    return match.lastgroup, match[0]


def _track_brackets(token: Token, opened: list[Token], source: object) -> None:
    if token.text in _CLOSERS:
        opened.append(token)
        if len(opened) > MOST_NESTING:
            raise located(source, token.line, f"brackets nested more than {MOST_NESTING} deep")
    elif token.text in _CLOSERS.values() and (
        not opened or _CLOSERS[opened.pop().text] != token.text
    ):
        raise located(source, token.line, f"this {token.text} closes nothing")


def _without_block_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for number, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            depth -= line.strip() == "%}"
            lines[number] = ""
    return "\n".join(lines)
