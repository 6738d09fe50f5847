"""Arrays with a JSON header in one .npz file, and JSON records with a format version."""

import io
import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.options import plain
from moopt.files.text import read_text

FORMAT = 1


class DamagedError(InputError):
    """A file that we wrote and can no longer read."""


def format_record(record: Mapping[str, Any]) -> str:
    return json.dumps({"format": FORMAT, **plain(record)}, indent=2, ensure_ascii=False) + "\n"


def read_record(path: Path) -> dict[str, Any]:
    return _parse_record(read_text(path), path)


def _parse_record(text: str, path: Path) -> dict[str, Any]:
    try:
        record = json.loads(text)
        newer = record["format"] > FORMAT
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise DamagedError(f"{path}: damaged, or not written by moopt ({error})") from None
    if newer:
        raise InputError(
            f"{path}: has format {record['format']}, from a newer moopt; "
            f"this one reads up to format {FORMAT}, so upgrade it"
        )
    return record


def pack(record: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    header = np.frombuffer(format_record(record).encode(errors="replace"), np.uint8)
    out = io.BytesIO()
    np.savez(out, allow_pickle=False, record=header, **arrays)
    return out.getvalue()


def unpack(path: Path, skip: Collection[str] = ()) -> tuple[dict[str, Any], dict[str, Array]]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = {name: stored[name] for name in stored.files if name not in skip}
        text = arrays.pop("record").tobytes().decode()
    except Exception as error:  # zipfile, zlib and numpy each have their own
        raise DamagedError(f"{path}: damaged ({type(error).__name__})") from None
    return _parse_record(text, path), arrays
