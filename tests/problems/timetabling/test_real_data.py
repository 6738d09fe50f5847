import csv
import itertools
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import moopt
from moopt.core.errors import InfeasibleError
from moopt.core.streams import new_stream
from moopt.files.formatting import format_workbook
from moopt.problems.timetabling.scoring import score
from moopt.problems.timetabling.walk import Walker
from moopt.solvers.aim import unbounded

EXAMPLES = Path(__file__).parents[3] / "problems" / "timetabling"
TABLES = {
    "week": "day,period Mon,9:00 Mon,10:00 Mon,11:00 Mon,12:00 Tue,10:00 Tue,11:00 Tue,12:00",
    "courses": "course,teacher,lectures,min_working_days,students,duration,room_type "
    "Lab,Ann;Bo,1,1,20,2,lab Maths,Bo,2,2,45,, Art,Cy,1,1,10,3,",
    "rooms": "room,capacity,room_type Hall,40, Wet,18,Lab;studio",
    "curricula": "curriculum,course Y1,Lab Y1,Maths Y2,Art",
    "unavailability": "teacher,room,curriculum,day,period Cy,,,Tue, ,Wet,,Mon,09:00 ,,Y1,Tue,12:00",
    "fixed": "course,day,period,room Maths,Tue,10:00,",
}
PLAN = "course,room,day,period Lab,Wet,Mon,10:00 Maths,Hall,Mon,12:00 Maths,Hall,Tue,10:00"
PLAN += " Art,Hall,Mon,09:00"


@pytest.fixture
def load(tmp_path):
    def load(tables=(), **settings):
        (tmp_path / "faculty").mkdir(exist_ok=True)
        for name, text in (TABLES | dict(tables)).items():
            (tmp_path / f"faculty/{name}.csv").write_text(text.replace(" ", "\n"))
        return moopt.load_problem("timetabling", tmp_path / "faculty", **settings)

    return load


@pytest.fixture
def plan(tmp_path):
    def plan(text=PLAN):
        (tmp_path / "plan.csv").write_text(text.replace(" ", "\n"))
        return tmp_path / "plan.csv"

    return plan


def changed(table, old, new):
    assert old in TABLES[table]
    return {table: TABLES[table].replace(old, new)}


def plain_score(folder, lectures, limit, previous):
    """The rules as they are worded, straight from the tables."""
    tables = {p.stem: list(csv.DictReader(p.read_text().splitlines())) for p in folder.iterdir()}
    courses = {row["course"]: row for row in tables["courses"]}
    rooms = {row["room"]: row for row in tables["rooms"]}
    week, counts = [(row["day"], row["period"]) for row in tables["week"]], Counter()
    people = {
        name: {("teacher", t) for t in row["teacher"].split("; ")} for name, row in courses.items()
    }
    for row in tables["curricula"]:
        people[row["course"]].add(("curriculum", row["curriculum"]))

    def shifted(day, period, by):
        at = week.index((day, period)) + by
        return week[at] if 0 <= at < len(week) and week[at][0] == day else None

    held = [
        (c, r, shifted(d, p, by))
        for c, r, d, p in lectures
        for by in range(int(courses[c]["duration"]))
    ]
    counts["hard_availability"] = sum(time is None for _, _, time in held)
    held = [each for each in held if each[2]]
    busy = {(who, time) for c, _, time in held for who in people[c]}
    meeting = {(c, time) for c, _, time in held}
    counts["hard_room_occupancy"] = len(held) - len({(r, time) for _, r, time in held})
    counts["hard_conflicts"] = len(held) - len(meeting)
    for (a, one), (b, other) in itertools.combinations(meeting, 2):
        counts["hard_conflicts"] += one == other and bool(people[a] & people[b])
    for c, r, (day, period) in held:
        counts["hard_availability"] += any(
            row["day"] == day and row["period"] in ("", period) and row[kind] == name
            for row in tables["unavailability"]
            for kind, name in {*people[c], ("room", r), ("course", c)}
        )
        counts["hard_consecutive"] += any(
            all((who, shifted(day, period, -by - 1)) in busy for by in range(limit))
            for who in people[c]
            if who[0] == "teacher"
        )
    for c, r, d, p in lectures:
        counts["hard_room_type"] += courses[c]["room_type"] not in ("", rooms[r]["room_type"])
        counts["room_capacity"] += max(int(courses[c]["students"]) - int(rooms[r]["capacity"]), 0)
        counts["changes"] += (c, r, d, p) not in previous
        beside = [shifted(d, p, by) for by in (-1, int(courses[c]["duration"]))]
        for who in people[c]:
            alone = not any((who, time) in busy for time in beside)
            counts["compactness"] += 2 * (who[0] == "curriculum" and alone)
    for name, row in courses.items():
        own = [each for each in lectures if each[0] == name]
        counts["hard_lectures"] += abs(len(own) - int(row["lectures"]))
        days = len({d for _, _, d, _ in own})
        counts["min_working_days"] += 5 * max(int(row["min_working_days"]) - days, 0)
        counts["room_stability"] += max(len({r for _, r, _, _ in own}) - 1, 0)
    for row in tables["fixed"]:
        counts["hard_fixed"] += not any(
            (c, row["room"] and r, d, p)
            == tuple(row[k] for k in ("course", "room", "day", "period"))
            for c, r, d, p in lectures
        )
    return +counts


