"""Small first runs are not compiled, and give the same digits."""

import os
import subprocess
import sys

SCRIPT = """
import hashlib, sys, moopt
from moopt.algorithms import nsga2
from moopt.core import interpreting
from moopt.operators import crossover, mutation, selection

if sys.argv[1] == "compiled":
    interpreting.compile_from_now_on()
for plain in interpreting._waiting:
    plain.seconds_left = 60  # however busy the machine is
mixed = moopt.define(
    lambda x: (x[0] ** 2 + x[1] + x[2], x[0] * x[1] + x[3]),
    variables=[moopt.Real(0, 1), moopt.Integer(0, 9), moopt.Permutation(4)],
    objectives=["cost", moopt.maximize("yield")],
    constraints=lambda x: [x[1] - 5],
)
for problem, options in ((mixed, {}), ("dtlz2", {"crossover_eta": 7})):
    result = moopt.solve(problem, "nsga2", evaluations=600, population=30, front_size=20, **options)
    print(hashlib.sha256(result.front.to_csv().encode()).hexdigest())
"""


def test_a_small_run_compiles_nothing_and_gives_the_same_front(tmp_path):
    def run(form, **environment):
        command = [sys.executable, "-c", SCRIPT, form]
        return subprocess.check_output(command, env=os.environ | environment)

    assert run("plain", NUMBA_CACHE_DIR=str(tmp_path)) == run("compiled")
    assert not list(tmp_path.rglob("*.nbi"))
