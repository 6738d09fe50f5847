from .algorithms.base import Algorithm
from .api.optimizer import Optimizer
from .api.result import Result
from .api.solving import Interrupted, evaluate, exact, load_problem, solve
from .api.study import Study, StudyResults, compare, load_results
from .api.tuning import tune
from .bridges.from_pymoo import from_pymoo
from .bridges.to_deap import to_deap
from .bridges.to_pymoo import to_pymoo
from .core.errors import InfeasibleError, InputError, MooptWarning, ScoringError
from .core.objectives import maximize
from .core.options import option
from .core.problem import Operators, Problem
from .core.variables import Binary, Choice, Integer, Permutation, Real, Subset
from .files.tables import read_table
from .models.defined import define
from .models.linear import define_linear
from .pareto.dominance import dominates, nondominated
from .pareto.indicators import coverage, epsilon, hypervolume, igd, igd_plus, spacing

__version__: str
__all__ = [
    "Algorithm",
    "Binary",
    "Choice",
    "InfeasibleError",
    "InputError",
    "Integer",
    "Interrupted",
    "MooptWarning",
    "Operators",
    "Optimizer",
    "Permutation",
    "Problem",
    "Real",
    "Result",
    "ScoringError",
    "Study",
    "StudyResults",
    "Subset",
    "compare",
    "coverage",
    "define",
    "define_linear",
    "dominates",
    "epsilon",
    "evaluate",
    "exact",
    "from_pymoo",
    "hypervolume",
    "igd",
    "igd_plus",
    "load_problem",
    "load_results",
    "maximize",
    "nondominated",
    "option",
    "read_table",
    "solve",
    "spacing",
    "to_deap",
    "to_pymoo",
    "tune",
]
