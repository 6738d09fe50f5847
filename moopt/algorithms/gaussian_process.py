"""A Gaussian process with a Matérn 5/2 kernel, small enough to fit anew for every batch.

A library's fit takes a second where this takes milliseconds: a few steps by the gradient's sign,
on a part of the rows, find a length for each feature, the noise, and how to warp the values.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from moopt.core.arrays import Array

_STEPS = 10
_MOST_TUNING_ROWS = 96
_LENGTH_DEVIATION = 1.5
_LEAST_LOG_NOISE = -16.0
_LARGEST = 1e100  # its square must not overflow
_OFFSETS = np.array([1.0, 0.1, 0.01])


@dataclass(frozen=True)
class Warp:
    """The logarithm of the distance from `floor`, which tames a long tail; without one, nothing."""

    floor: float | None = None

    def apply(self, y: Array) -> Array:
        return y if self.floor is None else np.log(y - self.floor)

    def undo(self, z: Array) -> Array:
        return z if self.floor is None else np.exp(np.minimum(z, 200.0)) + self.floor


class GaussianProcess:
    """`u` has features of about unit range. The first rows should be the ones that matter most."""

    def __init__(self, u: Array, y: Array, warped: bool = True) -> None:
        y = y.clip(-_LARGEST, _LARGEST)
        gaps = y - y.min()
        usual = np.median(gaps[gaps > 0]) if gaps.any() and warped else 0.0
        floors = y.min() - usual * _OFFSETS
        warps = [Warp(), *(Warp(floor) for floor in floors if floor < y.min())]
        z = np.column_stack([warp.apply(y) for warp in warps])
        means, deviations = z.mean(axis=0), z.std(axis=0) + 1e-150
        stretches = np.log(deviations) + np.append(0.0, means[1:])
        z = (z - means) / deviations
        part = np.linspace(0, len(u) - 1, min(len(u), _MOST_TUNING_ROWS)).astype(np.int64)
        self._scales, noise, best = _tune(u[part], z[part], stretches)
        self.warp, self._mean, self._deviation = warps[best], means[best], deviations[best]
        self._u = u * self._scales
        factor = _cholesky(_matern(squared_distances(self._u, self._u))[0], noise)
        self._whiten = lapack.dtrtri(factor, lower=1)[0]
        white = self._whiten @ z[:, best]
        self._weights, self._variance = white @ self._whiten, white @ white / len(u) + 1e-12

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The mean and the deviation of the warped value."""
        near = _matern(squared_distances(u * self._scales, self._u))[0]
        white = near @ self._whiten.T
        unknown = np.maximum(1.0 - np.einsum("ij,ij->i", white, white), 1e-12)
        mean = self._mean + self._deviation * (near @ self._weights)
        return mean, self._deviation * np.sqrt(self._variance * unknown)

    def slopes(self, u: Array) -> Array:
        """The gradient of the mean, in deviations of the warped value."""
        u = u * self._scales
        pulls = _matern(squared_distances(u, self._u), slope=True)[1] * self._weights
        return (pulls @ self._u - pulls.sum(axis=1, keepdims=True) * u) * self._scales


def squared_distances(a: Array, b: Array) -> Array:
    table = (-2.0 * a) @ b.T
    table += np.einsum("ij,ij->i", a, a)[:, None]
    table += np.einsum("ij,ij->i", b, b)
    return np.maximum(table, 0.0, out=table)


def _matern(squares: Array, slope: bool = False) -> tuple[Array, Array]:
    """Correlations and, if asked, minus twice their derivative by the squared distance."""
    r = np.sqrt(squares)
    decay = np.exp(-r)
    r += 1.0
    r *= decay
    decay *= squares
    decay *= 1 / 3
    decay += r
    return decay, r / 3 if slope else r


def _cholesky(correlations: Array, noise: float) -> Array:
    while True:
        factor, failed = lapack.dpotrf(correlations + noise * np.eye(len(correlations)), lower=1)
        if not failed:
            return np.asarray(factor)
        noise *= 100


def _tune(u: Array, z: Array, stretches: Array) -> tuple[Array, float, int]:
    """The likeliest reciprocal lengths, noise and column of `z`, by resilient propagation."""
    usual = np.log(2.5 / np.sqrt(u.shape[1]))
    logs = np.append(np.full(u.shape[1], usual), -7.0)
    steps, before = np.append(np.full(u.shape[1], 0.4), 1.5), np.zeros(len(logs))
    best = 0
    for _ in range(_STEPS):
        scaled, noise = u * np.exp(logs[:-1]), np.exp(logs[-1])
        correlations, slopes = _matern(squared_distances(scaled, scaled), slope=True)
        whiten = lapack.dtrtri(_cholesky(correlations, noise), lower=1)[0]
        white = whiten @ z
        variances = (white * white).mean(axis=0) + 1e-12
        best = int((np.log(variances) / 2 + stretches).argmin())
        weights = white[:, best] @ whiten
        surprise = np.outer(weights, weights / variances[best]) - whiten.T @ whiten
        slopes *= surprise
        by_length = (scaled * (slopes @ scaled)).sum(axis=0) - slopes.sum(axis=1) @ scaled**2
        by_length -= (logs[:-1] - usual) / _LENGTH_DEVIATION**2
        signs = np.sign(np.append(by_length, noise * np.trace(surprise) / 2 - 0.1))
        steps *= np.where(signs * before < 0, 0.5, 1.2)
        logs, before = logs + steps * signs, signs
        logs[-1] = np.clip(logs[-1], _LEAST_LOG_NOISE, 1.0)
    return np.exp(logs[:-1]), float(np.exp(logs[-1])), best
