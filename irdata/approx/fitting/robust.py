"""Find outliers, and fit without them.

A stiff fit cannot follow a spike, so the search begins at a low degree. Every round judges all
points anew: those that a coarse fit wronged come back.
"""

from collections.abc import Callable

import numpy as np

from irdata.approx.bases.indexing import highest_degree, mode_count
from irdata.approx.bases.spaces import basis_within
from irdata.approx.checks import Array
from irdata.approx.fitting.candidates import Candidate
from irdata.approx.fitting.options import Options
from irdata.approx.fitting.residuals import find_spikes, residuals_of, usual_size
from irdata.approx.solver.design import Design
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.points import Points
from irdata.approx.solver.refinement import project

_THRESHOLD = 4.5  # standard deviations: normal noise passes it 7 times in a million
_ROUNDING = 1e-10
_DEGREES = (2, 4, 6, 8, 12, 16)
_QUICK_ROUNDS, _ROUNDS = 6, 3


def fit_robustly(
    points: Points, options: Options, fit: Callable[[Points], tuple[Points, Candidate]]
) -> tuple[Points, Candidate]:
    """`fit` gives the points as it weighed them, and their fit."""
    kept, dimensions, usual = points, points.domain.dimensions, np.array(np.inf)
    most = highest_degree(max(1, points.observations // 3), dimensions)
    most = max(points.has_slopes, most if options.r is None else min(most, options.r))
    for degree in sorted(
        {min(most, n, highest_degree(mode_count(n), dimensions)) for n in _DEGREES}
    ):
        basis = basis_within(points.domain, options.space, degree)
        for _ in range(_QUICK_ROUNDS):
            factor = Factor(Design(basis, kept), kept, "cholesky")
            size = basis.count(max(0, factor.degree_within(min(factor.limit, 1e3))))
            coefficients = factor.unwhiten(factor.whiten(project(factor.design, kept)[:size]))
            if (better := _judged(factor, coefficients, kept)) is None:
                break
            kept = better
        # Once a degree gains little, a higher one would only bend towards clusters.
        sample = kept.thinned(2000)
        last, usual = (
            usual,
            usual_size(residuals_of(factor.design, coefficients, sample), sample.full_weights > 0),
        )
        if degree > _DEGREES[1] and (usual >= 0.8 * last).all():
            break
    for _ in range(_ROUNDS):
        kept, best = fit(kept)
        if (
            better := _judged(best.factor, best.solution.coefficients, kept, best.system.m >= 0)
        ) is None:
            return kept, best
        kept = better
    return fit(kept)


def _judged(
    factor: Factor, coefficients: Array, kept: Points, has_nodes: bool = False
) -> Points | None:
    """The points less the outliers of this fit; None if these are about the same as before."""
    everything, before = kept.with_outliers(), kept.left_out
    spikes = find_spikes(factor, coefficients, everything, before, _THRESHOLD, _ROUNDING, has_nodes)
    is_new = ~np.isin(spikes.index, before)
    changed = np.setxor1d(spikes.index, before).size
    settled = changed <= kept.count / 2000 and not (spikes.size[is_new] > 2 * _THRESHOLD).any()
    if settled and (changed == 0 or before.size > 20 * changed):
        return None
    return kept.changed(left_out=spikes.index) if spikes.index.size < everything.count / 2 else None
