"""From usable points to an approximant."""

import warnings
from typing import Any

import numpy as np

from irdata.approx.approximant import Approximant
from irdata.approx.bases.indexing import mode_count
from irdata.approx.bases.spaces import basis_for
from irdata.approx.checks import Array, FitWarning, check_dense_size
from irdata.approx.fitting import selection
from irdata.approx.fitting.problem import lowest_degree, require_enough_points
from irdata.approx.fitting.trust import doubt, interpolation_doubt
from irdata.approx.solver.constraints import NO_NODES, system_for
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.points import Points
from irdata.approx.solver.refinement import solve


def fit_points(
    points: Points,
    m: int | None,
    r: int | None,
    space: str,
    nodes: str,
    *,
    validate: bool,
    is_complex: bool,
    has_columns: bool,
) -> Approximant:
    """Fit with checked arguments, where None stands for a degree to choose."""
    if is_complex:
        points.survey = points.survey.paired()
    survey, lowest = points.survey, lowest_degree(m, r)
    require_enough_points(points.count, lowest)
    check_dense_size("the coefficients", mode_count(lowest), survey.low.size, "fit fewer columns")
    if m is None or r is None or validate:
        best = selection.choose(points, space, m, r, nodes)
        factor, system, solution = best.factor, best.system, best.solution
        validation = best.validation
    else:
        factor = Factor(basis_for(points.domain, space, r), points)
        system = system_for(factor, points, m, r, nodes)
        (solution,), validation = solve(factor, points, [system]), None

    m, r = system.m, system.r
    message = doubt(factor, points, r, solution)
    if message := message or interpolation_doubt(factor, points, m, r, solution):
        warnings.warn(message, FitWarning, stacklevel=3)

    def by_column(errors: Array) -> Any:
        errors = np.hypot(errors[::2], errors[1::2]) if is_complex else errors
        return errors if has_columns else float(errors[0])

    coefficients = np.ascontiguousarray(solution.coefficients).view(
        complex if is_complex else float
    )
    return Approximant(
        domain=points.domain,
        space=space,
        m=None if m == NO_NODES else m,
        r=r,
        coefficients=coefficients if has_columns else coefficients[:, 0],
        interpolated=system.index,
        residual_rms=by_column(solution.residual),
        validation_rms=None if validation is None else by_column(validation),
        condition=factor.condition(r),
        n_points=survey.count,
        n_missing=survey.missing,
        n_outside=survey.outside,
        margin=survey.margin,
    )
