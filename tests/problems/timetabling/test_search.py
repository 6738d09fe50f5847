import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import moopt
from moopt.core.errors import InfeasibleError
from moopt.core.streams import new_stream
from moopt.problems.timetabling.instance import PARTS
from moopt.problems.timetabling.periods import PeriodWalker
from moopt.problems.timetabling.scoring import score
from moopt.problems.timetabling.walk import Walker
from moopt.solvers.aim import unbounded

SHAPES = [
    {},
    {"courses": 140, "curricula": 200},
    {"formulation": "ud1", "max_consecutive": 2},
    {"courses": 40, "rooms": 4, "curricula": 30},  # every slot is taken
    {"courses": 8, "days": 1, "periods_per_day": 70},
    {"courses": 8, "periods_per_day": 1},
    {"instance": "science", "courses": 70},
    {"instance": "science", "courses": 20, "max_consecutive": 4, "formulation": "ud1"},
    {"courses": 1, "rooms": 1, "curricula": 0, "days": 1, "periods_per_day": 1},
]


def is_feasible(problem, x):
    return not problem.evaluate(x)[1].any()


def faculty_from(tmp_path, courses, rooms, curricula, closed="", week="2,2", **settings):
    tables = {
        "courses": "course,teacher,lectures,min_working_days,students " + courses,
        "rooms": "room,capacity " + rooms,
        "curricula": "curriculum,course " + curricula,
        "unavailability": "course,day,period " + closed,
        "week": "days,periods_per_day " + week,
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text.replace(" ", "\n"))
    return moopt.load_problem("timetabling", tmp_path, **settings)


@pytest.mark.parametrize("shape", SHAPES)
def test_after_any_moves_the_delta_score_is_the_full_score(shape):
    problem, rng = moopt.load_problem("timetabling", **shape), np.random.default_rng(2)
    x = problem.operators.sample(1, rng)
    walker = Walker(problem.rules, finds=4)
    for _ in range(150):
        aim, temperature = unbounded(rng.uniform(0, 3, 5)), rng.choice([0.2, 3, np.inf])
        steps = int(rng.choice([1, 10, 1000]))
        found = walker.anneal(x[0], aim, temperature, steps, new_stream(rng))
        assert score(problem.rules, x)[0][0, :5].tolist() == walker.parts.tolist()
        assert is_feasible(problem, np.vstack([x, found]))


@pytest.mark.parametrize("shape", [s for s in SHAPES if not {"instance", "max_consecutive"} & {*s}])
def test_the_walk_over_periods_gains_what_the_full_score_does(shape):
    problem, rng = moopt.load_problem("timetabling", **shape), np.random.default_rng(2)
    x, walker = problem.operators.sample(1, rng), PeriodWalker(problem.rules)
    walker.anneal(x[0], None, 1.0, 0, new_stream(rng))  # deals the rooms out
    for _ in range(100):
        before = score(problem.rules, x)[0][0, :3].sum()
        temperature, steps = rng.choice([0.2, 3, 1000]), int(rng.choice([1, 10, 1000]))
        walker.anneal(x[0], None, temperature, steps, new_stream(rng))
        assert before - score(problem.rules, x)[0][0, :3].sum() == walker.gain
        assert is_feasible(problem, x)


@pytest.mark.parametrize("shape", SHAPES)
def test_operators_give_feasible_timetables_from_any_rows(shape):
    problem, rng = moopt.load_problem("timetabling", **shape), np.random.default_rng(3)
    operators = problem.operators
    x = operators.sample(6, rng)
    made = [x, operators.mutate(x.copy(), rng, 0.0), operators.move(x.copy(), rng)]
    made += operators.crossover(x[:3].copy(), x[3:].copy(), rng)
    made.append(operators.mutate(problem.space.sample(3, rng), rng, 0.5))
    assert is_feasible(problem, np.vstack(made))


def test_construction_copes_with_dense_curricula():
    problem = moopt.load_problem("timetabling", courses=100, curricula=600)
    assert moopt.solve(problem, evaluations=2_000_000).feasible


def test_construction_always_fills_a_week_with_no_slot_to_spare(data):
    problem = moopt.load_problem("timetabling", data / "timetabling" / "test4.ectt")
    assert is_feasible(problem, problem.operators.sample(200, np.random.default_rng(1)))


