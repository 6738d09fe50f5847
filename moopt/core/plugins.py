"""Problems and algorithms that other packages add through entry points."""

from importlib import metadata
from typing import Any

from moopt.core.errors import InputError


def plugin_names(kind: str) -> list[str]:
    return sorted(metadata.entry_points(group=f"moopt.{kind}").names)


def load_plugin(kind: str, name: str) -> Any:
    entry = metadata.entry_points(group=f"moopt.{kind}")[name]
    try:
        return entry.load()
    except Exception as error:  # whatever another package raises as it is imported
        raise InputError(f"{name}: {entry.value} cannot be loaded: {error!r}") from error
