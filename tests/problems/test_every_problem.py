"""What every planning problem must do. A new problem is tested here without being named."""

import functools
import warnings
from pathlib import Path

import numpy as np
import pytest

import moopt
from moopt.algorithms import ALGORITHMS
from moopt.drawing.style import figure_files, new_figure, styled
from moopt.problems import PROBLEMS, family_named

PAGES = Path(__file__).parents[2] / "problems"

pytestmark = [
    pytest.mark.parametrize("name", PROBLEMS),
    pytest.mark.filterwarnings("ignore::moopt.MooptWarning"),
]

default_problem = functools.cache(moopt.load_problem)


def objective_values(problem, result):
    return result.front[[objective.name for objective in problem.objectives]].to_numpy()


def example_files(name, path):
    kind = family_named(name)
    return kind.write(kind.instance(next(iter(kind.builtins)), kind.settings()), path)


def write_example(name, folder):
    for path, content in example_files(name, folder / "instance").items():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / "instance"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_spends_its_budget_and_repeats(name, algorithm):
    problem = default_problem(name)
    options = {} if algorithm in ("auto", "pls") else {"population": 11}
    first, second = (
        moopt.solve(problem, algorithm, evaluations=157, seed=3, **options) for _ in range(2)
    )
    assert first.evaluations == 157 or first.stop_reason != "evaluations"
    assert first.evaluations <= 157
    assert first.front.equals(second.front)
    maximize = [objective.maximize for objective in problem.objectives]
    assert moopt.nondominated(objective_values(problem, first), maximize=maximize).all()


def test_the_own_search_keeps_to_a_tiny_budget(name, monkeypatch):
    monkeypatch.setattr(problem := default_problem(name), "short_run_below", 0)
    first, second = (moopt.solve(problem, evaluations=157, seed=3) for _ in range(2))
    assert first.evaluations <= 157 and first.front.equals(second.front)


def test_auto_is_not_behind_random_search_on_a_small_budget(name):
    problem = default_problem(name)
    signs = [-1 if objective.maximize else 1 for objective in problem.objectives]
    fronts = [
        objective_values(problem, moopt.solve(problem, algorithm, evaluations=200)) * signs
        for algorithm in ("auto", "random")
    ]
    low, span = np.vstack(fronts).min(axis=0), np.ptp(np.vstack(fronts), axis=0)
    auto, blind = (moopt.hypervolume((f - low) / np.where(span, span, 1), 1.1) for f in fronts)
    assert auto >= blind


def test_solution_files_score_as_their_rows(name, tmp_path):
    problem = default_problem(name)
    result = moopt.solve(problem, evaluations=3000, front_size=12)
    result.save(tmp_path, report=False)
    assert result.feasible
    for identifier, row in zip(result.front["id"], objective_values(problem, result), strict=True):
        found = moopt.evaluate(
            problem, tmp_path / f"solutions/{identifier}{problem.solution_suffix}"
        )
        assert found.feasible
        assert list(found.objectives.values()) == pytest.approx(row, rel=1e-9)


def test_any_rows_score_alike_in_any_batch(name):
    problem, rng = default_problem(name), np.random.default_rng(1)
    space = problem.space
    x = np.vstack([space.sample(8, rng), space.nearest(space.low), space.nearest(space.high)])
    values, amounts = problem.evaluate(x)
    assert amounts.shape == (len(x), len(problem.constraints))
    for row in reversed(range(len(x))):
        np.testing.assert_array_equal(problem.evaluate(x[[row]])[0][0], values[row])
        assert isinstance(problem.format_solution(x[row]), str)


@pytest.mark.parametrize("options", [{"operators": "generic"}, {"mutation": "falling"}])
def test_generic_operators_run_with_or_without_the_cache(name, options):
    cached, plain = (
        moopt.solve(
            default_problem(name), "nsga2", evaluations=90, population=9, cache=size, **options
        )
        for size in (50, 0)
    )
    assert cached.front.equals(plain.front)
    assert cached.violations == plain.violations


def test_the_example_is_the_builtin(name, tmp_path):
    builtin, read = default_problem(name), moopt.load_problem(name, write_example(name, tmp_path))
    x = moopt.solve(builtin, "random", evaluations=20)
    rows = builtin.space.encode(x.x if x.feasible else x.least_violating, "x")
    np.testing.assert_allclose(read.evaluate(rows)[0], builtin.evaluate(rows)[0], rtol=1e-6)


def test_damaged_files_give_a_problem_or_a_message(name, tmp_path):
    rng = np.random.default_rng(0)
    instance = write_example(name, tmp_path)
    files = sorted(path for path in tmp_path.rglob("*") if path.is_file())
    pieces = [b"", b"\n", b",", b"-", b"0", b"9" * 12, b"1e999", b"nan", b'"', b"[", b" ", b"\xff"]
    refused = 0
    for _ in range(150):
        file = files[rng.integers(len(files))]
        whole = file.read_bytes()
        at, length = rng.integers(len(whole)), rng.choice([0, 1, 3, 40, len(whole)])
        file.write_bytes(whole[:at] + pieces[rng.integers(len(pieces))] + whole[at + length :])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                problem = moopt.load_problem(name, instance)
                problem.evaluate(problem.space.sample(1, rng))
        except moopt.InputError:
            refused += 1
        file.write_bytes(whole)
    assert refused > 10


def test_a_solution_has_a_picture(name):
    problem = default_problem(name)
    result = moopt.solve(problem, evaluations=500)
    x = problem.space.encode(result.x[-1] if result.feasible else result.least_violating, "x")[0]
    with styled():
        problem.draw(x, figure := new_figure())
        assert figure.axes
        assert figure_files("plan", figure, ("png",))["figures/plan.png"].startswith(b"\x89PNG")


def test_the_page_names_every_setting_and_builtin(name):
    page = (PAGES / name / "README.md").read_text()
    own = set(vars(family_named(name).settings)["__annotations__"])
    assert [word for word in [*own, *family_named(name).builtins] if f"`{word}`" not in page] == []
