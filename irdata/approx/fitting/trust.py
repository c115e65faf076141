"""Whether the points can carry a fit: what the residual alone does not show."""

import numpy as np

from irdata.approx.checks import EPS, Array
from irdata.approx.solver.factor import HARMLESS, Factor
from irdata.approx.solver.points import Points
from irdata.approx.solver.refinement import Solution, stacked
from irdata.approx.solver.triangular import condition_of

# Past this condition number five digits are gone, whatever the values.
UNTRUSTED = 1e5


def _value_range(factor: Factor, points: Points) -> tuple[Array, Array]:
    """The low end of each column, and its spread."""
    low, high = points.extent
    if not factor.basis.holds_constants:  # then an offset is as hard to fit as any other shape
        low, high = np.minimum(low, 0), np.maximum(high, 0)
    return low, np.maximum(high - low, 1e6 * EPS * points.scale)


def _overshoot(factor: Factor, r: int, solution: Solution, low: Array, spread: Array) -> Array:
    """How far each column of the fit leaves the range of its values, over the spread."""
    basis = factor.basis
    coefficients = stacked([solution.coefficients], basis.size)
    fitted = basis.evaluate(coefficients, basis.domain.fine_grid(r, 2))
    return abs((fitted - low) / spread - 0.5).max(axis=0) - 0.5


def doubt(
    factor: Factor, points: Points, r: int, solution: Solution | None = None, swing: float = 1.0
) -> str | None:
    """Why a fit of degree r is not to be trusted between the points.

    A poorly determined fit may leave the range of the values by `swing` times that range.
    """
    condition = factor.condition(r)
    # The worst case: a misfit as large as the residual, all of it along the weakest mode.
    amplification = condition_of(factor.singular_range(r)[0], np.sqrt(points.total_weight))
    # Steep modes raise the condition number of slopes, but do no harm.
    if (amplification if points.has_slopes else condition) > UNTRUSTED:
        return factor.cannot_carry(r, "between them the fit may be far off")
    if condition <= HARMLESS or solution is None:
        return None
    low, spread = _value_range(factor, points)
    freedom = points.observations - factor.unknowns(r)
    worst = solution.residual / spread * amplification
    # Noise spreads over all directions, so that mode gets only its share.
    if freedom and worst.max() > 0.25 * np.sqrt(freedom):
        return factor.cannot_carry(r, "between them noise grows as large as the values")
    # A shape that the degree cannot follow does not spread. Where it could do harm, or there
    # is no residual to tell, look at the fit itself.
    exposed = worst > 0.1 if freedom else np.ones(worst.size, bool)
    if exposed.any() and _overshoot(factor, r, solution, low, spread)[exposed].max() > swing:
        return factor.cannot_carry(r, "between them the fit swings far beyond the values")
    return None


def interpolation_doubt(
    factor: Factor, points: Points, m: int, r: int, solution: Solution
) -> str | None:
    if m >= 0 and (solution.residual > _value_range(factor, points)[1]).any():
        return (
            f"the points cannot carry m={m} at r={r}: interpolating leaves a residual larger "
            "than the range of the values; lower m, raise r, or use m=None"
        )
    return None
