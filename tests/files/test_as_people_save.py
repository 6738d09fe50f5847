"""Units, totals, merged cells and unused parts: read right, or named."""

import gzip
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pytest

import moopt
from moopt.files.tables import read_table

CASES = Path(__file__).parents[1] / "cases"
TABLES, ROADS = CASES / "tables", CASES / "roads"
LOTS = (TABLES / "lots-clean.csv").read_text()
FEEDER = (TABLES / "feeder-as-published.csv").read_text()

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning")


def lots(path):
    found = moopt.evaluate(moopt.load_problem("lot-sizing", path), TABLES / "lots-plan.csv")
    return found.objectives["cost"], found.violations


def feeder(path, **settings):
    problem = moopt.load_problem("reactive-power", path, **settings)
    return moopt.evaluate(problem, TABLES / "feeder-plan.csv")


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


CLEAN = (10_820, {"emission_cap": 2400})
HEADER, *ROWS = LOTS.splitlines(keepends=True)
SUMS = "670,5400,73,9,2400,30,6,11400\n"


@pytest.mark.parametrize(
    "text",
    [
        (TABLES / "lots-unit-in-header.csv").read_text(),
        "Title\n" * 50 + LOTS,
        HEADER
        + ",units,EUR,EUR/unit,EUR/unit,kg,kg/unit,kg/unit,t\n"
        + "".join(ROWS).replace("1900", "1.9"),
        LOTS.replace("_cost", "_cost [€]")
        .replace("setup_cost [€]", "setup_cost (k€)")
        .replace(",900", ",0.9"),
        *(f"{LOTS}{label},{SUMS}" for label in ("Summe", "", "Kabuuan", "合計")),
        f"{LOTS}Kabuuan,670,,,,,,,\n",
        "".join([HEADER, *ROWS[:3], "Q1 total,350,,,,,,,\n", *ROWS[3:], f"Total,{SUMS}"]),
    ],
)
def test_lots_as_the_clean_file(saved, text):
    assert lots(saved(text)) == lots(saved(gzip.compress(text.encode()))) == CLEAN


@pytest.mark.parametrize(
    "rows",
    [
        "a,10,1\nb,20,2\nc,30,3",
        "w1,1,2\nw2,1,2\nw3,1,2\nw4,3,6",
        "x,5,1\ny,5,1",
        "1,1,1\n2,2,2\n3,3,3",
    ],
)
def test_rows_that_add_up_by_chance_stay(saved, rows):
    assert len(read_table(saved(f"site,p,q\n{rows}\n"), ["site", "p", "q"])) == rows.count("\n") + 1


@pytest.mark.parametrize(
    ("name", "words"),
    [("lots-totals-row.csv", "line 8.*totals.*Summe"), ("lots-newest-first.csv", "dates fall")],
)
def test_doubtful_rows_are_named(name, words):
    with pytest.warns(moopt.MooptWarning, match=words):
        assert len(moopt.load_problem("lot-sizing", TABLES / name).horizon.periods) == 6


def test_clean_files_give_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert lots(TABLES / "lots-clean.csv") == CLEAN


def test_feeders_with_units(saved):
    violations = feeder(TABLES / "feeder-unit-in-header.csv").violations
    assert violations == {"voltage_low": pytest.approx(0.007244, abs=1e-6)}
    in_mw = "from,to,r_ohm,x_ohm,p_mw,Q [MVAr]\n"
    in_mw += "1,2,2.5,1.6,.6,.35\n2,3,3.1,2,.45,.28\n2,4,1.8,1.1,.3,.15"
    for text in (FEEDER, in_mw):
        loss = feeder(saved(text), base_kv=11).objectives["loss_kw"]
        assert loss == pytest.approx(65.2734, abs=1e-4)


@pytest.mark.parametrize("header", ["R (p.u.)", "R (ohm/km)", "R", "R (furlongs)"])
def test_a_unit_that_cannot_be_converted_is_refused(saved, header):
    with pytest.raises(moopt.InputError, match=r"line 1: .*column r_ohm: .*unit"):
        feeder(saved(FEEDER.replace("R (Ω)", header)), base_kv=11)


