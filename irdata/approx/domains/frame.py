"""Affine coordinates in which a domain has about unit size."""

import math
from typing import NamedTuple

import numpy as np

from irdata.approx.checks import Array


class Frame(NamedTuple):
    """A point is ``origin + axes @ local``, and `inverse` undoes `axes`."""

    origin: Array
    axes: Array
    inverse: Array

    @classmethod
    def of(cls, origin: Array, axes: Array) -> "Frame":
        return cls(origin, axes, np.linalg.inv(axes))

    @classmethod
    def turned(cls, center: tuple[float, float], a: float, b: float, angle: float) -> "Frame":
        """Stretched by a and b, then turned."""
        cos, sin = math.cos(angle), math.sin(angle)
        turn = np.array([[cos, -sin], [sin, cos]])
        return cls(np.array(center), turn * [a, b], (turn / [a, b]).T)

    def to_local(self, points: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.inverse @ (points - self.origin[:, None] if self.origin.any() else points)

    def from_local(self, local: Array) -> Array:
        return self.axes @ local + self.origin[:, None]

    def gradient_from_local(self, slopes: Array) -> Array:
        """The first axis of `slopes` is that of the coordinates."""
        with np.errstate(invalid="ignore"):
            return np.tensordot(self.inverse.T, slopes, 1)
