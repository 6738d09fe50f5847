from pathlib import Path

import numpy as np
import pytest

import moopt
from moopt.drawing.style import figure_files, new_figure, styled
from moopt.problems import family_named

PAGE = Path(__file__).parents[3] / "problems/lot-sizing"
HEADER = "period,demand,setup_cost,unit_cost,holding_cost,setup_emission,unit_emission"
HEADER += ",holding_emission,emission_cap\n"


def plain_score(case, production):
    stock, cost, emissions = 0.0, 0.0, []
    for t, made in enumerate(production):
        stock += made - case.demand[t]
        assert made >= 0 and stock > -1e-9
        amounts = [made > 0, made, stock]
        cost += case.cost[:, t] @ amounts
        emissions.append(case.emission[:, t] @ amounts)
    assert stock == pytest.approx(0, abs=1e-9)
    return cost, np.array(emissions)


def horizon_file(folder, rows):
    (folder / "horizon.csv").write_text(HEADER + rows)
    return folder / "horizon.csv"


def assess(problem, folder, rows):
    (folder / "plan.csv").write_text("period,production\n" + rows)
    return moopt.evaluate(problem, folder / "plan.csv")


@pytest.mark.parametrize("measure", ["total", "peak", "per-period"])
@pytest.mark.parametrize("seed", range(6))
def test_any_row_is_a_feasible_plan_that_scores_as_a_plain_sum(new_case, seed, measure):
    case = new_case(seed)
    if seed % 2:
        case.cap_near_lot_for_lot()
        case.cap *= 1.45
    problem = case.problem(measure)
    x = np.vstack([problem.space.sample(20, case.rng), problem.operators.sample(20, case.rng)])
    values, amounts = problem.evaluate(x)
    assert not amounts.any()
    for row, found in zip(x, values, strict=True):
        cost, emitted = plain_score(case, problem.production(row))
        expected = {"total": [emitted.sum()], "peak": [emitted.max()], "per-period": emitted}
        assert found == pytest.approx([cost, *expected[measure]], abs=1e-8)
        assert (emitted <= case.cap + 1e-8).all()


def test_a_row_can_split_a_demand(new_case):
    case = new_case(0, periods=4)
    case.demand[:] = 10
    problem = case.problem()
    row = problem.encoding.rows(np.array([1, 0, 1, 0]), np.array([0, 0, 12.5, 0]))
    assert problem.production(row).tolist() == [32.5, 0, 7.5, 0]
    assert problem.details(row)["setups_with_stock"] == 1


@pytest.mark.parametrize("measure", ["total", "peak"])
def test_plans_on_a_cap_stay_within_it_once_written(new_case, tmp_path, measure):
    case = new_case(2, periods=12)
    case.cap_near_lot_for_lot()
    case.cap *= 1.45 / 1.1
    problem = case.problem(measure)
    result = moopt.solve(problem, evaluations=300, front_size=20)
    result.save(tmp_path, report=False)
    for row in result.front.itertuples():
        found = moopt.evaluate(problem, tmp_path / f"solutions/{row.id}.csv")
        assert found.feasible
        assert found.objectives == {"cost": row.cost, "emissions": row.emissions}


def test_a_plan_is_scored_as_it_stands(tmp_path):
    rows = "007,10,100,1,2,50,3,1,\nNA,20,100,1,2,50,3,1,\n1E5,5,100,1,2,50,3,1,100\n"
    problem = moopt.load_problem("lot-sizing", horizon_file(tmp_path, rows))
    found = assess(problem, tmp_path, "1E5,30\n007,14\nNA,\n")
    assert found.objectives == {"cost": 200 + 44 + 2 * (4 + 9), "emissions": 100 + 132 + 4 + 9}
    assert found.violations == {"demand": 16, "emission_cap": 49}
    assert found.details["short_in"] == "NA"
    assert (found.details["over_cap_in"], found.details["left_over"]) == ("1E5", 9)


