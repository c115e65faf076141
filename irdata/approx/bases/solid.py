"""Orthonormal polynomials of the solids, in closed form.

A mode is a product with a factor for each coordinate: an orthogonal polynomial in one variable,
whose weight depends on the degree of the factors before it. On the box these are Legendre's, and
on the simplex Jacobi's. On the round solids they are solid harmonics times a polynomial in ρ².
A mode costs a few operations at each point, and keeps its digits at any degree.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr_multiply, solve_triangular
from scipy.special import roots_jacobi

from irdata.approx.bases.basis import Basis, Matrix
from irdata.approx.bases.indexing import modes
from irdata.approx.checks import Array, blocks
from irdata.approx.domains.cubature import gauss
from irdata.approx.domains.solids import Box, Round, Solid

_STEP = 1e-100  # along the imaginary axis, which differentiates a polynomial to rounding


class Level(NamedTuple):
    """The k-th factor after those of degree s is h^k p_k(t / h), a polynomial in t and h.

    p_(k+1) = ((t - means[k, s] h) p_k - norms[k, s] h² p_(k-1)) / norms[k + 1, s], and p_0 is
    1 / norms[0, s]. `before`, `own` and `degrees` list each product so far, by rising degree.
    """

    means: Array
    norms: Array
    before: Array
    own: Array
    degrees: Array


def _recurrence(nodes: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """Stieltjes' procedure for `count` polynomials; a row of nodes and weights for each s."""
    means, norms = np.empty((2, count, len(weights)))
    current, previous = np.sqrt(weights), np.zeros_like(weights)
    for k in range(count):
        norms[k] = np.linalg.norm(current, axis=1)
        current = current / norms[k, :, None]
        means[k] = (current**2 * nodes).sum(axis=1)
        current, previous = (
            (nodes - means[k, :, None]) * current - norms[k, :, None] * previous,
            current,
        )
    return means, norms


def _measure(solid: Solid, axis: int, degree: int) -> tuple[Array, Array]:
    """Nodes in t / h, and for each s the weights: those of s = 0 add up to 1."""
    d, count, s = solid.dimensions, degree + 2, np.arange(degree + 1)[:, None]
    if isinstance(solid, Box):
        t, weights = gauss(count, -1, 1)
        square = np.ones(count)
    elif not isinstance(solid, Round):
        t, weights = roots_jacobi(count, axis, 0)
        square = ((1 - t) / 2) ** 2
    elif axis == 0:  # the two points of the sphere in one dimension
        t, weights, square = np.array([-1.0, 1.0]), np.ones(2), np.ones(2)
    elif axis < d:
        t, weights = roots_jacobi(count, axis / 2 - 1, axis / 2 - 1)
        square = (1 - t) * (1 + t)
    else:
        radii, weights = gauss(count + d // 2, solid.hole, 1)
        t, weights, square = radii**2, weights * radii ** (d - 1), radii**2
    return t, weights / weights.sum() * square**s


class SolidBasis(Basis):
    domain: Solid

    def __init__(self, domain: Solid, degree: int) -> None:
        super().__init__(domain, degree)
        is_round, d = isinstance(domain, Round), domain.dimensions
        self.levels: list[Level] = []
        degrees = np.zeros(1, int)
        for axis in range(d + is_round):
            stride = 2 if axis == d else 1
            count = (min(1, degree) if is_round and not axis else degree // stride) + 1
            total = degrees[:, None] + stride * np.arange(count)
            before, own = np.nonzero(total <= degree)
            order = np.argsort(total[before, own], kind="stable")
            before, own = before[order], own[order]
            recurrence = _recurrence(*_measure(domain, axis, degree), count)
            self.levels.append(Level(*recurrence, before, own, degrees[before]))
            degrees = total[before, own]

    def truncated(self, degree: int) -> Basis:
        return self if degree == self.degree else SolidBasis(self.domain, degree)

    def _variables(self, local: Array) -> list[tuple[Array, Array | float, Array | float]]:
        """t, h and h² of each level. Where the weight is symmetric, h itself has no part."""
        if isinstance(self.domain, Box):
            return [(t, 0.0, 1.0) for t in local]
        if isinstance(self.domain, Round):
            squares = np.cumsum(local * local, axis=0)
            return [
                *((t, 0.0, s) for t, s in zip(local, squares, strict=True)),
                (squares[-1], 1.0, 1.0),
            ]
        heights = 1 - local.sum(axis=0) + np.cumsum(local, axis=0)
        return [(2 * t - h, h, h * h) for t, h in zip(local, heights, strict=True)]

    def matrix(self, points: Array) -> Array:
        local = self.domain.frame.to_local(points)
        rows = np.ones((1, local.shape[1]), local.dtype)
        for level, (t, h, square) in zip(self.levels, self._variables(local), strict=True):
            top = int(level.degrees.max()) + 1
            means, norms = level.means[:, :top, None], level.norms[:, :top, None]
            factors = np.empty((len(means), top, t.size), local.dtype)
            factors[0] = 1 / norms[0]
            for k in range(1, len(means)):
                s = slice(self.degree - k + 1)
                new = (t - means[k - 1, s] * h) * factors[k - 1, s]
                if k > 1:
                    new -= norms[k - 1, s] * square * factors[k - 2, s]
                np.divide(new, norms[k, s], out=factors[k, s])
            rows = rows[level.before]
            rows *= factors[level.own, level.degrees]
        return rows

    def _slopes(self, points: Array, reduce: Callable[[Array], Array]) -> Array:
        steps = 1j * _STEP * self.domain.size * np.eye(len(points))[:, :, None]
        return (
            np.array([reduce(self.matrix(points + step).imag) for step in steps]) / abs(steps).max()
        )

    def gradient(self, coefficients: Array, points: Array) -> Array:
        slopes = np.empty((*points.shape, coefficients.shape[1]))
        for part in blocks(points.shape[1], self.block):
            slopes[:, part] = self._slopes(points[:, part], lambda rows: rows.T @ coefficients)
        return slopes

    @cached_property
    def derivatives(self) -> list[Matrix]:
        """By least squares at points spread as the modes' squares are, so that few suffice."""
        points = self.domain.fine_grid(self.degree, 3)
        parts = blocks(points.shape[1], self.block)
        density = np.concatenate([(self.matrix(points[:, p]) ** 2).sum(axis=0) for p in parts])
        rng = np.random.default_rng(0)
        kept = np.argsort(rng.exponential(size=density.size) / density)[: 4 * self.size + 20]
        points, scale = points[:, kept], 1 / np.sqrt(density[kept])
        slopes = np.vstack(list(self._slopes(points, lambda rows: rows * scale)))
        image, triangle = qr_multiply((self.matrix(points) * scale).T, slopes)
        n, _ = modes(self.degree, len(points))
        lower = n[:, None] < n
        return [solve_triangular(triangle, part.T * lower) for part in np.split(image, len(points))]
