"""Kriging on small patches of points, with one family of kernels and a linear drift."""

import math
from typing import NamedTuple

import numpy as np

from irdata.approx.checks import Array


class Kernel(NamedTuple):
    """The generalised covariance (d² + rounding²)^(power / 2), with white noise.

    The defaults give the thin-plate spline. A lower `power` is rougher, and `rounding` makes the
    surface smooth below that distance. `noise` is relative to the variance of a point about the
    mean of four neighbours at unit distance. `stretch` and `shear` are the logarithm of the
    anisotropy along the axes and along the diagonals.
    """

    power: float = 2.0
    rounding: float = 0.0
    noise: float = 1e-6
    stretch: float = 0.0
    shear: float = 0.0

    def between(self, first: Array, second: Array) -> Array:
        """The covariances (P, m, n) of points (P, m, 2) and (P, n, 2)."""
        size = math.hypot(self.stretch, self.shear)
        generator = np.array([[self.stretch, self.shear], [self.shear, -self.stretch]])
        metric = math.cosh(size / 2) * np.eye(2) + generator * math.sinh(size / 2) / (size or 1)
        first, second = first @ metric, second @ metric
        # One product gives |a|² - 2 a·b + |b|², several times as fast as the differences do.
        left = np.dstack([first, (first**2).sum(axis=2), np.ones(first.shape[:2])])
        right = np.dstack([-2 * second, np.ones(second.shape[:2]), (second**2).sum(axis=2)])
        covariances = self._profile(left @ np.ascontiguousarray(right.mT))
        covariances /= self._profile(np.array([0.0, 1, 2, 4])) @ [1.25, -2, 0.5, 0.25]
        return covariances

    def _profile(self, squares: Array) -> Array:
        """Overwrites the squared distances. The floor is above their rounding errors."""
        np.maximum(squares, 1e-10, out=squares)
        squares += self.rounding**2
        if self.power == 2:
            return np.multiply(squares, np.log(squares), out=squares)
        return np.power(squares, self.power / 2, out=squares)


class Patches:
    """P sets of n points, as offsets (P, n, 2) from each patch's centre, with weights (P, n)."""

    def __init__(self, offsets: Array, weights: Array) -> None:
        self.offsets, self.weights = offsets, weights
        self._mean = offsets.mean(axis=1, keepdims=True)
        spreads, axes = principal_axes(offsets)
        # Points on a line say nothing of the slope across it.
        self._is_known = spreads > 1e-2 * spreads[:, 1:]
        self._axes = axes * (self._is_known / np.where(self._is_known, spreads, 1))[:, None]

    def _drift(self, offsets: Array) -> Array:
        return np.dstack([(offsets - self._mean) @ self._axes, np.ones(offsets.shape[:2])])

    def solve(self, kernel: Kernel, values: Array) -> tuple[Array, Array]:
        """Coefficients (P, n + 3, k) for values (P, n, k), and the inverse's diagonal (P, n)."""
        patches, count, columns = values.shape
        own, slopes = np.arange(count), count + np.arange(2)
        system = np.zeros((patches, count + 3, count + 3))
        system[:, :count, :count] = kernel.between(self.offsets, self.offsets)
        system[:, own, own] += kernel.noise / self.weights
        system[:, :count, count:] = self._drift(self.offsets)
        system[:, count:, :count] = system[:, :count, count:].mT
        system[:, slopes, slopes] = ~self._is_known
        sides = np.zeros((patches, count + 3, columns + count))
        sides[:, :count, :columns] = values
        sides[:, own, columns + own] = 1
        solution = np.linalg.solve(system, sides)
        return solution[..., :columns], solution[:, own, columns + own]

    def predict(self, kernel: Kernel, coefficients: Array, offsets: Array) -> Array:
        """The values (P, m, k) at offsets (P, m, 2)."""
        local = kernel.between(offsets, self.offsets) @ coefficients[:, :-3]
        return local + self._drift(offsets) @ coefficients[:, -3:]


def left_out(coefficients: Array, diagonal: Array) -> Array:
    """Each point's error when it is left out; 0 for one that the drift cannot do without."""
    return np.divide(
        coefficients, diagonal, out=np.zeros_like(coefficients), where=diagonal > 1e-13
    )


def principal_axes(offsets: Array) -> tuple[Array, Array]:
    """Each patch's standard deviations (P, 2), the lesser first, and their directions."""
    centred = offsets - offsets.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred.mT @ centred / offsets.shape[1])
    return np.sqrt(variances.clip(0)), axes
