"""Lines against the textbook model, solved by scipy, and against sums done period by period."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import moopt
from moopt.core.streams import new_stream
from moopt.problems.lot_sizing import FAMILY
from moopt.problems.lot_sizing.instance import LotSizingSettings
from moopt.problems.lot_sizing.lines.instance import Line


def random_line(seed, products=2, periods=5, **changes):
    rng, shape = np.random.default_rng(seed), (products, periods)
    demand = rng.integers(5, 60, shape) * (rng.random(shape) > 0.2) / (1 + 6 * (seed % 3 == 2))
    rates = rng.integers(0, np.reshape([200, 10, 4], (3, 1, 1)), (2, 3, *shape)) * 1.0
    unit_time, size = rng.integers(1, 5, products) / 2, demand.mean()
    setup_time = rng.integers(0, 3, products) * size / 5
    usual = unit_time.sum() * size + setup_time.sum()
    line = Line(
        products=tuple("ABCDEFGH"[:products]),
        periods=tuple(f"W{t + 1}" for t in range(periods)),
        demand=demand,
        cost=rates[0],
        emission=rates[1],
        cap=np.full(periods, np.inf),
        capacity=usual * np.append(2.5, rng.uniform(0.9, 1.6, periods - 1)),
        unit_time=unit_time,
        setup_time=setup_time,
        min_lot=rng.integers(0, 3, shape) * size / 2 * (seed % 2),
        safety_stock=rng.integers(0, 3, shape) * size / 4,
        opening_stock=rng.integers(0, 3, products) * size,
    )
    return dataclasses.replace(line, **changes)


def problem_of(line, emissions="total"):
    return FAMILY.build(line, LotSizingSettings(emissions=emissions))


def least(line, goal="cost", setups=None, cost=np.inf, total=np.inf, peak=np.inf):
    """The columns are setups, quantities and whole stocks, and then the peak."""
    (products, periods), cells = line.demand.shape, line.demand.size
    eye, none = np.eye(cells), np.zeros((cells, cells))
    by_period = np.tile(np.eye(periods), products)
    before = np.kron(np.eye(products), np.eye(periods, k=-1))

    def rows(*blocks):
        return np.pad(np.hstack(blocks), ((0, 0), (0, 1)))

    emitted = rows(*(by_period * rates.ravel() for rates in line.emission))
    times = [by_period * np.repeat(time, periods) for time in (line.setup_time, line.unit_time)]
    top, due = np.eye(3 * cells + 1)[-1], line.demand.copy()
    due[:, 0] -= line.opening_stock
    goals = {"cost": np.append(line.cost, 0), "total": emitted.sum(axis=0), "peak": top}
    big = line.demand.sum() + line.safety_stock.max() + line.min_lot.max()
    constraints = [
        LinearConstraint(rows(none, eye, before - eye), due.ravel(), due.ravel()),
        LinearConstraint(rows(-big * eye, eye, none), ub=0),
        LinearConstraint(rows(-eye * line.min_lot.ravel(), eye, none), lb=0),
        LinearConstraint(rows(*times, 0 * by_period), ub=line.capacity),
        LinearConstraint(emitted, ub=line.cap),
        LinearConstraint(emitted - top, ub=0),
        LinearConstraint(list(goals.values()), ub=[cost, total, peak]),
    ]
    whole = np.arange(len(top)) < cells
    low = np.concatenate([np.zeros(2 * cells), line.safety_stock.ravel(), [0]])
    high = np.where(whole, 1.0, np.inf)
    if setups is not None:
        low[:cells] = high[:cells] = setups.ravel()
    rest = {"integrality": whole, "bounds": Bounds(low, high), "options": {"mip_rel_gap": 0}}
    return milp(goals[goal], constraints=constraints, **rest).fun


def by_hand(line, made):
    """Cost and each period's emissions, or a failed assertion."""
    cost, emitted, stock = 0.0, [], line.opening_stock.copy()
    for t in range(len(line.periods)):
        stock += made[:, t] - line.demand[:, t]
        amounts = np.array([made[:, t] > 0, made[:, t], stock])
        cost += (line.cost[:, :, t] * amounts).sum()
        emitted.append((line.emission[:, :, t] * amounts).sum())
        assert (stock >= line.safety_stock[:, t] - 1e-6).all()
        assert (made[:, t] >= amounts[0] * line.min_lot[:, t] - 1e-6).all()
        assert amounts[0] @ line.setup_time + made[:, t] @ line.unit_time <= line.capacity[t] + 1e-6
        assert emitted[-1] <= line.cap[t] + 1e-5
    return cost, np.array(emitted)


def check_by_hand(line, result, measure=np.sum):
    assert result.feasible
    for row, (_, point) in zip(result.x, result.front.iterrows(), strict=True):
        cost, emitted = by_hand(line, np.reshape(row, line.demand.shape))
        expected = np.append(cost, measure(emitted))
        assert list(point.iloc[1 : 1 + len(expected)]) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_flows_give_the_best_quantities_for_their_setups(seed):
    line, rng = random_line(seed, 5, 8), np.random.default_rng(seed)
    walker, stream = problem_of(line).operators.walker(), new_stream(rng)
    walker.begin(line.net_demand, np.array([1.0, 0.0]))
    for _ in range(2):
        assert walker.mend(500, stream, kicks=5)
        walker.walk(40, (0.3, 0.3), stream)
        assert walker.mend(500, stream)
        cost, _ = by_hand(line, walker.made)
        assert cost == pytest.approx(least(line, setups=walker.made > 0))


