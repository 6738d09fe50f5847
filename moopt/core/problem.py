"""What a problem offers to algorithms, commands and reports."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, unknown
from moopt.core.evaluator import Evaluator
from moopt.core.fingerprint import fingerprint
from moopt.core.objectives import Objective, as_objectives
from moopt.core.population import Population
from moopt.core.proof import Proof, enumerate_space
from moopt.core.space import Space

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Operators:
    """A problem's own operators, all on batches. Any left out defaults by variable type.

    Give them as keywords, or as the methods of a subclass.
    """

    sample: Callable[..., Array] | None = None
    """(count, rng): starting candidates."""
    crossover: Callable[..., tuple[Array, Array]] | None = None
    """(mothers, fathers, rng): two children for each pair. May write into its arguments."""
    mutate: Callable[..., Array] | None = None
    """(x, rng, share of the budget spent): changed rows. May write into `x`."""
    move: Callable[..., Array] | None = None
    """(x, rng): each row after one random step of local search. May write into `x`."""
    neighbours: Callable[..., Array] | None = None
    """(one row, rng): its whole neighbourhood. Left out, it is sampled with `move`."""
    repair: Callable[..., Array] | None = None
    """(x): rows in their canonical form. Follows every operator, generic ones too."""
    improve: Callable[..., Population] | None = None
    """(evaluator, one scored row, weights, evaluations, rng): the best, scored, that local search
    on that weighted sum of the minimised objectives meets. Left out, it descends with `move`."""
    crossover_rate: float = 0.9

    def __init__(self, **given: Any) -> None:
        for name in given.keys() - Operators.__annotations__:
            raise InputError(unknown("operator", name, Operators.__annotations__))
        vars(self).update(given)


@dataclass(frozen=True)
class Origin:
    """Where a problem came from. Runs are comparable when their `hash` is the same."""

    problem: str
    instance: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    hash: str = ""


@dataclass(frozen=True)
class Assessment:
    """One solution's score in natural values. `violations` lists only what is broken."""

    objectives: dict[str, float]
    violations: dict[str, float]
    details: dict[str, Any]

    @property
    def feasible(self) -> bool:
        return not self.violations


