import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import moopt
from moopt.core.errors import InfeasibleError

TOWN = Path(__file__).parents[3] / "problems" / "road-design"
PROJECTS = "project,from,to,capacity,free_flow_time,cost\n"
ROW = "\t900\t1\t8\t0.15\t4\t0\t0\t1\t"


@pytest.fixture
def town(tmp_path):
    return Path(shutil.copytree(TOWN, tmp_path / "town"))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def score(folder, rows="", **settings):
    (folder / "plan.csv").write_text("project,from,to\n" + rows)
    problem = moopt.load_problem("road-design", folder / "town_net.tntp", **settings)
    return moopt.evaluate(problem, folder / "plan.csv")


def time_of(folder, rows="", **settings):
    return score(folder, rows, **settings).objectives["travel_time"]


@pytest.fixture
def candidates(town):
    (town / "town_projects.csv").unlink()
    edit(town / "town_net.tntp", "<END", "<NUMBER OF NEW LINKS> 3\n<END")
    with (town / "town_net.tntp").open("a") as file:
        file.write(f"1\t3{ROW}7\t;\n2\t4{ROW}11\n2\t4{ROW}13;\n")
    return town


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "trips.tntp",
            "4 : 800",
            "5 : 800",
            "line 8: unknown zone 5; the network has zones 1 to 4",
        ),
        ("trips.tntp", "Origin 3", "Origin 9", "line 9: unknown zone 9"),
        ("trips.tntp", "ZONES> 4", "ZONES> 5", "line 1: the header states 5 zones, but the net"),
        ("trips.tntp", "3 : 900;", "", "line 2: the header states 5,200 trips, but the file has"),
        ("trips.tntp", "3 : 900", "3 900", "line 6: found '3', expected 'zone : trips;'"),
        ("trips.tntp", "900", "-900", "line 6: trips: found '-900', expected a number of at"),
        ("trips.tntp", "Origin 1\n", "", "line 5: found '2:300', expected 'Origin'"),
        ("net.tntp", "LINKS> 12", "LINKS> 13", "line 4: the header states 13 links, but the file"),
        ("net.tntp", "LINKS> 12", "LINKS> 9", "line 4: the header states 9 links"),
        ("net.tntp", "NODES> 6", "NODES> 5", "line 15: unknown node 6"),
        ("net.tntp", "NODES> 6", "NODES> 1000000000", "line 2: .* at most 100,000"),
        ("net.tntp", "<NUMBER OF NODES> 6", "", "no line <NUMBER OF NODES>"),
        ("net.tntp", "<END", "<NUMBER OF LINKS> 3\n<END", "line 5: .* is already on line 4"),
        ("net.tntp", "\t900\t", "\t0\t", "line 9: capacity: found 0"),
        ("net.tntp", "0.15", "0,15", "line 9: b: found '0,15'"),
        ("net.tntp", "0.15\t4", "0.15\t400", "line 9: power: found '400', .* at most 32"),
        ("net.tntp", "\t0.15\t4\t0\t0\t1", "", "line 9: found '1 2 900 4 6', expected the 7"),
        ("projects.csv", ",1,3,", ",1,7,", "line 2, column to: unknown node 7"),
        ("projects.csv", ",1,3,", ",1,1,", "line 2: the link starts and ends at node 1"),
        ("projects.csv", ",3,1,", ",1,3,", "line 3: 'North bridge' already has this link"),
        ("projects.csv", ",8,45", ",,45", "line 2, column free_flow_time: found an empty cell"),
        ("projects.csv", ",8,45", ",8,", "line 2, column cost: found no cost"),
    ],
)
def test_bad_input_names_file_line_and_cause(town, file, old, new, message):
    edit(town / f"town_{file}", old, new)
    with pytest.raises(moopt.InputError, match=f"town_{file}.*{message}"):
        score(town)


def test_a_missing_trips_file_is_named(cli, town):
    (town / "town_trips.tntp").rename(town / "rush.txt")
    ended = cli("solve", "road-design", town / "town_net.tntp")
    assert ended.code == 2
    assert "town_trips.tntp" in ended.err
    assert time_of(town, trips=town / "rush.txt") > 0


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("net.tntp", "<NUMBER OF ZONES> 4", "Our town\n<number of  zones>\t4 ~ all four"),
        ("net.tntp", "~ from", "from"),
        ("net.tntp", "<FIRST THRU NODE> 1\n", ""),
        ("net.tntp", "NODES> 6", "NODES> 9"),
        ("net.tntp", "1\t2\t900", "  1 2.0   9E+02"),
        ("trips.tntp", "Origin 1\n    2 : 300;", "~ mornings\norigin 1  1:7; 2\t:\t300 ;"),
        ("trips.tntp", "Origin 2", "Origin 3\n\nOrigin 2"),
        ("trips.tntp", "<TOTAL OD FLOW> 5200\n", ""),
    ],
)
@pytest.mark.filterwarnings("error")
def test_ordinary_variations_score_the_same(town, file, old, new):
    clean = time_of(town)
    edit(town / f"town_{file}", old, new)
    assert time_of(town) == clean


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("net.tntp", "900\t4\t6", "900\t6", "line 9: found 9 fields where most links have 10"),
        ("net.tntp", "<END", "<SPEED FACTOR> 0.02\n<END", "SPEED FACTOR>' is not used"),
        ("trips.tntp", "2 : 300;", "2 : 100; 2 : 200;", "added up"),
        ("trips.tntp", "2 : 300;", "2 : 310;", "line 2: the header states 5,200 trips"),
        ("node.tntp", "6\t4\t2\t;\n", "", "no coordinates for node 6; the map is laid out"),
    ],
)
def test_doubtful_input_gets_a_warning(town, file, old, new, message):
    edit(town / f"town_{file}", old, new)
    with pytest.warns(moopt.MooptWarning, match=message):
        score(town)


