"""A model from a TOML file: its variables and, if a program scores them, the command."""

import contextlib
import dataclasses
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any, Literal

from moopt.core.errors import InputError, located, quoted, unknown
from moopt.core.fingerprint import fingerprint
from moopt.core.objectives import Objective, as_objectives
from moopt.core.problem import Origin
from moopt.core.space import Space
from moopt.core.variables import Binary, Choice, Integer, Permutation, Real, Subset, Variable
from moopt.files.documents import Document, Place, Strict
from moopt.files.ownership import digest
from moopt.models.defined import DefinedProblem
from moopt.models.program import (
    IN_COMMAND,
    IN_TEMPLATE,
    INPUT,
    RUNNING,
    Program,
    placeholders,
    template_text,
)

SCORES = "scores"
"""In a result's folder: the folders of the scores that are under way, or have failed."""
_MOST_HASHED_BYTES = 100_000_000
_KEYS = {
    "real": ("low", "high", "step", "log", "size"),
    "integer": ("low", "high", "step", "log", "size"),
    "binary": ("size",),
    "choice": ("choices", "size"),
    "permutation": ("size",),
    "subset": ("items", "count"),
}
_NEEDED = {"low", "high", "choices", "items", "count"}


class _Variable(Strict):
    type: Literal["real", "integer", "binary", "choice", "permutation", "subset"] | None = None
    low: float = 0
    high: float = 0
    step: float | None = None
    log: bool = False
    size: int = 1
    choices: list[Any] = []  # noqa: RUF012
    items: Any = None
    count: Any = None


class _File(Strict):
    objectives: list[str]
    variables: dict[str, _Variable]
    constraints: list[str] = []  # noqa: RUF012
    tolerance: float = 1e-4
    command: list[str] | None = None
    templates: list[str] = []  # noqa: RUF012
    output: str | None = None


class ProgramProblem(DefinedProblem):
    isolated = True
    default_evaluations = 200

    @contextlib.contextmanager
    def call_in(self, folder: Path | None) -> Iterator[Any]:
        assert isinstance(self.call, Program)
        root = folder.resolve() / SCORES if folder else Path(tempfile.mkdtemp(prefix="moopt-"))
        try:
            yield dataclasses.replace(self.call, root=root)
        finally:
            for broken_off in root.glob(RUNNING + "????????-*"):
                shutil.rmtree(broken_off, ignore_errors=True)
            with contextlib.suppress(OSError):
                root.rmdir()


def read_model(path: Path, with_command: bool = True) -> DefinedProblem:
    document = Document(path)
    if isinstance(document.data.get("command"), str):
        cause = 'expected a list of words, such as ["./beam", "{depth}"]; no shell splits it'
        raise document.error(["command"], cause)
    file = document.checked(_File)
    variables = {}
    for name, entry in file.variables.items():
        with _at(document, ["variables", name]):
            variables[name] = _variable(entry)
    with _at(document, ["variables"]):
        space = Space(variables)
    with _at(document, ["objectives"]):
        objectives = as_objectives(list(map(_objective, file.objectives)))
    with _at(document, ["constraints"]):
        problem = ProgramProblem(space, objectives, file.constraints, file.tolerance)
    parts: list[Any] = [variables, objectives, file.constraints, file.tolerance]
    if file.command is not None and with_command:
        problem.call = program = _program(document, file, problem)
        contents = [
            _content(Path(word))
            for word in program.command
            if Path(word).is_relative_to(path.resolve().parent)
        ]
        templates = {name: content for name, (content, _) in program.templates.items()}
        parts += [file.command, file.output, templates, contents]
    problem.origin = Origin(str(path), hash=fingerprint(*parts))
    return problem


@contextlib.contextmanager
def _at(document: Document, place: Place) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        cause = re.sub(r"^[A-Z]\w+\(.*\): ", "", str(error))  # the file has no such call
        raise document.error(place, cause) from None


def _objective(text: str) -> Objective:
    direction = re.fullmatch(r"(max|min)imi[sz]e\s+(.+)", text.strip(), re.IGNORECASE)
    return Objective(direction[2], direction[1].lower() == "max") if direction else Objective(text)


