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
    so that a fit pays for error bars only when they are asked for.
    """

    def __init__(self, root: Array | Callable[[], Array], noise: Array) -> None:
        self._source, self.noise = root, noise

    @cached_property
    def root(self) -> Array:
        source = self._source
        self._source = root = source() if callable(source) else source
        return root

    def __reduce__(self) -> tuple[Any, ...]:
        return Scatter, (self.root, self.noise)

    def scaled(self, factors: Array) -> "Scatter":
        return Scatter(lambda: self.root, self.noise * abs(factors))

    def mapped(self, linear: Callable[[Array], Array]) -> "Scatter":
        """After a linear map of the coefficients."""
        return Scatter(lambda: linear(self.root), self.noise)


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
    return _in_quadrature(scatters, list(lengths))
