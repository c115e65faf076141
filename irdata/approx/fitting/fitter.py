"""From usable points and checked options to an approximant."""

import dataclasses
import functools
import warnings
from typing import Any

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri

from irdata.approx.approximant import CORRELATED, Approximant
from irdata.approx.bases.indexing import mode_count
from irdata.approx.checks import Array, DataWarning, FitWarning, check_dense_size
from irdata.approx.fitting import remarks
from irdata.approx.fitting.balance import balanced_fit
from irdata.approx.fitting.candidates import Candidate
from irdata.approx.fitting.coverage import find_gaps
from irdata.approx.fitting.detail.local_fit import check_detail_size, fit_detail
from irdata.approx.fitting.options import Options
from irdata.approx.fitting.problem import require_enough_points
from irdata.approx.fitting.residuals import Neighbours
from irdata.approx.fitting.robust import fit_robustly
from irdata.approx.fitting.trust import doubt, interpolation_doubt
from irdata.approx.parts.covariance import Scatter
from irdata.approx.parts.smoothing import Smoothing
from irdata.approx.solver.constraints import NO_NODES, Constraints
from irdata.approx.solver.points import Points
from irdata.approx.solver.triangular import solve_leading

_WIDER_PRIOR = 3
_CORRELATED = 0.15  # between neighbours; error bars are then too small by a third or more


def fit_points(
    points: Points, options: Options, has_columns: bool = False, quiet: bool = False
) -> Approximant:
    """`quiet` leaves out the checks that give warnings: a sweep measures its errors instead."""
    size = mode_count(options.lowest, points.domain.dimensions)
    check_dense_size("the coefficients", size, points.columns, "fit fewer columns")
    if not options.smoothing:
        require_enough_points(points, options.lowest, options.terms)
    if options.detail:
        check_detail_size(points.count)
    fit = functools.partial(balanced_fit, options)
    points, best = fit_robustly(points, options, fit) if options.robust else fit(points)
    if quiet:
        p = _approximant(points, options, best, has_columns)
        return _with_detail(p, points, best, has_columns) if options.detail else p

    factor, (m, r), solution = best.factor, (best.system.m, best.system.r), best.solution
    message = None if factor.penalty.any() else doubt(factor, points, r, solution)
    if message := message or interpolation_doubt(factor, points, m, r, solution):
        warnings.warn(message, FitWarning, stacklevel=4)
    p, neighbours = _approximant(points, options, best, has_columns), Neighbours(points)
    said = [*remarks.on_coverage(points, p.coverage or 0.0), *remarks.on_pieces(points)]
    if not options.robust:
        said += remarks.on_outliers(points, best, neighbours)
    if options.detail:
        p = _with_detail(p, points, best, has_columns)
    if not p.detail:
        said += remarks.on_shape(points, best)
        if neighbours.are_correlated(factor.design, solution.coefficients, _CORRELATED):
            p = dataclasses.replace(p, notes=(*p.notes, CORRELATED))
    for message in said:
        warnings.warn(message, DataWarning, stacklevel=4)
    return p


def _by_column(errors: Array, points: Points, has_columns: bool) -> Any:
    errors = np.hypot(errors[::2], errors[1::2]) if points.is_complex else errors
    return errors if has_columns else float(errors[0])


def _rms(points: Points, squares: Array, of_slopes: bool) -> Array:
    """Of the values or of the slopes, from sums of squares by (channel, column)."""
    own = np.array(points.channels, bool) == of_slopes
    mean = squares[own].sum(axis=0) / points.survey.weight[own].sum()
    return points.scale * np.sqrt(mean) / (points.slope_length if of_slopes else 1)


def _approximant(
    points: Points, options: Options, best: Candidate, has_columns: bool
) -> Approximant:
    factor, system, solution, survey = best.factor, best.system, best.solution, points.survey

    def figure(squares: Array | None, of_slopes: bool) -> Any:
        if squares is None or not survey.weight[np.array(points.channels, bool) == of_slopes].any():
            return None
        return _by_column(_rms(points, squares, of_slopes), points, has_columns)

    kind = complex if points.is_complex else float
    coefficients = np.ascontiguousarray(solution.coefficients).view(kind)
    left_out = points.left_out.size
    return Approximant(
        domain=points.domain,
        space=options.space,
        m=None if system.m == NO_NODES else system.m,
        r=system.r,
        coefficients=coefficients if has_columns else coefficients[:, 0],
        interpolated=system.index,
        residual_rms=figure(solution.squares, False),
        slope_residual_rms=figure(solution.squares, True),
        validation_rms=figure(best.validation, not points.has_values),
        condition=factor.condition(system.r),
        n_points=survey.count,
        n_missing=survey.missing,
        n_outside=survey.outside,
        margin=points.with_outliers().survey.margin,
        terms=options.terms,
        smoothing=_smoothing(points, options, best),
        outliers=points.left_out,
        notes=(f"{left_out:,} outlier(s) were left out",) if left_out else (),
        gaps=find_gaps(points),
        scatters=_scatters(points, best),
    )


