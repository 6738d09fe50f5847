"""Reading what a user's function gives: by name wherever it has names."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import listing, quoted, unknown
from moopt.models.trials import Cause, OutputError

_MOST_PARTS = 32
_LONGEST_TEXT = 200


def named(given: Any) -> dict[str, Any] | None:
    """The parts of a dict, Series, DataFrame, named tuple, dataclass or structured array."""
    if type(given) in (tuple, list) or (type(given) is np.ndarray and not given.dtype.names):
        return None
    if type(given) is dict or isinstance(given, Mapping):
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


def is_lone_nan(given: Any) -> bool:
    return isinstance(given, float | np.floating) and not np.isfinite(given)


def has_truth_values(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(map(has_truth_values, given))
    return np.asarray(given).dtype == bool


def in_columns(given: Any, count: int | None, what: str) -> list[Any]:
    """Values without names: numbers or, for `count` candidates at once, arrays of them."""
    try:
        rows = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        rows = None
    if rows is None or given is None:
        raise OutputError(Cause.MISTAKE, f"the {what} must give numbers; found {quoted(given)}")
    if count is None:
        return rows.ravel().tolist()
    if isinstance(given, list | tuple) and all(hasattr(column, "shape") for column in given):
        rows = rows.T if rows.shape[-1] == count else rows  # one array for each column
    if rows.ndim not in (1, 2) or len(rows) != count:
        raise OutputError(
            Cause.MISTAKE,
            f"the {what} gave shape {rows.shape} for {count} candidates; "
            "with vectorized=True expected one row for each",
        )
    return list(rows.reshape(count, -1).T)


def checked_outputs(
    parts: Mapping[str, Any], wanted: Mapping[str, str], count: int | None, what: str
) -> dict[str, Any]:
    """Named values as a table can hold them. `wanted` gives, for each, what needs it."""
    if missing := [name for name in wanted if name not in parts]:
        name = missing[0]
        hint = unknown("name", name, parts.keys() - wanted.keys()).partition("; ")[2]
        # A model that gives up may say only why, and a program's chatter may hold numbers.
        numbers = sum(not isinstance(value, str | bool | None) for value in parts.values())
        misnamed = hint.startswith("did") or (what == "function" and numbers >= len(wanted))
        raise OutputError(
            Cause.MISSING_OUTPUT if misnamed or len(missing) < len(wanted) else Cause.NO_OUTPUT,
            f"the {what} gave {listing(parts) or 'no outputs'}, and no value for {name}, which "
            + wanted[name]
            + (f"; {hint}" if hint.startswith("did") else ""),
        )
    outputs: dict[str, Any] = {}
    for name, value in parts.items():
        if count is None and type(value) is (float if name in wanted else str):
            outputs[name] = value
        elif name in wanted:
            outputs[name] = _number(name, value, count, what)
        else:
            outputs |= _cells(name, value) if count is None else _columns(name, value, count)
    return outputs


def _number(name: str, value: Any, count: int | None, what: str) -> Any:
    try:
        numbers = np.array(value, dtype=np.float64)
        return numbers.item() if count is None else numbers.reshape(count)
    except (TypeError, ValueError):
        each = "" if count is None else f" for each of {count} candidates"
        message = f"the {what} must give numbers, one{each} as {name}; found {quoted(value)}"
        raise OutputError(Cause.MISSING_OUTPUT, message) from None


def _cells(name: str, value: Any) -> dict[str, Any]:
    """A short list or dict takes a column for each part, and any other object is shown as text."""
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return {name: value}
    if isinstance(value, dict | list | tuple | np.ndarray) and len(value) <= _MOST_PARTS:
        parts = list(value.items() if isinstance(value, dict) else enumerate(value))
        if all(np.isscalar(part) for _, part in parts):
            return {k: v for key, part in parts for k, v in _cells(f"{name}[{key}]", part).items()}
    return {name: " ".join(str(value).split())[:_LONGEST_TEXT]}


def _columns(name: str, value: Any, count: int) -> dict[str, Array]:
    if not hasattr(value, "__len__") or np.isscalar(value) or np.shape(value)[:1] != (count,):
        return {key: np.full(count, cell) for key, cell in _cells(name, value).items()}
    array = np.array(value)
    if array.ndim == 1:
        return {name: array}
    parts = array.reshape(count, -1).T
    return {f"{name}[{n}]": part for n, part in enumerate(parts[:_MOST_PARTS])}