def test_units_that_may_disagree_are_refused(saved):
    with pytest.raises(moopt.InputError, match="'t CO2' may not be that of setup_emission"):
        lots(saved(LOTS.replace("emission_cap", "Emission cap (t CO2)")))
    with pytest.raises(moopt.InputError, match="'USD' cannot be converted"):
        lots(
            saved(
                LOTS.replace("setup_cost", "setup_cost (€)").replace("unit_cost", "unit_cost (USD)")
            )
        )


def test_formulas_that_were_never_computed(tmp_path):
    with pytest.raises(moopt.InputError, match="open and save the workbook first"):
        lots(TABLES / "lots-uncomputed-formulas.xlsx")
    with (
        zipfile.ZipFile(TABLES / "lots-uncomputed-formulas.xlsx") as written,
        zipfile.ZipFile(tmp_path / "opened.xlsx", "w") as opened,
    ):
        for name in written.namelist():
            opened.writestr(name, written.read(name).replace(b'fullCalcOnLoad="1"', b""))
    assert lots(tmp_path / "opened.xlsx")[0] == 3450


def test_a_merged_cell_fills_its_range():
    problem = moopt.load_problem("network-design", TABLES / "network-merged-cells.xlsx")
    assert moopt.exact(problem).front["coverage"].max() == pytest.approx(0.2)


def test_unused_columns_sheets_and_tables_are_named(saved, tmp_path):
    with pytest.warns(moopt.MooptWarning, match=r"'emision cap' is not used.*emission_cap"):
        lots(saved(LOTS.replace("emission_cap", "emision cap")))
    book = openpyxl.load_workbook(TABLES / "network-merged-cells.xlsx")
    book.create_sheet("nodez").append(["node"])
    book.save(tmp_path / "book.xlsx")
    with pytest.warns(moopt.MooptWarning, match=r"sheet 'nodez' is not used.*nodes"):
        moopt.load_problem("network-design", tmp_path / "book.xlsx")
    text = (ROADS / "plain_net.tntp").read_text().replace("<END", "<TOL FACTOR> 1\n<END")
    with pytest.warns(moopt.MooptWarning, match=r"<TOL FACTOR>' is not used.*<TOLL FACTOR>"):
        moopt.load_problem("road-design", saved(text, "a.tntp"), trips=ROADS / "plain_trips.tntp")


@pytest.mark.parametrize(
    "problem", ["lot-sizing", "reactive-power", "timetabling", "network-design"]
)
def test_foreign_files_say_how_to_save_them(saved, tmp_path, problem):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    with pytest.raises(moopt.InputError, match=r"save it as \.xlsx"):
        moopt.load_problem(problem, tmp_path / "a.ods")
    with pytest.raises(moopt.InputError, match="savecase"):
        moopt.load_problem(problem, saved(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM", "a.mat"))


def test_a_curriculum_may_be_wrapped(saved):
    school = CASES.parents[1] / "problems/timetabling/school.ctt"
    head, rest = school.read_text().split("CURRICULA:\n")
    first, rest = rest.split("\n", 1)
    lines = "\n".join(first.rsplit(maxsplit=2))
    wrapped = saved(f"{head}CURRICULA:\n{lines}\n{rest}", "a.ctt")
    assert len({moopt.load_problem("timetabling", p).origin.hash for p in (school, wrapped)}) == 1


@pytest.mark.parametrize(
    ("name", "settings", "time"),
    [
        ("plain", {}, 1500),
        ("halved", {}, 625),
        ("toll", {}, 1520),
        ("toll", {"toll_factor": 0}, 1500),
        ("plain", {"distance_factor": 2}, 1520),
        ("gaps", {}, 1500),
    ],
)
def test_tntp_tags(name, settings, time):
    problem = moopt.load_problem("road-design", ROADS / f"{name}_net.tntp", **settings)
    found = moopt.evaluate(problem, ROADS / "plan.csv")
    assert found.objectives["travel_time"] == pytest.approx(time)
    assert name != "gaps" or 9001 in [link["to"] for link in found.details["most_congested"]]