@pytest.mark.parametrize("measure", ["total", "peak"])
@pytest.mark.parametrize("seed", range(4))
def test_exact_equals_the_textbook_model(seed, measure):
    line = random_line(seed)
    if seed > 1:
        line = dataclasses.replace(line, cap=np.full(5, 1.3 * least(line, "peak")))
    result = moopt.exact(problem_of(line, measure), points=3)
    check_by_hand(line, result, np.sum if measure == "total" else np.max)
    assert result.run["points_optimal"]
    assert result.front["emissions"].min() == pytest.approx(least(line, measure), rel=1e-5)
    for cost, emitted in result.front[["cost", "emissions"]].to_numpy():
        assert cost == pytest.approx(least(line, **{measure: emitted + 1e-6}), rel=1e-5)


def test_each_period_can_be_an_objective():
    line = random_line(1, periods=4)
    problem = problem_of(line, "per-period")
    for result in (moopt.exact(problem, points=6), moopt.solve(problem, evaluations=5000)):
        check_by_hand(line, result, np.array)
        assert result.front["cost"].min() == pytest.approx(least(line), rel=1e-3)


@pytest.mark.parametrize(("seed", "measure"), [(0, "total"), (1, "total"), (3, "peak")])
def test_auto_finds_the_cheapest_plan_on_a_bound(seed, measure):
    line = random_line(seed, 3, 6)
    bound = 1.03 * least(line, measure)
    result = moopt.solve(problem_of(line, measure), evaluations=60_000, where=f"emissions<={bound}")
    check_by_hand(line, result, np.sum if measure == "total" else np.max)
    assert result.front["cost"].min() == pytest.approx(least(line, **{measure: bound}), rel=2e-3)


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [("auto", {}), ("nsga2", {"improve": 0.5}), ("spea2", {"operators": "generic"}), ("pls", {})],
)
def test_searches_repeat_with_any_number_of_jobs(algorithm, options):
    problem = moopt.load_problem("lot-sizing", "line", products=8, periods=11)
    one, two = (moopt.solve(problem, algorithm, evaluations=257, jobs=n, **options) for n in (1, 2))
    assert one.evaluations == 257
    assert one.front.equals(two.front)
    check_by_hand(problem.line, one)


@pytest.mark.parametrize("name", ["line", "limited"])
def test_operators_keep_plans_feasible(name):
    problem, rng = moopt.load_problem("lot-sizing", name), np.random.default_rng(0)
    own = problem.operators
    x = own.sample(20, rng)
    children = [*own.crossover(x[:10].copy(), x[10:].copy(), rng), own.mutate(x.copy(), rng)]
    for row in np.vstack([x, *children, own.repair(problem.space.sample(10, rng))]):
        by_hand(problem.line, problem.plan(row))
    assert (children[2] != x).any(axis=1).mean() > 0.6


def test_auto_is_near_the_known_costs(data):
    known = pd.read_csv(data / "lot-sizing/products/expected.csv").query("instance == 'F10'")
    problem = moopt.load_problem("lot-sizing", data / "lot-sizing/products/F10")
    front = moopt.solve(problem, evaluations=1_000_000).front
    for cap, cost in zip(known["emission_cap"].fillna(np.inf), known["cost"], strict=True):
        assert cost - 1e-6 <= front["cost"][front["emissions"] <= cap].min() <= 1.015 * cost


def plain(demand, capacity, **changes):
    demand = np.array(demand, float)
    none = {"min_lot": 0 * demand, "safety_stock": 0 * demand, "opening_stock": 0 * demand[:, 0]}
    ones = np.ones(len(demand))
    times = {"capacity": np.array(capacity, float), "unit_time": ones, "setup_time": 10 * ones}
    return random_line(0, *demand.shape, demand=demand, **none | times | changes)


@pytest.mark.parametrize(
    "method", [moopt.solve, moopt.exact, lambda p: moopt.solve(p, "nsga2", population=4)]
)
@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            plain([[10, 95], [0, 0]], [60, 60]),
            "'W2', 105 of 'A' must be made.*100, which is 5 short",
        ),
        (plain([[40, 0], [50, 0]], [100, 100]), "'W1' takes 110 .* is 100, which is 10 short"),
        # The sums fit, but only without the third setup that splitting a product takes.
        (plain([[0, 75], [0, 25]], [60, 60]), r"falls short by 10: [AB] in W2 \("),
    ],
)
def test_unmet_demand_is_explained_by_period_and_amount(line, message, method):
    assert least(line) is None
    with pytest.raises(moopt.InfeasibleError, match=message):
        method(problem_of(line))


@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_a_bound_out_of_reach_is_proved_so():
    result = moopt.exact(problem_of(random_line(0)), where="emissions<=1")
    assert "no solution is feasible within the bounds" in result.run["proof"]
    assert list(result.violations) == ["emissions<=1"]
