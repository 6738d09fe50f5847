"""Scores and fronts against a plain matrix of distances, and brute force on it."""

import ast
import itertools
import math
from pathlib import Path

import numpy as np
import pytest

import moopt
from moopt import kit
from moopt.problems import site_selection
from moopt.problems.site_selection import nearness
from moopt.problems.site_selection.instance import Pairs, Places, Region, SiteSelectionSettings
from moopt.problems.site_selection.model import SiteSelection

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning")


def haversine(a, b):
    (east, north), (east2, north2) = np.radians(a), np.radians(b)
    half = math.sin((north2 - north) / 2) ** 2
    half += math.cos(north) * math.cos(north2) * math.sin((east2 - east) / 2) ** 2
    return 2 * 6_371_008.8 * math.asin(math.sqrt(half))


def made(kind, objectives, seed, sites=9, customers=30):
    """A problem with existing, free and unequal sites, and its matrix of distances."""
    rng = np.random.default_rng(seed)
    site_at, customer_at = (rng.random((n, 2)) * [2, 1] + [179, 60] for n in (sites, customers))
    between = haversine if kind == "globe" else math.dist
    matrix = np.array([[between(c, s) for s in site_at] for c in customer_at])
    radius, pairs = np.quantile(matrix, 0.2) * rng.uniform(0.8, 1.2, sites), None
    if kind == "table":
        matrix[(rng.random(matrix.shape) < 0.6) & (matrix > matrix.min(axis=1)[:, None])] = np.inf
        pairs = Pairs(*np.nonzero(np.isfinite(matrix)), matrix[np.isfinite(matrix)])
    existing = np.arange(sites) < seed % 2
    region = Region(
        tuple(map(str, range(sites))),
        rng.integers(0, 40, sites) / 10 * ~existing,
        existing,
        radius,
        tuple(map(str, range(customers))),
        rng.integers(0, 50, customers) / 7,
        Places(site_at, customer_at, kind == "globe"),
        pairs,
    )
    return SiteSelection(region, SiteSelectionSettings(objectives=objectives)), matrix


def plain_score(problem, matrix, x):
    region = problem.region
    opened, wanted = (np.array(x) > 0) | region.existing, region.demand > 0
    if problem.objectives[1].name == "coverage":
        each = (matrix <= region.radius)[:, opened].any(axis=1)
    else:
        each = matrix[:, opened].min(axis=1, initial=np.inf)
    served = np.average(each[wanted], weights=region.demand[wanted])
    return round(region.cost[opened].sum(), 9), round(served, 7)


@pytest.mark.parametrize("objectives", ["coverage", "distance"])
@pytest.mark.parametrize(("kind", "seed"), [("plane", 1), ("globe", 2), ("table", 3), ("table", 4)])
def test_search_enumeration_and_milp_give_the_brute_force_front(kind, objectives, seed):
    problem, matrix = made(kind, objectives, seed)
    every = np.unique(
        [plain_score(problem, matrix, x) for x in itertools.product((0, 1), repeat=9)], axis=0
    )
    every = every[np.isfinite(every[:, 1])]
    best = every[moopt.nondominated(every, maximize=[False, objectives == "coverage"])]
    for result in (moopt.solve(problem), moopt.exact(problem), moopt.exact(problem, points=500)):
        np.testing.assert_allclose(result.front.iloc[:, 1:3], best, atol=1e-6)
    assert result.run["proved"]
    budget = best[len(best) // 2, 0]
    within = moopt.solve(problem, where=f"cost<={budget}").front.iloc[:, 1:3]
    np.testing.assert_allclose(within, best[best[:, 0] <= budget], atol=1e-6)


@pytest.mark.parametrize("kind", ["plane", "globe"])
def test_lists_that_are_cut_short_change_no_score_and_hardly_the_front(kind, monkeypatch):
    whole = moopt.solve(made(kind, "distance", 2, 50, 200)[0], evaluations=500_000).front
    monkeypatch.setattr(nearness, "_MOST_LISTED", 5000)
    problem, matrix = made(kind, "distance", 2, 50, 200)
    x = np.eye(50, dtype=int)[::5] + np.eye(50, dtype=int)[1::5]
    expected = [plain_score(problem, matrix, row) for row in x]
    np.testing.assert_allclose(problem.evaluate(x)[0], expected, atol=1e-6)
    cut = moopt.solve(problem, evaluations=500_000).front
    reference = 1.1 * whole.iloc[:, 1:3].max().to_numpy()
    areas = [moopt.hypervolume(front.iloc[:, 1:3].to_numpy(), reference) for front in (cut, whole)]
    assert areas[0] > 0.995 * areas[1]


def test_the_cheapest_full_cover_is_the_milps():
    problem = moopt.load_problem("site-selection", sites=60, radius=22)
    found = moopt.solve(problem, where="coverage>=1", evaluations=2_000_000).front
    proved = moopt.exact(problem, where="coverage>=1", points=1).front
    assert found[["cost", "coverage"]].equals(proved[["cost", "coverage"]])


def test_the_front_does_not_depend_on_jobs():
    problem = moopt.load_problem("site-selection", sites=80)
    one, two = (moopt.solve(problem, evaluations=400_003, jobs=jobs) for jobs in (1, 2))
    assert one.front.equals(two.front)
    assert two.evaluations == 400_003


def test_improve_beats_plain_nsga2_and_keeps_the_budget():
    problem = moopt.load_problem("site-selection", sites=100, customers=600)
    plain = moopt.solve(problem, "nsga2", evaluations=2000)
    memetic = moopt.solve(problem, "nsga2", evaluations=200_000, improve=0.99)
    assert memetic.evaluations == 200_000
    areas = [moopt.hypervolume(r.front.iloc[:, 1:3] * [1, -1], [9000, 0]) for r in (plain, memetic)]
    assert areas[1] > areas[0]


def test_san_francisco(data):
    folder = data / "site-selection"
    known = np.loadtxt(folder / "san-francisco.front.csv", delimiter=",", skiprows=1)
    problem = moopt.load_problem("site-selection", folder / "san-francisco", radius=5000)
    for method in (moopt.exact, moopt.solve):
        np.testing.assert_array_equal(method(problem).front[["cost", "coverage"]], known)


def test_only_public_names_are_imported():
    public = {"moopt": moopt.__all__, "moopt.kit": kit.__all__}
    for file in Path(site_selection.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("moopt") for alias in node.names), file
            elif isinstance(node, ast.ImportFrom):
                assert node.level <= 1, file
                if node.module.startswith("moopt"):
                    assert {a.name for a in node.names} <= set(public.get(node.module, ())), file


def test_the_manual_names_the_whole_kit():
    page = (Path(__file__).parents[3] / "docs/extending.md").read_text()
    assert [name for name in kit.__all__ if f"`{name}" not in page] == []
