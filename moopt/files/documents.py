"""TOML documents, checked against a pydantic model."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import pydantic

from moopt.core.errors import InputError, located, quoted, unknown
from moopt.files.text import read_text

MOST_NESTING = 32

M = TypeVar("M", bound=pydantic.BaseModel)
Place = Sequence[str | int]

_STRINGS_AND_COMMENTS = re.compile(r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*""")


class Strict(pydantic.BaseModel):
    """The base of a document's model: no unknown keys, no NaN, and 7 may be a name."""

    model_config = pydantic.ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = read_text(path)
        self._check_nesting()
        try:
            self.data = tomllib.loads(self.text)
        except (ValueError, RecursionError) as error:
            end = f"at line {self.text.rstrip().count(chr(10)) + 1}, the end of the file"
            cause = str(error).replace("at end of document", end)
            raise InputError(f"{path}: not valid TOML: {cause}") from None

    def checked(self, model: type[M]) -> M:
        try:
            return model.model_validate(self.data)
        except pydantic.ValidationError as failure:
            # A misspelt key is both unknown and missing, and the first says more.
            faults = sorted(failure.errors(), key=lambda f: f["type"] != "extra_forbidden")
            place = self._existing(faults[0]["loc"])
            raise self.error(place, _cause(faults[0], model)) from None

    def error(self, place: Place, cause: str) -> InputError:
        """An error at a place such as `("scenarios", 0, "period_ms")`, with its line."""
        words = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place)
        prefix = f"{words.lstrip('.')}: " if words else ""
        return located(self.path, self._line(place), prefix + cause)

    def _existing(self, place: Place) -> Place:
        """The longest start of `place` that is in the document."""
        depth = next((n for n in range(len(place), 0, -1) if _has(self.data, place[:n])), 0)
        return place[:depth]

    def _line(self, place: Place) -> int | None:
        """The first line by which the document holds `place`. tomllib keeps no positions."""
        lines = self.text.split("\n")
        place = self._existing(place)
        low, high = 1, len(lines)
        while place and low < high:
            middle = (low + high) // 2
            if _has(_parse_start("\n".join(lines[:middle])), place):
                high = middle
            else:
                low = middle + 1
        return low if place else None

    def _check_nesting(self) -> None:
        depth = 0
        for line, text in enumerate(_STRINGS_AND_COMMENTS.sub("", self.text).split("\n"), 1):
            for bracket in re.findall(r"[\[\]{}]", text):
                depth += 1 if bracket in "[{" else -1
                if depth > MOST_NESTING:
                    raise located(self.path, line, f"nested more than {MOST_NESTING} deep")
            if re.search(rf"^\s*\[*(?:[\w -]*\.){{{MOST_NESTING}}}", text):
                raise located(self.path, line, f"nested more than {MOST_NESTING} deep")


def _parse_start(text: str) -> dict[str, Any]:
    """The first lines of a document, with their open brackets closed."""
    closers: list[str] = []
    for bracket in re.findall(r"[\[\]{}]", _STRINGS_AND_COMMENTS.sub("", text)):
        closers = closers[:-1] if bracket in "]}" else [*closers, "]" if bracket == "[" else "}"]
    try:
        return tomllib.loads(text + "\n" + "".join(reversed(closers)))
    except ValueError:
        return {}


def _has(data: Any, place: Place) -> bool:
    for key in place:
        listed = isinstance(data, list) and isinstance(key, int) and key < len(data)
        if not listed and not (isinstance(data, dict) and key in data):
            return False
        data = data[key]
    return True


def _cause(fault: Any, model: type[pydantic.BaseModel]) -> str:
    if fault["type"] == "missing":
        return f"missing the key {fault['loc'][-1]}"
    if fault["type"] == "extra_forbidden":
        schema = model.model_json_schema()
        tables = schema.get("$defs", {}).values() if len(fault["loc"]) > 1 else [schema]
        keys = {key: None for table in tables for key in table.get("properties", ())}
        return unknown("key", fault["loc"][-1], keys)
    message = fault["msg"].replace("Input should be", "expected").removeprefix("Value error, ")
    return f"found {quoted(fault['input'])}; {message.split(', unable to')[0]}"
