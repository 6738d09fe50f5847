"""The one decorator for compiled code.

numba's own disk cache misses edits to a callee in another file, and raises where it cannot
write. Here the cache is keyed on the sources that a kernel can reach and on the processor,
and is optional.
"""

import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import llvmlite.binding
import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

F = TypeVar("F", bound=Callable[..., Any])

_config: Any = numba.config
_CACHE_ROOT = Path(_config.CACHE_DIR or platformdirs.user_cache_dir("moopt"))
_TARGET_SETTINGS = ("BOUNDSCHECK", "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")
_folders: set[Path] = set()


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, allocates: bool = True, inline: bool = False, **flags: Any) -> Callable[[F], F]: ...
def kernel(
    function: Any = None, /, *, allocates: bool = True, inline: bool = False, **flags: Any
) -> Any:
    """Compile a function on its first call.

    `allocates=False` is for kernels that neither make nor return an array. It drops reference
    counting, which otherwise dominates small functions that take many arrays. `inline=True`
    is for small helpers of hot loops. Other flags go to `numba.njit`.
    """
    if function is None:
        return functools.partial(kernel, allocates=allocates, inline=inline, **flags)
    flags |= {"_nrt": allocates, "no_cfunc_wrapper": True}
    compiled = numba.njit(
        nogil=True,
        error_model="numpy",
        forceinline=inline,
        **flags,
    )(function)
    if isinstance(compiled, Dispatcher):
        _cache_on_disk(compiled, _CACHE_ROOT / _stamp(function.__module__))
    return compiled


class _OptionalCache(FunctionCache):
    """A full disk or a damaged entry costs a compilation, never the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            loaded = super().load_overload(sig, target_context)
            # Two processes that compile at once can leave one's code under the other's types.
            if tuple(loaded.signature.args) == tuple(sig):
                return loaded
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def _cache_on_disk(compiled: Dispatcher, folder: Path) -> None:
    _folders.add(folder)
    usual, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
    try:
        with contextlib.suppress(OSError, RuntimeError):
            folder.mkdir(parents=True, exist_ok=True)
            cast(Any, compiled)._cache = _OptionalCache(compiled.py_func)
    finally:
        _config.CACHE_DIR = usual


@functools.cache
def _target() -> str:
    """What the code is compiled for. Machines that share a home folder differ in it."""
    processor, features = llvmlite.binding.get_host_cpu_name(), ""
    with contextlib.suppress(RuntimeError):
        features = llvmlite.binding.get_host_cpu_features().flatten()
    chosen = [os.environ.get(f"NUMBA_{name}") for name in _TARGET_SETTINGS]
    return repr([numba.__version__, processor, features, chosen])


@functools.cache
def _stamp(module_name: str) -> str:
    """A hash of a module's source, and of the kernels and constants that it imports."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(_target().encode())
    for path in (module.__file__, __file__):
        with contextlib.suppress(OSError):
            digest.update(Path(path or "").read_bytes())
    for name, value in vars(module).items():
        if isinstance(value, Dispatcher) and value.__module__ != module_name:
            digest.update(_stamp(value.__module__).encode())
        elif isinstance(value, int | float):
            digest.update(f"{name}={value}".encode())
    return digest.hexdigest()[:16]


def mostly_uncompiled() -> bool:
    """Whether most of the imported modules of kernels have nothing in the disk cache yet."""
    return 2 * sum(not any(folder.glob("*/*.nbi")) for folder in _folders) > len(_folders)


inner = kernel(allocates=False, no_cpython_wrapper=True)
"""For kernels that only kernels call. They compile faster, but a call from Python crashes."""
inlined = kernel(allocates=False, no_cpython_wrapper=True, inline=True)
"""The same, for the small helpers of hot loops."""
