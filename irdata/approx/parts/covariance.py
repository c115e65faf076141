"""The covariance of a fit's coefficients, held as its square root."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from irdata.approx.bases.basis import Basis
from irdata.approx.checks import Array, blocks


class Scatter:
    """Noise from one set of measurements: column k's coefficients err by ``noise[k] * root @ z``.

    The entries of z are independent, of unit variance. The root may be a function that gives it,
    so that a fit pays for error bars only when they are asked for. A local part makes up for
    much of that error, and leaves the share `uncorrected[k]` of it in the values.
    """

    def __init__(
        self, root: Array | Callable[[], Array], noise: Array, uncorrected: Array | None = None
    ) -> None:
        self._source, self.noise = root, noise
        self.uncorrected = np.ones(noise.shape) if uncorrected is None else uncorrected

    @cached_property
    def root(self) -> Array:
        source = self._source
        self._source = root = source() if callable(source) else source
        return root

    def __reduce__(self) -> tuple[Any, ...]:
        return Scatter, (self.root, self.noise, self.uncorrected)

    def scaled(self, factors: Array) -> "Scatter":
        return Scatter(lambda: self.root, self.noise * abs(factors), self.uncorrected)

    def mapped(self, linear: Callable[[Array], Array]) -> "Scatter":
        """After a linear map of the coefficients."""
        return Scatter(lambda: linear(self.root), self.noise, self.uncorrected)

    def corrected(self, uncorrected: Array | None) -> "Scatter":
        """Beside a local part that leaves this share; None is for none."""
        return Scatter(lambda: self.root, self.noise, uncorrected)


def _in_quadrature(scatters: tuple[Scatter, ...], lengths: list[Array]) -> Array:
    errors = [own[:, None] * part.noise for part, own in zip(scatters, lengths, strict=True)]
    return np.hypot.reduce(errors)


def coefficient_errors(scatters: tuple[Scatter, ...], size: int) -> Array:
    """By (mode, column)."""
    lengths = [np.linalg.norm(part.root, axis=1) for part in scatters]
    return _in_quadrature(scatters, [np.pad(own, (0, size - own.size)) for own in lengths])


def value_errors(scatters: tuple[Scatter, ...], basis: Basis, points: Array) -> Array:
    """By (point, column)."""
    lengths = np.empty((len(scatters), points.shape[1]))
    for block in blocks(points.shape[1], basis.block):
        rows = basis.matrix(points[:, block])
        for part, own in zip(scatters, lengths, strict=True):
            own[block] = np.linalg.norm(part.root.T @ rows[: len(part.root)], axis=0)
    return _in_quadrature(tuple(part.scaled(part.uncorrected) for part in scatters), list(lengths))
