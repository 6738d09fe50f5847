"""GMNS folders against times worked out by hand, and against the same network in TNTP."""

import numpy as np
import pytest

import moopt
from moopt.problems.road_design import equilibrium

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning")

NODES = "node_id,zone_id\nwest,A\nmid,\neast,B\n"
LINKS = "from_node_id,to_node_id,length,free_speed,capacity,lanes\nwest,east,10,60,500,2\n"
DEMAND = "o_zone_id,d_zone_id,volume\nA,B,1000\n"
PROJECTS = "project,from,to,capacity,free_flow_time (s),cost,b,toll\n"
BYPASS = PROJECTS + "by,west,mid,1,120,5,0,7\nby,mid,east,1,120,,0,\n"


@pytest.fixture
def load(tmp_path):
    def run(settings=None, **tables):
        for name, text in ({"node": NODES, "link": LINKS, "demand": DEMAND} | tables).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return moopt.load_problem("road-design", tmp_path, **settings or {})

    return run


def times(problem, *designs):
    values, amounts = problem.evaluate(np.array(designs or [[0]], np.int32))
    return np.where(amounts.any(axis=1), np.inf, values[:, 1]).tolist()


def with_column(name, value):
    header, row = LINKS.splitlines()
    return f"{header},{name}\n{row},{value}\n"


@pytest.mark.parametrize(
    ("tables", "minutes"),
    [
        ({}, 11.5),
        ({"link": with_column("VDF_fftt1,VDF_cap1,VDF_alpha1,VDF_beta1", "4,500,1,2")}, 20),
        ({"link": with_column("VDF_fftt1,VDF_cap1", ",")}, 11.5),
        ({"config": "dataset_name,long_length,speed\nx,mile,kph\n"}, 11.5 * 1.609344),
        ({"config": "long_length,speed\nmeter,m/s\n"}, 11.5 / 3600),
        ({"link": LINKS.replace("length,free_speed", "length (m),free_speed (km/h)")}, 0.0115),
        (
            {"link": with_column("allowed_uses", "auto;bike") + 'west,east,1,60,9,1,"walk,bike"'},
            11.5,
        ),
    ],
)
def test_a_links_time(load, tables, minutes):
    assert times(load(**tables)) == pytest.approx([1000 * minutes])


def test_metres_without_a_config_are_known_by_the_coordinates(load):
    nodes = "node_id,zone_id,x_coord,y_coord\nwest,A,0,0\neast,B,0.08,0\n"
    with pytest.warns(moopt.MooptWarning, match="length is in m, so free_speed is read as km/h"):
        problem = load(node=nodes, link=LINKS.replace(",10,", ",10000,"))
    assert times(problem) == pytest.approx([11_500])


@pytest.mark.parametrize(
    ("column", "value", "both_ways"),
    [
        ("directed", "FALSE", 1),
        ("dir_flag", 0, 1),
        ("dir_flag", -1, 0),
        ("directed,dir_flag", "1,0", 0),
    ],
)
def test_an_undirected_link_has_its_lanes_each_way(load, column, value, both_ways):
    problem = load(link=with_column(column, value), demand=DEMAND + "B,A,1000\n")
    assert times(problem) == pytest.approx([23_000 if both_ways else np.inf])


def test_trips_use_the_best_node_of_a_zone_and_never_pass_a_centroid(load):
    links = LINKS + "mid,east,1,60,1e9,1\nwest,mid,1,60,1e9,1\n"
    assert times(load(link=links)) == pytest.approx([2000])
    assert times(load(link=links, node=NODES.replace("mid,", "mid,A"))) == pytest.approx([1000])
    nodes = "node_id,zone_id,node_type\nwest,A,centroid\nmid,A,centroid\neast,B,\n"
    assert times(load(link=links, node=nodes.replace("mid,A", "mid,C"))) == pytest.approx([11_500])


def test_a_projects_times_are_converted_and_its_toll_is_weighed(load):
    assert times(load(projects=BYPASS), [0], [1]) == pytest.approx([11_500, 4000])
    # The bypass feels like 11 minutes, as does the old road when 10 (1 + 0.15 s^4) is 11.
    share = (1 / 1.5) ** 0.25
    tolled = load({"toll_factor": 1}, projects=BYPASS)
    assert times(tolled, [1]) == pytest.approx([1000 * (11 * share + 4 * (1 - share))])
    built = tolled.sheets(np.array([1]))["Works"][1]
    assert built[:5] == ("by", 5, "west", "mid", "new")
    assert built[6] == pytest.approx(1000 * (1 - share), abs=0.1)


def test_an_upgrade_keeps_todays_length_and_may_add_a_toll(load):
    links = LINKS + "west,mid,6,60,1e9,1\nmid,east,6,60,1e9,1\n"
    upgrade = PROJECTS + "toll,west,east,1e9,,1,,{}\n"
    for toll, minutes in ((3.9, 10), (4.1, 12)):  # 10 + 10 + toll against 12 + 12
        problem = load(
            {"toll_factor": 1, "distance_factor": 1}, link=links, projects=upgrade.format(toll)
        )
        assert times(problem, [1]) == pytest.approx([1000 * minutes])


def test_a_tntp_network_needs_its_unit_to_convert_a_projects_time(tmp_path):
    (table := tmp_path / "projects.csv").write_text(PROJECTS + "a,1,2,1,90,1,,\n")
    with pytest.raises(moopt.InputError, match=r"'s' cannot be converted .* time_unit"):
        moopt.load_problem("road-design", "braess", projects=table)
    problem = moopt.load_problem("road-design", "braess", projects=table, time_unit="min")
    assert problem.roads.projects[0].links.free_flow_time.tolist() == [1.5]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"link": LINKS.replace("west", "wets")}, "link.csv, line 2, .* did you mean 'west'"),
        ({"link": LINKS.replace(",60,", ",,")}, "line 2, column free_speed: found an empty cell"),
        ({"link": LINKS.replace(",500,", ",0,")}, "line 2, column capacity: found 0"),
        ({"demand": DEMAND + "A,Z,1\n"}, "demand.csv, line 3, column d_zone_id: unknown zone 'Z'"),
        ({"config": "long_length,speed\nfurlong,mph\n"}, "config.csv: the unit 'furlong'"),
        ({"projects": BYPASS.replace("mid,east", "mid,north")}, "line 3, .* unknown node north"),
    ],
)
def test_bad_input_is_located(load, tables, words):
    with pytest.raises(moopt.InputError, match=words):
        load(**tables)


def test_sioux_falls_is_as_in_tntp(data):
    folder = data / "road-design"
    gmns, tntp = (
        moopt.load_problem("road-design", folder / name)
        for name in ("gmns/Sioux_Falls", "SiouxFalls_net.tntp")
    )
    assert times(gmns) == pytest.approx(times(tntp), rel=1e-7)


def test_lima_reads_as_it_is(data):
    designs = moopt.load_problem("road-design", data / "road-design/gmns/Lima_Network").designs
    assert designs.today.gap < 1e-8
    assert not designs.today.stranded.any()


def test_the_short_cuts_for_large_networks_change_no_score(monkeypatch):
    x = np.random.default_rng(1).integers(2, size=(6, 16))
    plain = times(moopt.load_problem("road-design"), *x)
    monkeypatch.setattr(equilibrium, "_MANY_PAIRS", 0)
    hasty = moopt.load_problem("road-design")
    assert times(hasty, *x) == pytest.approx(plain, rel=1e-6)
    one, two = (moopt.solve(hasty, evaluations=60, jobs=jobs).front for jobs in (1, 2))
    assert one.equals(two)