def test_rows_files_and_deltas_score_as_the_plain_twin(cli, tmp_path):
    cli("example", "timetabling", "science", "--set", "courses=24", "--out", "science")
    rng, folder = np.random.default_rng(1), tmp_path / "science"

    def saved(problem, row, name):
        header, *lectures = problem.solution_table(row)
        (tmp_path / name).write_bytes(format_workbook({"plan": [header, *lectures]}))
        return lectures

    first = moopt.load_problem("timetabling", folder)
    previous = saved(first, first.operators.sample(1, rng)[0], "old.xlsx")
    problem = moopt.load_problem("timetabling", folder, previous="old.xlsx", max_consecutive=3)
    names = [objective.name for objective in problem.objectives] + list(problem.constraints)
    walker, walked = Walker(problem.rules), problem.operators.sample(4, rng)
    for row, temperature in zip(walked, (0.3, 1, 5, np.inf), strict=True):
        walker.anneal(row, unbounded([1] * 5), temperature, 20_000, new_stream(rng))
        assert walker.parts.tolist() == score(problem.rules, row[None])[0][0, :5].tolist()
    assert not problem.evaluate(walked)[1].any()
    for row in np.vstack([walked, problem.space.sample(12, rng)]):
        expected = plain_score(folder, saved(problem, row, "new.xlsx"), 3, previous)
        scores = np.hstack(problem.evaluate(row[None]))[0]
        assert +Counter(dict(zip(names, scores, strict=True))) == expected
        found, listed = moopt.evaluate(problem, "new.xlsx"), Counter()
        for part in ("hard_violations", "soft_violations", "changed"):
            for entry in found.details[part]:
                listed[entry["rule"]] += entry["amount"]
        assert +Counter(found.objectives | found.violations) == expected == listed


def test_a_timetable_reads_by_name_and_by_number(load, plan, tmp_path):
    problem = load()
    found = moopt.evaluate(problem, plan(PLAN.replace("Mon,10:00", "mon,10:00:00")))
    assert found.feasible
    assert list(found.objectives.values()) == [2 + 5 + 5, 0, 4, 0]
    for lines in (
        "Lab Wet 0 1|Maths Hall 0 3|Maths Hall 1 0|Art Hall 0 0",
        PLAN[23:].replace(" ", "|"),
    ):
        (tmp_path / "a.sol").write_text(lines.replace("|", "\n").replace(",", " "))
        assert moopt.evaluate(problem, tmp_path / "a.sol") == found


@pytest.mark.parametrize(
    ("old", "new", "rule", "cause"),
    [
        ("Art,Hall,Mon,09:00", "Art,Wet,Tue,10:00", "hard_availability", "teacher Cy is not"),
        ("Lab,Wet,Mon,10:00", "Lab,Wet,Mon,09:00", "hard_availability", "room Wet is not"),
        ("Lab,Wet,Mon,10:00", "Lab,Wet,Tue,11:00", "hard_availability", "curriculum Y1 is not"),
        ("Lab,Wet", "Lab,Hall", "hard_room_type", "needs the room type lab"),
        ("Tue,10:00", "Tue,11:00", "hard_fixed", "fixed here"),
    ],
)
def test_evaluate_says_which_rule_is_broken(load, plan, old, new, rule, cause):
    found = moopt.evaluate(load(), plan(PLAN.replace(old, new)))
    assert any(v["rule"] == rule and cause in v["cause"] for v in found.details["hard_violations"])


def test_a_repair_is_on_the_enumerated_front(load, plan):
    away = {"teacher_unavailability": "teacher,day,period Ann,Mon,10:00"}
    problem = load(away, previous=plan())
    values, amounts = problem.evaluate(np.array(list(itertools.product(range(14), repeat=4))))
    values = np.unique(values[~amounts.any(axis=1)], axis=0)
    front = moopt.solve(problem, evaluations=20_000).front
    found = front[[objective.name for objective in problem.objectives]].to_numpy()
    assert set(map(tuple, found)) <= set(map(tuple, values[moopt.nondominated(values)]))
    assert front["changes"].min() == values[:, -1].min()
    assert front["total"].min() == values[:, :-1].sum(axis=1).min()
    assert problem.evaluate(problem.present()[1][None])[0][0, -1] == 0 < front["changes"].min()