class Problem(ABC):
    """A problem needs `variables`, `objectives` and `evaluate`. The rest is optional.

    `x` is a batch in `evaluate`, and a single row elsewhere. A choice is its option's number.
    """

    variables: Any
    """As `define` takes them. A problem may set their layout, `space`, instead."""
    space: Space
    objectives: tuple[Objective, ...]
    constraints: tuple[str, ...] = ()
    constrained: bool = False
    """Set by a problem that learns the names of its constraints only when it first scores."""
    operators: Operators = Operators()
    origin: Origin = Origin("")
    revision: int = 1
    """Raised when a seed gives another front, through the scores or the operators."""
    search_revision: int = 1
    """The same for `search` alone."""

    default_evaluations: int = 25_000
    """The default budget, which should end within about 20 seconds."""
    search_evaluations: int = 0
    """The default budget of `search`, where its evaluations are much cheaper or dearer."""
    short_run_below: int = 0
    """With fewer evaluations `search` cannot get going, and `auto` breeds with the operators."""
    short_run_samples: int = 20
    """How many starts such a run builds first: more, where `sample` gains more than a move."""
    cache_size: int = 0
    """Scores to remember. Worth it only where a score costs more than about 5 microseconds."""
    whole_batches: bool = False
    """Never split a batch, not even to stop on time."""
    works_ahead: bool = False
    """Scores may be slow and run side by side, so a search with small batches keeps one ahead."""
    thread_safe: bool = False
    """`evaluate` may score the parts of a batch at once, and is compiled so that this pays."""
    improve_share: float = 0.5
    """The share of the budget for local search that `improve=auto` stands for."""
    strongest: str = "auto"
    """An algorithm to put behind `auto`, for a problem with no `search` of its own."""
    quick_exact: bool = False
    """`exact` proves the whole front within seconds, so studies measure against it."""
    solution_suffix: str = ".csv"
    colour_by: str = ""
    """The detail column that colours the front in a report."""

    @abstractmethod
    def evaluate(self, x: Array) -> tuple[Array, Array]:
        """Natural objective values and constraint amounts (feasible where <= 0), a row each.

        Must accept any rows within the space, and score each on its own content alone. Without
        constraints, the values alone will do.
        """

    def format_solution(self, x: Array) -> str:
        """The text of a solution file. Left out, that is a table `variable,value`."""
        raise NotImplementedError

    def assess(self, path: Path) -> Assessment:
        """Read a solution file and score it, whether it is feasible or not."""
        raise NotImplementedError

    def details(self, x: Array) -> dict[str, Any]:
        """The detail columns of a row of front.csv: numbers or short text."""
        return {}

    def notes(self) -> list[str]:
        """Sentences about the instance, for the head of a report."""
        return []

    def present(self) -> tuple[str, Array] | None:
        """The state without a plan, by name and as a row: nothing built, the earlier timetable."""
        return None

    def sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        """One solution for a colleague: tables by title, each with its header first."""
        return {}

    def page_sheets(self, x: Array) -> dict[str, list[Sequence[Any]]]:
        """The `sheets` of each plan on the report's page, where long ones may be left out."""
        return self.sheets(x)

    def solution_table(self, x: Array) -> list[Sequence[Any]]:
        """Where a solution file is no table: one that `assess` reads too, header first."""
        raise NotImplementedError

    def sketch(self, x: Array) -> list[Any]:
        """`drawing.sketch` panels of one solution, made in about a millisecond, for the page."""
        raise NotImplementedError

    def draw(self, x: Array, figure: "Figure") -> None:
        """Draw one solution on an empty figure, whose size may be changed."""
        raise NotImplementedError

    def search(self, evaluator: Evaluator, rng: Rng) -> None:
        """The problem's own strongest search, which `auto` runs until `evaluator.done`."""
        raise NotImplementedError

    def exact(self, evaluator: Evaluator, points: int | None) -> Proof:
        """Put the efficient solutions within `evaluator.bounds` into the evaluator's archive.

        Each objective's best comes first, in their order. May stop after `points` points.
        """
        return enumerate_space(evaluator)

    def known_front(self) -> Array | None:
        """The true front in natural values, where a formula gives it."""
        return None

    def offers(self, method: str) -> bool:
        """Whether this problem has its own version of an optional method."""
        return getattr(type(self), method) is not getattr(Problem, method)

    def scores(self, x: Array) -> tuple[Array, Array]:
        """`evaluate`, as two arrays of the right shapes."""
        found = self.evaluate(x)
        paired = isinstance(found, tuple) and np.ndim(found[0]) == 2
        values, amounts = map(np.asarray, found if paired else (found, np.empty((len(x), 0))))
        amounts = amounts[:, None] if amounts.ndim == 1 else amounts
        shapes = (len(x), len(self.objectives)), (len(x), len(self.constraints))
        if (values.shape, amounts.shape) != shapes:
            raise InputError(
                f"{type(self).__name__}.evaluate gave the shapes {values.shape} and "
                f"{amounts.shape}; expected {shapes[0]} for its objectives and {shapes[1]}"
            )
        return values, amounts

    def assess_row(self, x: Array, **more_details: Any) -> Assessment:
        """The assessment of a solution that fits in one row."""
        values, amounts = self.scores(np.array([x], dtype=self.space.dtype))
        broken = {
            name: float(amount)
            for name, amount in zip(self.constraints, amounts[0], strict=True)
            if not amount <= 0
        }
        if not broken and not np.isfinite(values).all():
            broken = {"score": np.inf}
        scores = {o.name: float(v) for o, v in zip(self.objectives, values[0], strict=True)}
        return Assessment(scores, broken, self.details(x) | more_details)


def prepared(problem: Problem) -> Problem:
    """The problem, with all that a subclass may leave out or give loosely filled in."""
    if not hasattr(problem, "space"):
        space = Space(getattr(problem, "variables", ()))
        if space.coded:
            raise InputError(
                f"{type(problem).__name__}.evaluate gets plain rows, so its variables cannot have "
                "step, log or Subset; moopt.define takes those"
            )
        problem.space = space
    problem.objectives = as_objectives(getattr(problem, "objectives", ()))
    if not problem.origin.hash:
        problem.origin = Origin(name := type(problem).__name__, hash=fingerprint(name, problem))
    return problem
