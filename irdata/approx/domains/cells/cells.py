"""A planar region as cells: each spans a range of x, between a lower and an upper graph."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from irdata.approx import checks
from irdata.approx.checks import Array
from irdata.approx.domains.cells.strands import Strands, arc_of, height, height_range, ranges
from irdata.approx.domains.edges import Edge, Segment

MAX_CELLS = 500_000


def check_cell_count(count: int) -> None:
    if count > MAX_CELLS:
        raise ValueError(
            f"the region is too ragged: it takes over {MAX_CELLS:,} cells, which is the limit; "
            "fill its smallest holes, or drop its smallest pieces"
        )


@dataclass(frozen=True, eq=False)
class Cells:
    """In the order of `left`. Cells that meet along a vertical line have the very same x there."""

    left: Array
    right: Array
    lower: Array
    upper: Array
    tolerance: float

    @cached_property
    def strands(self) -> Strands:
        """The lower sides of all cells, then the upper ones."""
        left, right = np.tile(self.left, 2), np.tile(self.right, 2)
        graphs, side = np.hstack([self.lower, self.upper]), np.repeat([1, -1], self.left.size)
        return Strands(left, right, graphs, side, self.tolerance)

    @cached_property
    def curved(self) -> Array:
        return (self.lower[4] != 0) | (self.upper[4] != 0)

    @cached_property
    def heights(self) -> tuple[Array, Array]:
        """The least and the greatest y of each cell."""
        span = self.left, self.right, self.tolerance
        return height_range(self.lower, *span)[0], height_range(self.upper, *span)[1]

    @cached_property
    def box(self) -> tuple[Array, Array]:
        bottom, top = self.heights
        return np.array([self.left.min(), bottom.min()]), np.array([self.right.max(), top.max()])

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The left and the right end of each strand, as complex numbers, which sort by x then y."""
        left, right, graphs, _, snap = self.strands
        return left + 1j * height(graphs, left, snap), right + 1j * height(graphs, right, snap)

    @cached_property
    def walk(self) -> tuple[Array, Array, Array]:
        """Where each strand starts and stops with the region on its left, and the next strand.

        On one vertical line, the k-th strand from below to stop is joined to the k-th to start.
        """
        starts, stops = np.where(self.strands.side > 0, self.ends, self.ends[::-1])
        following = np.empty(starts.size, int)
        following[np.argsort(stops, kind="stable")] = np.argsort(starts, kind="stable")
        return starts, stops, following

    def edges(self) -> list[Edge]:
        starts, stops, following = (array.tolist() for array in self.walk)
        graphs, snap = self.strands.graphs, self.tolerance
        continued = (graphs == graphs[:, self.walk[2]]).all(axis=0).tolist()
        curved, side = (graphs[4] != 0).tolist(), self.strands.side.tolist()
        edges: list[Edge] = []
        seen = bytearray(len(starts))
        for k in range(len(starts)):
            start = starts[k]
            while not seen[k]:
                seen[k], stop, after = True, stops[k], following[k]
                joined = abs(starts[after] - stop) <= snap
                if not (joined and continued[k] and side[k] == side[after] and not seen[after]):
                    if curved[k]:
                        edges.append(arc_of(graphs[:, k], start.real, stop.real, snap))
                    else:
                        edges.append(Segment((start.real, start.imag), (stop.real, stop.imag)))
                    start = starts[after]
                    if not joined:
                        edges.append(Segment((stop.real, stop.imag), (start.real, start.imag)))
                k = after
        return edges

    def pieces(self) -> int:
        """Cells that touch at a point only are not connected."""
        count = self.left.size
        (floor, ceiling), (low, high) = (ends.reshape(2, count) for ends in self.ends)
        order = np.argsort(floor + ceiling)
        first, stop = np.searchsorted(ceiling[order], low), np.searchsorted(floor[order], high)
        i, j = ranges(first, stop)
        j = order[j]
        shared = np.minimum(high[i].imag, ceiling[j].imag) - np.maximum(low[i].imag, floor[j].imag)
        linked = shared > 100 * self.tolerance
        links = coo_array((shared[linked], (i[linked], j[linked])), shape=(count, count))
        return int(connected_components(links, directed=False)[0])

    def _gaps(self, cell: Array, left: Array, right: Array) -> Array:
        """The extent along some vertical lines of these parts of cells, a line to a row."""
        steps = 17 if self.curved[cell].any() else 2
        x = left + np.sin(np.linspace(0, np.pi / 2, steps)[:, None]) ** 2 * (right - left)
        return (height(self.upper[:, cell], x) - height(self.lower[:, cell], x)).clip(0)

    @cached_property
    def tallest(self) -> Array:
        """A bound on each cell's extent along a vertical line."""
        tallest = np.empty(self.left.size)
        for kind, margin in ((self.curved, 1.05), (~self.curved, 1)):
            gaps = self._gaps(np.flatnonzero(kind), self.left[kind], self.right[kind])
            tallest[kind] = margin * gaps.max(axis=0)
        return tallest

    @cached_property
    def _strips(self) -> tuple[Array, Array, Array, Array]:
        """Cell, left, right and bound of parts that fill a good share of their bound."""
        cell, left, right, tallest = np.arange(self.left.size), self.left, self.right, self.tallest
        for _ in range(40):
            middle = (left + right) / 2
            gap = height(self.upper[:, cell], middle) - height(self.lower[:, cell], middle)
            poor = (tallest - 4 * gap) * (right - left) > abs(gap) @ (right - left) / cell.size
            if not poor.any():
                break
            cell = np.concatenate([cell[~poor], cell[poor], cell[poor]])
            left = np.concatenate([left[~poor], left[poor], middle[poor]])
            right = np.concatenate([right[~poor], middle[poor], right[poor]])
            new = slice(np.count_nonzero(~poor), None)
            gaps = self._gaps(cell[new], left[new], right[new])
            tallest = np.append(tallest[~poor], 1.05 * gaps.max(axis=0))
        return cell, left, right, tallest

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """By rejection within strips that follow the lower side, however thin the region is."""
        cell, left, right, tallest = self._strips
        shares = ((right - left) * tallest).cumsum()
        points, done = np.empty((2, count)), 0
        while done < count:
            which, along, up = rng.random((3, min(2 * (count - done) + 16, 8 * checks.IN_CACHE)))
            k = np.searchsorted(shares[:-1], which * shares[-1], side="right")
            x = left[k] + along * (right[k] - left[k])
            y = height(self.lower[:, cell[k]], x) + up * tallest[k]
            kept = np.array([x, y])[:, y <= height(self.upper[:, cell[k]], x)][:, : count - done]
            points[:, done : done + kept.shape[1]] = kept
            done += kept.shape[1]
        return points
