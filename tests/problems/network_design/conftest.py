import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.optimize import linprog

from moopt.problems.network_design.instance import Network, NetworkDesignSettings
from moopt.problems.network_design.model import NetworkDesign


def _random_problem(seed, nodes=7, arcs=30, commodities=9, spread=0.0):
    """With loops, parallel, free and useless arcs, ties, and own costs.

    `spread` scatters all the figures over about that many powers of ten.
    """
    rng = np.random.default_rng(seed)

    def draw(values, shape):
        return rng.choice(values, shape) * 10 ** (spread * (rng.random(shape) - 0.5))

    money, goods = 10 ** (2 * spread * (rng.random(2) - 0.5))
    network = Network(
        nodes=tuple(f"n{node}" for node in range(nodes)),
        tails=rng.integers(nodes, size=arcs),
        heads=rng.integers(nodes, size=arcs),
        fixed_cost=draw([0, 5, 10, 10, 20, 35], arcs) * money * goods,
        capacity=draw([0, 2, 3, 3, 4, 4, 5, 6, 7.5, 9, np.inf], arcs) * goods,
        unit_costs=draw([0, 1, 1, 2, 3, 7], (3, arcs)) * money,
        origins=rng.integers(nodes, size=commodities),
        destinations=rng.integers(nodes, size=commodities),
        demand=np.append(4.0, draw([0, 1, 2, 3, 3, 4.5, 6], commodities - 1)) * goods,
        tariff=rng.choice([0, 0, 1, 2], commodities),
    )
    return NetworkDesign(network, NetworkDesignSettings())


def _routing_cost(network, opened, served):
    """The plain arc formulation in a general LP solver. None if the commodities do not fit."""
    arcs, every = len(opened), np.arange(len(served))
    goods, money = network.demand.mean(), network.unit_costs.mean()
    incidence = np.zeros((len(network.nodes), arcs))
    np.add.at(incidence, (network.tails, np.arange(arcs)), 1)
    np.add.at(incidence, (network.heads, np.arange(arcs)), -1)
    supply = np.zeros((len(served), len(network.nodes)))
    supply[every, network.origins] += served * network.demand
    supply[every, network.destinations] -= served * network.demand
    capacity = np.minimum(network.capacity, network.demand.sum())
    found = linprog(
        network.unit_costs[network.tariff].ravel() / money,
        A_ub=sparse.hstack([sparse.eye(arcs)] * len(served)),
        b_ub=capacity * (opened | (network.fixed_cost == 0)) / goods,
        A_eq=sparse.kron(sparse.eye(len(served)), incidence),
        b_eq=supply.ravel() / goods,
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    return found.fun * goods * money if found.success else None


@pytest.fixture
def random_problem():
    return _random_problem


@pytest.fixture
def routing_cost():
    return _routing_cost
