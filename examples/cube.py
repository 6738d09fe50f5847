"""Solving a twisted cube in stages: objectives that change, and solutions of varying length.

After El-Sourani and Borschbach, "Algebraic group theory driven divide and evolve of multi-objective
problems". Each stage reaches a smaller group of states, with moves that keep what earlier stages
gained. The paper takes four stages and about five minutes for the 3x3x3 cube. This is the 2x2x2
cube in two stages, so its figures are not comparable.
"""

import itertools

import numpy as np
from matplotlib.figure import Figure

import moopt

# A sticker is its corner of the cube, and the axis along which it faces.
STICKERS = list(itertools.product(itertools.product((-1, 1), repeat=3), range(3)))
FACES = np.array([2 * axis + (corner[axis] > 0) for corner, axis in STICKERS])


def quarter_turn(axis):
    """For each place, the place whose sticker a turn about this axis brings there."""
    a, b = (axis + 1) % 3, (axis + 2) % 3

    def source(corner, facing):
        turned = list(corner)
        turned[a], turned[b] = -corner[b], corner[a]
        return (
            (tuple(turned), {a: b, b: a}.get(facing, facing))
            if corner[axis] > 0
            else (corner, facing)
        )

    return np.array([STICKERS.index(source(*sticker)) for sticker in STICKERS])


# A blank is no move, which is how a list of fixed size holds sequences of any length.
MOVES = {"": np.arange(len(STICKERS))}
for axis, face in enumerate("RUF"):
    turn = quarter_turn(axis)
    MOVES |= {face: turn, f"{face}2": turn[turn], f"{face}'": turn[turn][turn]}

# Each stage's moves, and the stickers that it still finds wrong.
STAGES = [
    (list(MOVES), lambda cube: (cube // 2 == 1) & (FACES // 2 != 1)),  # up and down colours face so
    (["", "U", "U2", "U'", "R2", "F2"], lambda cube: cube != FACES),
]


def twisted(cube, moves):
    for move in moves:
        cube = cube[MOVES[move]]
    return cube


def solve_stage(cube, allowed, wrong, evaluations):
    def best_start(x):
        """A candidate's moves count only as far as the fewest wrong stickers."""
        moves = [move for move in x["moves"] if move]
        states = itertools.accumulate(moves, lambda state, move: state[MOVES[move]], initial=cube)
        counts = wrong(np.array(list(states))).sum(axis=1)
        return moves[: counts.argmin()], counts.min()

    def score(x):
        moves, count = best_start(x)
        return {"wrong": count, "length": len(moves)}

    variables = {"moves": moopt.Choice(allowed, size=40)}
    problem = moopt.define(score, variables=variables, objectives=["wrong", "length"])
    # Few wrong stickers seldom mean few moves to go. So sample widely, then shorten what worked.
    sampled = moopt.solve(problem, "random", evaluations=evaluations)
    result = moopt.solve(problem, "nsga2", evaluations=evaluations, start=sampled)
    return result, best_start(result.x[result.pick({"wrong": 1}).name])[0]


def main(evaluations=40_000, scramble="R U F' R2 U' F R' U2 F2 R U' F"):
    cube, figure = twisted(FACES, scramble.split()), Figure(figsize=(8, 3), layout="constrained")
    for number, (axes, stage) in enumerate(
        zip(figure.subplots(1, 2), STAGES, strict=True), start=1
    ):
        result, moves = solve_stage(cube, *stage, evaluations)
        cube = twisted(cube, moves)
        print(f"Stage {number}: {' '.join(moves)}")
        axes.plot(result.front["length"], result.front["wrong"], "o-")
        axes.set(title=f"Stage {number}", xlabel="Moves", ylabel="Wrong stickers")
    print(f"{(cube != FACES).sum()} stickers are wrong.")
    figure.savefig("cube.png")
    return cube


if __name__ == "__main__":
    main()
