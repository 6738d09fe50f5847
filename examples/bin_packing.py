"""Few bins against steady bins: a permutation with a placing rule, and a picture of its own.

After Fernández, Gil, Baños, Márquez, Montoya and Parra, "Bi-dimensional bin-packing problem: a
multiobjective approach". A bin is steady when its centre of gravity is near the middle of its
floor. The 40 pieces are generated in the ranges of the paper's class 3, which has 500. The placing
rule is ours, so this reproduces none of its figures.
"""

from typing import NamedTuple

import numpy as np

import moopt

SIDE = 100


class Place(NamedTuple):
    piece: int
    bin: int
    left: float
    bottom: float


class Packing(moopt.Problem):
    objectives = ("bins", "imbalance")

    def __init__(self, pieces=40):
        rng = np.random.default_rng(1)
        self.sizes, self.weights = rng.integers(10, 51, (pieces, 2)), rng.integers(1, 21, pieces)
        # The order of the pieces, and how high a bin may be filled.
        self.variables = [moopt.Permutation(pieces), moopt.Integer(50, SIDE)]

    def place(self, x):
        """Shelf by shelf. A piece that does not fit starts a new shelf, or else a new bin."""
        *order, ceiling = x.tolist()
        places, bin, left, bottom, top = [], 0, 0, 0, 0
        for piece in order:
            width, height = self.sizes[piece].tolist()
            if left + width > SIDE:
                left, bottom = 0, top
            if bottom + height > ceiling:
                bin, left, bottom, top = bin + 1, 0, 0, 0
            places.append(Place(piece, bin, left, bottom))
            left, top = left + width, max(top, bottom + height)
        return places

    def centres_of_gravity(self, places):
        pieces, bins, *corner = np.array(places).T
        middles, weights = corner + self.sizes[pieces].T / 2, self.weights[pieces]
        return [
            np.bincount(bins, weights * middle) / np.bincount(bins, weights) for middle in middles
        ]

    def evaluate(self, x):
        centres = (self.centres_of_gravity(self.place(row)) for row in x)
        return [(len(up), np.hypot(across - SIDE / 2, up).mean()) for across, up in centres]

    def draw(self, x, figure):
        places = self.place(x)
        across, up = self.centres_of_gravity(places)
        figure.set_size_inches(1.6 * len(up), 2)
        panels = figure.subplots(1, len(up), squeeze=False)[0]
        for piece, bin, left, bottom in places:
            width, height = self.sizes[piece]
            shade = str(1 - self.weights[piece] / 25)  # the darker, the heavier
            panels[bin].bar(left, height, width, bottom, align="edge", color=shade, edgecolor="k")
        for axes, *centre in zip(panels, across, up, strict=True):
            axes.plot(*centre, "ro")
            axes.set(xlim=(0, SIDE), ylim=(0, SIDE), xticks=[], yticks=[], aspect=1)


def main(evaluations=30_000):
    result = moopt.solve(Packing(), evaluations=evaluations)
    print(result.front)
    result.export("bin_packing.png", weights={"bins": 1}, overwrite=True)
    return result


if __name__ == "__main__":
    main()
