import itertools
import queue
import subprocess

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import moopt
from moopt.core.budget import Budget
from moopt.core.evaluator import Evaluator
from moopt.core.objectives import parse_bounds
from moopt.core.tally import Tally
from moopt.solvers import linear
from moopt.solvers.epsilon import Goal, epsilon_front
from moopt.solvers.linear import Builder


def selection(seed, size=9, where=(), real=False, seconds=None):
    """Items with a cost and a share of all profit, under a limit on weight."""
    cost, profit, weight = np.random.default_rng(seed).integers(1, 40, (3, size))
    share, room = profit / profit.sum(), 0.7 * weight.sum()
    problem = moopt.define(
        lambda x: (x @ cost + 5, x @ share),
        variables=[moopt.Real(0, 1, size=size) if real else moopt.Binary(size)],
        objectives=["cost", moopt.maximize("share")],
        constraints=lambda x: [x @ weight - room - 1e-6],
    )
    bounds = parse_bounds(where, problem.objectives)
    evaluator = Evaluator(Tally(problem, Budget(seconds=seconds), bounds), problem.scores)
    builder = Builder()
    taken = builder.columns(size, high=1, integer=not real)
    builder.add(builder.rows(1, high=room), taken, weight)
    goals = [Goal(cost, offset=5), Goal(share, step=0 if real else 1 / profit.sum())]
    return evaluator, builder.build(evaluator), goals, np.copy if real else np.rint


def front_of(evaluator):
    return np.unique((evaluator.archive().f * evaluator.signs).round(9), axis=0)


def enumerated(evaluator, where=()):
    values = moopt.exact(evaluator._tally.shape, where=where).front[["cost", "share"]].to_numpy()
    values = np.unique(values.round(9), axis=0)
    return values[moopt.nondominated(values, maximize=[False, True])]


