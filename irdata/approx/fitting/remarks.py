"""What a fit shows of its data: gaps, little shape, and outliers."""

import itertools
from collections.abc import Iterator

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.fitting.candidates import Candidate
from irdata.approx.fitting.residuals import Neighbours, find_spikes, residuals_of, usual_size
from irdata.approx.solver.nodes import nearest
from irdata.approx.solver.points import Points

_SPIKE = 7.0  # standard deviations
_NEGLIGIBLE = 1e-7  # of the values' scale
_EXAMINED, _NAMED, _AROUND = 50, 3, 16


def on_coverage(points: Points, coverage: float) -> Iterator[str]:
    if 1 - coverage > max(0.05, min(0.5, 12 / points.count)):
        yield (
            f"the points cover {coverage:.0%} of the domain, and leave {1 - coverage:.0%} "
            "uncovered: there the fit, and with it every coefficient and integral, is a guess; "
            "use the domain that was measured"
        )


def on_pieces(points: Points) -> Iterator[str]:
    if not points.has_values and (pieces := points.domain.pieces) > 1:
        yield (
            f"the domain has {pieces} pieces, and slopes cannot tell how high each lies against "
            "the others: the fit joins them smoothly; give a value on each piece"
        )


def on_shape(points: Points, best: Candidate) -> Iterator[str]:
    factor, r = best.factor, best.system.r
    freedom = points.observations - factor.freedom_used(r)
    if freedom < 8:
        return
    coefficients = best.solution.coefficients / points.scale
    left = best.solution.squares.sum(axis=0)
    explained = (factor.image(coefficients)[int(factor.basis.holds_constants) :] ** 2).sum(axis=0)
    explained += factor.penalty[: len(coefficients)] @ coefficients**2
    if points.is_complex:
        left, explained = left[::2] + left[1::2], explained[::2] + explained[1::2]
    total = np.maximum(left + explained, points.total_weight * 1e-20)
    share = 1 - (left / total).max() * (points.observations - 1) / freedom
    if share < 0.5:
        yield (
            f"the fit explains little: {max(share, 0):.0%} of the variance of the "
            f"{'values' if points.has_values else 'slopes'}{' in a column' * (left.size > 1)}. "
            "The rest is noise, outliers, or detail finer than its modes"
        )


def _may_have_spikes(points: Points, best: Candidate, neighbours: Neighbours) -> bool:
    """From the largest residual, which spares most fits a pass over the points."""
    used, peak = best.factor.freedom_used(best.system.r), np.sqrt(best.solution.peak)
    freedom = points.observations - (6 if best.factor.penalty.any() else used)
    if freedom < 12 or peak.max() < _NEGLIGIBLE * np.sqrt(
        points.total_weight / points.observations
    ):
        return False
    if points.observations < min(500, 10 * used):  # the fit moves towards a spike, and hides it
        return True
    sample = neighbours.sample
    residuals = residuals_of(best.factor.design, best.solution.coefficients, sample)
    usual = usual_size(residuals, sample.full_weights > 0).min(axis=0)
    return bool((peak > 0.8 * _SPIKE * usual / points.scale).any())


def on_outliers(points: Points, best: Candidate, neighbours: Neighbours) -> Iterator[str]:
    if not _may_have_spikes(points, best, neighbours):
        return
    coefficients = best.solution.coefficients
    spikes = find_spikes(
        best.factor, coefficients, points, np.empty(0, int), _SPIKE, _NEGLIGIBLE, best.system.m >= 0
    )
    worst = spikes.index[np.argsort(-spikes.size)[:_EXAMINED]]
    if not worst.size:
        return
    lone, misses = _standing_alone(points, best, worst)
    if lone.any():
        count = round(spikes.index.size * lone.mean())
        chosen = points.take(worst[lone][:_NAMED])
        named = [
            f"point {index} at ({', '.join(f'{c:.6g}' for c in place)}) by {miss:.3g}"
            for index, place, miss in zip(chosen.index, chosen.points.T, misses[lone], strict=False)
        ]
        yield (
            f"{count:,} point(s) look like outliers, far from the fit and from their neighbours. "
            f"The worst: {'; '.join(named)}. Set robust=True to leave them out"
        )


def _standing_alone(points: Points, best: Candidate, index: Array) -> tuple[Array, Array]:
    """Which suspects break from those round them, as smooth shape does not; and by how much."""
    design, coefficients = best.factor.design, best.solution.coefficients
    suspects = points.take(index)
    count = _AROUND * 2 ** max(0, points.domain.dimensions - 2)
    around = points.take(nearest(points, "domain", suspects.points.T, count)[:, 1:].ravel())
    own = residuals_of(design, coefficients, suspects).reshape(index.size, -1)
    theirs = residuals_of(design, coefficients, around).reshape(index.size, -1, own.shape[1])
    contrast = abs(own) / (np.quantile(abs(theirs), 0.6, axis=1) + 1e-300)
    contrast *= abs(own) > _NEGLIGIBLE * np.tile(points.scale, len(points.channels)) * np.sqrt(
        suspects.full_weights.max()
    )
    each, worst = np.arange(index.size), contrast.argmax(axis=1)

    def at_worst(values: Array) -> Array:
        return values.reshape(index.size, -1, own.shape[1])[each, :, worst]

    misses = at_worst(suspects.values - design.evaluate(coefficients, suspects.points))[:, 0]
    offsets = around.points.reshape(-1, *theirs.shape[:2]) - suspects.points[..., None]
    breaks = _quadratic_at_zero(offsets, at_worst(around.values) - at_worst(suspects.values))
    lone = (contrast[each, worst] > 4) & (abs(breaks) > abs(misses) / 4)
    return lone, misses / points.lengths[worst // points.columns]


def _quadratic_at_zero(offsets: Array, values: Array) -> Array:
    """For each row of values: that of their least-squares quadratic at the offset 0."""
    linear = [np.ones(values.shape), *offsets / (abs(offsets).max(axis=(0, 2))[:, None] + 1e-300)]
    terms = np.stack([a * b for a, b in itertools.combinations_with_replacement(linear, 2)], axis=2)
    return (np.linalg.pinv(terms, 1e-8)[:, 0] * values).sum(axis=1)
