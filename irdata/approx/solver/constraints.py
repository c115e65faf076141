"""Interpolation at the nodes, as constraints on the least-squares problem."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgemqrt, dgeqrt, dtpmqrt, dtpqrt

from irdata.approx.bases.indexing import highest_degree
from irdata.approx.checks import EPS, Array, DegreeError
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.nodes import choose_nodes, repaired
from irdata.approx.solver.points import Points
from irdata.approx.solver.sources import Chunk
from irdata.approx.solver.triangular import condition_of, singular_range, solve_leading

NO_NODES = -1  # the m of plain least squares

_SUSPECT = 1e5  # constraints with a larger condition number are repaired
_DEPENDENT = 1e10
_PANEL = 64


@dataclass(frozen=True)
class Constraints:
    """C a = d at degree r: a row for each observation at the nodes, which are at `index`.

    `held` numbers those observations by (point, channel). `rows` is Cᵀ; the rest is the QR
    factorisation of Y = U⁻ᵀCᵀ. Q is held as LAPACK's reflectors and block factors: those of the
    `first` rows of Y, and for each batch of `appended` rows its place and its own.
    """

    index: Array
    held: Array
    weights: Array
    rows: Array
    triangle: Array
    first: tuple[Array, Array]
    appended: tuple[tuple[slice, Array, Array], ...] = ()

    @classmethod
    def build(cls, nodes: Chunk, rows: Array, whitened: Array) -> "Constraints":
        weights = nodes.full_weights
        node, channel = np.nonzero(weights)
        held = nodes.index[node] * weights.shape[1] + channel
        reflectors, block_factors, _ = dgeqrt(min(_PANEL, held.size), whitened)
        triangle, first = np.tril(reflectors[: held.size].T).T, (reflectors, block_factors)
        return cls(nodes.index, held, weights[node, channel], rows, triangle, first)

    def extended(self, rows: Array, whitened: Array) -> "Constraints":
        """The same nodes at a higher degree. Only the rows that it adds to Y are factored."""
        new, panel = slice(len(self.rows), len(rows)), min(_PANEL, self.held.size)
        triangle, reflectors, block_factors, _ = dtpqrt(0, panel, self.triangle, whitened[new])
        appended = (*self.appended, (new, reflectors, block_factors))
        return replace(self, rows=rows, triangle=triangle, appended=appended)

    @cached_property
    def condition(self) -> float:
        return condition_of(*singular_range(self.triangle, np.ones(self.held.size)))

    def rotate(self, columns: Array, transpose: bool = False) -> Array:
        """Q, or its transpose, times `columns`."""
        columns, trans = np.array(columns, order="F"), "T" if transpose else "N"
        first, top = columns[: len(self.first[0])], columns[: self.held.size]
        if transpose:
            first[:] = dgemqrt(*self.first, first, trans=trans)[0]
        for new, *reflection in self.appended if transpose else reversed(self.appended):
            top[:], columns[new], _ = dtpmqrt(0, *reflection, top, columns[new], trans=trans)
        if not transpose:
            first[:] = dgemqrt(*self.first, first, trans=trans)[0]
        return columns


@dataclass(frozen=True)
class System:
    """All that a pair (m, r) needs besides the factor and the values. It has `size` modes."""

    m: int
    r: int
    size: int
    constraints: Constraints | None = None

    @classmethod
    def plain(cls, factor: Factor, r: int) -> "System":
        return cls(NO_NODES, r, factor.basis.count(r))

    @property
    def index(self) -> Array:
        return self.constraints.index if self.constraints else np.empty(0, int)

    @property
    def held(self) -> Array:
        return self.constraints.held if self.constraints else np.empty(0, int)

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
        image, multipliers = self.constrained(factor.whiten(gradient), gaps)
        return factor.unwhiten(image), multipliers, image

    def constrained(self, image: Array, gaps: Array) -> tuple[Array, Array]:
        """U a and λ, from the `image` U a of the solution that has no constraints."""
        multipliers = gaps
        if held := self.constraints:
            image = held.rotate(image, transpose=True)
            fixed = solve_leading(held.triangle, gaps, transpose=True)
            multipliers = solve_leading(held.triangle, image[: len(gaps)] - fixed)
            image[: len(gaps)] = fixed
            image = held.rotate(image)
        return image, multipliers


def lowest_degree(m: int, has_slopes: bool) -> int:
    """The lowest r at which conditions at the nodes of degree m are independent."""
    return max(m + 1, 2 * m + 1 if has_slopes else 0)


def check_pair(m: int, r: int, has_slopes: bool) -> None:
    if r < (lowest := lowest_degree(m, has_slopes)) and has_slopes:
        raise DegreeError(
            f"r={r} cannot meet the conditions on the slopes at the nodes of m={m}, which need "
            f"r of at least 2m + 1; give (m, r) = ({m}, {lowest}) or ({(r - 1) // 2}, {r})"
        )


def systems_for(
    factor: Factor, points: Points, m: int, degrees: Iterable[int], nodes: str = "domain"
) -> list[System | DegreeError]:
    """The system of m with each r, or the reason why there is none.

    Y for a lower degree is the leading rows of Y, so the degrees share it and its factorisation.
    """
    systems: dict[int, System | DegreeError] = {}
    degrees = list(degrees)
    for r in degrees:
        try:
            _require_nodes(factor, m)
            check_pair(m, r, points.has_slopes)
            factor.require(r)
            systems[r] = System.plain(factor, r)
        except DegreeError as error:
            systems[r] = error
    carried = sorted(r for r, system in systems.items() if isinstance(system, System))
    if carried and m != NO_NODES:
        chosen = points.take(choose_nodes(factor.basis, points, m, nodes))
        for r, first_try in zip(carried, _rising(factor, chosen, carried), strict=True):
            try:
                held = _independent(factor, points, m, r, nodes, chosen, first_try)
                systems[r] = System(m, r, len(held.rows), held)
            except DegreeError as error:
                systems[r] = error
    return [systems[r] for r in degrees]


def system_for(factor: Factor, points: Points, m: int, r: int, nodes: str = "domain") -> System:
    (system,) = systems_for(factor, points, m, [r], nodes)
    if isinstance(system, DegreeError):
        raise system
    return system


def _require_nodes(factor: Factor, m: int) -> None:
    if (needed := factor.basis.count(m)) > factor.count:
        most = highest_degree(factor.count, factor.basis.domain.dimensions)
        raise DegreeError(
            f"too few points: m={m} needs {needed:,} nodes and there are {factor.count:,}; "
            f"give m={most} or less"
        )


def _tabulated(factor: Factor, nodes: Chunk, r: int) -> tuple[Array, Array]:
    rows = factor.design.rows(nodes.points)[: factor.basis.count(r)]
    if not nodes.full_weights.all():
        rows = rows[:, np.flatnonzero(nodes.full_weights)]
    return rows, factor.whiten(rows)


def _rising(factor: Factor, nodes: Chunk, degrees: list[int]) -> Iterator[Constraints]:
    rows, whitened = _tabulated(factor, nodes, degrees[-1])
    size, *larger = map(factor.basis.count, degrees)
    yield (constraints := Constraints.build(nodes, rows[:size], whitened[:size]))
    for size in larger:
        yield (constraints := constraints.extended(rows[:size], whitened[:size]))


def _independent(
    factor: Factor,
    points: Points,
    m: int,
    r: int,
    rule: str,
    nodes: Chunk,
    constraints: Constraints,
) -> Constraints:
    def rows(at: Array) -> Array:
        if points.has_slopes:  # nodes that fix degree m leave their slopes independent too
            return factor.basis.truncated(m).matrix(at)
        return factor.whiten(factor.design.rows(at)[: factor.basis.count(r)])

    if constraints.condition > _SUSPECT:
        nodes = repaired(points, nodes, m, rule, rows)
        constraints = Constraints.build(nodes, *_tabulated(factor, nodes, r))
    if constraints.condition > _DEPENDENT:
        raise DegreeError(
            f"the points cannot carry m={m}: no {nodes.size} of them give independent "
            f"conditions at r={r}, as when few are distinct; lower m, or use m=None"
        )
    return constraints
