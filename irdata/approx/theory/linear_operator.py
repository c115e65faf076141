"""The linear operator from values to approximants, on given points."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from irdata.approx import checks
from irdata.approx.bases.integrals import integrals_of_basis
from irdata.approx.bases.spaces import basis_for
from irdata.approx.checks import Array, FitWarning
from irdata.approx.domains.cubature import Function
from irdata.approx.domains.domain import Domain, check_domain
from irdata.approx.fitting.options import Options
from irdata.approx.fitting.problem import (
    Arrays,
    flattened,
    require_enough_points,
    usable_points,
)
from irdata.approx.fitting.trust import doubt
from irdata.approx.solver.constraints import System, system_for
from irdata.approx.solver.design import Design
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.sources import ArraySource, Chunk


class Operator(NamedTuple):
    factor: Factor
    system: System
    points: Chunk

    @property
    def node_places(self) -> Array:
        return np.searchsorted(self.points.index, self.system.index)

    def transpose(self, functionals: Array) -> Array:
        """For each column of functionals on the coefficients, the same on the values.

        The system is symmetric, so this is a solve with the functional on the right, refined.
        """
        factor, system, points = self
        basis = factor.basis
        result = np.zeros((points.size, functionals.shape[1]))
        total, padded = np.zeros_like(functionals), np.zeros((basis.size, functionals.shape[1]))
        rest, error = functionals, 1.0
        for _ in range(8):
            step, multipliers, _ = system.solve(factor, rest, -system.rows.T @ total)
            total += step
            padded[: system.size] = step
            result += points.weighted(basis.evaluate(padded, points.points)[:, None])[:, 0]
            result[self.node_places] += multipliers
            error *= system.contraction(factor)
            if error < checks.EPS:
                break
            rest = functionals - basis.project(result, points.points)[: system.size]
        return result


def coordinates_of(domain: Domain, x: Any, y: Any) -> tuple[Array, ...]:
    """From x and y, or from x alone with a last axis of coordinates."""
    given = (
        (x, y) if y is not None else np.moveaxis(np.atleast_2d(checks.numeric_array("x", x)), -1, 0)
    )
    return checks.coordinates(domain.dimensions, *given)


def operator_on(
    domain: Domain, x: Any, y: Any, m: Any, r: Any, space: str, nodes: str, weights: Any = None
) -> Operator:
    options = Options.checked(check_domain(domain), m, r, space, nodes)
    if options.m is None or options.r is None:
        raise ValueError("m and r cannot be 'auto' without values; give numbers, or m=None")
    m, r, axes = options.m, options.r, coordinates_of(domain, x, y)
    weights = None if weights is None else checks.numeric_array("weights", weights)
    arrays, _ = flattened(Arrays(axes, np.zeros(axes[0].shape), weights))
    points = usable_points(domain, ArraySource(*arrays), "raise", None)
    require_enough_points(points, r)
    factor = Factor(Design(basis_for(domain, space, r), points), points)
    system = system_for(factor, points, m, r, nodes)
    if message := doubt(factor, points, r):
        warnings.warn(message, FitWarning, stacklevel=3)
    return Operator(factor, system, points.thinned(points.count))


def cubature_weights(
    domain: Domain,
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    m: int | None,
    r: int,
    space: str = "polynomial",
    nodes: str = "domain",
    weights: ArrayLike | None = None,
    weight: Function | None = None,
) -> Array:
    """Weights on the samples, such that ``result @ values`` is the integral of their fit.

    The arguments are those of `irdata.fit`, and `weight` is that of `Approximant.integral`.
    The result has the shape of the points, and is 0 at those that a fit leaves out.

    Examples
    --------
    >>> import irdata as ir
    >>> x, y = ir.Disk().sample(500)
    >>> w = ir.cubature_weights(ir.Disk(), x, y, m=4, r=6)
    >>> round(float(w @ (x**2 + y**2)), 10)
    1.5707963268
    """
    operator = operator_on(domain, x, y, m, r, space, nodes, weights)
    integrals = integrals_of_basis(operator.factor.basis, weight)
    on_points = operator.transpose(np.ascontiguousarray(integrals[:, None]).view(float))
    result = np.zeros(coordinates_of(domain, x, y)[0].shape, integrals.dtype)
    result.flat[operator.points.index] = on_points.view(integrals.dtype)[:, 0]
    return result