def _smoothing(points: Points, options: Options, best: Candidate) -> Smoothing | None:
    factor = best.factor
    if not factor.penalty.any():
        return None
    starts = [factor.basis.count(n - 1) for n in range(best.system.r + 1)]
    penalties = np.maximum.reduceat(factor.penalty[: best.system.size], starts)
    found = Smoothing.of(penalties / points.total_weight)
    given = options.smoothing
    return (
        dataclasses.replace(found, strength=given.strength)
        if isinstance(given, Smoothing)
        else found
    )


def _scatters(points: Points, best: Candidate) -> tuple[Scatter, ...]:
    factor, system, solution = best.factor, best.system, best.solution
    freedom = points.observations - factor.freedom_used(system.r)
    squares = solution.squares.sum(axis=0)
    if factor.penalty.any():  # as the marginal likelihood has it
        squares = (
            squares + factor.penalty[: system.size] @ (solution.coefficients / points.scale) ** 2
        )
        freedom = max(freedom, points.observations - 6)
    if freedom < 0.5:
        return ()
    if held := system.constraints:  # the noise is that of the fit without them
        added = ((held.triangle @ solution.multipliers / points.scale) ** 2).sum(axis=0)
        squares = np.maximum(squares - added, 1e-12 * squares)
    noise = _by_column(points.scale * np.sqrt(squares / freedom), points, True)
    upper = np.asfortranarray(factor.upper[: system.size, : system.size])
    active, penalty = factor.design.active[: system.size], factor.penalty[: system.size]
    return (Scatter(functools.partial(_covariance_root, upper, active, penalty, held), noise),)


def _covariance_root(
    upper: Array, active: Array, penalty: Array, held: Constraints | None
) -> Array:
    """For unit noise. With smoothing it is the posterior's, which counts the bias too."""
    root = dtrtri(upper)[0] * active[:, None]
    if penalty.any() and not held:
        # The prior is itself an estimate, least sure where it matters most: so it is widened.
        relief = root * np.sqrt((1 - 1 / _WIDER_PRIOR) * penalty)[:, None]
        root = root @ dtrtri(cholesky(np.eye(len(root)) - relief.T @ relief))[0]
    if held:
        # The nodes' own noise passes through the constraints, independently of the rest.
        rotated, count = held.rotate(root.T, transpose=True), held.held.size
        rotated[:count] = (
            solve_leading(held.triangle, rotated[:count]) / np.sqrt(held.weights)[:, None]
        )
        root = rotated.T
    return np.ascontiguousarray(root)


def _with_detail(p: Approximant, points: Points, best: Candidate, has_columns: bool) -> Approximant:
    assert best.validation is not None
    basis = best.factor.basis.truncated(p.r)
    sites, values, weights, _ = points.thinned(points.count)
    trend_errors = _rms(points, best.validation, False)
    part, residual, validation, shares = fit_detail(
        p.domain,
        sites,
        values[:, 0],
        None if weights is None else weights[:, 0],
        functools.partial(basis.evaluate, best.solution.coefficients),
        trend_errors,
    )
    if not part.layers:
        return dataclasses.replace(
            p, notes=(*p.notes, "no detail was added, as none validates better")
        )
    before, after = (
        _by_column(each, points, True) for each in (trend_errors, shares * trend_errors)
    )
    uncorrected = np.divide(after, before, out=np.ones(after.shape), where=after < before)
    return dataclasses.replace(
        p,
        detail=part,
        scatters=tuple(scatter.corrected(uncorrected) for scatter in p.scatters),
        residual_rms=_by_column(residual, points, has_columns),
        validation_rms=_by_column(validation, points, has_columns),
    )
