"""An estimate of the best uniform error in a space."""

import numpy as np

from irdata.approx import checks
from irdata.approx.bases.spaces import SPACES, basis_for, check_degree_limit
from irdata.approx.checks import EPS, DegreeError
from irdata.approx.domains.cubature import Function, values_of
from irdata.approx.domains.domain import Domain, check_domain
from irdata.approx.solver.constraints import System
from irdata.approx.solver.design import Design
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.points import Points
from irdata.approx.solver.refinement import solve
from irdata.approx.solver.sources import ArraySource

_ROUNDS = 30


def best_uniform_error(
    domain: Domain, function: Function, r: int, space: str = "polynomial"
) -> float:
    """Estimate the least maximum error that any function of degree r in the space can reach.

    Lawson's iteration reweights a least-squares fit on a fine grid. The result is the maximum
    error of its best iterate, so on the grid it errs on the high side.

    Examples
    --------
    >>> import irdata as ir
    >>> round(ir.best_uniform_error(ir.Disk(), lambda x, y: x**2 + y**2, r=1), 2)
    0.5
    """
    checks.one_of("space", space, SPACES)
    r = checks.whole_number("r", r, 0, checks.MAX_DEGREE)
    check_degree_limit(check_domain(domain), space, r)
    grid = domain.fine_grid(r, 3)
    values = values_of(function, grid)[:, None]
    if values.dtype.kind == "c" or not np.isfinite(values).all():
        raise ValueError("function must be real and finite on the domain and its boundary")
    basis, weights, best = basis_for(domain, space, r), np.ones(len(values)), np.inf
    for _ in range(_ROUNDS):
        points = Points(domain, ArraySource(grid, values, weights))
        try:
            factor = Factor(Design(basis, points), points)
            (solution,) = solve(factor, points, [System.plain(factor, r)])
        except DegreeError:  # the weights have gathered on too few points
            break
        errors = abs(values - basis.evaluate(solution.coefficients, grid))[:, 0]
        best = min(best, float(errors.max()))
        if best <= 100 * EPS * abs(values).max():
            break
        # The weighted residual is a lower bound.
        if best < 1.01 * solution.residual[0]:
            break
        weights = weights * (errors / errors.max())
        weights = np.maximum(weights / weights.max(), 1e-7)
    return best
