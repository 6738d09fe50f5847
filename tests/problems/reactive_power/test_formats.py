import json
import sys

import numpy as np
import pytest

import moopt
from moopt.problems.reactive_power.formats import locate_case
from moopt.problems.reactive_power.matlab import interpret

TABLE = "from,to,r_ohm,x_ohm,p_kw,q_kvar,base_kv\n1,2,1,1,100,50,11\n2,3,1,1,100,50,11\n"
CASE = locate_case("case33bw").read_text()


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (
            "mpc.bus = [1 -2, 3 - 1 4-1; 2^-1 -2^2 (1 +2) 12/sqrt(4)];",
            [[1, -2, 2, 3], [0.5, -4, 3, 6]],
        ),
        ("a = 2; % it's\nmpc.bus = [1 ...\n a\n3 4]';", [[1, 3], [2, 4]]),
        ("mpc.bus = [1 2; 3 4];\nmpc.bus(:, end) = mpc.bus(:, 1) .* 1e1;", [[1, 10], [3, 30]]),
        ("mpc.bus = [1 2];\nif 0\n mpc.bus = f(x);\nend\n%{\nmpc.bus = 5;\n%}", [[1, 2]]),
        ("function c = f\nc.bus = [7];\nc.bus_name = {'a;%'; 'b'};\nx = unknown(1);", [[7]]),
        ("mpc.bus = [1:4];\nmpc.bus(1, 2:3) = 0;\nreturn\nmpc.bus = 1;", [[1, 0, 0, 4]]),
        ("define_constants;\nmpc.bus = [1 2 3 4];\nmpc.bus(:, [PD QD]) = 9;", [[1, 2, 9, 9]]),
    ],
)
def test_matlab_arithmetic(source, expected):
    np.testing.assert_array_equal(interpret(source, "f.m").fields["bus"], expected)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("f.csv", TABLE + "3,3,1,1,0,0,11\n", ["line 4", "to itself"]),
        ("f.csv", TABLE + "9,4,1,1,0,0,11\n", ["line 4", "unknown bus '9'"]),
        ("f.csv", TABLE.replace("x_ohm", "x"), ["line 1", "missing column x_ohm"]),
        ("f.csv", TABLE[:-12], ["line 3", "column x_ohm", "empty"]),
        ("f.csv", TABLE.replace("base_kv", "note"), ["base_kv=11"]),
        ("f.m", CASE[: len(CASE) // 2], ["line 65", "cut short"]),
        ("f.m", CASE[: CASE.index("%% convert branch")], ["line", "cut short"]),
        ("f.m", CASE.replace("\t32\t33\t", "\t32\t99\t"), ["line 97", "unknown bus 99"]),
        ("f.m", "function [a, b] = f\n", ["line 1", "returns mpc, or baseMVA"]),
        ("f.p", "", ["pickle is never opened"]),
        ("f.json", '{"_object": {\n"bus": ', ["line 2", "cut short"]),
        ("f.json", "[1]", ["no table bus"]),
        ("f.json", '{"bus": {"_class": "DataFrame", "_object": "{}"}}', ["'bus' is damaged"]),
        ("f.m", CASE.replace("0\t1\t-360", "0\t0\t-360", 1), ["island"]),
        ("f.m", CASE + "mpc = scale_load(2, mpc);\n", ["line 126", "may change the data"]),
        ("f.m", CASE + "eval('mpc.baseMVA = 3');\n", ["line 126", "eval"]),
        ("f.m", CASE + "mpc.bus(:, 3) = rand(33, 1);\n", ["line 126", "'rand'"]),
        ("f.m", CASE + "mpc.bus(34, 3) = 1;\n", ["line 126", "outside 1 to 33"]),
        ("f.m", CASE + "mpc.bus(:, 3) = [1 2];\n", ["line 126", "matrix of size"]),
        ("f.m", CASE + "mpc.bus(2, 1) = 3;\n", ["bus 3 stands twice"]),
        ("f.m", CASE + "mpc.bus = mpc.bus(:, 1:5);\n", ["missing column"]),
        ("f.m", CASE + "mpc.baseMVA = 0;\n", ["line 126", "above 0"]),
        ("f.m", CASE + "x = 1);\n", ["line 126", "closes nothing"]),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_a_bad_feeder_gets_one_message_and_leaves_nothing(cli, tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    ended = cli("solve", "reactive-power", name, "--out", "out")
    assert ended.code == 2
    assert ended.err.count("\n") == 1
    assert all(word in ended.err for word in [name, *words]), ended.err
    assert not (tmp_path / "out").exists()


def test_unused_fields_of_a_case_are_named(tmp_path):
    (tmp_path / "f.m").write_text(CASE + "mpc.bus_name = {'a'; 'b'};\n")
    with pytest.warns(moopt.MooptWarning) as said:
        moopt.load_problem("reactive-power", tmp_path / "f.m")
    assert [str(one.message).split("'")[1] for one in said] == ["gencost", "bus_name"]


def test_a_version_1_case_is_its_version_2_twin(tmp_path):
    old = CASE.replace("function mpc", "function [baseMVA, bus, gen, branch, gencost]")
    (tmp_path / "old.m").write_text(old.replace("mpc.", ""))
    with pytest.warns(moopt.MooptWarning, match="gencost"):
        old, new = (
            moopt.load_problem("reactive-power", c) for c in (tmp_path / "old.m", "case33bw")
        )
    assert old.origin.hash == new.origin.hash


def test_a_network_without_pandapower_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    table = {"_class": "DataFrame", "_object": '{"index": [], "columns": [], "data": []}'}
    (tmp_path / "net.json").write_text(json.dumps({"bus": table}))
    with pytest.raises(moopt.InputError, match=r"pip install .*\[grids\]"):
        moopt.load_problem("reactive-power", tmp_path / "net.json")


@pytest.mark.filterwarnings("ignore:.*is not used")
def test_limits_of_exactly_one_point_to_the_settings():
    with pytest.warns(moopt.MooptWarning, match="1.0 to 1.0.*vmin and vmax"):
        moopt.load_problem("reactive-power", "case16ci")


def test_a_plan_is_checked_against_the_feeder_and_catalogue(tmp_path):
    problem = moopt.load_problem("reactive-power", "village", forbidden=[3], max_banks=1)
    plan = tmp_path / "plan.csv"
    plan.write_text("bus,kvar\n3,100\n4,50\n")
    found = moopt.evaluate(problem, plan)
    assert found.violations == {"forbidden": 1, "max_banks": 1}
    assert found.objectives["cost"] == 2903 + 2035
    for rows, cause in [("77,50", "unknown bus '77'"), ("3,51", "the catalogue has 50, 100")]:
        plan.write_text(f"bus,kvar\n{rows}\n")
        with pytest.raises(moopt.InputError, match=f"line 2.*{cause}"):
            moopt.evaluate(problem, plan)
