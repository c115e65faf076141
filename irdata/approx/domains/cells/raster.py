"""A coarse grid of squares over a region, and which of them its cells touch."""

from typing import NamedTuple

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.domains.cells.cells import Cells
from irdata.approx.domains.cells.strands import batches, height_range, ranges

_MARGIN = 3  # empty squares round the region


class Raster(NamedTuple):
    """`side` by `side` squares, indexed [column, row] and stretched to the region's box."""

    origin: Array
    step: Array
    side: int

    @classmethod
    def over(cls, cells: Cells, side: int) -> "Raster":
        low, high = cells.box
        step = np.maximum((high - low) / (side - 2 * _MARGIN), 8 * cells.tolerance)
        return cls(low - _MARGIN * step, step, side)

    def line_of(self, values: Array, axis: int) -> Array:
        """The column or the row; the outermost for what lies beyond, and for NaN."""
        with np.errstate(over="ignore"):
            scaled = (values - self.origin[axis]) * (1 / self.step[axis])
        return np.fmin(np.fmax(scaled, 0), self.side - 1).astype(np.intp)

    def columns(self, left: Array, right: Array) -> tuple[Array, Array, Array, Array]:
        """Cut ranges of x at the columns: whose each part is, its column, its left and right."""
        owner, column = ranges(self.line_of(left, 0), self.line_of(right, 0) + 1)
        start = self.origin[0] + column * self.step[0]
        ends = np.clip([start, start + self.step[0]], left[owner], right[owner])
        return owner, column, ends[0], ends[1]

    def touched(self, cells: Cells) -> Array:
        changes = np.zeros(self.side**2, int)
        for part in batches((cells.right - cells.left) / self.step[0] + 2):
            k, column, *span = self.columns(cells.left[part], cells.right[part])
            bottom, _ = height_range(cells.lower[:, part][:, k], span[0], span[1], cells.tolerance)
            _, top = height_range(cells.upper[:, part][:, k], span[0], span[1], cells.tolerance)
            for rows, change in ((self.line_of(bottom, 1), 1), (self.line_of(top, 1) + 1, -1)):
                changes += change * np.bincount(column * self.side + rows, minlength=changes.size)
        return changes.cumsum().reshape(self.side, self.side) > 0
