"""The design matrix A: from coefficients to what each channel observes at the points."""

import functools

import numpy as np

from irdata.approx.bases.basis import Basis, Moments
from irdata.approx.checks import Array
from irdata.approx.solver.points import Points
from irdata.approx.solver.sources import Chunk, add_each


def _moments(basis: Basis, chunk: Chunk) -> tuple[Moments, ...]:
    """Channels with the same weights share them."""
    weights = [None] if chunk.weights is None else chunk.weights.T
    return tuple(basis.moments(chunk.points, own) for own in weights)


class Design:
    """A slope is the value of the differentiated coefficients, so all channels share one basis.

    Modes that are not `active` have no part. Without values the constant is among them.
    """

    def __init__(self, basis: Basis, points: Points, active: Array | None = None) -> None:
        self.channels, self.length = points.channels, points.slope_length
        self.basis = basis.suited_to(points.count, points.columns * len(self.channels))
        self.active = np.ones(basis.size, bool) if active is None else active.copy()
        self.active[0] &= points.has_values

    def _masked(self, rows: Array) -> Array:
        return rows if self.active.all() else rows * self.active[: len(rows), None]

    def _through(self, channel: int, columns: Array, transpose: bool = False) -> Array:
        if not channel:
            return columns
        derivative = self.basis.derivatives[channel - 1]
        return self.length * ((derivative.T if transpose else derivative) @ columns)

    def lift(self, coefficients: Array) -> Array:
        """Coefficients whose values are the observations, with columns by (channel, column)."""
        full = np.pad(
            self._masked(coefficients), ((0, self.basis.size - len(coefficients)), (0, 0))
        )
        return np.hstack([self._through(channel, full) for channel in self.channels])

    def lower(self, sums: Array) -> Array:
        """The transpose of `lift`."""
        parts = zip(self.channels, np.hsplit(sums, len(self.channels)), strict=True)
        return self._masked(
            np.sum([self._through(*part, transpose=True) for part in parts], axis=0)
        )

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        """By (point, channel, column)."""
        values = self.basis.evaluate(self.lift(coefficients), points)
        return values.reshape(len(values), len(self.channels), coefficients.shape[1])

    def rows(self, points: Array, degree: int | None = None) -> Array:
        """Aᵀ up to a degree, with columns by (point, channel)."""
        degree = self.basis.degree if degree is None else degree
        if self.channels == (0,):
            return self._masked(self.basis.truncated(degree).matrix(points))
        values, size = self.basis.matrix(points), self.basis.count(degree)
        parts = [self._through(channel, values, transpose=True)[:size] for channel in self.channels]
        return self._masked(np.stack(parts, axis=2).reshape(size, -1))

    def gram(self, points: Points) -> Array:
        """AᵀWA in Fortran order. Only its upper triangle counts."""
        visit = functools.partial(_moments, self.basis)
        grams = [self.basis.gram(moments) for moments in points.reduce(visit, add_each)]
        if self.channels == (0,):
            (total,) = grams
        else:
            grams = [np.triu(gram) + np.triu(gram, 1).T for gram in grams]
            total = np.zeros(grams[0].shape).T
            for place, channel in enumerate(self.channels):
                half = self._through(channel, grams[place % len(grams)], transpose=True)
                total += self._through(channel, np.ascontiguousarray(half.T), transpose=True).T
        total[~self.active] = total[:, ~self.active] = 0
        return total