def market_split(evaluator):
    """A small MILP that takes hours to prove, with solutions that are easy to find."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    builder = Builder()
    taken, slack = builder.columns(50, high=1, integer=True), builder.columns((2, 6))
    rows = builder.rows(6, weights.sum(axis=1) // 2, weights.sum(axis=1) // 2)
    builder.add_block(rows, taken, weights)
    builder.add(rows, slack, [[1], [-1]])
    return builder.build(evaluator), builder.vector((slack, 1)), builder.vector((taken, 1))


def test_an_lp_agrees_with_scipy_after_each_change(capfd):
    rng = np.random.default_rng(1)
    matrix, limit = rng.random((6, 10)), rng.random(6) + 1
    builder = Builder()
    columns, rows = builder.columns((2, 5), high=1), builder.rows(6, high=limit)
    builder.add_block(rows, columns, sparse.csr_array(matrix / 2))
    builder.add(rows[:, None], columns.ravel(), matrix / 2)
    program = builder.build()
    for _ in range(5):
        costs, high, limit = -rng.random(10), rng.random(10), rng.random(6) + 0.5
        program.set_costs(costs)
        program.set_bounds(columns.ravel(), 0, high)
        program.set_row_bounds(rows, -np.inf, limit)
        solution = program.solve()
        expected = linprog(costs, matrix, limit, bounds=[(0, each) for each in high])
        assert (solution.status, solution.gap) == ("optimal", 0)
        assert solution.x == pytest.approx(expected.x)
        assert program.duals()[0] == pytest.approx(expected.ineqlin.marginals)
    program.solve()
    assert program.highs.getInfo().simplex_iteration_count == 0
    assert capfd.readouterr() == ("", "")


def test_a_milp_agrees_with_brute_force():
    value, weight = np.random.default_rng(2).integers(1, 50, (2, 10))
    builder = Builder()
    taken = builder.columns(10, high=1, integer=True)
    builder.add(builder.rows(1, high=100), taken, weight)
    program = builder.build()
    program.set_costs(-value)
    every = np.array(list(itertools.product((0, 1), repeat=10)))
    solution = program.solve(start=np.zeros(10))
    assert solution.value == pytest.approx(-(every @ value)[every @ weight <= 100].max())
    assert solution.bound == pytest.approx(solution.value)
    program.add_row(np.ones(10), low=11)
    assert program.solve().status == "infeasible"


def test_a_hard_milp_stops_at_each_limit_with_what_it_has():
    program, slack, _ = market_split(None)
    program.set_costs(slack)
    assert program.solve(seconds=0.05).status == "stopped"
    solution = program.solve(nodes=1)
    assert solution.status == "stopped"
    assert solution.bound < solution.value == pytest.approx(slack @ solution.x)
    assert 0 < solution.gap <= 1


def test_the_end_of_the_run_stops_the_solver():
    evaluator = selection(1)[0]
    program, slack, _ = market_split(evaluator)
    program.set_costs(slack)
    program.highs.cbMipImprovingSolution.subscribe(lambda event: evaluator.stop("interrupted"))
    solution = program.solve()
    assert solution.status == "stopped"
    assert solution.value == pytest.approx(slack @ solution.x)
    assert program.solve().x is None


@pytest.mark.parametrize("where", [(), ("share>=0.3", "cost<=110"), ("cost>=60", "share<=0.6")])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_front_on_a_lattice_is_proved_whole(seed, where):
    evaluator, *model = selection(seed, where=where)
    proof = epsilon_front(evaluator, *model)
    assert proof.optimal and proof.complete
    assert front_of(evaluator) == pytest.approx(enumerated(evaluator, where))


@pytest.mark.parametrize("points", [1, 2, 4])
def test_the_ends_come_first(points):
    evaluator, *model = selection(3)
    proof = epsilon_front(evaluator, *model, points)
    front, whole = front_of(evaluator), enumerated(evaluator)
    assert proof.optimal and not proof.complete
    assert len(front) == points
    assert front[[0, -1]] == pytest.approx(whole[[0, -1 if points > 1 else 0]])


def test_a_continuous_front_states_a_resolution_that_holds():
    evaluator, *model = selection(4, real=True)
    proof = epsilon_front(evaluator, *model, resolution=0.1)
    assert proof.optimal and not proof.complete and "sampled" in proof.statement
    finer, *model = selection(4, real=True)
    epsilon_front(finer, *model)
    coarse, fine = evaluator.archive().f, finer.archive().f
    lead = ((coarse[:, None] - fine) / np.ptp(fine, axis=0)).max(axis=2).min(axis=0).max()
    assert 0 < lead <= proof.figures["resolution"] <= 0.1


def test_bounds_that_nothing_meets_are_proved_so():
    evaluator, *model = selection(1, where=["share>=0.99"])
    proof = epsilon_front(evaluator, *model)
    assert proof.complete and "no solution is feasible within the bounds" in proof.statement


def test_a_row_that_loses_its_score_voids_the_proof():
    evaluator, program, goals, _ = selection(1)
    proof = epsilon_front(evaluator, program, goals, np.zeros_like, 3)
    assert not proof.optimal and proof.statement.startswith("Not proved")


def test_a_stopped_sweep_gives_its_best_with_bound_and_gap():
    problem = moopt.define(
        lambda x: (x[50:].sum(), x[:50].sum()),
        variables=[moopt.Real(0, 1e4, size=62)],
        objectives=["slack", "items"],
    )
    evaluator = Evaluator(Tally(problem, Budget()), problem.scores)
    program, slack, items = market_split(evaluator)

    def stop_in_the_tree(event):
        if event.data_out.mip_node_count:
            evaluator.stop("seconds")

    program.highs.cbMipInterrupt.subscribe(stop_in_the_tree)
    proof = epsilon_front(evaluator, program, [Goal(slack), Goal(items)], np.abs)
    assert not proof.optimal and not proof.complete
    assert proof.figures["bound"] < front_of(evaluator)[0, 0]
    assert proof.figures["gap"] > 0 and "a gap of" in proof.statement


def test_a_cost_of_1e15_is_solved(tmp_path):
    (tmp_path / "arcs.csv").write_text("from,to,fixed_cost,unit_cost\na,b,1e15,1\na,c,5.5,1\n")
    (tmp_path / "commodities.csv").write_text("origin,destination,demand\na,b,1\na,c,1\n")
    front = moopt.exact(moopt.load_problem("network-design", tmp_path)).front
    assert front["cost"].tolist()[1:] == pytest.approx([6.5, 1e15])


@pytest.fixture
def processes(monkeypatch):
    """Every MILP counts as large. Gives the processes that are started."""
    started, start = [], subprocess.Popen
    monkeypatch.setattr(linear, "_LARGE_ENTRIES", 0)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    return started


def test_a_large_milp_gives_the_same_from_its_own_process(processes):
    program, slack, items = market_split(None)
    program.add_row(items, high=2)
    program.set_costs(slack)
    assert program.solve().value == pytest.approx(program.solve(quick=True).value)
    assert len(processes) == 1


def test_a_large_milp_ends_with_its_run_and_gives_what_it_has(processes, monkeypatch):
    evaluator = selection(1)[0]
    program, slack, _ = market_split(evaluator)
    program.set_costs(slack)
    get = queue.Queue.get

    def stop_at_a_solution(reports, **waiting):
        if (news := get(reports, **waiting)).x is not None:
            evaluator.stop("interrupted")
        return news

    monkeypatch.setattr(queue.Queue, "get", stop_at_a_solution)
    solution = program.solve()
    assert solution.status == "stopped"
    assert solution.value == pytest.approx(slack @ solution.x)
    assert processes[0].poll() is not None
