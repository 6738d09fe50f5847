import itertools
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import moopt
from moopt.core.errors import InfeasibleError
from moopt.core.streams import new_stream
from moopt.problems.enrolment_timetabling.instance import HARD, PARTS
from moopt.problems.enrolment_timetabling.walk import Walker
from moopt.solvers.aim import unbounded

NAME = "enrolment-timetabling"
EXAMPLES = Path(__file__).parents[3] / "problems" / NAME
SHAPES = [
    {},
    {"events": 135, "rooms": 3, "students": 40},  # every slot is taken
    {"events": 40, "days": 1, "periods_per_day": 70},
    {"events": 12, "periods_per_day": 1},
    {"events": 1, "students": 1, "days": 1, "periods_per_day": 1},
]


def plain_score(tim, sln):
    """The rules as they are worded, straight from the text of a .tim and a .sln file."""
    numbers = map(int, tim.split())
    events, rooms, features, students = itertools.islice(numbers, 4)
    shapes = [(1, rooms), (students, events), (rooms, features), (events, features), (events, 45)]
    (seats,), attends, offers, needs, is_open, order = (
        [list(itertools.islice(numbers, columns)) for _ in range(rows)]
        for rows, columns in [*shapes, (events, events)]
    )
    places = {e: tuple(map(int, line.split())) for e, line in enumerate(sln.splitlines())}
    places = {event: place for event, place in places.items() if place != (-1, -1)}
    counts = Counter(hard_unplaced=events - len(places))
    counts["hard_room_occupancy"] = len(places) - len(set(places.values()))
    for event, (period, room) in places.items():
        lacks = any(need > has for need, has in zip(needs[event], offers[room], strict=True))
        counts["hard_room_type"] += lacks or sum(row[event] for row in attends) > seats[room]
        counts["hard_availability"] += not is_open[event][period]
        for other, (then, _) in places.items():
            counts["hard_precedence"] += order[event][other] == 1 and period >= then
    for row in attends:
        busy = [period for event, (period, _) in places.items() if row[event]]
        counts["hard_conflicts"] += len(busy) - len(set(busy))
        for day in range(5):
            marks = "".join("x" if 9 * day + hour in busy else " " for hour in range(9))
            counts["last_period"] += marks.endswith("x")
            counts["three_in_a_row"] += sum(max(len(run) - 2, 0) for run in marks.split())
            counts["single_event_days"] += marks.count("x") == 1
    return +counts


def edited(tmp_path, table, old, new):
    shutil.copytree(EXAMPLES / "school", tmp_path / "school", dirs_exist_ok=True)
    file = tmp_path / "school" / f"{table}.csv"
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    return moopt.load_problem(NAME, tmp_path / "school")


def test_rows_and_files_score_as_the_plain_twin(cli, tmp_path):
    assert cli("example", NAME, "--out", "a.tim").code == 0
    problem, rng = moopt.load_problem(NAME, "a.tim"), np.random.default_rng(1)
    x = np.vstack([problem.space.sample(5, rng), problem.operators.sample(2, rng)])
    assert np.array_equal(problem.evaluate(x)[1], moopt.load_problem(NAME).evaluate(x)[1])
    for row, scores in zip(x, np.hstack(problem.evaluate(x)), strict=True):
        (tmp_path / "a.sln").write_text(text := problem.format_solution(row))
        expected = plain_score((tmp_path / "a.tim").read_text(), text)
        assert +Counter(dict(zip(PARTS + HARD, scores, strict=True))) == expected
        found, listed = moopt.evaluate(problem, "a.sln"), Counter()
        for entry in found.details["hard_violations"] + found.details["soft_violations"]:
            listed[entry["rule"]] += entry["amount"]
        assert +Counter(found.objectives | found.violations) == expected == listed


