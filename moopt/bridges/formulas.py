"""The most used test problems in few numpy calls, to the same digits as through pymoo.

Its own take as long as a good part of a generation, which would blur every timing of the engine.
"""

import functools
from collections.abc import Callable

import numpy as np

from moopt.core.arrays import Array


def formula(name: str, objectives: int) -> Callable[[Array], Array] | None:
    if name == "dtlz2":
        return functools.partial(_dtlz2, objectives - 1)
    return {"zdt1": functools.partial(_zdt, 0.5), "zdt2": functools.partial(_zdt, 2)}.get(name)


def _zdt(power: float, x: Array) -> Array:
    f = x[:, :2].copy()
    g = 1 + 9.0 / (x.shape[1] - 1) * np.add.reduce(x[:, 1:], axis=1)
    f[:, 1] = g * (1 - np.power(x[:, 0] / g, power))
    return f


def _dtlz2(positions: int, x: Array) -> Array:
    return on_sphere(x[:, :positions], np.add.reduce(np.square(x[:, positions:] - 0.5), axis=1))


def on_sphere(position: Array, g: Array, alpha: float = 1) -> Array:
    """The shape of DTLZ2 to DTLZ6. pymoo's own is quadratic in the objectives."""
    angles = (position if alpha == 1 else position**alpha).T * (np.pi / 2)
    f, radius = np.empty((len(g), len(angles) + 1)), 1 + g
    for place, (sine, cosine) in enumerate(zip(np.sin(angles), np.cos(angles), strict=True)):
        f[:, -1 - place] = radius * sine
        radius *= cosine
    f[:, 0] = radius
    return f
