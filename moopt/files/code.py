"""A user's Python object, named as `file.py:object`. Only such a name ever runs a file."""

import hashlib
import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from moopt.core.errors import InputError, located, unknown
from moopt.files.text import read_bytes


def names_code(text: object) -> bool:
    return isinstance(text, str) and (text.endswith(".py") or ".py:" in text)


def load_object(reference: str, folder: Path = Path()) -> Any:
    """The object, from a file whose path is relative to `folder`."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"{reference}: name the object in the file too, as {reference}:NAME")
    path = folder / file
    module = _module(path)
    if not hasattr(module, name):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise InputError(f"{path}: {unknown('object', name, public)}")
    return getattr(module, name)


def _module(path: Path) -> ModuleType:
    source = read_bytes(path)
    name = "_user_" + hashlib.sha256(bytes(path.resolve()) + source).hexdigest()[:16]
    if name in sys.modules:
        return sys.modules[name]
    module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None))
    module.__file__ = str(path.resolve())
    sys.modules[name] = module
    if (neighbours := str(path.resolve().parent)) not in sys.path:
        sys.path.append(neighbours)
    try:
        exec(compile(source, module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == module.__file__]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        if isinstance(error, SystemExit):
            cause = f'it calls exit({error.code}); put that under if __name__ == "__main__":'
        raise located(path, line, str(cause)) from None
    # Workers have no such module, and may not have the file either.
    cloudpickle.register_pickle_by_value(module)
    return module