def test_a_public_instance_gets_a_timetable_that_the_twin_accepts(data):
    path = data / "timetabling" / "enrolment" / "comp-2007-2-15.tim"
    problem = moopt.load_problem(NAME, path)
    result = moopt.solve(problem, evaluations=300_000)
    text = problem.format_solution(problem.space.encode(result.x[0], "x")[0])
    assert plain_score(path.read_text(), text) == +Counter(
        result.front.loc[0, list(PARTS)].to_dict()
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_after_any_moves_the_delta_score_is_the_full_score(shape):
    problem, rng = moopt.load_problem(NAME, **shape), np.random.default_rng(2)
    x, walker = problem.space.sample(1, rng), Walker(problem.rules, finds=4)
    for _ in range(150):
        aim, temperature = unbounded(rng.uniform(0, 3, 3)), rng.choice([0.2, 3, 100])
        found = walker.anneal(x[0], aim, temperature, int(rng.choice([1, 3000])), new_stream(rng))
        values, amounts = problem.evaluate(x)
        assert values[0].tolist() == walker.parts.tolist()
        assert not amounts[0, 1:].any()
        assert not problem.evaluate(found)[1].any()


@pytest.mark.parametrize("shape", SHAPES)
def test_operators_keep_timetables_feasible(shape):
    problem, rng = moopt.load_problem(NAME, **shape), np.random.default_rng(3)
    x = problem.operators.sample(4, rng)
    moved = problem.operators.mutate(x.copy(), rng, 0.0)
    assert not problem.evaluate(np.vstack([x, moved]))[1].any()
    assert (x != moved).any() or shape.get("events") == 1


@pytest.mark.parametrize("construction", ["ih1", "ih2", "ih3", "ih4"])
def test_each_of_the_papers_heuristics_reaches_a_feasible_timetable(construction):
    problem = moopt.load_problem(NAME, construction=construction)
    x = problem.operators.sample(2, np.random.default_rng(1))
    assert not problem.evaluate(x)[1].any()
    assert moopt.solve(problem, evaluations=50_000).feasible


def test_auto_finds_the_enumerated_front_with_any_jobs():
    problem = moopt.load_problem(NAME, events=5, students=9, rooms=1, days=2, periods_per_day=3)
    values, amounts = problem.evaluate(np.array(list(itertools.product(range(0, 12, 2), repeat=5))))
    values = np.unique(values[~amounts.any(axis=1)], axis=0)
    one, two = (moopt.solve(problem, evaluations=50_000, jobs=jobs).front for jobs in (1, 2))
    assert (
        sorted(one[list(PARTS)].to_numpy().tolist()) == values[moopt.nondominated(values)].tolist()
    )
    assert one.equals(two)


def test_evaluate_names_event_room_and_time():
    found = moopt.evaluate(moopt.load_problem(NAME, EXAMPLES / "school"), EXAMPLES / "draft.csv")
    assert [tuple(entry.values()) for entry in found.details["hard_violations"]] == [
        ("hard_room_type", 1, "Chemistry lab", "Hall", "Mon", "09:00", "the room lacks bench"),
        ("hard_unplaced", 1, "History", None, None, None, "has no place"),
        (
            "hard_conflicts",
            1,
            "French",
            "Hall",
            "Tue",
            "11:00",
            "shares 1 student with Biology lab",
        ),
        (
            "hard_precedence",
            1,
            "Chemistry lab",
            "Hall",
            "Mon",
            "09:00",
            "must come after Chemistry",
        ),
    ]


def test_two_tables_are_enough(tmp_path):
    (tmp_path / "enrolments.csv").write_text("student,event\n007,Art; Law\nNA,Law\nNA,Law\n")
    (tmp_path / "rooms.csv").write_text("room,seats\nHall,2\n")
    problem = moopt.load_problem(NAME, tmp_path)
    assert (problem.term.size.tolist(), len(problem.term.week)) == ([1, 2], 45)
    assert moopt.solve(problem, evaluations=20_000).front["total"].min() == 1


@pytest.mark.parametrize(
    ("table", "old", "new", "error", "message"),
    [
        ("enrolments", "S6,French", "S6,Frnch", moopt.InputError, "line 25.*mean 'French'"),
        ("events", "Algebra,,Algebra class", "Algebra,,Art", moopt.InputError, "line 4.*'Art'"),
        ("rooms", "4,bench", "1,bench", InfeasibleError, "'Biology lab' needs 2 seats and bench"),
        ("events", "lab,bench,\nA", "lab,bench,Chemistry\nA", InfeasibleError, "in a circle"),
        (
            "unavailability",
            "French,Mon,",
            "French,Mon;Tue,",
            InfeasibleError,
            "no available period",
        ),
        (
            "week",
            "Tue,10:00\nTue,11:00\nTue,12:00\n",
            "",
            InfeasibleError,
            "'S5' has 6 events but 5",
        ),
    ],
)
def test_bad_tables_are_refused_with_the_cause(tmp_path, table, old, new, error, message):
    with pytest.raises(error, match=message):
        moopt.solve(edited(tmp_path, table, old, new))


def test_tim_files_of_both_years_are_read_and_bad_ones_refused(tmp_path):
    def load(text):
        (tmp_path / "a.tim").write_text(text)
        return moopt.load_problem(NAME, tmp_path / "a.tim")

    old = "2 1 0 1\n5\n1\n1\n"
    assert load(old).term.available.all()
    assert load(old + "1 " * 90 + "0 -1 1 0").term.precedences.tolist() == [[1, 0]]
    with pytest.raises(moopt.InputError, match="line 4: found '2' in the students' events"):
        load("2 1 0 1\n5\n1\n2\n")
    with pytest.raises(moopt.InputError, match="ends within the events' periods, 89 numbers short"):
        load(old + "1")
