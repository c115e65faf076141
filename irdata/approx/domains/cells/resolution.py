"""How few Gauss nodes a small cell needs.

A polynomial of degree n that is bounded on an interval varies no faster than cos nθ, where the
distance from the end is R (1 - cos θ). In a region, take for that distance the one to the
boundary, and for R the radius up to which discs of every size fit nearby. So thin parts and
small pieces, on which a polynomial can do anything, keep all their nodes. Holes that are smaller
than a square of the raster do not count: a polynomial cannot grow much within one.
"""

import numpy as np
from scipy import ndimage
from scipy.special import jv

from irdata.approx.checks import Array
from irdata.approx.domains.cells.cells import Cells
from irdata.approx.domains.cells.raster import Raster
from irdata.approx.domains.cells.strands import height

_BLUR = 1.5  # squares by which the raster overstates a distance


def nodes_needed(cells: Cells, degree: int, side: int) -> Array:
    """For each cell the counts along x and along y, judged on a raster of this side."""
    raster = Raster.over(cells, side)
    touched = raster.touched(cells)
    depth = ndimage.distance_transform_edt(touched).astype(np.float32) - _BLUR
    first = np.array([raster.line_of(cells.left, 0), raster.line_of(cells.heights[0], 1)])
    last = np.array([raster.line_of(cells.right, 0), raster.line_of(cells.heights[1], 1)])
    radius = np.where(touched, _thickness(depth), np.inf)
    depth, radius = _least(np.array([depth.clip(0), radius]), first, last).astype(float)

    def angle(distance: Array) -> Array:
        share = distance / np.maximum(radius, 1e-9)
        return np.arccos(1 - np.minimum(share, 1)) + np.maximum(share - 1, 0)

    phase = degree * (angle(depth + _lengths(cells, raster.step)) - angle(depth)) / 2
    return np.where(radius > 0, _gauss_count(phase, degree), 2 * degree)


def _thickness(depth: Array) -> Array:
    """The radius up to which a disc of every size has its centre within a diameter or so."""
    thickness, passed, radius = np.zeros_like(depth), np.ones(depth.shape, bool), 2.0
    while radius <= depth.max():
        passed &= ndimage.maximum_filter(depth >= radius, 2 * round(1.5 * radius + _BLUR) + 1)
        thickness[passed] = radius
        radius *= 2**0.5
    return thickness


def _least(fields: Array, first: Array, last: Array) -> Array:
    """The least of each field over each block of squares, from tables of doubling blocks."""
    result = np.empty((len(fields), first.shape[1]), fields.dtype)
    levels = np.log2(last - first + 1).astype(int)
    second = last + 1 - 2**levels
    for i in range(levels[0].max() + 1):
        table = fields
        for j in range(levels[1, levels[0] == i].max(initial=-1) + 1):
            own = (levels[0] == i) & (levels[1] == j)
            ends = first[:, own], second[:, own]
            result[:, own] = np.min([table[:, a[0], b[1]] for a in ends for b in ends], axis=0)
            table = np.minimum(table[:, :, : -(2**j)], table[:, :, 2**j :])
        fields = np.minimum(fields[:, : -(2**i)], fields[:, 2**i :])
    return result


def _lengths(cells: Cells, step: Array) -> Array:
    """Of the longer of a cell's lower and upper side, and of its height, in squares."""
    width = (cells.right - cells.left) / step[0]
    rise = abs(cells.ends[1].imag - cells.ends[0].imag).reshape(2, -1).max(axis=0) / step[1]
    own = cells.curved
    x = np.linspace(cells.left[own], cells.right[own], 5)
    steps = [np.diff(height(graphs[:, own], x), axis=0) for graphs in (cells.lower, cells.upper)]
    rise[own] = 4 * np.abs(steps).max(axis=(0, 1)) / step[1]
    return np.array([np.hypot(width, rise), cells.tallest / step[1]])


def _gauss_count(phase: Array, degree: int) -> Array:
    """The nodes that integrate cos(phase s) over |s| < 1: n of them leave about J_2n(phase)."""
    counts = np.arange(3, degree + 4)
    low, high = np.zeros(counts.size), 2.0 * counts
    for _ in range(24):
        middle = (low + high) / 2
        low, high = np.where(jv(2 * counts, middle) < 1e-15, [middle, high], [low, middle])
    return counts[0] + np.searchsorted(low, phase)
