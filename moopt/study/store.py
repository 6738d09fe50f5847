"""A study's folder: study.json says what the study is, and runs/ has a file for each run."""

import re
from pathlib import Path
from typing import Any

from moopt.core.errors import InputError, warn
from moopt.files.archives import DamagedError, format_record, read_record
from moopt.files.atomic import check_writable
from moopt.files.folders import check_free, entries, write_folder
from moopt.files.formatting import slug
from moopt.run.outcome import Outcome

STUDY = "study.json"
RUNS = "runs"
BEST = "fronts"
TUNING = "tuning.json"
COMPARISON = "comparison"
"""In a tuning's folder, the study that compares its winner with the defaults."""
_KEYS = ("kind", "title", "level", "algorithms", "instances", "runs")


def run_file(identity: str, *names: object) -> str:
    """The identity finds a run again. The names are only there for whoever lists the folder."""
    return f"{RUNS}/{'_'.join(slug(str(name))[:32] for name in names)}_{identity[:16]}.npz"


def instance_stem(number: int, label: str) -> str:
    return f"{number + 1}-{slug(label)}"


def stored_runs(folder: Path) -> dict[str, str]:
    """The files in runs/ by the start of their identity."""
    names = (name for name in entries(folder / RUNS) if re.search(r"_[0-9a-f]{16}\.npz$", name))
    return {name.removesuffix(".npz").rpartition("_")[2]: f"{RUNS}/{name}" for name in names}


def stored_request(path: Path) -> str:
    """What a stored run was asked for. Before there were revisions, that was its identity."""
    try:
        record = Outcome.read(path, with_x=False).record
    except InputError:
        return ""
    return record.get("request") or record.get("identity", "")


def is_sound(path: Path) -> bool:
    try:
        Outcome.read(path)
    except DamagedError as error:
        warn(f"{error}; that run is done again")
        return False
    return True


def read_study_record(folder: Path) -> dict[str, Any]:
    record = read_record(folder / STUDY)
    if missing := [key for key in _KEYS if key not in record]:
        raise DamagedError(f"{folder / STUDY}: damaged: it lacks {missing[0]}")
    for run in record["runs"]:
        if Path(run["file"]).parent != Path(RUNS):
            raise DamagedError(f"{folder / STUDY}: damaged: {run['file']} is outside {RUNS}/")
    return record


def write_study_record(folder: Path, record: dict[str, Any]) -> None:
    write_folder(folder, {STUDY: format_record(record)})


def check_study_folder(folder: Path, record: dict[str, Any], overwrite: bool) -> None:
    """A folder may be empty or hold this study, changed or grown; else it needs `overwrite`."""
    check_writable(folder)
    if overwrite or not (folder / STUDY).exists():
        check_free(folder, overwrite)
        return
    try:
        there = read_study_record(folder)
    except DamagedError as error:
        if not stored_runs(folder):
            raise InputError(f"{error}; choose another folder, or pass --overwrite") from None
        warn(f"{error}; it is written anew")
        return
    shared = {run["file"] for run in there["runs"]} & {run["file"] for run in record["runs"]}
    if record["kind"] == "compare":
        same = there["runs"] == record["runs"]
    else:
        same = there["kind"] == "study" and (there["title"] == record["title"] or bool(shared))
    if not same:
        raise _taken(folder, there["title"])


def check_tuning_folder(folder: Path, title: str, overwrite: bool) -> None:
    """A folder may be empty or hold a tuning of this title; else it needs `overwrite`."""
    if overwrite or not (folder / TUNING).exists():
        check_free(folder, overwrite)
        return
    check_writable(folder)
    try:
        there = read_record(folder / TUNING).get("title")
    except DamagedError as error:
        warn(f"{error}; it is written anew")
        return
    if there != title:
        raise _taken(folder, there)


def _taken(folder: Path, title: object) -> InputError:
    return InputError(
        f"{folder} holds other results ({title}); choose another folder, or allow "
        "them to be replaced with --overwrite (in Python, overwrite=True)"
    )
