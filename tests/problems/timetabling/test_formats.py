from pathlib import Path

import numpy as np
import pytest

import moopt
from moopt.core.fingerprint import fingerprint
from moopt.drawing.style import figure_files, new_figure, styled

EXAMPLES = Path(__file__).parents[3] / "problems" / "timetabling"
SCHOOL, DRAFT = (EXAMPLES / "school.ctt").read_text(), (EXAMPLES / "draft.sol").read_text()


def load(tmp_path, text, **settings):
    (tmp_path / "a.ctt").write_text(text)
    return moopt.load_problem("timetabling", tmp_path / "a.ctt", **settings)


def test_a_ctt_file_is_read_field_by_field(tmp_path):
    faculty = load(tmp_path, SCHOOL).faculty
    assert (faculty.days, faculty.periods_per_day) == (3, 4)
    assert faculty.teachers["Teacher2"] == (2, 3)
    assert (faculty.lectures[1], faculty.min_days[1], faculty.students[1]) == (3, 2, 65)
    assert (faculty.rooms, faculty.capacity.tolist()) == (("Hall", "Lab"), [70, 40])
    assert faculty.curricula["Joint"] == (3, 5)
    assert np.flatnonzero(faculty.unavailable[4]).tolist() == [10, 11]


@pytest.mark.parametrize("name", ["a.ctt", "a.ectt", "a.xlsx", "folder"])
def test_every_format_gives_the_faculty_back(name, cli):
    assert cli("example", "timetabling", "department", "--out", name).code == 0
    made, read = (moopt.load_problem("timetabling", source) for source in ("department", name))
    assert fingerprint(read.faculty) == fingerprint(made.faculty)


@pytest.mark.parametrize("name", ["a.xlsx", "folder"])
def test_tables_hold_all_that_a_real_faculty_has(name, cli):
    assert cli("example", "timetabling", "science", "--out", name).code == 0
    made, read = (moopt.load_problem("timetabling", source) for source in ("science", name))
    assert fingerprint(read.faculty) == fingerprint(made.faculty)
    assert "cannot hold" in cli("example", "timetabling", "science", "--out", "a.ctt").err


def test_the_oddities_of_real_files_are_read(tmp_path):
    text = SCHOOL.replace("Mechanics 0 1", "Mechanics\t0  0").replace("3 3 25", "0 3 0")
    text = text.replace("Lab 40", "Lab 0").replace("2 Optics Ecology", "2 Optics Optics")
    problem = load(tmp_path, text.replace("END.", ""))
    assert problem.faculty.unavailable.sum() == 5
    assert problem.faculty.curricula["Joint"] == (3,)
    assert moopt.solve(problem, evaluations=1000).feasible


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Courses: 6", "Courses: 1000000000", "line 2: the header says '1000000000', but .* has 6"),
        ("Days: 3\n", "", "no line 'Days:'"),
        ("Days: 3", "Days: 999", "more than the limit of 1,000 periods"),
        ("3 3 70", "3 3", "line 10: found 'Algebra Teacher1 3 3', expected 5 fields"),
        ("3 3 70", "3 3 -70", "line 10, column students: found '-70'"),
        ("3 3 70", "49999 3 70", "found 50,014 lectures, expected from 1 to 50,000"),
        ("Calculus Teacher1", "Algebra Teacher1", "line 11.*'Algebra' is already on line 10"),
        ("Joint 2", "Joint 3", "line 24: curriculum 'Joint'.*a count and then that many"),
        ("Joint 2", "Physics1 2", "line 24: 'Physics1' is already on line 22"),
        ("2 Optics", "2 Optic", "line 24.*unknown course 'Optic'; did you mean 'Optics'"),
        ("Genetics 2 3", "Genetics 2 4", "line 32, column period: found '4'.*at most 3"),
        ("ROOMS:", "END.", "line 17: found END. before the end"),
        ("Name: School", "course,teacher", "line 1: .*for tables, give their folder"),
    ],
)
def test_a_bad_ctt_file_is_refused_by_line(old, new, message, tmp_path):
    with pytest.raises(moopt.InputError, match=message):
        load(tmp_path, SCHOOL.replace(old, new))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Optics Lab 0", "line 18: found 'Optics Lab 0', expected 4 fields"),
        ("Optic Lab 0 0", "line 18, column course: unknown course 'Optic'"),
        ("Optics Attic 0 0", "line 18, column room: unknown room 'Attic'"),
        ("Optics Lab 3 0", "line 18, column day: found '3'.*at most 2"),
    ],
)
def test_a_bad_timetable_is_refused_by_line(line, message, tmp_path):
    (tmp_path / "a.sol").write_text(DRAFT + line)
    with pytest.raises(moopt.InputError, match=message):
        moopt.evaluate(load(tmp_path, SCHOOL), tmp_path / "a.sol")


