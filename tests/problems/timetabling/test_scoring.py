import csv
import itertools
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import moopt
from moopt.problems.timetabling.instance import HARD, PARTS

EXAMPLES = Path(__file__).parents[3] / "problems" / "timetabling"


def plain_score(faculty, lectures, weights, limit):
    """The rules as they are worded, on (course, period, room) in file order."""
    room = {}
    for course, period, where in lectures:
        room.setdefault((course, period), where)
    per_day, counts = faculty.periods_per_day, Counter()

    def meets(group, day, period):
        return 0 <= period < per_day and any((c, day * per_day + period) in room for c in group)

    for (a, p), (b, q) in itertools.combinations(room, 2):
        shared = p == q and any(a in g and b in g for g in faculty.curricula.values())
        counts["hard_conflicts"] += shared or (p == q and faculty.teacher[a] == faculty.teacher[b])
    counts["hard_room_occupancy"] = len(room) - len({(p, r) for (_, p), r in room.items()})
    for course in range(len(faculty.courses)):
        own = {p: r for (c, p), r in room.items() if c == course}
        counts["hard_lectures"] += abs(len(own) - faculty.lectures[course])
        days = {period // per_day for period in own}
        counts["min_working_days"] += max(faculty.min_days[course] - len(days), 0)
        counts["room_stability"] += max(len(set(own.values())) - 1, 0)
    for (course, when), where in room.items():
        day, period = divmod(when, per_day)
        counts["hard_availability"] += faculty.unavailable[course, when]
        counts["room_capacity"] += max(faculty.students[course] - faculty.capacity[where], 0)
        for group in faculty.curricula.values():
            if course in group:
                beside = meets(group, day, period - 1) or meets(group, day, period + 1)
                counts["compactness"] += not beside
        taught = faculty.teachers[faculty.teacher[course]]
        counts["hard_consecutive"] += all(meets(taught, day, period - k - 1) for k in range(limit))
    for name, weight in zip(PARTS, weights, strict=True):
        counts[name] *= weight
    return +counts


def listed(found):
    sums = Counter()
    for entry in found.details["hard_violations"] + found.details["soft_violations"]:
        sums[entry["rule"]] += entry["amount"]
    return sums


@pytest.mark.parametrize(
    ("settings", "weights"),
    [
        ({"courses": 70, "curricula": 130, "max_consecutive": 2}, (1, 5, 2, 1)),
        ({"courses": 9, "formulation": "ud1", "max_consecutive": 1}, (1, 5, 1, 0)),
        ({"courses": 9, "periods_per_day": 1, "max_consecutive": 1}, (1, 5, 2, 1)),
        ({"courses": 9, "days": 1, "periods_per_day": 70, "max_consecutive": 3}, (1, 5, 2, 1)),
    ],
)
@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_rows_and_files_score_as_the_plain_twin(settings, weights, tmp_path):
    problem, rng = moopt.load_problem("timetabling", **settings), np.random.default_rng(1)
    faculty, limit = problem.faculty, settings["max_consecutive"]
    names = [objective.name for objective in problem.objectives] + list(problem.constraints)
    x = problem.space.sample(4, rng)
    for row, scores in zip(x, np.hstack(problem.evaluate(x)), strict=True):
        lectures = zip(problem.rules.course, *np.divmod(row, len(faculty.rooms)), strict=True)
        expected = plain_score(faculty, lectures, weights, limit)
        assert +Counter(dict(zip(names, scores, strict=True))) == expected

    sizes = (len(faculty.courses), faculty.periods, len(faculty.rooms))
    for count in (0, 5, problem.space.width, 2 * problem.space.width):
        lectures = rng.integers(sizes, size=(count, 3)).tolist()
        (tmp_path / "a.sol").write_text(
            "".join(
                f"{faculty.courses[c]} {faculty.rooms[r]} "
                f"{p // faculty.periods_per_day} {p % faculty.periods_per_day}\n"
                for c, p, r in lectures
            )
        )
        found = moopt.evaluate(problem, tmp_path / "a.sol")
        expected = plain_score(faculty, lectures, weights, limit)
        assert +Counter(found.objectives | found.violations) == expected == listed(found)
        assert found.details["total"] == sum(found.objectives.values())


def test_public_timetables_score_as_the_validator_says(data):
    folder = data / "timetabling"
    rows = list(csv.DictReader((folder / "expected-scores.csv").read_text().splitlines()))
    assert len(rows) >= 17
    for row in rows:
        problem = moopt.load_problem("timetabling", folder / row["instance"])
        found = moopt.evaluate(problem, folder / row["solution"])
        assert found.objectives == {name: int(row[name]) for name in PARTS}
        assert found.violations == {name: int(row[name]) for name in HARD if int(row[name])}
        assert found.details["total"] == int(row["total"])
        assert listed(found) == +Counter(found.objectives | found.violations)


def test_evaluate_names_course_room_and_time(cli):
    found = cli(
        "evaluate", "timetabling", EXAMPLES / "school.ctt", EXAMPLES / "draft.sol", "--json"
    )
    assert found.code == 0
    assert [tuple(entry.values()) for entry in found.json["details"]["hard_violations"]] == [
        ("hard_lectures", 1, "Ecology", None, None, None, "lectures: 2 given, 3 required"),
        ("hard_conflicts", 1, "Optics", "Lab", 1, 2, "meets Ecology of curriculum Joint"),
        ("hard_conflicts", 1, "Genetics", "Hall", 1, 2, "meets Ecology of curriculum Biology1"),
        ("hard_availability", 1, "Optics", "Lab", 0, 1, "not available then"),
        ("hard_room_occupancy", 1, "Genetics", "Hall", 1, 1, "shares the room with Mechanics"),
        ("hard_room_occupancy", 1, "Ecology", "Lab", 1, 2, "shares the room with Optics"),
    ]


def test_the_papers_objectives_are_the_total_and_compactness():
    parts, paper = (
        moopt.load_problem("timetabling", formulation="ud1", objectives=objectives)
        for objectives in ("parts", "paper")
    )
    x = parts.operators.sample(3, np.random.default_rng(1))
    values = parts.evaluate(x)[0]
    assert [objective.name for objective in parts.objectives] == list(PARTS[:3])
    assert [objective.name for objective in paper.objectives] == ["total", "compactness"]
    assert paper.evaluate(x)[0].tolist() == [[sum(row), row[2]] for row in values]
    assert paper.details(x[0]) == dict(zip(PARTS[:2], values[0, :2], strict=True))
