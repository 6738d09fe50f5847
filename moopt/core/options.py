"""Options and settings: frozen dataclasses, filled from text or values and checked."""

import dataclasses
import functools
import math
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from moopt.core.errors import InputError, quoted, unknown

T = TypeVar("T")


def option(
    default: Any,
    help: str,
    *,
    low: float | None = None,
    high: float | None = None,
    above: float | None = None,
) -> Any:
    """A dataclass field with its help text and limits. `above` is an exclusive lower limit."""
    limits = {"ge": low, "le": high, "gt": above}
    return dataclasses.field(default=default, metadata={"help": help, "limits": limits})


def with_default(kind: Any, name: str, default: Any) -> Any:
    """An inherited option with another default."""
    return dataclasses.field(default=default, metadata=kind.__dataclass_fields__[name].metadata)


def option_names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind) if "help" in field.metadata]


def parse_options(kind: type[T], given: Mapping[str, Any], what: str) -> T:
    """Build `kind` from values or their text. `what` is the word for one key in messages."""
    names = option_names(kind)
    for key in given:
        if key not in names:
            raise InputError(unknown(what, key, names))
    return kind(**{key: _parse(kind, key, value, what) for key, value in given.items()})


def like(value: Any, default: Any, name: str) -> Any:
    """A setting's text as the kind of number or truth value that its default is."""
    if not isinstance(value, str) or not isinstance(default, int | float):
        return value
    kind = dataclasses.make_dataclass("Setting", [(name, type(default), option(default, ""))])
    return _parse(kind, name, value, "setting")


def option_values(options: Any) -> dict[str, Any]:
    """Every option with its value, as JSON can hold it."""
    return {name: plain(getattr(options, name)) for name in option_names(options)}


def plain(value: Any) -> Any:
    """A value as JSON can hold it. Numbers that are not finite become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, bool | int | str):
        return value
    return getattr(value, "__name__", None) or str(value)


def as_typed(value: Any) -> str:
    """An option's value as it is given on the command line. Empty where there is none."""
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return "" if value is None else str(value)


def is_path_option(kind: Any, name: str) -> bool:
    return Path in _alternatives(_hints(kind).get(name))


@functools.cache
def _hints(kind: Any) -> dict[str, Any]:
    return typing.get_type_hints(kind)


def _alternatives(hint: Any) -> tuple[Any, ...]:
    return (hint, *typing.get_args(hint))


@functools.cache
def _adapter(hint: Any) -> Any:
    import pydantic

    return pydantic.TypeAdapter(hint, config=pydantic.ConfigDict(coerce_numbers_to_str=True))


def _parse(kind: Any, name: str, value: Any, what: str) -> Any:
    hint = _hints(kind)[name]
    found = f"{what} {name}: found {quoted(value)}"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if any(typing.get_origin(choice) is tuple for choice in _alternatives(hint)):
        value = _as_list(value)
    if isinstance(value, bool) and bool not in _alternatives(hint):
        raise InputError(f"{found}, but it is not a yes-or-no {what}")
    try:
        parsed = _adapter(hint).validate_python(value)
    except ValueError as error:
        cause = typing.cast(Any, error).errors()[0]["msg"].split(", unable to")[0]
        raise InputError(f"{found}; {cause.replace('Input should be', 'expected')}") from None
    limits = kind.__dataclass_fields__[name].metadata["limits"]
    for item in parsed if isinstance(parsed, tuple) else [parsed]:
        if isinstance(item, int | float) and (expected := _broken_limit(item, **limits)):
            raise InputError(f"{found}; expected {expected}")
    return parsed


def _as_list(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip(" '\"") for part in value.strip("[]() ").split(",") if part.strip()]
    return [value] if isinstance(value, int | float) else value


def _broken_limit(value: float, ge: float | None, le: float | None, gt: float | None) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return "a finite number"
    if ge is not None and value < ge:
        return f"at least {ge:,}"
    if le is not None and value > le:
        return f"at most {le:,}"
    if gt is not None and value <= gt:
        return f"more than {gt:,}"
    return ""
