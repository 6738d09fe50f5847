"""Output folders: never overwritten unasked, and never left half-written."""

import contextlib
import itertools
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

import filelock

from moopt.core.errors import InputError, listing, warn
from moopt.core.interrupts import uninterrupted
from moopt.files.atomic import (
    as_bytes,
    check_writable,
    is_partial,
    partial_name,
    write_file,
    writing,
)
from moopt.files.ownership import MANIFEST, digest, format_manifest, is_ours, read_manifest

Files = Mapping[str, str | bytes]
"""Contents by path, relative to a folder."""

_LOCK = ".moopt-lock"
_LITTER = (_LOCK, MANIFEST, ".lock", ".DS_Store", "Thumbs.db")


class BusyError(InputError):
    """Another process is writing to the folder."""


def entries(folder: Path) -> list[str]:
    """What a folder holds, apart from what a killed write or a file browser left there."""
    with writing(folder):
        names = sorted(path.name for path in folder.iterdir()) if folder.is_dir() else []
    return [name for name in names if not is_partial(name) and name not in _LITTER]


def check_free(folder: Path, overwrite: bool = False) -> None:
    check_writable(folder)
    if not overwrite and (found := entries(folder)):
        raise InputError(
            f"{folder} already holds {listing(found, 3)}; choose another folder, or allow "
            "results there to be replaced with --overwrite (in Python, overwrite=True)"
        )


@contextlib.contextmanager
def locked(folder: Path, wait: bool = False) -> Iterator[None]:
    """One writer at a time, who may nest this. A folder made for nothing is taken away again."""
    check_writable(folder)
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    lock = filelock.FileLock(folder.resolve() / _LOCK, is_singleton=True)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            busy = f"another process is at work in {folder}"
            if not wait:
                raise BusyError(f"{busy}; wait for it, or choose another folder") from None
            warn(f"{busy}; waiting for it")
            lock.acquire()
    try:
        if lock.lock_counter == 1:
            _remove_partial_files(folder)
        yield
    finally:
        with contextlib.suppress(OSError):
            if made and [path.name for path in folder.iterdir()] == [_LOCK]:
                (folder / _LOCK).unlink()
        lock.release()
        _remove_if_empty(made)


def _remove_partial_files(folder: Path) -> None:
    for path in [*folder.glob(".*"), *folder.glob("runs/.*")]:
        if is_partial(path.name):
            shutil.rmtree(path, ignore_errors=True)
            with contextlib.suppress(OSError):
                path.unlink()


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with contextlib.suppress(OSError):
            folder.rmdir()


def write_folder(folder: Path, files: Files, stale: Collection[str] = ()) -> None:
    """Put the files in place only once all are written, in the order given.

    What we wrote earlier under the same top-level names, or those in `stale`, goes. Any other
    file stays, under a new name if it stands in the way.
    """
    contents = {name: as_bytes(content) for name, content in files.items()}
    with uninterrupted(), locked(folder), writing(folder), _staged(folder, contents) as stage:
        before = read_manifest(folder)
        replaced = {*stale, *(_top(name) for name in contents)}
        staying = {name: held for name, held in before.items() if _top(name) not in replaced}
        fresh = {name: [digest(content)] for name, content in contents.items()}
        # Both versions are ours, should a kill leave some of each.
        both = before | {name: [*before.get(name, ()), *new] for name, new in fresh.items()}
        going = [
            name
            for name in dict.fromkeys([*reversed(contents), *before])
            if name not in staying and is_ours(folder / name, both[name])
        ]
        in_the_way = [n for n in sorted(fresh.keys() - going) if os.path.lexists(folder / n)]
        kept = {name: _free_name(folder / name) for name in in_the_way}
        write_file(folder / MANIFEST, format_manifest(both))
        _move_all(
            [(folder / name, path) for name, path in kept.items()]
            + [(folder / name, stage / f"old-{number}") for number, name in enumerate(going)]
            + [(stage / str(number), folder / name) for number, name in enumerate(contents)]
        )
        write_file(folder / MANIFEST, format_manifest(staying | fresh))
        emptied = {parent for name in going for parent in Path(name).parents[:-1]}
        _remove_if_empty(folder / parent for parent in sorted(emptied, reverse=True))
        for name, path in kept.items():
            warn(f"{folder / name} was not as moopt wrote it, so it is kept as {path.name}")


def _top(name: str) -> str:
    return name.partition("/")[0]


def _free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.kept-{number}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


@contextlib.contextmanager
def _staged(folder: Path, contents: Mapping[str, bytes]) -> Iterator[Path]:
    """A hidden folder that holds the contents under their numbers."""
    stage = partial_name(folder / "stage")
    try:
        stage.mkdir()
        for number, (name, content) in enumerate(contents.items()):
            with (stage / str(number)).open("wb") as file:
                file.write(content)
                if "/" not in name:
                    file.flush()
                    os.fsync(file.fileno())
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move or none."""
    with contextlib.ExitStack() as undo:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(source, target)
            undo.callback(shutil.move, target, source)
        undo.pop_all()


def write_new_files(files: Mapping[Path, str | bytes], overwrite: bool = False) -> None:
    for path in files:
        check_writable(path.parent)
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists; choose another name, or pass --overwrite")
    for path, content in files.items():
        write_file(path, content)
