"""Output folders: never overwritten unasked, and never left half-written."""

import contextlib
import os
import re
import shutil
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from moopt.core.errors import InputError, listing
from moopt.files.atomic import PARTIAL, as_bytes, check_writable, partial_name, write_file, writing

Files = Mapping[str, str | bytes]
"""Contents by path, relative to a folder."""

LOCK = ".lock"
_LITTER = (LOCK, ".DS_Store", "Thumbs.db")


def slug(text: str) -> str:
    """A user's text as a harmless part of a file name. Different texts may share one."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", plain.lower())[:48].strip("-") or "x"


def entries(folder: Path) -> list[str]:
    """What a folder holds, apart from what a killed write or a file browser left there."""
    with writing(folder):
        names = sorted(path.name for path in folder.iterdir()) if folder.is_dir() else []
    return [name for name in names if not name.startswith(PARTIAL) and name not in _LITTER]


def check_free(folder: Path, overwrite: bool = False) -> None:
    check_writable(folder)
    if not overwrite and (found := entries(folder)):
        raise InputError(
            f"{folder} already holds {listing(found, 3)}; choose another folder, or allow "
            "results there to be replaced with --overwrite (in Python, overwrite=True)"
        )


def write_folder(folder: Path, files: Files, stale: Collection[str] = ()) -> None:
    """Put the files in place only once all are written.

    Each top-level entry is replaced whole, in the order given. Entries named in `stale` go,
    and all others stay.
    """
    with writing(folder), _staging(folder) as stage:
        for name, content in files.items():
            path = stage / "new" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as file:
                file.write(as_bytes(content))
                if "/" not in name:
                    file.flush()
                    os.fsync(file.fileno())
        fresh = list(dict.fromkeys(name.partition("/")[0] for name in files))
        for name in [*reversed(fresh), *stale]:
            if os.path.lexists(folder / name):
                (folder / name).rename(stage / "old" / name)
        for name in fresh:
            (stage / "new" / name).rename(folder / name)


@contextlib.contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    stage = partial_name(folder / "stage")
    try:
        (stage / "old").mkdir(parents=True)
        yield stage
    except BaseException:
        for entry in (stage / "old").glob("*"):
            with contextlib.suppress(OSError):
                entry.replace(folder / entry.name)
        raise
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        for path in made:
            with contextlib.suppress(OSError):
                path.rmdir()


def write_new_files(files: Mapping[Path, str | bytes], overwrite: bool = False) -> None:
    for path in files:
        check_writable(path.parent)
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists; choose another name, or pass --overwrite")
    for path, content in files.items():
        write_file(path, content)
