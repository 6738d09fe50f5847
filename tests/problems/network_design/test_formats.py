import shutil
from pathlib import Path

import numpy as np
import pytest

import moopt
from moopt.drawing.style import new_figure

EXAMPLES = Path(__file__).parents[3] / "problems/network-design"
DOW = "MULTIGEN.DAT:\n3 3 2\n1 2 1 10 100 1 1\n2 3 2 10 50 1 2\n1 3 9 4 10 1 3\n1 3 12\n2 3 1\n"
FLOWS = "commodity,arc,flow\n"


def load(path, **settings):
    return moopt.load_problem("network-design", path, **settings)


def everything(problem):
    return problem.evaluate(np.ones((1, problem.space.width), np.int32))[0][0].tolist()


def saved(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


@pytest.fixture
def towns(tmp_path):
    return shutil.copytree(EXAMPLES / "towns", tmp_path / "towns")


def test_a_canad_file_splits_its_flow(tmp_path):
    problem = load(saved(tmp_path, "a.dow", DOW))
    assert everything(problem) == [160 + 9 * 3 + 3 * 9 + 2, 1]
    assert problem.format_solution(np.ones(5, np.int32)).split() == [
        "commodity,arc,from,to,flow",
        *("1,1,1,2,9", "1,2,2,3,9", "1,3,1,3,3", "2,2,2,3,1"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 3 2 10", "2 4 2 10", "line 4: to: unknown node 4"),
        ("10 50", "10 -50", "line 4: fixed_cost: found '-50', expected a number of at least 0"),
        ("3 3 2", "1000000000 3 2", "line 2: nodes: .* at most 20,000"),
        ("3 3 2", "20000 3 20000", "too large"),
        ("3 3 2", "3 3 3", "line 2: 3 arcs and 3 commodities are announced, but 5 lines"),
        ("3 3 2", "3 4 1", "line 6: found 3 fields, expected from to"),
        ("3 3 2", "from,to", "line 2: .* name their folder"),
        ("12\n2 3 1\n", "0\n2 3 0\n", "every demand is 0"),
        (DOW, "", "found nothing"),
    ],
)
def test_a_bad_canad_file_is_refused_by_line(tmp_path, old, new, message):
    with pytest.raises(moopt.InputError, match=message):
        load(saved(tmp_path, "a.dow", DOW.replace(old, new)))


@pytest.mark.parametrize(
    ("table", "row", "message"),
    [
        ("commodities", "Harbor,Ashford,5", "line 7, column origin: unknown node 'Harbor'"),
        ("commodities", "Harbour,Ashford,-5", "line 7, column demand: found '-5'"),
        ("arcs", "Harbour,Atlantis,1,1,", "line 14, column to: unknown node 'Atlantis'"),
        ("arcs", "Harbour,Ashford,1,-1,", "line 14, column unit_cost: found '-1'"),
        ("arcs", "Harbour,Ashford,1,,", "line 14, column unit_cost: found an empty cell"),
        ("nodes", "Ashford,1,1", "'Ashford' is already on line 4"),
        ("costs", "commodity,arc,unit_cost\n1,13,2", "line 2, column arc: .* at most 12"),
        ("costs", "commodity,arc,unit_cost\n1,3,2\n1,3,4", "line 3: commodity 1 already has"),
    ],
)
def test_a_bad_table_is_refused_by_cell(towns, table, row, message):
    with (towns / f"{table}.csv").open("a") as file:
        file.write(row + "\n")
    with pytest.raises(moopt.InputError, match=message):
        load(towns)


def test_own_costs_apply_to_their_commodity_alone(tmp_path):
    saved(tmp_path, "arcs.csv", "from,to,fixed_cost,unit_cost\n007,NA,5,2\n")
    saved(tmp_path, "commodities.csv", "origin,destination,demand\n007,NA,1\n007,NA,10\n")
    saved(tmp_path, "costs.csv", "commodity,arc,unit_cost\n2,1,7\n")
    problem = load(tmp_path)
    assert everything(problem) == [5 + 2 + 70, 1]
    assert "2,1,007,NA,10" in problem.format_solution(np.ones(3, np.int32))


def test_an_unreachable_commodity_is_reported_and_left_unserved(towns, cli):
    with (towns / "commodities.csv").open("a") as file:
        file.write("Eastwick,Harbour,30\nAshford,Ashford,50\n")
    with pytest.warns(moopt.MooptWarning, match=r"6 \(Eastwick to Harbour\) is unreachable"):
        problem = load(towns)
    for result in (moopt.solve(problem, evaluations=500), moopt.exact(problem, points=2)):
        assert result.front["coverage"].agg(["min", "max"]).tolist() == [0.25, 0.85]
    done = cli("solve", "network-design", towns, "--where", "coverage>=1", "--evaluations", 50)
    assert done.code == 3
    assert "unreachable" in done.err


@pytest.mark.parametrize(("builtin", "name"), [("MB", "a"), ("MB", "a.xlsx"), ("small", "a.dow")])
def test_examples_read_back(builtin, name, cli, tmp_path):
    assert cli("example", "network-design", builtin, "--out", name).code == 0
    problem = load(builtin)
    x = problem.operators.sample(10, np.random.default_rng(1))
    np.testing.assert_array_equal(load(tmp_path / name).evaluate(x)[0], problem.evaluate(x)[0])


@pytest.mark.parametrize("builtin", ["geographic", "MA"])
@pytest.mark.parametrize(("nodes", "arcs"), [(2, 2), (5, 20), (9, 17), (60, 400)])
def test_generated_networks_have_their_size_and_can_serve_all(builtin, nodes, arcs):
    problem = load(builtin, nodes=nodes, arcs=arcs, commodities=25)
    network = problem.network
    assert len(set(zip(network.tails, network.heads, strict=True))) == arcs
    assert (len(network.nodes), network.routable.sum(), everything(problem)[1]) == (nodes, 25, 1)


def test_the_papers_fixed_costs_fall_as_unit_costs_rise():
    network = load("MG").network
    assert (network.fixed_cost.min(), network.fixed_cost.max()) == (2, 6)
    assert np.corrcoef(network.fixed_cost, network.unit_costs[1:].sum(axis=0))[0, 1] < -0.9999


@pytest.mark.parametrize(
    ("rows", "cost", "coverage", "violations"),
    [
        ("", 0, 0, {}),
        ("2,2,0.5\n2,2,0.5\n1,3,0", 52, 1 / 13, {}),
        ("1,3,12", 118, 12 / 13, {"capacity": 8}),
        ("1,3,4", 46, 0, {"partial_service": 8}),
        ("1,1,7\n1,2,8\n1,3,4", 219, 0, {"conservation": 1}),
    ],
)
def test_a_solution_scores_as_it_is_written(tmp_path, rows, cost, coverage, violations):
    problem = load(saved(tmp_path, "a.dow", DOW))
    found = moopt.evaluate(problem, saved(tmp_path, "flows.csv", FLOWS + rows))
    assert found.objectives == {"cost": cost, "coverage": coverage}
    assert found.violations == violations


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FLOWS + "3,1,1", "line 2, column commodity: found '3'"),
        (FLOWS + "1,1,-1", "line 2, column flow: found '-1'"),
        ("commodity,arc,from,to,flow\n1,1,1,3,1", r"column to: .* not match arc 1 \(1 to 2\)"),
    ],
)
def test_an_unreadable_solution_is_refused_by_cell(tmp_path, text, message):
    with pytest.raises(moopt.InputError, match=message):
        moopt.evaluate(load(saved(tmp_path, "a.dow", DOW)), saved(tmp_path, "flows.csv", text))


