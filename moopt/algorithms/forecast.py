"""What models of the scored rows expect of other rows."""

import numpy as np
from scipy.special import ndtr, ndtri

from moopt.algorithms.gaussian_process import GaussianProcess
from moopt.core.arrays import Array, Rng
from moopt.core.population import Population
from moopt.core.space import Space
from moopt.core.variables import Choice, Permutation

DRAWS = 16
_MOST_OPTIONS = 24
_MOST_CONSTRAINTS = 8
_LEAST_ROWS = 3


class Forecast:
    """A model for each objective, for each constraint that was ever broken, and for failure.

    `amounts` has the signed amounts of the constraints, with NaN where they are not known.
    """

    def __init__(self, space: Space, rows: Population, amounts: Array, rng: Rng) -> None:
        self._space = space
        u, scored = features(space, rows.x), np.isfinite(rows.violation)
        self._objectives = [GaussianProcess(u[scored], y) for y in rows.f[scored].T]
        self._limits = [
            GaussianProcess(u[known], y[known], warped=False)
            for y in _limits(rows.violation, amounts)
            if np.count_nonzero(known := np.isfinite(y)) >= _LEAST_ROWS
        ]
        quantiles = ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
        self._draws = rng.permuted(np.tile(quantiles, (len(self._objectives), 1)), axis=1)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """Draws of the objectives, as (row, draw, objective), and the chance to be feasible."""
        u = features(self._space, x)
        f, chances = np.empty((len(x), DRAWS, len(self._objectives))), np.ones(len(x))
        for at, model in enumerate(self._objectives):
            mean, deviation = model.predict(u)
            f[:, :, at] = model.warp.undo(mean[:, None] + deviation[:, None] * self._draws[at])
        for model in self._limits:
            mean, deviation = model.predict(u)
            margin = -mean / deviation
            # The long tail still ranks rows that are all far from feasible.
            chances *= np.maximum(ndtr(margin), 1e-3 / (1.0 + np.abs(margin)))
        return f, chances

    def downhill(self, x: Array, rng: Rng) -> Array:
        """For each row, the way down a random blend of the objectives, in shares of each range.

        Only the entries of real and integer variables mean anything.
        """
        u = features(self._space, x)
        slopes = np.array([model.slopes(u)[:, : x.shape[1]] for model in self._objectives])
        slopes /= np.linalg.norm(slopes, axis=2, keepdims=True) + 1e-300
        weights = rng.dirichlet(np.full(len(slopes), 0.5), len(x))
        return -np.einsum("ro,orc->rc", weights, slopes)


def features(space: Space, x: Array) -> Array:
    """A column from 0 to 1 for each variable, and then one for each option of a choice."""
    u = (x - space.low) / np.maximum(space.high - space.low, 1e-300)
    options = []
    for block in space.blocks:
        if block.kind is Permutation:  # each item's place
            u[:, block.columns] = x[:, block.columns].argsort(axis=1) / len(block.columns)
        elif block.kind is Choice:
            for column in block.columns[block.high > 1]:
                count = min(int(space.high[column]) + 1, _MOST_OPTIONS)
                options.append(0.7 * (x[:, column, None] % count == np.arange(count)))
                u[:, column] = 0.0
    return np.hstack([u, *options])


def _limits(violation: Array, amounts: Array) -> list[Array]:
    """Values that should be at most 0, with NaN for rows that say nothing about them."""
    scored = np.isfinite(violation)
    # What fails never loses its promise, so a failure weighs more than a success.
    limits = [] if scored.all() else [np.where(scored, -1.0, 6.0)]
    broken = scored & (violation > 0)
    if not broken.any():
        return limits
    amounts = np.where(scored[:, None], amounts, np.nan)
    if 2 * np.count_nonzero((amounts[broken] > 0).any(axis=1)) < np.count_nonzero(broken):
        # Only the total is known. It is flat where feasible, so a step marks the border.
        total = np.log1p(violation / np.median(violation[broken]))
        return [*limits, np.where(scored, np.where(broken, total + 0.2, -0.5), np.nan)]
    often = np.count_nonzero(amounts > 0, axis=0)
    columns = amounts.T[np.argsort(-often, kind="stable")[: np.count_nonzero(often)]]
    sizes = [np.median(np.abs(y[np.abs(y) > 0])) for y in columns]
    each = [np.arcsinh(y / (3 * size)) for y, size in zip(columns, sizes, strict=True)]
    if len(each) > _MOST_CONSTRAINTS:
        each[_MOST_CONSTRAINTS - 1 :] = [np.max(each[_MOST_CONSTRAINTS - 1 :], axis=0)]
    return limits + each
