import warnings

import numpy as np
import pytest

import moopt
from moopt.problems.flow_shop import FAMILY

pytestmark = pytest.mark.filterwarnings("error::moopt.MooptWarning")

TIMES = [[5, 2], [1, 7], [4, 3]]
TITLE = "number of jobs, number of machines, initial seed, upper bound and lower bound :"
ORIGINAL = f"{TITLE}\n 3 2 873654221 14 13\nprocessing times :\n 5 1 4\n 2 7 3\n"
PAIRS = "3 2\n0 5 1 2\n0 1 1 7\n0 4 1 3\n"
DATED = PAIRS + "Reldue\n-1\t9\t-1\t2\n-1\t8\t-1\t1\n-1\t20\t-1\t3\n"


@pytest.fixture
def load(tmp_path):
    def problem(text, name="shop.txt", **settings):
        (tmp_path / name).write_text(text)
        return moopt.load_problem("flow-shop", tmp_path / name, **settings)

    return problem


@pytest.mark.parametrize(
    "text",
    [
        ORIGINAL,
        PAIRS,
        DATED,
        "3 2\n5 1 4\n2 7 3\n",
        "3 2\n5 2\n1 7\n4 3\n",
        "A small shop\n3 2\n1 5 2 2\n1 1 2 7\n1 4 2 3\n",
        "job\tcut\tsew\n1\t5\t2\n2\t1\t7\n3\t4\t3\n",
        "Job;Machine G;Machine H\na;5,0;2\nb;1;7\nc;4;3\n",
        "job,Machine (H),Machine (S)\na,5,2\nb,1,7\nc,4,3\n",
        "job,1,2\n1,5,2\n2,1,7\n3,4,3\n",
        "job,Cut (min),Sew (s)\na,5,120\nb,1,420\nc,4,180\n",
        "job,cut_min,sew_s\na,5,120\nb,1,420\nc,4,180\n",
        "job,cut,sew\n,min,s\na,5,120\nb,1,420\nc,4,180\n",
    ],
)
def test_every_layout_gives_the_same_times(load, text):
    assert load(text).shop.times.tolist() == TIMES


def test_an_order_worked_by_hand(load, tmp_path):
    (tmp_path / "order.csv").write_text("job\n2\n1\n3\n")
    found = moopt.evaluate(load(DATED), tmp_path / "order.csv")
    assert found.objectives == {"makespan": 13, "flowtime": 8 + 10 + 13}
    assert (found.details["tardiness"], found.details["weighted_tardiness"]) == (1, 2)


def test_a_file_of_several_instances(load):
    text = ORIGINAL + ORIGINAL.replace("5 1 4", "6 1 4")
    with pytest.warns(moopt.MooptWarning, match="first of 2 instances"):
        assert load(text).shop.times[0, 0] == 5
    assert load(text, number=2).shop.times[0, 0] == 6


def test_columns_that_are_no_machines_are_named(load):
    text = "job,client,Qty,cut,sew,Total,Due date\n"
    text += "a,X,9,5,2,7,2026-03-01\nb,Y,9,1,7,8,\nc,Z,9,4,3,7,\n"
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert load(text).shop.times.tolist() == TIMES
        assert load(text, route="sew,Qty").shop.times[0].tolist() == [2, 9]
    said = " ".join(str(warning.message) for warning in caught[:4])
    assert all(word in said for word in ("'client'", "'Qty'", "'Total'", "2026-03-01"))


def test_empty_cells(load):
    with pytest.warns(moopt.MooptWarning, match="line 3, column cut: 1 empty time"):
        shop = load("job,cut (min),sew (min),due (h),weight\na,5,1,,\nb,,1,2,3\n").shop
    assert shop.times.tolist() == [[5, 1], [0, 1]]
    assert (shop.due.tolist(), shop.weight.tolist()) == ([np.inf, 120], [1, 3])


@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (PAIRS.replace("0 1 1 7", "1 7 0 1"), {}, "line 3: found machine 1, expected 0"),
        (PAIRS.replace("1 7", "1 x"), {}, "line 3: time: found 'x'"),
        (PAIRS.replace(" 1 7", ""), {}, "line 3 has 2, not 4"),
        ("2 3\n0 5 1 2 2 4\n", {}, "6 numbers follow"),
        (DATED.replace("-1\t8", "4\t8"), {}, "line 7: found '4 8 -1 1', expected -1 due"),
        (DATED.replace("-1\t9", "4\t9"), {}, "line 6: found '4 9 -1 2', expected -1 due"),
        (DATED[:-11], {}, "2 due dates for 3 jobs"),
        (PAIRS, {"number": 2}, "only 1 instance"),
        (PAIRS, {"objectives": "makespan,tardiness"}, "needs due dates"),
        (PAIRS, {"objectives": "makespan"}, "two or more"),
        (PAIRS, {"objectives": "makespan,flow"}, "did you mean 'flowtime'"),
        ("job,cut\na,5\nb,five\nc,2\n", {}, "line 3, column cut: found 'five'"),
        ("job,cut\na,5\nb,-1\n", {}, "line 3, column cut: found '-1'"),
        ("job,cut\na,5\na,1\n", {}, "already on line 2"),
        ("job,cut\na,5\nAs of May\n", {}, "line 3: 'As of May' has no time"),
        ("job,cut,sew\na,5,-\nb,1,-\nc,2,3\n", {}, "line 2, column sew: found '-'"),
        ("job,cut,cut\na,5,1\n", {}, "stands twice"),
        ("job,due\na,5\n", {}, "a column of times for each machine"),
        ("job,cut\na,5\n", {"route": "cut,sew"}, "missing column sew"),
        ("job,cut,due\na,5,May\n", {"objectives": "makespan,tardiness"}, "time from the start"),
    ],
)
def test_bad_input_is_placed(load, text, settings, message):
    with pytest.raises(moopt.InputError, match=message):
        load(text, **settings)


@pytest.mark.parametrize(
    ("jobs", "message"), [("1 2", "missing 3"), ("1 2 2", "already"), ("1 2 4", "unknown job")]
)
def test_an_order_has_every_job_once(load, tmp_path, jobs, message):
    (tmp_path / "order.csv").write_text("\n".join(["job", *jobs.split()]))
    with pytest.raises(moopt.InputError, match=message):
        moopt.evaluate(load(PAIRS), tmp_path / "order.csv")


def test_a_workbook_keeps_the_shop(load, tmp_path):
    problem = load("job,Cut (min),due (h)\n007,5.5,\n=1+1,2,3\n")
    for path, content in FAMILY.write(problem.shop, tmp_path / "shop.xlsx").items():
        path.write_bytes(content)
        assert moopt.load_problem("flow-shop", path).origin.hash == problem.origin.hash


def test_a_public_file_has_the_times_of_its_seed(data):
    read = moopt.load_problem("flow-shop", data / "flow-shop/DD_Ta011.txt").shop
    made = moopt.load_problem("flow-shop", "taillard", jobs=20, machines=10, seed=587595453).shop
    np.testing.assert_array_equal(read.times, made.times)
    assert (read.due[0], read.weight[0]) == (1327, 8)