def test_a_built_project_scores_as_the_network_edited_to_match(town):
    built = score(town, "Widen old bridge,,\n,4,3\n")
    assert built.objectives["cost"] == 18 + 6 + 6
    net = town / "town_net.tntp"
    net.write_text(net.read_text().replace("1500", "2400").replace("LINKS> 12", "LINKS> 14"))
    with net.open("a") as file:
        file.write("3 4 900 1 6 0.15 4 0 0 1;\n4 3 900 1 6 0.15 4 0 0 1;\n")
    assert time_of(town) == pytest.approx(built.objectives["travel_time"], rel=1e-7)


def test_of_two_upgrades_of_a_link_the_wider_stands(town):
    (town / "town_projects.csv").write_text(PROJECTS + "1,5,6,2000,,1\n007,5,6,3000,,2\n")
    assert time_of(town, "1,,\n007,,\n") == time_of(town, "007,,\n") < time_of(town, "1,,\n")


def test_an_upgrade_that_drives_everyone_away_still_counts(town):
    (town / "town_projects.csv").write_text(PROJECTS + "calming,1,2,,1000,1\n")
    assert time_of(town, "calming,,\n") > time_of(town)


def test_candidates_of_a_network_file_are_known_by_their_ends(candidates):
    assert score(candidates, "0,1,3\n").objectives["cost"] == 7
    assert score(candidates, "2 to 4 (2),2,4\n1 to 3,,\n").objectives["cost"] == 20
    with pytest.raises(moopt.InputError, match="2 projects have a link from 2 to 4"):
        score(candidates, ",2,4\n")
    edit(candidates / "town_net.tntp", "\t11\n", "\n")
    with pytest.raises(moopt.InputError, match=r"line 23: .* toll, type, cost"):
        score(candidates)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Nort bridge,1,3", "did you mean 'North bridge'"),
        ("North bridge,2,4", "has no link from 2 to 4"),
        ("North bridge,1,", "expected both nodes or neither"),
        (",1,4", "no projects have a link from 1 to 4"),
        ("Tunnel,1,4", "no project has a link from 1 to 4"),
    ],
)
def test_a_bad_plan_names_its_line(town, row, message):
    with pytest.raises(moopt.InputError, match=f"plan.csv, line 2.*{message}"):
        score(town, row)


def test_trips_without_a_path_are_infeasible(town):
    edit(town / "town_net.tntp", "5\t6\t1500", "6\t5\t1500")
    (town / "town_projects.csv").write_text(PROJECTS + "ferry,1,3,900,9,5\nlane,3,4,900,9,1\n")
    today = score(town)
    assert today.violations == {"no_path": 900 + 500 + 600 + 800}
    assert today.details["without_a_path"][0] == {"from": 1, "to": 3, "trips": 900}
    assert moopt.solve(moopt.load_problem("road-design", town)).front["cost"].min() == 5
    edit(town / "town_net.tntp", "THRU NODE> 1", "THRU NODE> 5")
    assert not score(town, "ferry,,\n").feasible
    for run in (moopt.solve, moopt.exact, lambda problem: moopt.solve(problem, "nsga2")):
        with pytest.raises(InfeasibleError, match="from zone 1 to zone 4"):
            run(moopt.load_problem("road-design", town))


def test_demand_scale_multiplies_the_trips(town):
    free_flow = 500 * 6 + 1400 * 11 + 700 * 12 + 900 * 11 + 1200 * 12 + 500 * 9
    assert time_of(town, demand_scale=1e-4) == pytest.approx(free_flow * 1e-4)


@pytest.mark.parametrize(("out", "instance"), [("b", "b"), ("b_net.tntp", "b_net.tntp")])
def test_an_example_is_written_whole(cli, tmp_path, out, instance):
    assert cli("example", "road-design", "braess", "--out", out).code == 0
    problem = moopt.load_problem("road-design", tmp_path / instance)
    assert problem.evaluate(np.array([[0], [1]]))[0][:, 1] == pytest.approx([498, 552])
    assert problem.roads.coordinates is not None


def test_damaged_files_give_a_score_or_a_message(candidates, rounds=300):
    rng = np.random.default_rng(0)
    shutil.copy(TOWN / "town_projects.csv", candidates)
    files = [*sorted(candidates.glob("town_*")), candidates / "plan.csv"]
    pieces = ["", "\n", ";", ":", ",", "~", "<", "-", "0", "1e-300", "1e15", "9" * 20, "nan", "²"]
    refused = 0
    for _ in range(rounds):
        file = files[rng.integers(len(files))]
        whole = file.read_text(encoding="utf-8")
        at, length = rng.integers(len(whole)), rng.choice([0, 1, 3, 40])
        file.write_text(whole[:at] + rng.choice(pieces) + whole[at + length :], encoding="utf-8")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                warnings.simplefilter("ignore", moopt.MooptWarning)
                found = moopt.evaluate(moopt.load_problem("road-design", candidates), files[-1])
            assert not found.feasible or np.isfinite(found.objectives["travel_time"])
        except moopt.InputError:
            refused += 1
        file.write_text(whole, encoding="utf-8")
    assert rounds / 10 < refused < rounds
