"""Writing so that a kill or a full disk leaves either the old content or the new."""

import contextlib
import os
import re
import uuid
from collections.abc import Iterator
from pathlib import Path

from moopt.core.errors import InputError

_PARTIAL = ".partial-"


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message for the user."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def partial_name(path: Path) -> Path:
    return path.with_name(f"{_PARTIAL}{uuid.uuid4().hex[:12]}")


def is_partial(name: str) -> bool:
    return re.fullmatch(re.escape(_PARTIAL) + "[0-9a-f]{12}", name) is not None


def as_bytes(content: str | bytes) -> bytes:
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def write_file(path: Path, content: str | bytes) -> None:
    partial = partial_name(path)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(as_bytes(content))
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def check_writable(folder: Path) -> None:
    """Fail now, before any work is done, if nothing could be written to the folder later."""
    with writing(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{folder}: cannot be written: {nearest} is a file, not a folder")
        probe = partial_name(nearest / "probe")
        probe.touch()
        probe.unlink(missing_ok=True)
