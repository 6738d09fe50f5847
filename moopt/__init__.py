"""Multi-objective evolutionary optimisation of real planning problems.

The names below are the public interface. Each is imported when it is first used, which keeps
`import moopt` and `moopt --help` instant.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "api.result": ("Result",),
    "api.solving": ("Interrupted", "evaluate", "exact", "load_problem", "solve"),
    "api.study": ("Study", "StudyResults", "compare", "load_results"),
    "bridges.from_pymoo": ("from_pymoo",),
    "bridges.to_deap": ("to_deap",),
    "bridges.to_pymoo": ("to_pymoo",),
    "core.errors": ("InputError", "MooptWarning", "ScoringError"),
    "core.objectives": ("maximize",),
    "core.variables": ("Binary", "Choice", "Integer", "Permutation", "Real"),
    "pareto.dominance": ("dominates", "nondominated"),
    "pareto.indicators": ("coverage", "epsilon", "hypervolume", "igd", "igd_plus", "spacing"),
    "problems.defined": ("define",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'moopt' has no attribute {name!r}")
    return getattr(importlib.import_module(f"moopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
