"""What the author of a whole problem needs beyond `moopt` itself; see docs/extending.md."""

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.kernels import kernel
from moopt.core.objectives import Objective
from moopt.core.population import Population
from moopt.core.problem import Assessment
from moopt.core.proof import Proof
from moopt.core.threads import side_by_side
from moopt.drawing import palette, sketch
from moopt.files.columns import Table
from moopt.files.formatting import format_table, table_files
from moopt.files.tables import TableSet
from moopt.files.units import Column
from moopt.problems.family import Builtin, Family, Settings, generator_option
from moopt.solvers.epsilon import Goal, common_step, epsilon_front
from moopt.solvers.linear import Builder

__all__ = [
    "Array",
    "Assessment",
    "Builder",
    "Builtin",
    "Column",
    "Evaluator",
    "Family",
    "Goal",
    "Objective",
    "Population",
    "Proof",
    "Rng",
    "Settings",
    "Table",
    "TableSet",
    "common_step",
    "epsilon_front",
    "format_table",
    "generator_option",
    "kernel",
    "palette",
    "side_by_side",
    "sketch",
    "table_files",
]
