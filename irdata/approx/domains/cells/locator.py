"""Whether points lie in a region of cells, and how far outside they are."""

import math
from functools import cached_property

import numpy as np
from scipy import ndimage

from irdata.approx import checks
from irdata.approx.checks import Array
from irdata.approx.domains.cells.cells import Cells
from irdata.approx.domains.cells.raster import Raster
from irdata.approx.domains.cells.strands import batches, distance_to, height, height_range, ranges


class Locator:
    """A raster settles most points. Those near the boundary are compared with the edges."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._raster = Raster.over(cells, min(max(256, 4 * math.isqrt(cells.left.size)), 1024))
        starts, stops, following = cells.walk
        upright = stops != starts[following]
        # The chords of the strands, then the vertical edges.
        self._starts = np.append(starts, stops[upright])
        self._stops = np.append(stops, starts[following][upright])
        square, self._edges = self._edges_by_square()
        self._first_edge = np.searchsorted(square, np.arange(self._raster.side**2 + 1))
        self._near = np.diff(self._first_edge) > 0
        self._touched = self._raster.touched(cells)
        self._solid = self._touched.ravel() & ~self._near

    def overshoot(self, points: Array) -> Array:
        result = np.zeros(points.shape[1])
        for part in checks.blocks(result.size, 8 * checks.IN_CACHE):
            x, y = points[:, part]
            square = self._raster.line_of(x, 0) * self._raster.side + self._raster.line_of(y, 1)
            doubt = np.flatnonzero(~self._solid[square])
            near = self._near[square[doubt]]
            far, near = doubt[~near], doubt[near]
            if far.size:
                result[part][far] = self._rough_distance(x[far], y[far], square[far])
            near = near[~self._inside(x[near], y[near])]
            if near.size:
                result[part][near] = self._distance(x[near], y[near], square[near])
        return result

    def _edges_by_square(self) -> tuple[Array, Array]:
        """Pairs of a square and an edge that passes through it or a neighbour, by square."""
        raster, (left, right, graphs, _, snap) = self._raster, self._cells.strands
        edge, column, start, stop = raster.columns(left, right)
        bottom, top = height_range(graphs[:, edge], start, stop, snap)
        low, high = np.sort([self._starts[left.size :], self._stops[left.size :]], axis=0)
        edge = np.append(edge, np.arange(left.size, self._starts.size))
        column = np.append(column, raster.line_of(low.real, 0))
        bottom, top = np.append(bottom, low.imag), np.append(top, high.imag)
        k, row = ranges(raster.line_of(bottom, 1) - 1, raster.line_of(top, 1) + 2)
        square = (column[k] + np.array([[-1], [0], [1]])) * raster.side + row
        pairs = np.sort(square * self._starts.size + edge[k], axis=None)
        return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], self._starts.size)

    @cached_property
    def _slabs(self) -> tuple[Array, Array, Array]:
        """The x of all sides of cells, where each slab starts in a list of cells, and that list."""
        cells = self._cells
        cuts = np.union1d(cells.left, cells.right)
        cell, slab = ranges(np.searchsorted(cuts, cells.left), np.searchsorted(cuts, cells.right))
        floor = np.empty(cell.size)
        for part in checks.blocks(cell.size, 1_000_000):
            middle = (cuts[slab[part]] + cuts[slab[part] + 1]) / 2
            floor[part] = height(cells.lower[:, cell[part]], middle)
        first = np.append(0, np.bincount(slab, minlength=cuts.size).cumsum())
        return cuts, first, cell[np.lexsort((floor, slab))].astype(np.int32)

    def _inside(self, x: Array, y: Array) -> Array:
        """Bisect each point's slab for the last cell that starts below it."""
        cells, (cuts, first, stacked) = self._cells, self._slabs
        slab = np.maximum(np.searchsorted(cuts, x, side="right") - 1, 0)
        low, count = first[slab], first[slab + 1] - first[slab]
        while count.max(initial=0) > 1:
            half = count // 2
            above = y >= height(cells.lower[:, stacked.take(low + half, mode="clip")], x)
            low, count = low + above * half, count - half
        k = stacked.take(low, mode="clip")
        between = (height(cells.lower[:, k], x) <= y) & (y <= height(cells.upper[:, k], x))
        return between & (cells.left[k] <= x) & (x <= cells.right[k])

    def _distance(self, x: Array, y: Array, square: Array) -> Array:
        left, right, graphs, _, _ = self._cells.strands
        first, stop = self._first_edge[square], self._first_edge[square + 1]
        result = np.empty(x.size)
        for part in batches(stop - first, 200_000):
            point, k = ranges(first[part], stop[part])
            edge, z = self._edges[k], (x[part] + 1j * y[part])[point]
            offset, chord = z - self._starts[edge], self._stops[edge] - self._starts[edge]
            distance = abs(offset - (offset / chord).real.clip(0, 1) * chord)
            curved = (edge < left.size) & (graphs[4].take(edge, mode="clip") != 0)
            arc, z = edge[curved], z[curved]
            distance[curved] = np.minimum(
                distance_to(graphs[:, arc], left[arc], right[arc], z.real, z.imag),
                np.minimum(abs(z - self._starts[arc]), abs(z - self._stops[arc])),
            )
            result[part] = np.minimum.reduceat(distance, np.flatnonzero(np.diff(point, prepend=-1)))
        return result

    @cached_property
    def _square_distances(self) -> Array:
        return ndimage.distance_transform_edt(~self._touched, sampling=self._raster.step).ravel()

    def _rough_distance(self, x: Array, y: Array, square: Array) -> Array:
        (left, bottom), (right, top) = self._cells.box
        beyond = np.maximum(np.maximum(left - x, x - right), np.maximum(bottom - y, y - top))
        return np.maximum(self._square_distances[square], beyond)
