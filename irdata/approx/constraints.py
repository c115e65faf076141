"""Interpolation at the mock-optimal nodes, as constraints on the least-squares problem."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgemqrt, dgeqrt

from irdata.approx.checks import EPS, Array, DegreeError
from irdata.approx.factor import Factor
from irdata.approx.indexing import mode_count
from irdata.approx.nodes import mock_optimal, repaired
from irdata.approx.points import Chunk, Points
from irdata.approx.triangular import condition_of, singular_range, solve_leading

NO_NODES = -1  # the m of plain least squares

_SUSPECT = 1e5  # constraints with a larger condition number are repaired
_DEPENDENT = 1e10


@dataclass(frozen=True)
class Constraints:
    """C a = d at degree r. `rows` is Cᵀ; the rest is the QR factorisation of Y = U⁻ᵀCᵀ."""

    index: Array
    rows: Array
    reflectors: Array
    block_factors: Array
    triangle: Array
    condition: float

    @classmethod
    def build(cls, index: Array, rows: Array, whitened: Array) -> "Constraints":
        reflectors, block_factors, _ = dgeqrt(min(64, index.size), whitened)
        triangle = np.tril(reflectors[: index.size].T).T
        condition = condition_of(*singular_range(triangle, index.size))
        return cls(index, rows, reflectors, block_factors, triangle, condition)

    def rotate(self, columns: Array, transpose: bool = False) -> Array:
        """Q, or its transpose, times `columns`."""
        trans = "T" if transpose else "N"
        return dgemqrt(self.reflectors, self.block_factors, columns, trans=trans)[0]


@dataclass(frozen=True)
class System:
    """All that a pair (m, r) needs besides the factor and the values."""

    m: int
    r: int
    constraints: Constraints | None = None

    @property
    def size(self) -> int:
        return mode_count(self.r)

    @property
    def index(self) -> Array:
        return self.constraints.index if self.constraints else np.empty(0, int)

    @property
    def rows(self) -> Array:
        return self.constraints.rows if self.constraints else np.empty((self.size, 0))

    @property
    def nbytes(self) -> int:
        return 3 * self.rows.nbytes

    def contraction(self, factor: Factor) -> float:
        own = self.constraints.condition if self.constraints else 0.0
        return factor.contraction(self.r) + 100 * EPS * own * factor.condition(self.r)

    def solve(self, factor: Factor, gradient: Array, gaps: Array) -> tuple[Array, Array, Array]:
        """Solve UᵀU a + Cᵀλ = gradient, C a = gaps, for a, λ and U a."""
        image, multipliers = factor.whiten(gradient), gaps
        if held := self.constraints:
            image = held.rotate(image, transpose=True)
            fixed = solve_leading(held.triangle, gaps, transpose=True)
            multipliers = solve_leading(held.triangle, image[: len(gaps)] - fixed)
            image[: len(gaps)] = fixed
            image = held.rotate(image)
        return factor.unwhiten(image), multipliers, image


def systems_for(
    factor: Factor, points: Points, m: int, degrees: Iterable[int], distance: str = "domain"
) -> list[System | DegreeError]:
    """The system of m with each r, or the reason why there is none.

    Y for a lower degree is the leading rows of Y, so the degrees share it.
    """
    systems: dict[int, System | DegreeError] = {}
    degrees = list(degrees)
    shared: tuple[Chunk, Array, Array] | None = None
    for r in sorted(degrees, reverse=True):
        try:
            factor.require(r)
            if m == NO_NODES:
                systems[r] = System(m, r)
                continue
            shared = shared or _tabulated(factor, points.take(mock_optimal(points, m, distance)), r)
            systems[r] = System(m, r, _independent(factor, points, m, r, distance, *shared))
        except DegreeError as error:
            systems[r] = error
    return [systems[r] for r in degrees]


def system_for(factor: Factor, points: Points, m: int, r: int, distance: str = "domain") -> System:
    (system,) = systems_for(factor, points, m, [r], distance)
    if isinstance(system, DegreeError):
        raise system
    return system


def _tabulated(factor: Factor, nodes: Chunk, r: int) -> tuple[Chunk, Array, Array]:
    rows = factor.basis.matrix(nodes.x, nodes.y)[: mode_count(r)]
    return nodes, rows, factor.whiten(rows)


def _independent(
    factor: Factor,
    points: Points,
    m: int,
    r: int,
    distance: str,
    nodes: Chunk,
    rows: Array,
    whitened: Array,
) -> Constraints:
    size = mode_count(r)
    constraints = Constraints.build(nodes.index, rows[:size], whitened[:size])
    if constraints.condition > _SUSPECT:
        nodes = repaired(points, nodes, m, distance, lambda some: _tabulated(factor, some, r)[2])
        constraints = Constraints.build(nodes.index, *_tabulated(factor, nodes, r)[1:])
    if constraints.condition > _DEPENDENT:
        raise DegreeError(
            f"the points cannot carry m={m}: no {mode_count(m)} of them give independent "
            f"conditions at r={r}, as when few are distinct; lower m, or use m=None"
        )
    return constraints
