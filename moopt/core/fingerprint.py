"""A hash of what something contains, the same in every process."""

import contextlib
import dataclasses
import dis
import functools
import hashlib
import logging
import re
import types
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from moopt.core.sources import fleeting_globals, is_installed, local_sources, without_scratch

_DEEPEST = 100


def added(default: Any) -> Any:
    """A dataclass field that is newer than stored hashes, and changes none at its default."""
    return dataclasses.field(default=default, metadata={"added": True})


def fingerprint(*things: Any) -> str:
    """Covers data, and of a user's function its code, values and local modules.

    Dataclass fields with `compare=False` are left out.
    """
    digest = hashlib.sha256()
    for part in _parts(things, {}, 0):
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.hexdigest()[:32]


def _parts(thing: Any, seen: dict[int, Any], depth: int) -> Iterator[bytes]:
    if isinstance(thing, np.generic):
        thing = thing.item()
    if type(thing) is str:
        thing = without_scratch(thing)
    if thing is None or isinstance(thing, bool | int | float | complex | str | bytes | range):
        yield repr(thing).encode(errors="backslashreplace")
    elif isinstance(thing, np.ndarray) and thing.dtype != object:
        yield f"{thing.dtype.str}{thing.shape}".encode()
        yield thing.tobytes()
    elif id(thing) not in seen and depth < _DEEPEST:
        if not isinstance(thing, tuple):  # Python shares equal tuples at will
            seen[id(thing)] = thing
        yield b"("
        for item in _contents(thing):
            yield from _parts(item, seen, depth + 1)
        yield b")"


def _contents(thing: Any) -> list[Any]:
    match thing:
        case PurePath():
            return [str(thing)]
        case np.ndarray():
            return thing.tolist() if thing.ndim else [thing.item()]
        case list() | tuple():
            return list(thing)
        case set() | frozenset():
            return sorted(fingerprint(item) for item in thing)
        case Mapping():
            return list(thing.items())
        case types.ModuleType():
            return [thing.__name__, *local_sources([thing.__name__])]
        case logging.Logger():
            return [thing.name]
        case property():
            return [thing.fget]
        case functools.cached_property():
            return [thing.func]
        case staticmethod() | classmethod():
            return [thing.__func__]
        case types.CodeType():
            return [thing.co_code, thing.co_consts, thing.co_names]
        case types.MethodType():
            return [thing.__func__, thing.__self__]
        case functools.partial():
            return [thing.func, thing.args, thing.keywords]
        case types.FunctionType() | type() if _is_installed(thing):
            return [thing.__module__, thing.__qualname__]
        case types.FunctionType():
            return _function_contents(thing)
        case type():
            own = {k: v for k, v in vars(thing).items() if not k.startswith(("__", "_abc"))}
            return [own, vars(thing).get("__call__"), thing.__bases__]
    if dataclasses.is_dataclass(thing):
        values = [getattr(thing, f.name) for f in dataclasses.fields(thing) if _counts(f, thing)]
        return values if _is_installed(type(thing)) else [*values, type(thing)]
    if hasattr(thing, "to_numpy"):
        return [thing.to_numpy(), list(getattr(thing, "columns", ()))]
    if hasattr(thing, "py_func"):
        return [thing.py_func]
    if hasattr(thing, "__dict__"):
        return [type(thing), vars(thing)]
    return [re.sub(r"0x[0-9a-fA-F]+", "", repr(thing))]


def _is_installed(thing: Any) -> bool:
    return is_installed(thing.__module__ or "")


def _counts(field: dataclasses.Field[Any], owner: Any) -> bool:
    if "added" not in field.metadata:
        return field.compare
    value = getattr(owner, field.name)
    return type(value) is not type(field.default) or value != field.default


def _function_contents(function: types.FunctionType) -> list[Any]:
    codes = [function.__code__]
    for code in codes:
        codes += [item for item in code.co_consts if isinstance(item, types.CodeType)]
    names = {name for code in codes for name in code.co_names}
    used = _globals(function.__globals__, names)
    closed_over = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # a variable that is not assigned yet
            closed_over.append(cell.cell_contents)
    modules = [m for m in [*used.values(), *closed_over] if isinstance(m, types.ModuleType)]
    # A module's source does not show the data that it has loaded.
    held = [_globals(vars(m), names) for m in modules if not is_installed(m.__name__)]
    imported = local_sources(name for code in codes for name in _imported(code, function))
    own = [function.__code__, function.__defaults__, function.__kwdefaults__, closed_over, used]
    return [*own, *held, *imported]


def _globals(namespace: dict[str, Any], names: set[str]) -> dict[str, Any]:
    fleeting = fleeting_globals(namespace.get("__file__"))
    used = {name: namespace[name] for name in sorted(names & set(namespace))}
    # Data stays data, wherever it was loaded from.
    return used | {n: fleeting[n] for n in used if n in fleeting and not hasattr(used[n], "shape")}


def _imported(code: types.CodeType, function: types.FunctionType) -> Iterator[str]:
    """The modules that the code may import as it runs."""
    module, package = "", function.__globals__.get("__package__")
    for step in dis.get_instructions(code):
        if step.opname in ("IMPORT_NAME", "IMPORT_FROM"):
            module = step.argval if step.opname == "IMPORT_NAME" else module
            name = module if step.opname == "IMPORT_NAME" else f"{module}.{step.argval}"
            yield from filter(None, [name.strip("."), package and f"{package}.{name.strip('.')}"])