def test_a_repeated_lecture_is_left_out_with_a_warning(tmp_path):
    problem = load(tmp_path, SCHOOL)
    (tmp_path / "a.sol").write_text(DRAFT + "Algebra Lab 0 2")
    with pytest.warns(moopt.MooptWarning, match="line 18: left out"):
        found = moopt.evaluate(problem, tmp_path / "a.sol")
    assert found == moopt.evaluate(problem, EXAMPLES / "draft.sol")


def test_any_names_from_tables_survive_a_sol_file(tmp_path):
    (tmp_path / "courses.csv").write_text(
        "Course,Teacher,Lectures,Min working days,Students\n"
        '007,,2,,5\n"Art,\n""new""",,2,,5\n"""q""",Zoë,1,1,5\n'
    )
    (tmp_path / "rooms.csv").write_text("room,capacity\nMain  hall,9\nNA,9\n1E5,9\n")
    (tmp_path / "curricula.csv").write_text("curriculum,course\n")
    with pytest.raises(moopt.InputError, match="size of the week is not given"):
        moopt.load_problem("timetabling", tmp_path)
    problem = moopt.load_problem("timetabling", tmp_path, days=1, periods_per_day=2)
    assert problem.faculty.courses == ("007", 'Art, "new"', '"q"')
    moopt.solve(problem, evaluations=100).save(tmp_path / "out", report=False)
    assert moopt.evaluate(problem, tmp_path / "out/solutions/1.sol").feasible


def test_settings_that_cannot_hold_are_refused(tmp_path):
    with pytest.raises(moopt.InputError, match="found 3, but the setting days is 5"):
        load(tmp_path, SCHOOL, days=5)
    with pytest.raises(moopt.InputError, match="50 courses do not fit in 25 room-periods"):
        moopt.load_problem("timetabling", rooms=1)


@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_damaged_files_give_a_score_or_a_message(tmp_path, rounds=300):
    rng, refused = np.random.default_rng(0), 0
    pieces = [
        "",
        "\n",
        " ",
        "-",
        "0",
        "9" * 30,
        "1e999",
        '"',
        ":",
        "END.",
        "ROOMS:\n",
        "²",
        "1,000",
    ]
    for _ in range(rounds):
        texts, which = [SCHOOL, DRAFT], rng.integers(2)
        at, length = rng.integers(len(texts[which])), rng.choice([0, 1, 3, 40, 1000])
        texts[which] = texts[which][:at] + rng.choice(pieces) + texts[which][at + length :]
        (tmp_path / "a.sol").write_text(texts[1])
        try:
            problem = load(tmp_path, texts[0])
            moopt.evaluate(problem, tmp_path / "a.sol")
            problem.operators.move(problem.operators.sample(1, rng), rng)
        except moopt.InputError:
            refused += 1
    assert rounds / 2 < refused < rounds


@pytest.mark.parametrize(
    ("view", "first"),
    [("room", "Hall\n70 seats"), ("curriculum", "Physics1"), ("teacher", "Teacher1")],
)
def test_the_picture_has_a_row_for_each_and_the_right_total(view, first, tmp_path):
    problem = load(tmp_path, SCHOOL, view=view)
    x = problem.operators.sample(1, np.random.default_rng(1))[0]
    with styled():
        problem.draw(x, figure := new_figure())
        assert figure_files("week", figure, ("png",))
    assert figure.axes[0].get_yticklabels()[0].get_text() == first
    assert figure.get_suptitle().endswith(f"penalty of {problem.details(x)['total']}")
