"""Which files of a folder moopt wrote, so that no other is ever removed."""

import contextlib
import hashlib
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from moopt.files.formatting import slug

MANIFEST = ".moopt-files"
_ANY_CONTENT = "*"

Manifest = dict[str, list[str]]
"""By path in the folder, the digests of what we wrote there: two while it is being replaced."""


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def read_manifest(folder: Path) -> Manifest:
    if not (folder / MANIFEST).exists():
        return {name: [_ANY_CONTENT] for name in _unlisted_files(folder)}
    listed = _json(folder / MANIFEST)
    return {
        name: digests
        for name, digests in listed.items()
        if isinstance(digests, list) and not Path(name).anchor and ".." not in Path(name).parts
    }


def format_manifest(manifest: Manifest) -> str:
    return json.dumps(manifest)


def is_ours(path: Path, digests: list[str]) -> bool:
    """A file that someone has edited since is theirs."""
    if not digests or path.is_symlink() or not path.is_file():
        return False
    return _ANY_CONTENT in digests or digest(path.read_bytes()) in digests


def _json(path: Path) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError, TypeError):
        return dict(json.loads(path.read_bytes()))
    return {}


def _unlisted_files(folder: Path) -> list[str]:
    """The first release kept no list. What it wrote follows from its records."""
    with contextlib.suppress(KeyError, TypeError):
        return [*_result_files(folder), *_study_files(folder)]
    return []


def _result_files(folder: Path) -> Iterator[str]:
    record = _json(folder / "run.json")
    if "instance_hash" not in record:
        return
    suffix = {"timetabling": ".sol", "architecture": ".toml"}.get(record["problem"], ".csv")
    for identifier in range(1, record["points"] + 1) or ["least-violating"]:
        yield f"solutions/{identifier}{suffix}"
    yield from ("front.csv", "run.npz", "run.json", "report.html")
    yield from _named("figures/", "front solution", "png pdf")


def _study_files(folder: Path) -> Iterator[str]:
    record = _json(folder / "study.json")
    if "runs" not in record:
        return
    yield from ("study.json", "runs.csv", "summary.csv", "report.html", "report.md")
    yield from (f"runs/{Path(run['file']).name}" for run in record["runs"])
    yield from _named("figures/", "critical-difference", "png pdf")
    yield from _named("tables/", "medians failures", "csv tex")
    for number, instance in enumerate(record["instances"], start=1):
        stem = f"{number}-{slug(instance['label'])}"
        figures = "fronts convergence distributions attainment solution"
        yield from _named(f"figures/{stem}-", figures, "png pdf")
        yield from _named(f"tables/{stem}-", "hypervolume indicators tests", "csv tex")
        yield from (f"fronts/{stem}/{name}" for name in _result_files(folder / "fronts" / stem))


def _named(prefix: str, names: str, suffixes: str) -> list[str]:
    return [f"{prefix}{a}.{b}" for a, b in itertools.product(names.split(), suffixes.split())]
