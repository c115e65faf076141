"""Whether the points can carry a fit: what the residual alone does not show."""

import numpy as np

from irdata.approx.checks import EPS, Array
from irdata.approx.factor import Factor
from irdata.approx.points import Points

# Past this condition number six digits are gone, whatever the values.
UNTRUSTED = 1e6
_HARMLESS = 100


def _spread(points: Points) -> Array:
    survey = points.survey
    return np.maximum(survey.high - survey.low, 1e6 * EPS * survey.scale)


def _noise_gain(factor: Factor, points: Points, r: int, residual: Array) -> float:
    """The error that noise as large as the residual puts in the weakest mode, over the spread."""
    freedom = max(1, points.count - (r + 1) * (r + 2) // 2)
    noise = residual * np.sqrt(points.survey.total_weight / freedom)
    return float((noise / _spread(points)).max()) / factor.singular_range(r)[0]


def doubt(factor: Factor, points: Points, r: int, residual: Array) -> str | None:
    """Why a fit of degree r with this residual is not to be trusted between the points."""
    condition = factor.condition(r)
    if condition > UNTRUSTED:
        return factor.cannot_carry(r, "between them the fit may be far off")
    if condition > _HARMLESS and _noise_gain(factor, points, r, residual) > 0.25:
        return factor.cannot_carry(r, "between them noise grows as large as the values")
    return None


def interpolation_doubt(points: Points, m: int, r: int, residual: Array) -> str | None:
    if m >= 0 and (residual > _spread(points)).any():
        return (
            f"the points cannot carry m={m} at r={r}: interpolating leaves a residual larger "
            "than the range of the values; lower m, raise r, or use m=None"
        )
    return None
