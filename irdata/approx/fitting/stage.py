"""One basis on the points: what every degree up to its own, and any smoothing, is solved from."""

from functools import cached_property

import numpy as np

from irdata.approx.bases.basis import Basis
from irdata.approx.bases.indexing import highest_degree, modes
from irdata.approx.checks import EPS, Array
from irdata.approx.fitting.trust import UNTRUSTED
from irdata.approx.solver.constraints import System
from irdata.approx.solver.design import Design
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.points import Points
from irdata.approx.solver.refinement import Solution, project, solve

ROUNDING = 8 * EPS


class Stage:
    """`carried` is the highest degree that the points determine without smoothing, or -1."""

    def __init__(self, basis: Basis, points: Points, active: Array | None = None) -> None:
        self.points, self.degree = points, basis.degree
        self.design = design = Design(basis, points, active)
        self.gram, self.projection = design.gram(points), project(design, points)
        self.plain = Factor(design, points, "cholesky", gram=self.gram)
        dimensions = points.domain.dimensions
        most = highest_degree(max(1, points.observations - design.active[0]), dimensions)
        self.carried = min(most, self.plain.degree_within(min(self.plain.limit, UNTRUSTED)))
        self.n, _ = modes(self.degree, dimensions)

    def solved(self, factor: Factor, systems: list[System]) -> list[Solution]:
        return solve(factor, self.points, systems, self.projection)

    @cached_property
    def top(self) -> Solution:
        """The plain fit of the degree `carried`."""
        return self.solved(self.plain, [System.plain(self.plain, self.carried)])[0]

    @cached_property
    def _image(self) -> Array:
        return self.plain.image(self.top.coefficients)

    @cached_property
    def squares(self) -> Array:
        """By (degree, column): the plain fit's weighted sum of squares, in units of the scale."""
        gains = (self._image / self.points.scale) ** 2
        by_degree = np.add.reduceat(gains, np.searchsorted(self.n, range(self.carried + 1)))
        lost = np.vstack([by_degree[1:], self.top.squares.sum(axis=0)])
        return np.cumsum(lost[::-1], axis=0)[::-1]

    def nested(self, r: int) -> Solution:
        """The plain fit of a lower degree, with no pass over the points and so not refined."""
        top, size, total = self.top, self.design.basis.count(r), self.points.total_weight
        moved = self.plain.upper[:size, size : len(top.coefficients)] @ top.coefficients[size:]
        coefficients = top.coefficients[:size] + self.plain.unwhiten(moved)
        shares = self.points.survey.weight[:, None] / total
        squares = top.squares + shares * (self.squares[r] - self.squares[-1])
        residual = self.points.scale * np.sqrt(self.squares[r] / total)
        return Solution(coefficients, top.multipliers, residual, squares, top.peak)

    @cached_property
    def floor(self) -> Array:
        """By degree, next to the total weight: the least penalty that keeps the factor sound."""
        least = 10 * self.gram.diagonal().max() / self.points.total_weight / self.plain.limit**2
        return least * (np.arange(self.degree + 1) > max(self.carried, 0))

    def penalised(self, penalties: Array) -> Factor:
        """`penalties` are by degree, next to the total weight."""
        penalty = self.points.total_weight * penalties[self.n] * self.design.active
        return Factor(self.design, self.points, "cholesky", penalty, self.gram)
