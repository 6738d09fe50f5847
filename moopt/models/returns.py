"""Reading what a user's function gives: by name wherever it has names."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from moopt.core.errors import InputError, listing, unknown, warn


def named(given: Any) -> dict[str, Any] | None:
    """The parts of a dict, Series, DataFrame, named tuple, dataclass or structured array."""
    if type(given) in (tuple, list):
        return None
    if isinstance(given, Mapping):
        return {str(name): value for name, value in given.items()}
    if hasattr(given, "_asdict"):
        return given._asdict()
    if dataclasses.is_dataclass(given):
        return {field.name: getattr(given, field.name) for field in dataclasses.fields(given)}
    names = getattr(getattr(given, "dtype", None), "names", None)
    if names is None and hasattr(given, "to_numpy"):
        names = list(getattr(given, "columns", getattr(given, "index", ())))
    if names and all(isinstance(name, str) for name in names):
        return {name: given[name] for name in names}
    return None


def in_order(given: Any, names: Sequence[str], what: str) -> Any:
    """The values that have these names. Where no name fits, their order decides, with a warning."""
    if (parts := named(given)) is None:
        return given
    if missing := [name for name in names if name not in parts]:
        if isinstance(given, Mapping) or len(missing) < len(names):
            found = unknown("name", missing[0], parts).partition("; ")[2]
            raise InputError(
                f"the {what} gave {listing(parts)}, and no value for {missing[0]}"
                + (f"; {found}" if found.startswith("did") else "")
            )
        warn(f"the {what} gave {listing(parts)}, which are read in order as {listing(names)}")
        names = list(parts)
    return tuple(np.asarray(parts[name]) for name in names)


def has_truth_values(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(map(has_truth_values, given))
    return np.asarray(given).dtype == bool


def is_lone_nan(given: Any) -> bool:
    return isinstance(given, float | np.floating) and not np.isfinite(given)