def test_a_previous_timetable_may_name_what_is_gone(load, plan):
    with pytest.warns(moopt.MooptWarning, match="line 2, 5: .* no room 'Dry', course 'Latin'"):
        problem = load(previous=plan(PLAN.replace("Wet", "Dry").replace("Art", "Latin")))
    assert problem.present() is None
    assert moopt.solve(problem, evaluations=5000).front["changes"].min() == 2
    assert moopt.solve(problem, "nsga2", evaluations=500).front["changes"].min() == 2


def test_each_curriculum_teacher_and_room_has_its_grid(load, plan):
    problem = load(previous=plan())
    sheets = problem.sheets(problem.present()[1])
    assert [name.split()[-1] for name in sheets] == [
        "Changes",
        "Y1",
        "Y2",
        "Ann",
        "Bo",
        "Cy",
        "Hall",
        "Wet",
    ]
    assert sheets["Teacher Bo"] == [
        ["Period", "Mon", "Tue"],
        ["09:00", "", ""],
        ["10:00", "Lab (Wet)", "Maths (Hall)"],
        ["11:00", "Lab (Wet)", ""],
        ["12:00", "Maths (Hall)", ""],
    ]


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        (changed("courses", "45,,", "45,,lab") | changed("rooms", "Lab;", "dry;"), "no room has"),
        (
            changed("courses", "10,3, ".strip(), "10,3,lab Bio,,2,1,5,1,lab"),
            r"lab courses need 7 periods; their one room \(Wet\) offers 6",
        ),
        (changed("courses", "10,3", "10,5"), "'Art' of Cy has 1 lecture that take.? 5 periods"),
        (changed("unavailability", "Cy,,,Tue,", "Cy,,,Mon;Tue,11:00"), "3 periods in a row once"),
        (changed("fixed", "Tue,10:00", "Tue,12:00"), "Tue 12:00, when curriculum Y1 is not"),
        (changed("fixed", "Maths,Tue,10:00,", "Lab,Mon,12:00,"), "past the end of the day"),
        (changed("fixed", "Maths,Tue,10:00,", "Lab,Mon,10:00,Hall"), "not of its room type"),
        (changed("fixed", "10:00,", "11:00, Lab,Tue,10:00,"), "'Lab' is fixed for curriculum Y1"),
    ],
)
def test_counting_shows_why_nothing_fits(load, tables, cause):
    with pytest.raises(InfeasibleError, match=cause):
        moopt.solve(load(tables))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (changed("unavailability", "Cy,", "Cyd,"), "line 2, column teacher: .*did you mean 'Cy'"),
        (
            changed("unavailability", "Cy,,,Tue", "Cy,,,Wed"),
            "line 2, column day: unknown day 'Wed'",
        ),
        (changed("unavailability", "Cy,", ","), "line 2: names no teacher or room or curriculum"),
        (changed("fixed", "10:00", "9:00"), "line 2, column period: unknown Tue period '9:00'"),
        (changed("fixed", "Maths,Tue,10:00,", "Art,Mon,9:00, Art,Mon,10:00,"), "but 2 are fixed"),
        (changed("week", "Mon,10:00", "Mon,09:00"), "line 3, column period: Mon already has"),
        (changed("courses", "20,2", "20,0"), "line 2, column duration: found '0'"),
    ],
)
def test_bad_tables_are_refused_by_cell(load, tables, message):
    with pytest.raises(moopt.InputError, match=message):
        load(tables)


def test_room_constraints_of_an_ectt_file_can_be_hard(data):
    path = data / "timetabling" / "comp01.ectt"
    rules = path.read_text().partition("ROOM_CONSTRAINTS:")[2].split()[:-1]
    with pytest.warns(moopt.MooptWarning, match="room_constraints=hard enforces"):
        moopt.load_problem("timetabling", path)
    with pytest.warns(moopt.MooptWarning, match="do not use its Min_Max"):
        problem = moopt.load_problem("timetabling", path, room_constraints="hard")
    row = problem.space.encode(moopt.solve(problem, evaluations=50_000).x[0], "x")[0]
    used = {lecture[:2] for lecture in problem.solution_table(row)}
    assert used.isdisjoint(zip(rules[::2], rules[1::2], strict=True))
