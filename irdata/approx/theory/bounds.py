"""The paper's Propositions 1 and 2, and the norms that they bound."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr, solve_triangular, svdvals

from irdata.approx import checks
from irdata.approx.bases.basis import Basis
from irdata.approx.bases.indexing import mode_count
from irdata.approx.checks import Array, blocks
from irdata.approx.domains.domain import Domain, check_domain
from irdata.approx.solver.factor import SINGULAR
from irdata.approx.solver.triangular import condition_of, singular_range
from irdata.approx.theory.linear_operator import Operator, operator_on


@dataclass(frozen=True)
class Bounds:
    """Proposition 1 on one set of points. Maxima over the domain are taken on a fine grid.

    Attributes
    ----------
    k1, k2, bound
        The constants, and their bound on the Lebesgue constant, as derived: with the inverse
        of R11 in K1. They are infinite if the nodes are not unisolvent at degree m.
    k1_printed, bound_printed
        The same as the paper prints them: with R11 itself.
    lebesgue
        The Lebesgue constant: the operator's norm, from the maximum norm to itself.
    condition
        The condition number of the design matrix.
    """

    k1: float
    k1_printed: float
    k2: float
    bound: float
    bound_printed: float
    lebesgue: float
    condition: float

    def error_bound(self, best_error: float) -> float:
        """Proposition 2: the largest error of a fit, given its `irdata.best_uniform_error`."""
        return (1 + self.bound) * best_error


def bounds(
    domain: Domain,
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    m: int | None,
    r: int,
    space: str = "polynomial",
    nodes: str = "domain",
) -> Bounds:
    """The norm of the operator on these points, and the paper's bounds on it.

    The arguments are those of `irdata.fit`. This builds dense matrices of points by modes.

    Examples
    --------
    >>> import irdata as ir
    >>> found = ir.bounds(ir.Disk(), *ir.Disk().sample(500), m=4, r=6)
    >>> 1 <= found.lebesgue <= found.bound
    True
    """
    d = check_domain(domain).dimensions
    if isinstance(r, int | np.integer):
        _check_size(np.size(x) // (d if y is None else 1), mode_count(int(r), d))
    return bounds_of(operator_on(domain, x, y, m, r, space, nodes))


def _check_size(count: int, size: int) -> None:
    checks.check_dense_size("the design matrix", count, size, "use fewer points")


def _norm_1(matrix: Array) -> float:
    return float(abs(matrix).sum(axis=0).max(initial=0.0))


def design_condition(operator: Operator) -> float:
    size = operator.system.size
    values = svdvals(operator.factor.upper[:size, :size])
    return condition_of(values[-1], values[0])


def lebesgue_constant(operator: Operator) -> float:
    basis, system = operator.factor.basis, operator.system
    _check_size(operator.points.size, system.size)
    cardinal = operator.transpose(np.eye(system.size))
    grid = basis.domain.fine_grid(system.r, 2)
    return max(
        _norm_1(cardinal @ basis.matrix(grid[:, part])[: system.size])
        for part in blocks(grid.shape[1], 256)
    )


def _largest_mode(basis: Basis, r: int) -> float:
    grid = basis.domain.fine_grid(r, 4)
    parts = blocks(grid.shape[1], basis.block)
    return max(float(abs(basis.matrix(grid[:, p])[: basis.count(r)]).max()) for p in parts)


def bounds_of(operator: Operator) -> Bounds:
    basis, system, points = operator.factor.basis, operator.system, operator.points
    lebesgue, condition = lebesgue_constant(operator), design_condition(operator)
    count, nodes = points.size, system.index.size
    design = basis.matrix(points.points)[: system.size].T
    q, triangle = qr(system.rows.T, mode="economic")
    r11, r12 = np.asfortranarray(triangle[:, :nodes]), triangle[:, nodes:]
    if nodes and condition_of(*singular_range(r11, np.ones(nodes))) > SINGULAR:
        return Bounds(np.inf, np.inf, np.inf, np.inf, np.inf, lebesgue, condition)

    inverse = solve_triangular(r11, np.eye(nodes))
    lifted = design[:, :nodes] @ inverse
    q_v, r_v = qr(design[:, nodes:] - lifted @ r12, mode="economic")
    k2 = _norm_1(solve_triangular(r_v, q_v.T)) * (count + nodes * _norm_1(lifted @ q.T))
    shared = nodes * _norm_1(q.T) + _norm_1(r12) * k2
    k1, k1_printed = _norm_1(inverse) * shared, _norm_1(r11) * shared
    largest = _largest_mode(basis, system.r)
    return Bounds(
        k1, k1_printed, k2, largest * (k1 + k2), largest * (k1_printed + k2), lebesgue, condition
    )
