"""Whether 500 runs find, from wide ranges, options at least as good as NSGA-II's defaults."""

import tempfile

from measuring import report, run_parts

import moopt

WIDE = {
    "population": moopt.Integer(4, 1000, log=True),
    "tournament_size": moopt.Real(1, 30, log=True),
    "crossover_rate": (0, 1),
}
REAL = {
    "mutation_rate": moopt.Real(0.001, 1, log=True),
    "crossover_eta": moopt.Real(0.5, 200, log=True),
    "mutation_eta": moopt.Real(0.5, 200, log=True),
}


def tune(problem, options, evaluations):
    study = moopt.Study([problem], ["nsga2"], seeds=15, evaluations=evaluations)
    with tempfile.TemporaryDirectory() as folder:
        tuned = moopt.tune(study, folder, options=options, runs=500)
        medians = tuned.comparison.summary.set_index("algorithm")["hypervolume_median"]
    measured = f"{medians['tuned']:.4f} against {medians['defaults']:.4f}"
    met = "worse" not in tuned.verdict
    report(f"median hypervolume, {evaluations:,} evaluations", measured, "not worse", met)
    print(f"{tuned.verdict}\n{tuned.line}")


def zdt1():
    tune("zdt1", WIDE | REAL, 5000)


def dtlz2():
    tune("dtlz2", WIDE | REAL, 5000)


def flow_shop():
    tune("flow-shop", WIDE | {"mutation": ["swap", "insert", "reverse"]}, 5000)


if __name__ == "__main__":
    run_parts(zdt1, dtlz2, flow_shop)
