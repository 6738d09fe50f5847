import numpy as np
import pytest

import moopt
from moopt.core.streams import new_stream
from moopt.problems.flow_shop import FlowShop, FlowShopSettings
from moopt.problems.flow_shop.annealing import new_walker, score_places
from moopt.problems.flow_shop.insertion import best_place
from moopt.problems.flow_shop.instance import CRITERIA, numbered_shop
from moopt.problems.flow_shop.scoring import append_job, finish_times


def random_problem(rng, jobs, machines):
    times = rng.integers(0, 40, (jobs, machines)) / 4
    due = np.where(rng.random(jobs) < 0.2, np.inf, rng.integers(6 * jobs, size=jobs))
    due[0] = 3
    shop = numbered_shop(times, due, rng.integers(0, 5, jobs))
    return FlowShop(shop, FlowShopSettings(objectives=CRITERIA))


def moved(order, source, place, exchange):
    order = list(order)
    if exchange:
        order[source], order[place] = order[place], order[source]
    else:
        order.insert(place, order.pop(source))
    return order


@pytest.mark.parametrize(("jobs", "machines"), [(1, 1), (2, 3), (9, 1), (25, 6)])
def test_scores_match_a_simulation(plain, jobs, machines):
    problem = random_problem(rng := np.random.default_rng(jobs), jobs, machines)
    x = problem.space.sample(10, rng)
    for order, scores in zip(x, problem.evaluate(x)[0], strict=True):
        assert scores.tolist() == list(plain(problem.shop, order).values())
        assert finish_times(problem.shop, order)[:, -1].sum() == scores[1]


def test_a_published_optimum():
    """Taillard's first instance, from its time seed, has the least makespan 1278."""
    problem = moopt.load_problem("flow-shop", "taillard", jobs=20, machines=5, seed=873654221)
    assert problem.shop.times[:4, 0].tolist() == [54, 83, 15, 71]
    assert moopt.solve(problem, evaluations=2_000_000).front["makespan"].min() == 1278


def test_equal_sums_of_fractions_tie():
    problem = FlowShop(numbered_shop(np.array([[0.1], [0.2], [0.3], [0.7]])), FlowShopSettings())
    x = problem.space.sample(50, np.random.default_rng(1))
    assert set(problem.evaluate(x)[0][:, 0]) == {1.3}


@pytest.mark.parametrize("exchange", [False, True])
def test_sixteen_places_at_once_score_as_their_orders(plain, exchange):
    problem = random_problem(rng := np.random.default_rng(1), 23, 4)
    table = problem.line.table.astype(np.float32)
    for first in rng.integers(23, size=30).tolist():
        walker = new_walker(problem.space.sample(1, rng)[0], 4, new_stream(rng))
        for job in walker.order[:first]:
            getattr(append_job, "py_func", append_job)(table[job], walker.free, walker.scores)
        walker.places[:] = places = rng.integers(first, 23, 16)
        score_places(table, walker, first, source := int(rng.integers(first, 23)), exchange)
        orders = [moved(walker.order, source, place, exchange) for place in places]
        expected = [list(plain(problem.shop, order).values()) for order in orders]
        assert walker.lane_scores.T.tolist() == expected


def test_taillards_acceleration_finds_the_best_place(plain):
    shop = random_problem(rng := np.random.default_rng(2), 12, 5).shop
    for count in range(12):
        order = rng.permutation(12).astype(np.int32)
        tried = [moved(order[: count + 1], count, place, False) for place in range(count + 1)]
        makespans = [plain(shop, each)["makespan"] for each in tried]
        room = np.empty((13, 5))
        place, least = best_place(shop.times, order, count, order[count], room, new_stream(rng))
        assert least == makespans[place] == min(makespans)


def test_the_neighbourhood_is_every_insertion_and_exchange_once():
    problem = random_problem(rng := np.random.default_rng(3), 6, 2)
    row = problem.space.sample(1, rng)[0]
    expected = {tuple(moved(row, a, b, swap)) for a, b, swap in np.ndindex(6, 6, 2)} - {tuple(row)}
    assert sorted(map(tuple, problem.operators.neighbours(row, rng))) == sorted(expected)
    assert set(map(tuple, problem.operators.move(np.tile(row, (2000, 1)), rng))) == expected


def test_children_keep_every_precedence_that_their_parents_share():
    problem = random_problem(rng := np.random.default_rng(4), 9, 2)
    mothers, fathers = problem.space.sample(40, rng), problem.space.sample(40, rng)

    def before(x):
        places = problem.space.checked(x, "orders").argsort(axis=1)
        return places[:, :, None] < places[:, None, :]

    for children in problem.operators.crossover(mothers.copy(), fathers.copy(), rng):
        assert before(children)[before(mothers) & before(fathers)].all()
        assert (children != mothers).any()


def test_sheets_give_a_schedule_that_can_be_kept(plain):
    problem = random_problem(rng := np.random.default_rng(5), 7, 3)
    x = problem.space.sample(1, rng)[0]
    sheets, scores = problem.sheets(x), plain(problem.shop, x)
    start, finish = np.array([row[2:] for row in sheets["Machines"][1:]]).T.reshape(2, 3, 7)
    assert (finish - start == problem.shop.times[x].T).all()
    assert (start[1:] >= finish[:-1]).all()
    assert (start[:, 1:] >= finish[:, :-1]).all()
    delays = [row[-1] for row in sheets["Jobs"][1:]]
    assert sum(delays) == scores["tardiness"]
    assert problem.details(x)["late_job_count"] == np.count_nonzero(delays)
