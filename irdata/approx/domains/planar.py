"""What the planar domains without a map from the disk share: all follows from their cells."""

from functools import cached_property

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.domains.cells.cells import Cells
from irdata.approx.domains.cells.locator import Locator
from irdata.approx.domains.cells.rule import cell_cubature
from irdata.approx.domains.cells.strands import Strands, strands_of
from irdata.approx.domains.cells.sweep_line import cells_of
from irdata.approx.domains.cubature import Cubature
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.edges import Edge


class Region(Domain):
    """A new one gives its `edges`."""

    @cached_property
    def cells(self) -> Cells:
        return cells_of([self.strands()])

    def strands(self) -> Strands:
        return strands_of(self.edges())

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _check_extent(self) -> None:
        if not self.cells.left.size or self.measure < 25 * self.slack * self.size:
            raise ValueError(
                f"{self!r} is lost in the rounding of its coordinates: it is too thin, or too "
                "far from the origin"
            )

    @cached_property
    def measure(self) -> float:
        return float(cell_cubature(self.cells, 0).weights.sum())

    @property
    def box(self) -> tuple[Array, Array]:
        low, high = self.cells.box
        return low.copy(), high.copy()

    @property
    def slack(self) -> float:
        return 2 * self.cells.tolerance

    @cached_property
    def pieces(self) -> int:
        return self.cells.pieces()

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.cells)

    def overshoot(self, points: Array) -> Array:
        return self._locator.overshoot(points)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return self.cells.draw(count, rng)

    def cubature(self, degree: int) -> Cubature:
        return cell_cubature(self.cells, degree)


class CellRegion(Region):
    """One that gives its `cells` instead, from which the edges follow."""

    def strands(self) -> Strands:
        return self.cells.strands

    def edges(self) -> list[Edge]:
        return self.cells.edges()
