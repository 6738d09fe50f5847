"""The planning problems. Each is one folder here, whose `FAMILY` is found by the folder's name."""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from moopt.problems.family import Family

PROBLEMS = tuple(
    module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__) if module.ispkg
)


def family_named(name: str) -> "Family[Any, Any]":
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}").FAMILY
