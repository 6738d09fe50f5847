"""A hash of what something contains, the same in every process."""

import contextlib
import dataclasses
import functools
import hashlib
import re
import sys
import types
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

_DEEPEST = 100


def fingerprint(*things: Any) -> str:
    """Covers data, and of a user's function its code and the values that it refers to.

    Dataclass fields with `compare=False` are left out.
    """
    digest = hashlib.sha256()
    for part in _parts(things, {}, 0):
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.hexdigest()[:32]


def _parts(thing: Any, seen: dict[int, Any], depth: int) -> Iterator[bytes]:
    if isinstance(thing, np.generic):
        thing = thing.item()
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
            return [thing.__name__]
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
        return [getattr(thing, f.name) for f in dataclasses.fields(thing) if f.compare]
    if hasattr(thing, "to_numpy"):
        return [thing.to_numpy(), list(getattr(thing, "columns", ()))]
    if hasattr(thing, "py_func"):
        return [thing.py_func]
    if hasattr(thing, "__dict__"):
        return [type(thing), vars(thing)]
    return [re.sub(r"0x[0-9a-fA-F]+", "", repr(thing))]


def _is_installed(thing: Any) -> bool:
    """Whether code belongs to moopt or a library, which its name identifies well enough."""
    module = thing.__module__ or ""
    if module.partition(".")[0] in {"moopt", *sys.stdlib_module_names} - {"__main__"}:
        return True
    return "-packages" in (getattr(sys.modules.get(module), "__file__", None) or "")


def _function_contents(function: types.FunctionType) -> list[Any]:
    names: set[str] = set()
    pending = [function.__code__]
    while pending:
        code = pending.pop()
        names.update(code.co_names)
        pending += [item for item in code.co_consts if isinstance(item, types.CodeType)]
    used = {name: function.__globals__[name] for name in sorted(names & set(function.__globals__))}
    closed_over = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # a variable that is not assigned yet
            closed_over.append(cell.cell_contents)
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closed_over, used]
