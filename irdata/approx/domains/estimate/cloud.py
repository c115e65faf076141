"""Planar points, with what every estimate needs of them."""

from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull

from irdata.approx.checks import EPS, Array

DIRECTIONS = 720

_SAMPLE = 20_000
_COLUMNS = 2048


class Cloud:
    """Points as complex numbers, and a frame in which they span about -1 to 1."""

    def __init__(self, x: Array, y: Array) -> None:
        z = x + 1j * y
        # Sorting many complex numbers is slow, and only many repeats matter then.
        if z.size <= _SAMPLE or np.unique(x + np.euler_gamma * y).size < z.size / 2:
            z = np.unique(z)
        if z.size < 3:
            raise ValueError(
                f"x and y have {z.size} distinct point(s), too few to estimate a domain; "
                "give at least 3, or give the domain in full"
            )
        self.z = z
        self.origin = complex(x.min() + x.max(), y.min() + y.max()) / 2
        outer = _outermost(z)
        self.unit = float(abs(outer - self.origin).max())
        local = self.to_frame(outer)
        across = (local / long_axis(local)).imag
        if np.ptp(across) < 1e-7 + 1e4 * EPS * abs(self.origin) / self.unit:
            raise ValueError(
                "the points lie on one line, up to rounding, so they show no domain; "
                "check that x and y are the right columns"
            )
        self.hull = outer[ConvexHull(as_rows(local)).vertices]
        rim = self.to_frame(self.hull)
        if rim.size > DIRECTIONS:
            turns = np.exp(2j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS)
            rim = rim[np.unique([(rim * turn).real.argmax() for turn in turns])]
        self.rim = rim  # enough of the hull to place a shape by, in the frame

    def to_frame(self, z: Array) -> Array:
        return (z - self.origin) / self.unit

    @cached_property
    def sample(self) -> Array:
        """Enough of the points to tell how they are spread."""
        if self.z.size <= _SAMPLE:
            return self.z
        return np.unique(np.random.default_rng(0).choice(self.z, _SAMPLE, replace=False))

    @property
    def hull_area(self) -> float:
        z = self.hull - self.origin
        return float((z.conj() * np.roll(z, -1)).imag.sum() / 2)


def as_rows(z: Array) -> Array:
    return np.column_stack([z.real, z.imag])


def long_axis(z: Array) -> complex:
    return complex(np.exp(0.5j * np.angle(((z - z.mean()) ** 2).sum())))


def _outermost(z: Array) -> Array:
    """Leave out each point that has higher and lower ones on both sides: it is in the hull."""
    x, width = z.real, np.ptp(z.real)
    if z.size <= _SAMPLE or not width:
        return z
    column = ((x - x.min()) / width * (_COLUMNS - 1)).astype(np.intp)
    kept = np.zeros(z.size, bool)
    for y in (z.imag.copy(), -z.imag):
        tops = np.full(_COLUMNS + 2, -np.inf)
        np.maximum.at(tops[1:], column, y)
        left, right = np.maximum.accumulate(tops), np.maximum.accumulate(tops[::-1])[::-1]
        kept |= y >= np.minimum(left[:-2], right[2:])[column]
    return z[kept]
