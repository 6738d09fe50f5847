"""Efficient paths by local search: a `Problem` with its own operators, against the exact front.

After Paquete, Santos and Vaz, "Efficient paths by local search". A neighbour leaves a path by one
arc, and goes on by the best way for one criterion; we add three blends of the two. The weights are
uniform from 1 to 1,000, as in the paper, which finds over 80% of the efficient paths on most random
networks. Our network is generated in layers, so that a path is simply its node in each layer.
"""

import numpy as np

import moopt

BLENDS = np.linspace([1, 0], [0, 1], 5).T


class Detours(moopt.Operators):
    def __init__(self, weights):
        """For each criterion, layer and node, find the next node of the best way onwards."""
        layers, nodes, _, criteria = (lengths := weights @ BLENDS).shape
        self.onward = np.zeros((criteria, layers, nodes), int)
        for criterion in range(criteria):
            left = np.zeros(nodes)
            for layer in reversed(range(layers)):
                ways = lengths[layer, :, :, criterion] + left
                self.onward[criterion, layer], left = ways.argmin(axis=1), ways.min(axis=1)

    def detour(self, path, layer, node, criterion):
        path = [*path[:layer], node]
        for step in self.onward[criterion, layer + 1 :]:
            path.append(step[path[-1]])
        return path

    def neighbours(self, path, rng):
        return np.array(
            [self.detour(path, at, node, c) for c, at, node in np.ndindex(self.onward.shape)]
        )

    def move(self, x, rng):
        criteria, layers, nodes = self.onward.shape
        return np.array([self.detour(path, *rng.integers([layers, nodes, criteria])) for path in x])


class Paths(moopt.Problem):
    objectives = ("time", "toll")

    def __init__(self, layers=12, nodes=10):
        # Into each layer, from each node to each node. The source is node 0 before the first.
        self.weights = np.random.default_rng(1).integers(1, 1001, (layers, nodes, nodes, 2))
        self.variables = moopt.Choice(range(nodes), size=layers)
        self.operators = Detours(self.weights)

    def evaluate(self, x):
        before = np.pad(x[:, :-1], ((0, 0), (1, 0)))
        return self.weights[np.arange(x.shape[1]), before, x].sum(axis=1)


def exact_front(weights):
    """Each node keeps the efficient sums of the paths that reach it."""

    def efficient(labels):
        labels = np.unique(np.concatenate(labels), axis=0)
        return labels[moopt.nondominated(labels)]

    reached = [np.zeros((1, 2))]
    for arcs in weights:
        into = arcs.swapaxes(0, 1)
        reached = [
            efficient([own + last[node] for node, own in enumerate(reached)]) for last in into
        ]
    return efficient(reached)


def main(evaluations=40_000):
    problem = Paths()
    truth = exact_front(problem.weights)
    shares = {}
    for operators in ("generic", "problem"):
        result = moopt.solve(problem, "pls", evaluations=evaluations, operators=operators)
        shares[operators] = moopt.coverage(result, truth)
        print(
            f"With {operators} operators: {shares[operators]:.0%} of {len(truth)} efficient paths"
        )
    figure = result.plot()
    figure.axes[0].plot(*truth.T, "k+")
    figure.axes[0].set_title("+ the exact front")
    figure.savefig("paths.png")
    return shares


if __name__ == "__main__":
    main()
