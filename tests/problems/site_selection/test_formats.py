"""Tables as planners have them, and what is said about those that cannot be used."""

from pathlib import Path

import numpy as np
import pytest

import moopt
from moopt.drawing.style import figure_files, new_figure, styled

SITES = "site,fixed_cost,x,y\nA,5,0,0\nB; east,7,10,0\n"
CUSTOMERS = "customer,demand,x,y\n007,1,3,4\n7,3,10,1\n"
DISTANCES = "site,customer,distance\nA,007,2\nA,7,9\nB; east,7,1\n"


@pytest.fixture
def load(tmp_path):
    def run(sites=SITES, customers=CUSTOMERS, distances=None, **settings):
        for name, text in (("sites", sites), ("customers", customers), ("distances", distances)):
            if text:
                (tmp_path / f"{name}.csv").write_text(text)
        return moopt.load_problem("site-selection", tmp_path, **settings)

    return run


def front(problem):
    return moopt.exact(problem).front.iloc[:, 1:3].to_numpy().tolist()


def test_the_rim_is_within_reach(load):
    assert front(load(radius=5)) == [[0, 0], [5, 0.25], [7, 0.75], [12, 1]]
    assert front(load(radius=4.99)) == [[0, 0], [7, 0.75]]


def test_distances_come_before_coordinates_and_a_missing_pair_is_out_of_reach(load):
    assert front(load(distances=DISTANCES, radius=100)) == [[0, 0], [5, 1]]
    assert front(load(distances=DISTANCES, objectives="distance")) == [[5, 7.25], [12, 1.25]]


def test_a_sites_own_radius_is_converted_to_metres_on_the_globe(load):
    sites = "Site,Cost,Lat,Lon,Radius (km)\nA,1,0,0,112\nB,2,0,5,111\n"
    customers = "customer,population,lat,lon\na,1,1,0\nb,1,1,5\n"  # a degree is 111.2 km
    assert front(load(sites, customers)) == [[0, 0], [1, 0.5]]


def test_an_existing_site_is_always_open_and_free(load):
    with pytest.warns(moopt.MooptWarning, match="their cost is not counted"):
        problem = load("site,fixed_cost,x,y,existing\nA,5,0,0,TRUE\nB,7,10,0,\n", radius=5)
    assert front(problem) == [[0, 0.25], [7, 1]]
    assert problem.assess_row(problem.present()[1]).objectives == {"cost": 0, "coverage": 0.25}


def test_a_plan_reads_back_and_its_sheets_say_who_goes_where(load, tmp_path_factory):
    problem, plan = load(radius=5), tmp_path_factory.mktemp("plan") / "plan.csv"
    plan.write_text(problem.format_solution(x := np.array([0, 1])))
    found = moopt.evaluate(problem, plan)
    assert found.objectives == {"cost": 7, "coverage": 0.75}
    assert found.details["largest_without_a_site"] == [{"customer": "007", "demand": 1}]
    sheets = problem.sheets(x)
    assert sheets["Open sites"][1:] == [("B; east", "new", 7, 1, 3, 1)]
    assert [row[:3] for row in sheets["Customers"][1:]] == [("007", 1, "no"), ("7", 3, "yes")]
    plan.write_text("site\nC\n")
    with pytest.raises(moopt.InputError, match="line 2, column site: unknown site 'C'"):
        moopt.evaluate(problem, plan)


def test_without_coordinates_the_picture_is_of_loads(load):
    problem = load(
        "site,cost\nA,5\nB; east,7\n", "customer,demand\n007,1\n7,3\n", DISTANCES, radius=3
    )
    with styled():
        problem.draw(x := np.array([0, 1]), figure := new_figure())
        assert figure_files("plan", figure, ("png",))
    assert [bar.get_width() for bar in figure.axes[0].patches] == [3, 1]
    assert problem.sketch(x)[0].layers[0]["y"] == [3, 1]


def test_a_customer_without_any_distance_is_named(load):
    with pytest.warns(moopt.MooptWarning, match="customers have no distance, so no reach: 007"):
        problem = load(distances=DISTANCES.replace(",2", ","), objectives="distance")
    with pytest.raises(moopt.InfeasibleError, match="007"):
        moopt.exact(problem)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"radius": None}, "--set radius="),
        ({"sites": SITES + "A,1,1,1\n"}, "sites.csv, line 4, column site: 'A' is already on"),
        ({"sites": SITES + "C,,1,1\n"}, "line 4, column fixed_cost: found an empty cell"),
        ({"sites": "site,fixed_cost,lat,lon\nA,1,0,0\n"}, "longitude, latitude for sites and x, y"),
        ({"sites": "site,fixed_cost,x,y,existing\nA,1,0,0,soon\n"}, "expected yes or no"),
        ({"customers": CUSTOMERS + "c,-1,0,0\n"}, "customers.csv, line 4, column demand"),
        ({"distances": DISTANCES + "A,8,1\n"}, "distances.csv, line 5, column customer: unknown"),
        ({"distances": DISTANCES + "A,7,8\n"}, "line 5, .* another distance on line 3"),
    ],
)
def test_bad_input_is_located(load, change, words):
    with pytest.raises(moopt.InputError, match=words):
        load(**{"radius": 5} | change)


def test_a_package_that_offers_a_family_is_treated_as_a_builtin(cli, monkeypatch, tmp_path):
    (info := tmp_path / "masts-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: masts\nVersion: 1\n")
    entry = "[moopt.problems]\nmasts = moopt.problems.site_selection:FAMILY\n"
    (info / "entry_points.txt").write_text(entry)
    monkeypatch.syspath_prepend(tmp_path)
    assert cli("list").out.count("instances: county, plain") == 2
    assert "radius" in cli("list", "masts").out
    assert cli("example", "masts", "plain", "--out", "plain.xlsx").code == 0
    Path("plan.csv").write_text("site\nS1\nS2\n")
    assert (
        cli("evaluate", "masts", "plain.xlsx", "plan.csv", "--json").json["objectives"]["cost"] == 2
    )