def _variable(entry: _Variable) -> Variable:
    given = entry.model_fields_set - {"type"}
    implied = "subset" if given & {"items", "count"} else "choice" if "choices" in given else "real"
    kind = entry.type or implied
    if extra := given - set(_KEYS[kind]):
        raise InputError(f"a variable of type {kind} takes no {min(extra)}")
    if missing := [key for key in _KEYS[kind] if key in _NEEDED and key not in given]:
        raise InputError(f"missing the key {missing[0]}")
    match kind:
        case "binary":
            return Binary(entry.size)
        case "permutation":
            return Permutation(entry.size)
        case "subset":
            return Subset(entry.items, entry.count)
        case "choice":
            if not all(isinstance(option, str | int | float) for option in entry.choices):
                raise InputError("choices must be text, numbers, true or false")
            return Choice(entry.choices, size=entry.size)
    number: Any = Integer if kind == "integer" else Real
    return number(entry.low, entry.high, size=entry.size, step=entry.step, log=entry.log)


def _program(document: Document, file: _File, problem: DefinedProblem) -> Program:
    folder, space = document.path.resolve().parent, problem.space
    lowest = space.dicts(space.nearest(space.low))[0]
    known = placeholders({k: v.tolist() if hasattr(v, "tolist") else v for k, v in lowest.items()})
    if not file.command:
        raise document.error(["command"], "expected the program and its arguments")
    for name in (m[2] for word in file.command for m in IN_COMMAND.finditer(word)):
        if name and name not in known:
            advice = f" Write {{{{{name}}}}} for the braces themselves."
            raise document.error(["command"], unknown("variable", name, space.names) + advice)
    templates = {}
    for number, name in enumerate(file.templates):
        try:
            content, mode = (folder / name).read_bytes(), (folder / name).stat().st_mode
        except OSError as error:
            raise document.error(["templates", number], f"{name}: {error.strerror}") from None
        for found in IN_TEMPLATE.finditer(text := template_text(content)):
            if found[1] not in known:
                line = text.count("\n", 0, found.start()) + 1
                raise located(folder / name, line, unknown("variable", found[1], space.names))
        templates[_inside(name)] = content, mode
    if file.output and _inside(file.output) != PurePath(file.output).as_posix():
        raise document.error(["output"], "expected a path inside the folder that a score runs in")
    copied = {name: _inside(name) for name in [*file.templates, file.output or INPUT, INPUT]}
    first, *rest = (_argument(word, folder, copied) for word in file.command)
    if first not in templates and not IN_COMMAND.search(first):
        if not (executable := shutil.which(first if os.sep not in first else folder / first)):
            there = (folder / first).is_file()
            cause = "may not be run; allow it, or name its interpreter first" if there else ""
            cause = cause or "is not found beside this file or on the PATH"
            raise document.error(["command"], f"the program {quoted(file.command[0])} {cause}")
        first = str(Path(executable).absolute())
    return Program((first, *rest), templates, file.output, problem.objective_names, problem.wanted)


def _inside(name: str) -> str:
    """Where a file stands in a score's folder."""
    path = PurePath(name)
    return path.name if path.anchor or ".." in path.parts else path.as_posix()


def _argument(word: str, folder: Path, copied: dict[str, str]) -> str:
    """A score runs elsewhere, so a file beside the model gets its whole path."""
    flag, equals, name = word.partition("=") if word.startswith("-") else ("", "", word)
    for original, inside in copied.items():
        if name and PurePath(name) == PurePath(original):
            return flag + equals + inside
    with contextlib.suppress(OSError, ValueError):
        path = folder / name
        if name and (path.is_file() or ("/" in name and path.is_dir())):
            return f"{flag}{equals}{path}"
    return word


def _content(path: Path) -> Any:
    """An edited program is another model."""
    if not path.is_file():
        return None
    size = path.stat().st_size
    return digest(path.read_bytes()) if size <= _MOST_HASHED_BYTES else size
