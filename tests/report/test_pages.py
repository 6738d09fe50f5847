"""Reports as files, and in a real browser with no network."""

import csv
import shlex

import pytest
from playwright.sync_api import expect

import moopt

NAMES = ["<script>alert(1)</script>", "=SUM(A1)", "50%_a&b", "../../$x^$|*"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "out"
    problem = moopt.define(
        lambda x: (x[0], x[0] - x[1]),
        variables=moopt.Real(0, 1, size=2),
        objectives=[NAMES[0], moopt.maximize(NAMES[3])],
    )
    instances = [{"problem": problem, "label": NAMES[3]}]
    algorithms = [
        {"name": "nsga2", "label": name, "population": 10 + n} for n, name in enumerate(NAMES)
    ]
    moopt.Study(instances, algorithms, 2, evaluations=200, title=NAMES[0]).run(
        folder, jobs=1
    ).report()
    return folder


def test_names_stay_text_in_the_page_at_phone_width(open_page, study):
    page = open_page(study / "report.html", width=380)
    expect(page.locator("h1")).to_have_text(NAMES[0])
    for name in NAMES:
        expect(page.get_by_role("cell", name=name, exact=True).first).to_be_visible()
    expect(page.locator(".xtitle")).to_have_text(NAMES[0])
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_names_stay_text_in_tables_and_never_become_paths(study):
    assert [path.name for path in study.parent.iterdir()] == ["out"]
    assert not any(set(path.name) & set("<=%$|*") for path in study.rglob("*"))
    for file in ("runs.csv", "summary.csv", "tables/1-x-hypervolume.csv"):
        cells = {
            cell for row in csv.reader((study / file).read_text().splitlines()) for cell in row
        }
        assert {"'=SUM(A1)", NAMES[0]} <= cells
    latex = (study / "tables/1-x-hypervolume.tex").read_text()
    assert r"50\%\_a\&b &" in latex
    assert r"\toprule" in latex
    markdown = (study / "report.md").read_text()
    assert "<script>" not in markdown
    assert r"| ../../\$x^\$\|\* |" in markdown


def test_a_study_report_has_every_figure_and_no_false_winner(study):
    for name in ("fronts", "convergence", "distributions", "attainment"):
        assert (study / f"figures/1-x-{name}.pdf").read_bytes().startswith(b"%PDF")
        assert f"(figures/1-x-{name}.png)" in (study / "report.md").read_text()
    assert "Too few seeds" in (study / "report.md").read_text()


@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_reports_of_one_point_no_point_and_many_objectives(tmp_path):
    def problem(objectives):
        names = [f"f{n}" for n in range(objectives)]
        return moopt.define(
            lambda x: [x[0]] * objectives, variables=moopt.Binary(), objectives=names
        )

    instances = [problem(1), problem(2), problem(3), {"problem": problem(7), "where": "f0<=-1"}]
    study = moopt.Study(instances, ["nsga2", "random", "pesa"], 2, evaluations=20)
    text = study.run(tmp_path, jobs=1).report().read_text()
    for words in ("the same hypervolume", "No run found a feasible", "Critical-difference"):
        assert words in text


def test_the_reports_command_reproduces_the_run(cli, tmp_path):
    flags = (
        "-a",
        "ga",
        "--option",
        "weights=1,900",
        "--set",
        "forbidden=2,3",
        "--evaluations",
        300,
    )
    cli("solve", "reactive-power", "village", *flags, "--out", "first")
    command = (tmp_path / "first/report.html").read_text().split("<pre>")[1].split("</pre>")[0]
    assert (
        cli(*shlex.split(command.replace("\\\n", ""))[1:], "--out", "again", "--no-report").code
        == 0
    )
    assert (tmp_path / "again/front.csv").read_text() == (tmp_path / "first/front.csv").read_text()


@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_failed_runs_and_unscorable_candidates_are_in_the_report(tmp_path):
    def broken(_):
        raise RuntimeError("out of licences")

    def problem(function):
        return moopt.define(function, variables=moopt.Real(0, 1, size=2), objectives=["a", "b"])

    def failing_survival(f, size, rng):
        return broken(f)

    problems = [problem(broken), problem(lambda x: x if x[0] < 0.5 else x * float("nan"))]
    study = moopt.Study(problems, ["nsga2", failing_survival], 2, evaluations=300)
    text = study.run(tmp_path, jobs=1).report().read_text()
    for words in ("6 of 8 runs failed", "No run finished", "out of licences", "no finite score"):
        assert words in text


def test_a_comparisons_report_gives_the_command_that_repeats_it(cli, tmp_path):
    (tmp_path / "a.csv").write_text("cost,gain,age\n1,2,5\n3,4,4\n")
    (tmp_path / "b.csv").write_text("cost,gain,age\n2,2,1\n3,5,9\n")
    (tmp_path / "best.csv").write_text("cost,gain\n1,2\n2,6\n")
    flags = "--objective cost --objective gain --maximize gain --known-front best.csv --out first"
    cli("compare", "a=a.csv", "b=b.csv", *flags.split(), "--reference-point", "3,2")
    command = (tmp_path / "first/report.html").read_text().split("<pre>")[1].split("</pre>")[0]
    assert cli(*shlex.split(command)[1:], "--no-report").code == 0
    assert (tmp_path / "DIR/runs.csv").read_text() == (tmp_path / "first/runs.csv").read_text()


def test_a_character_that_no_font_has_is_named_once(cli, tmp_path):
    (tmp_path / "f.csv").write_text("\U00017000,b\n1,2\n2,1\n", encoding="utf-8")
    assert cli("compare", "a=f.csv", "--out", "out").err.count("no installed font has") == 1
