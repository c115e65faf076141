"""Weigh slopes against values by their residuals, unless the caller has weighed them."""

import contextlib

import numpy as np

from irdata.approx.bases.indexing import mode_count
from irdata.approx.checks import DegreeError
from irdata.approx.fitting import selection
from irdata.approx.fitting.candidates import Candidate
from irdata.approx.fitting.options import Options
from irdata.approx.fitting.residuals import Neighbours
from irdata.approx.solver.points import Points

_ROUNDS = 3
_TRIAL_POINTS = 8  # for each mode
_TRIAL_SHARE = 1 / 6  # of the points, at most


def balanced_fit(options: Options, points: Points) -> tuple[Points, Candidate]:
    """The points as they were weighed in the end, and their fit."""
    is_open = points.has_slopes and points.has_values and not points.is_weighed
    if is_open and (length := _trial_length(options, points)):
        points = points.changed(slope_length=length)
    best = selection.choose(points, options, Neighbours(points))
    for _ in range(_ROUNDS * is_open):
        if not (length := _better_length(points, best)):
            break
        points = points.changed(slope_length=length)
        best = selection.choose(points, options, Neighbours(points))
    return points, best


def _trial_length(options: Options, points: Points) -> float | None:
    """From a few of many points, which usually spares a second fit of them all."""
    if options.r is None:
        return None
    count = _TRIAL_POINTS * max(100, mode_count(options.r, points.domain.dimensions))
    if count <= _TRIAL_SHARE * points.count:
        with contextlib.suppress(DegreeError):  # all the points may carry what these cannot
            if (few := points.fewer(count)).has_values:
                return _better_length(few, selection.choose(few, options, Neighbours(few)))
    return None


def _better_length(points: Points, best: Candidate) -> float | None:
    """The slope length at which both residuals are alike; None if the present one will do."""
    counts, squares = points.survey.observed, best.solution.squares.sum(axis=1)
    if min(counts[0], counts[1:].sum()) < 10 + 2 * best.factor.freedom_used(best.system.r):
        return None
    of_values, of_slopes = squares[0] / counts[0], squares[1:].sum() / counts[1:].sum()
    rounding = 1e-24 * points.total_weight / points.observations
    ratio = np.sqrt(max(of_values, rounding) / max(of_slopes, rounding))
    size = points.domain.size
    length = float(np.clip(points.slope_length * ratio / size, 1e-5, 1e3)) * size
    return None if 2 / 3 < length / points.slope_length < 3 / 2 else length