def test_construction_leaves_as_few_standing_as_an_optimal_matching():
    problem = moopt.load_problem("timetabling", formulation="ud1")
    faculty, x = problem.faculty, problem.operators.sample(1, np.random.default_rng(1))
    students, least = faculty.students[problem.rules.course], 0
    for period in range(faculty.periods):
        classes = students[x[0] // len(faculty.rooms) == period]
        standing = (classes[:, None] - faculty.capacity).clip(0)
        least += standing[linear_sum_assignment(standing)].sum()
    assert problem.evaluate(x)[0][0, 0] == least > 0


def test_mutation_makes_fewer_moves_as_the_budget_runs_out():
    problem, rng = moopt.load_problem("timetabling"), np.random.default_rng(1)
    x = problem.operators.sample(1, rng).repeat(2000, axis=0)
    early, late = ((problem.operators.mutate(x.copy(), rng, at) != x).sum(1) for at in (0.0, 1.0))
    assert late.min() >= 1
    assert early.mean() / late.mean() == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("objectives", ["parts", "paper"])
def test_auto_finds_the_enumerated_front(objectives, tmp_path):
    courses, curricula = "A,s,2,2,30 B,t,2,2,28 C,u,1,1,25", "Q,A Q,C R,B"
    problem = faculty_from(
        tmp_path, courses, "big,30 small,26", curricula, "A,0,0", objectives=objectives
    )
    values, amounts = problem.evaluate(np.array(list(itertools.product(range(8), repeat=5))))
    values = np.unique(values[~amounts.any(axis=1)], axis=0)
    front = moopt.solve(problem, evaluations=50_000).front
    found = front[[objective.name for objective in problem.objectives]].to_numpy()
    assert sorted(found.tolist()) == values[moopt.nondominated(values)].tolist()
    assert len(found) > 1


def test_the_front_offers_real_choices():
    front = moopt.solve(moopt.load_problem("timetabling"), evaluations=1_000_000).front
    best = front.loc[front["total"].idxmin()]
    assert len(front) > 30
    assert all(front[part].min() < best[part] or best[part] == 0 for part in PARTS)


@pytest.mark.parametrize("bound", ["room_stability<=2", "min_working_days<=25", "compactness>=300"])
def test_auto_steers_towards_bounds(bound):
    problem = moopt.load_problem("timetabling")
    front = moopt.solve(problem, evaluations=300_000, where=bound).front
    assert len(front.query(bound)) == len(front) > 0


def test_the_front_does_not_depend_on_the_jobs():
    problem = moopt.load_problem("timetabling")
    one, two = (moopt.solve(problem, evaluations=100_001, jobs=jobs).front for jobs in (1, 2))
    assert one.equals(two)


def test_local_search_takes_a_population_beyond_its_own_reach():
    problem = moopt.load_problem("timetabling")
    alone, helped = (
        moopt.solve(problem, "nsga2", evaluations=20_000, population=20, improve=share)
        for share in (0, "auto")
    )
    assert helped.evaluations == 20_000
    assert helped.front["total"].min() < alone.front["total"].min()


def test_auto_goes_on_from_a_start():
    problem = moopt.load_problem("timetabling")
    earlier = moopt.solve(problem, evaluations=300_000, front_size=5)
    later = moopt.solve(problem, evaluations=2000, start=earlier)
    assert later.front["total"].min() <= earlier.front["total"].min()
    broken = problem.space.sample(1, np.random.default_rng(1))
    assert moopt.solve(problem, evaluations=2, start=broken).feasible


@pytest.mark.parametrize("evaluations", [1, 2, 51, 12_345])
def test_auto_meets_any_budget(evaluations):
    result = moopt.solve(moopt.load_problem("timetabling"), evaluations=evaluations)
    assert (result.evaluations, result.feasible) == (evaluations, True)


@pytest.mark.parametrize("algorithm", ["auto", "nsga2"])
@pytest.mark.parametrize(
    ("courses", "rooms", "closed", "cause"),
    [
        ("A,s,3,1,1 B,t,1,1,1 C,u,1,1,1", "r,1", "", "5 lectures but only 4 room-periods"),
        ("A,s,4,1,1 B,t,0,1,1", "r,1 s,1", "A,1,1", "course 'A' has 4 lectures but 3 available"),
        ("A,s,3,1,1 B,t,2,1,1", "r,1 s,1", "", "curriculum 'Q' has 5 lectures but 4 available"),
        ("A,s,3,1,1 B,t,1,1,1 C,s,2,1,1", "r,1 s,1", "", "teacher 's' has 5 lectures but 4"),
        ("A,s,3,1,1 B,t,1,1,1", "r,1 s,1", "", "2 available periods with max_consecutive=1"),
        ("A,s,1,1,1 B,t,1,1,1 C,u,2,1,1", "r,1", "A,0,0 B,0,0 C,0,0", "leaves 3 room-periods"),
    ],
)
def test_a_plainly_infeasible_faculty_is_told_so(
    algorithm, courses, rooms, closed, cause, tmp_path
):
    problem = faculty_from(tmp_path, courses, rooms, "Q,A Q,B", closed, max_consecutive=1)
    with pytest.raises(InfeasibleError, match=cause):
        moopt.solve(problem, algorithm)
    (tmp_path / "a.sol").write_text("A r 0 0\n")
    assert "hard_lectures" in moopt.evaluate(problem, tmp_path / "a.sol").violations


@pytest.mark.parametrize(("algorithm", "evaluations"), [("auto", 50_000), ("nsga2", 300)])
def test_a_subtly_infeasible_faculty_gives_the_nearest_timetable(algorithm, evaluations, tmp_path):
    triangle = "P,A P,B Q,B Q,C R,C R,A"
    problem = faculty_from(tmp_path, "A,s,2,1,1 B,t,2,1,1 C,u,1,1,1", "r,1 s,1 t,1", triangle)
    with pytest.warns(moopt.MooptWarning, match="nothing feasible"):
        result = moopt.solve(problem, algorithm, evaluations=evaluations)
    assert (result.feasible, result.evaluations) == (False, evaluations)
    assert sum(result.violations.values()) == 1


def test_every_public_instance_gets_a_feasible_timetable(data):
    paths = sorted((data / "timetabling").glob("*ctt"))
    assert len(paths) >= 26
    for path in paths:
        assert moopt.solve(moopt.load_problem("timetabling", path), evaluations=1).feasible, path
