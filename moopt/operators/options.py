"""The options that choose and tune operators."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from moopt.core.options import option

NameOrFunction: TypeAlias = str | Callable[..., Any] | None


@dataclass(frozen=True)
class OperatorOptions:
    operators: Literal["problem", "generic"] = option(
        "problem", "problem: its own operators, where it has them. generic: by variable type."
    )
    crossover: NameOrFunction = option(
        None, "one-point, two-point, uniform, half-uniform, sbx, order, pmx, or FILE.py:NAME."
    )
    mutation: NameOrFunction = option(
        None,
        "bit-flip, reset, polynomial, gaussian, swap, insert, reverse, falling, or FILE.py:NAME.",
    )
    crossover_rate: float | None = option(
        None, "The share of pairs that are crossed; the default is the problem's.", low=0, high=1
    )
    mutation_rate: float | None = option(
        None, "Generic mutation: the chance for each variable; default 1/variables.", low=0, high=1
    )
    bias: float = option(0.5, "uniform: the chance that a variable is exchanged.", low=0, high=1)
    crossover_eta: float = option(15.0, "sbx: higher keeps children nearer their parents.", low=0)
    mutation_eta: float = option(20.0, "polynomial: higher makes steps smaller.", low=0)
    sigma: float = option(0.1, "gaussian: the deviation, as a share of the range.", above=0)