def test_the_example_plan_is_feasible():
    problem = moopt.load_problem("lot-sizing", PAGE / "year.csv")
    assert moopt.evaluate(problem, PAGE / "plan.csv").feasible


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "1,-5,1,1,1,1,1,1,\n",
            "line 2, column demand: found '-5', expected a number of at least 0",
        ),
        ("1,5,1,1,,1,1,1,\n", "line 2, column holding_cost: found an empty cell"),
        ("1,5,1,1,1,1,1,1,-1\n", "line 2, column emission_cap: found '-1'"),
        ("1,5,1,1e13,1,1,1,1,\n", "column unit_cost: found '1e13'"),
        ("a,5,1,1,1,1,1,1,\na,5,1,1,1,1,1,1,\n", "line 3, column period: 'a' is already on line 2"),
        (
            "1,5,1,1,1,1,1,1,\nTotal,7,1,1,1,1,1,1,\n",
            "line 3, column period: 'Total' is not the sum",
        ),
        ("".join(f"{t},5,1,1,1,1,1,1,\n" for t in range(10_001)), "the limit is 10,000"),
    ],
    ids=range(7),
)
def test_a_bad_horizon_is_refused_with_its_place(tmp_path, rows, message):
    with pytest.raises(moopt.InputError, match=message):
        moopt.load_problem("lot-sizing", horizon_file(tmp_path, rows))


def test_too_many_objectives_are_refused():
    with pytest.raises(moopt.InputError, match="per-period takes at most 1,000 periods"):
        moopt.load_problem("lot-sizing", periods=1001, emissions="per-period")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Jam,5\n", "line 2, column period: unknown period 'Jam'; did you mean 'Jan'"),
        ("Jan,5\nJan,6\n", "line 3, column period: 'Jan' is already on line 2"),
        ("Jan,-5\n", "line 2, column production: found '-5'"),
    ],
)
def test_a_bad_plan_is_refused_with_its_place(tmp_path, rows, message):
    with pytest.raises(moopt.InputError, match=message):
        assess(moopt.load_problem("lot-sizing", PAGE / "year.csv"), tmp_path, rows)


@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_damaged_plans_give_a_score_or_a_message(tmp_path):
    problem, rng = moopt.load_problem("lot-sizing", PAGE / "year.csv"), np.random.default_rng(0)
    whole, refused = (PAGE / "plan.csv").read_bytes(), 0
    pieces = [b"", b"\n", b",", b"-", b"9" * 20, b"1e999", b"nan", b'"', b"\xff", b"."]
    for _ in range(200):
        at, piece = rng.integers(len(whole)), pieces[rng.integers(len(pieces))]
        (tmp_path / "plan.csv").write_bytes(whole[:at] + piece + whole[at + rng.integers(4) :])
        try:
            found = moopt.evaluate(problem, tmp_path / "plan.csv")
            assert np.isfinite(list(found.objectives.values())).all()
        except moopt.InputError:
            refused += 1
    assert 20 < refused < 200


@pytest.mark.parametrize("command", [["solve"], ["solve", "-a", "nsga2"], ["exact"]])
def test_caps_that_nothing_meets_are_named_but_plans_are_still_scored(cli, tmp_path, command):
    file = horizon_file(tmp_path, "May,10,1,1,1,20,2,0,60\nJune,50,1,1,1,20,2,0,60\n")
    done = cli(command[0], "lot-sizing", file, *command[1:])
    assert done.code == 3
    assert (
        "period 'June' has a demand of 50 and the caps let it start with at most 10 in stock; "
        "making 40 emits 100, above its cap of 60"
    ) in " ".join(done.err.split())
    found = assess(moopt.load_problem("lot-sizing", file), tmp_path, "May,20\nJune,40\n")
    assert found.violations == {"emission_cap": 40}


@pytest.mark.parametrize("name", ["horizon.csv", "horizon.xlsx"])
def test_a_written_horizon_reads_back_with_its_caps(tmp_path, name):
    problem = moopt.load_problem("lot-sizing", PAGE / "year.csv")
    for path, content in family_named("lot-sizing").write(problem.horizon, tmp_path / name).items():
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    assert moopt.load_problem("lot-sizing", tmp_path / name).origin.hash == problem.origin.hash


def test_a_long_capped_horizon_has_a_picture():
    problem = moopt.load_problem("lot-sizing", "capped", periods=200)
    with styled():
        problem.draw(
            problem.operators.sample(1, np.random.default_rng(1))[0], figure := new_figure()
        )
        assert "cap" in [text.get_text() for text in figure.axes[2].get_legend().get_texts()]
        assert figure_files("plan", figure, ("png",))
