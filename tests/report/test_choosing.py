"""Choosing a plan in a real browser, and handing it on."""

import shutil

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

import moopt
from moopt.drawing import sketch
from moopt.problems import PROBLEMS
from moopt.report.drivers import driver_blocks

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning")


class Shelf(moopt.Problem):
    variables = moopt.Binary(4)
    objectives = ("cost", moopt.maximize("joy"))

    def evaluate(self, x):
        return np.column_stack([x @ [100, 200, 400, 800], x @ [1, 2, 4, 8]])

    def details(self, x):
        return {"book_count": int(x.sum())}

    def present(self):
        return "an empty shelf", np.zeros(4)

    def sheets(self, x):
        return {
            "a/b": [["book"], ["=SUM(A1)"]],
            "A?B": [["book"], *([n] for n in np.flatnonzero(x))],
        }

    def sketch(self, x):
        return [sketch.Panel([sketch.bars(x, name=f"<b>plan {x @ [1, 2, 4, 8] + 1}")], "book")]


@pytest.fixture(scope="module")
def shelf(tmp_path_factory):
    return moopt.exact(Shelf()).save(tmp_path_factory.mktemp("shelf") / "out")


def point_at(page, number):
    point = page.locator(".plot .scatterlayer .point").nth(number)
    page.locator(".plot").scroll_into_view_if_needed()
    box = point.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=3)


def test_hover_filter_and_download(open_page, tmp_path):
    result = moopt.solve(
        moopt.load_problem("reactive-power", "village"), evaluations=3000, front_size=12
    )
    result.save(tmp_path / "out")
    alone = shutil.copy(tmp_path / "out/report.html", tmp_path / "alone.html")
    page = open_page(alone)
    point_at(page, 1)
    expect(page.locator(".hovertext")).to_contain_text(f"cost: {result.front['cost'][1]:,.0f}")
    page.mouse.down()
    page.mouse.up()
    expect(page.locator(".chosen h4")).to_contain_text("Solution 2")
    with page.expect_download() as download:
        page.get_by_text("Download its file").click()
    assert download.value.path().read_text() == (tmp_path / "out/solutions/2.csv").read_text()
    page.get_by_label("cost at most").fill(str(result.front["cost"][4]))
    expect(page.locator(".count")).to_contain_text("5 of 12")
    expect(page.locator(".plot .scatterlayer .trace").nth(1).locator(".point")).to_have_count(5)


def test_a_pinned_plan_is_compared_by_keyboard(open_page, shelf):
    page = open_page(shelf / "report.html", width=380)
    page.locator(".plot").focus()
    for key in ("Home", "ArrowRight", "Enter", "End"):
        page.keyboard.press(key)
    expect(page.locator(".difference p")).to_have_text(
        [
            "Against the pinned solution 2: 3 more books, 1,400 more cost, 14 more joy.",
            "Against an empty shelf: 4 more books, 1,500 more cost, 15 more joy.",
        ]
    )
    expect(page.locator(".pictures .legendtext")).to_have_text(["<b>plan 16", "<b>plan 2"])
    page.get_by_label("Table").select_option("A?B")
    expect(page.locator(".sheet .added")).to_have_count(3)
    page.get_by_label("Slider for most cost").fill("100")
    expect(page.locator(".count")).to_contain_text("8 of 16")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_brushing_an_axis_bounds_its_objective(open_page, tmp_path):
    result = moopt.solve(moopt.load_problem("dtlz2", objectives=5), "nsga2", evaluations=2500)
    page = open_page(result.save(tmp_path) / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 15e6
    page.locator(".plot").scroll_into_view_if_needed()
    axis = page.locator(".plot .xgrid").nth(1).bounding_box()
    page.mouse.move(axis["x"], axis["y"] + 0.5 * axis["height"])
    page.mouse.down()
    page.mouse.move(axis["x"], axis["y"] + 0.8 * axis["height"], steps=4)
    page.mouse.up()
    low, high = (float(page.get_by_label(f"f2 at {s}").input_value()) for s in ("least", "most"))
    within = result.front["f2"].between(low, high).sum()
    assert 0 < within < len(result.front)
    expect(page.locator(".count")).to_contain_text(f"{within} of")


def test_a_workbook_has_a_summary_and_no_formula(tmp_path):
    book = openpyxl.load_workbook(moopt.exact(Shelf()).export(tmp_path / "plan.xlsx", id=4))
    assert book.sheetnames[:3] == ["Summary", "Plan", "a b"]
    assert list(book["Summary"].values)[1] == ("cost", 300, 0, 300)
    assert (book["a b"]["A2"].value, book["a b"]["A2"].data_type) == ("=SUM(A1)", "s")
    book["Plan"]["B5"] = 1
    book.save(tmp_path / "plan.xlsx")
    assert moopt.evaluate(Shelf(), tmp_path / "plan.xlsx").objectives["cost"] == 1100


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_problems_export_reads_back(cli, name):
    front = cli(
        "solve",
        name,
        "--evaluations",
        3000,
        "--option",
        "front_size=3",
        "--no-report",
        "--json",
        "--out",
        "out",
    ).json["front"]
    for file in ("plan.xlsx", "plan.csv"):
        assert cli("pick", "out", "--id", len(front), "--export", file).code == 0
        found = moopt.evaluate(name, file)
        assert found.feasible
        assert found.objectives == pytest.approx({key: front[-1][key] for key in found.objectives})


def test_pictures_and_refusals(cli, shelf, tmp_path):
    assert cli("pick", shelf, "--export", "plan.svg").code == 0
    assert "<svg" in (tmp_path / "plan.svg").read_text()
    for words, flags in [
        ("already exists", ("--export", "plan.svg")),
        ("expected .xlsx", ("--export", "plan.doc")),
        ("expected 1 to 16", ("--id", 17)),
        ("cannot go with", ("--id", 1, "--where", "cost<=5")),
    ]:
        assert words in cli("pick", shelf, *flags).err


def test_a_result_shows_itself_in_a_notebook():
    result = moopt.exact(Shelf())
    assert result.plot().axes[0].get_xlabel() == "cost"
    assert "16 points" in result._repr_html_() and "<img" in result._repr_html_()


def test_the_report_says_which_variable_drives_which_objective(tmp_path):
    def model(x):
        return {"cost": x["size"] + (x["wood"] == "oak"), "sag": -x["size"]}

    variables = {
        "size": moopt.Real(0, 1),
        "paint": moopt.Real(0, 1),
        "wood": moopt.Choice(["pine", "oak"]),
    }
    problem = moopt.define(model, variables=variables, objectives=["cost", "sag"])
    moopt.solve(problem, "random", evaluations=200).save(tmp_path, report=False)
    stored = driver_blocks(moopt.load_results(tmp_path)._solutions)[1]
    rows = {name: [cell.split(", ")[-1] for cell in cells] for name, *cells in stored.rows}
    assert rows["size"] == ["raises it", "lowers it"]
    assert (rows["wood"], rows["paint"]) == (["highest for oak", "little"], ["little"] * 2)
