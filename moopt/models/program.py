"""Running a user's program for one candidate, in a new folder and without a shell."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.errors import quoted
from moopt.models.calls import FunctionCall
from moopt.models.trials import Cause, Failure, OutputError, Trial

INPUT, STANDARD_OUTPUT, STANDARD_ERROR = "input.json", "stdout.txt", "stderr.txt"
RUNNING = "running-"
IN_COMMAND = re.compile(r"\{\{([\w\[\] -]+)\}\}|\{([^\W\d][\w -]*(?:\[\d+\])?)\}")
"""A name in double braces, which stands for itself in single ones, or a placeholder."""
IN_TEMPLATE = re.compile(r"\{\{ *([^\W\d][\w -]*?(?:\[\d+\])?) *\}\}")

_ASSIGNMENT = re.compile(r"^[ \t]*([^\W\d][\w .\-\[\]]*?)[ \t]*=[ \t]*(\S.*?)[ \t\r]*$", re.M)
_NUMBER = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?|[+-]?(?:nan|inf|infinity))"
    r"(?:[,;]|[ \t]+[^\d\s.,=][^=]*)?",  # a unit or a comment may follow
    re.IGNORECASE | re.ASCII,
)
_LAST_WORDS = 200


@dataclass(frozen=True)
class Program:
    command: tuple[str, ...]
    templates: Mapping[str, tuple[bytes, int]]
    """By their path in the folder: the content and the file's mode."""
    output: str | None
    objectives: tuple[str, ...]
    wanted: Mapping[str, str]
    root: Path | None = None
    """Where the folders are made; the system's temporary folder if left out."""

    def __call__(self, x: dict[str, Any]) -> Trial:
        if self.root:
            self.root.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=_prefix(x), dir=self.root))
        read = FunctionCall(lambda x: self._run(x, folder), None, self.objectives, self.wanted)
        read.what = "program"
        if (trial := read(x)).failure:
            return _keeping(folder, trial)
        shutil.rmtree(folder, ignore_errors=True)
        return trial

    def after_loss(self, x: dict[str, Any], trial: Trial) -> Trial:
        """Keep the folder of a score whose worker was ended."""
        folders = sorted(self.root.glob(_prefix(x) + "*")) if self.root else []
        return _keeping(min(folders, key=os.path.getmtime), trial) if folders else trial

    def _run(self, x: dict[str, Any], folder: Path) -> dict[str, Any]:
        values = {name: np.asarray(v, object).tolist() for name, v in x.items()}
        texts = placeholders(values)
        (folder / INPUT).write_text(json.dumps(values, indent=1), encoding="utf-8")
        for name, (content, mode) in self.templates.items():
            text = IN_TEMPLATE.sub(lambda m: " ".join(texts[m[1]]), template_text(content))
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text.encode(errors="surrogateescape"))
            (folder / name).chmod(mode | 0o600)
        command = [part for argument in self.command for part in _filled(argument, texts)]
        if Path(command[0]).as_posix() in self.templates:
            command[0] = str(folder / command[0])
        with (
            (folder / STANDARD_OUTPUT).open("wb") as out,
            (folder / STANDARD_ERROR).open("wb") as err,
        ):
            try:
                ended = subprocess.run(
                    command,
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    check=False,
                )
            except OSError as error:
                cause = f"the program {command[0]} cannot be started: {error.strerror}"
                raise OutputError(Cause.MISTAKE, cause) from None
        if ended.returncode:
            raise _failure(ended.returncode, folder)
        if not (output := folder / (self.output or STANDARD_OUTPUT)).is_file():
            raise OutputError(Cause.NO_OUTPUT, f"the program did not write {self.output}")
        return parse_outputs(_text(output), self.wanted)


def _prefix(x: dict[str, Any]) -> str:
    return f"{RUNNING}{zlib.crc32(repr(x).encode()):08x}-"


def _keeping(folder: Path, trial: Trial) -> Trial:
    with contextlib.suppress(OSError):
        folder = folder.rename(folder.with_name(folder.name.replace(RUNNING, "failed-")))
    if failure := trial.failure:
        trial.failure = Failure(failure.cause, f"{failure.message} (its files are in {folder})")
    return trial


def _failure(status: int, folder: Path) -> OutputError:
    said = _text(folder / STANDARD_ERROR).strip() or _text(folder / STANDARD_OUTPUT).strip()
    last = f", after saying {quoted(said[-_LAST_WORDS:], _LAST_WORDS)}" if said else ""
    if status < 0:
        return OutputError(Cause.CRASH, f"crash: the program was ended by signal {-status}{last}")
    return OutputError(Cause.EXCEPTION, f"exit status {status}: the program failed{last}")


def _text(path: Path) -> str:
    content = path.read_bytes()
    wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    return content.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def template_text(content: bytes) -> str:
    """Any bytes, so that they can be written back as they were."""
    return content.decode(errors="surrogateescape")


def placeholders(values: Mapping[str, Any]) -> dict[str, list[str]]:
    """The words for each variable, and for each place of an array."""
    texts = {}
    for name, value in values.items():
        parts = value if isinstance(value, list) else [value]
        texts[name] = [json.dumps(part) if isinstance(part, bool) else str(part) for part in parts]
        if isinstance(value, list):
            texts |= {f"{name}[{place}]": [word] for place, word in enumerate(texts[name])}
    return texts


def _filled(argument: str, texts: Mapping[str, list[str]]) -> list[str]:
    """An array that is a whole argument gives one for each of its values."""
    if (whole := IN_COMMAND.fullmatch(argument)) and whole[2]:
        return texts[whole[2]]
    return [IN_COMMAND.sub(lambda m: " ".join(texts[m[2]]) if m[2] else f"{{{m[1]}}}", argument)]


def parse_outputs(text: str, wanted: Mapping[str, str]) -> dict[str, Any]:
    """The last JSON object that has a wanted name, or else the lines `name = value`."""
    objects = list(_json_objects(text))
    if fitting := [found for found in objects if found.keys() & wanted.keys()]:
        latest = {name: value for found in fitting for name, value in found.items()}
        return {
            k: _typed(v) if k in wanted and isinstance(v, str) else v for k, v in latest.items()
        }
    lines = {name: _typed(value) for name, value in _ASSIGNMENT.findall(text.replace("\r", "\n"))}
    return lines or (objects[-1] if objects else {})


def _json_objects(text: str) -> Iterator[dict[str, Any]]:
    decoder, end = json.JSONDecoder(), 0
    for opening in re.finditer(r'\{\s*"', text):
        with contextlib.suppress(ValueError, RecursionError):
            if opening.start() >= end:
                found, end = decoder.raw_decode(text, opening.start())
                yield found


def _typed(value: str) -> Any:
    if number := _NUMBER.fullmatch(value):
        return float(number[1].lower().replace("d", "e"))  # Fortran writes 1.5D+02
    return {"true": True, "false": False}.get(value.lower(), value.strip("\"'"))
