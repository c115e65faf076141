"""Interpolation at the mock-optimal nodes, as constraints on the least-squares problem."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgemqrt, dgeqrt, dtpmqrt, dtpqrt

from irdata.approx.bases.indexing import mode_count
from irdata.approx.checks import EPS, Array, DegreeError
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.nodes import mock_optimal, repaired
from irdata.approx.solver.points import Chunk, Points
from irdata.approx.solver.triangular import condition_of, singular_range, solve_leading

NO_NODES = -1  # the m of plain least squares

_SUSPECT = 1e5  # constraints with a larger condition number are repaired
_DEPENDENT = 1e10
_PANEL = 64


@dataclass(frozen=True)
class Constraints:
    """C a = d at degree r. `rows` is Cᵀ; the rest is the QR factorisation of Y = U⁻ᵀCᵀ.

    Q is held as LAPACK's reflectors and block factors: those of the `first` rows of Y, and for
    each batch of `appended` rows its place and its own.
    """

    index: Array
    rows: Array
    triangle: Array
    first: tuple[Array, Array]
    appended: tuple[tuple[slice, Array, Array], ...] = ()

    @classmethod
    def build(cls, index: Array, rows: Array, whitened: Array) -> "Constraints":
        reflectors, block_factors, _ = dgeqrt(min(_PANEL, index.size), whitened)
        return cls(index, rows, np.tril(reflectors[: index.size].T).T, (reflectors, block_factors))

    def extended(self, rows: Array, whitened: Array) -> "Constraints":
        """The same nodes at a higher degree. Only the rows that it adds to Y are factored."""
        new, panel = slice(len(self.rows), len(rows)), min(_PANEL, self.index.size)
        triangle, reflectors, block_factors, _ = dtpqrt(0, panel, self.triangle, whitened[new])
        appended = (*self.appended, (new, reflectors, block_factors))
        return Constraints(self.index, rows, triangle, self.first, appended)

    @cached_property
    def condition(self) -> float:
        return condition_of(*singular_range(self.triangle, self.index.size))

    def rotate(self, columns: Array, transpose: bool = False) -> Array:
        """Q, or its transpose, times `columns`."""
        columns, trans = np.array(columns, order="F"), "T" if transpose else "N"
        first, top = columns[: len(self.first[0])], columns[: self.index.size]
        if transpose:
            first[:] = dgemqrt(*self.first, first, trans=trans)[0]
        for new, *reflection in self.appended if transpose else reversed(self.appended):
            top[:], columns[new], _ = dtpmqrt(0, *reflection, top, columns[new], trans=trans)
        if not transpose:
            first[:] = dgemqrt(*self.first, first, trans=trans)[0]
        return columns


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

    Y for a lower degree is the leading rows of Y, so the degrees share it and its factorisation.
    """
    systems: dict[int, System | DegreeError] = {}
    degrees = list(degrees)
    for r in degrees:
        try:
            factor.require(r)
            systems[r] = System(m, r)
        except DegreeError as error:
            systems[r] = error
    carried = sorted(r for r, system in systems.items() if isinstance(system, System))
    if carried and m != NO_NODES:
        nodes = points.take(mock_optimal(points, m, distance))
        for r, nearest in zip(carried, _rising(factor, nodes, carried), strict=True):
            try:
                systems[r] = System(
                    m, r, _independent(factor, points, m, r, distance, nodes, nearest)
                )
            except DegreeError as error:
                systems[r] = error
    return [systems[r] for r in degrees]


def system_for(factor: Factor, points: Points, m: int, r: int, distance: str = "domain") -> System:
    (system,) = systems_for(factor, points, m, [r], distance)
    if isinstance(system, DegreeError):
        raise system
    return system


def _tabulated(factor: Factor, nodes: Chunk, r: int) -> tuple[Array, Array]:
    rows = factor.basis.matrix(nodes.x, nodes.y)[: mode_count(r)]
    return rows, factor.whiten(rows)


def _rising(factor: Factor, nodes: Chunk, degrees: list[int]) -> Iterator[Constraints]:
    rows, whitened = _tabulated(factor, nodes, degrees[-1])
    size, *larger = map(mode_count, degrees)
    yield (constraints := Constraints.build(nodes.index, rows[:size], whitened[:size]))
    for size in larger:
        yield (constraints := constraints.extended(rows[:size], whitened[:size]))


def _independent(
    factor: Factor,
    points: Points,
    m: int,
    r: int,
    distance: str,
    nodes: Chunk,
    constraints: Constraints,
) -> Constraints:
    if constraints.condition > _SUSPECT:
        nodes = repaired(points, nodes, m, distance, lambda some: _tabulated(factor, some, r)[1])
        constraints = Constraints.build(nodes.index, *_tabulated(factor, nodes, r))
    if constraints.condition > _DEPENDENT:
        raise DegreeError(
            f"the points cannot carry m={m}: no {mode_count(m)} of them give independent "
            f"conditions at r={r}, as when few are distinct; lower m, or use m=None"
        )
    return constraints