@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_damaged_files_give_a_score_or_a_message(tmp_path, rounds=300):
    rng, refused = np.random.default_rng(0), 0
    pieces = ["", "\n", " ", ",", "-", "0", "2", "9" * 14, "1e999", "1e-300", "nan", ".", "é"]
    for _ in range(rounds):
        texts = [DOW, FLOWS + "1,1,9\n1,2,9\n1,3,3\n2,2,1\n"]
        whole = texts[which := rng.integers(2)]
        at, length = rng.integers(len(whole)), rng.choice([0, 1, 1, 3, 40])
        texts[which] = whole[:at] + rng.choice(pieces) + whole[at + length :]
        try:
            problem = load(saved(tmp_path, "a.dow", texts[0]))
            assert np.isfinite(everything(problem)).all()
            moopt.evaluate(problem, saved(tmp_path, "flows.csv", texts[1]))
        except moopt.InputError:
            refused += 1
    assert rounds / 10 < refused < rounds


@pytest.mark.parametrize(("genes", "unserved"), [(0, True), (1, False)])
def test_the_picture_marks_unserved_demand(genes, unserved):
    problem = load("MA")
    problem.draw(np.full(problem.space.width, genes, np.int32), figure := new_figure())
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert any(label.startswith("unserved") for label in labels) == unserved
