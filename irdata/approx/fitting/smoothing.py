"""Choose the smoothing by marginal likelihood.

Each coefficient has a normal prior whose variance depends on its degree: the *spectrum*. Its
logarithm is piecewise linear in that of the degree, and bends only as far as the data ask. So it
follows the power law of a rough surface as well as the plunge of a smooth one. The likelihood needs
the Gram matrix and one residual, so the search seldom returns to the points.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.fitting.stage import ROUNDING, Stage
from irdata.approx.parts.smoothing import FREE_DEGREE
from irdata.approx.solver.factor import HARMLESS, Factor
from irdata.approx.solver.refinement import misfits, stacked

_KNOT_RATIO = 1.35
_USUAL_SLOPE = -4.0
_BEND = 1.5  # a change of slope that costs about one unit of log-likelihood
_LOWEST, _HIGHEST = -18.0, 75.0  # of the logarithm of a variance, where noise alone gives 0
_SIGNIFICANT = 2.0  # log-likelihood
_SEARCH_COST = 4e10  # operations


class Smoothed(NamedTuple):
    """`degree` leaves out the degrees that add nothing. `support` is the evidence for each."""

    factor: Factor
    penalties: Array
    degree: int
    support: Array


class _Sites(NamedTuple):
    """What the data say of each mode, given the others: a precision, and a squared score."""

    n: Array
    precision: Array
    score: Array


class _Spectrum:
    """The parameters are its logarithm at the knots, and last what the lowest degrees add."""

    def __init__(self, degree: int, columns: int) -> None:
        first, last = np.log([FREE_DEGREE + 2, max(degree, FREE_DEGREE + 2) + 1])
        knots = np.linspace(first, last, 1 + int(np.ceil((last - first) / np.log(_KNOT_RATIO))))
        places = np.log1p(np.arange(degree + 1))
        self._hats = np.transpose(
            [np.interp(places, knots, unit) for unit in np.eye(knots.size + 1, knots.size)]
        )
        self._is_low = np.arange(degree + 1) <= FREE_DEGREE
        slopes = np.diff(np.eye(knots.size, knots.size + 1), axis=0) / (knots[1] - knots[0])
        self._bends = np.diff(slopes, axis=0, prepend=0) / _BEND
        self._usual = np.eye(1, len(slopes))[0] * _USUAL_SLOPE / _BEND
        self._shape, self.columns = np.append(_USUAL_SLOPE * (knots - first), 0.0), columns

    def guess(self, sites: _Sites) -> Array:
        return self._shape + np.log(1 + (sites.score / sites.precision).max(initial=0.0))

    def variances(self, parameters: Array) -> Array:
        return np.exp(self._hats @ parameters) + self._is_low * np.exp(parameters[-1])

    def roughness(self, parameters: Array) -> float:
        return float(np.hypot(1, self._bends @ parameters - self._usual).sum())

    def support(self, parameters: Array, sites: _Sites) -> Array:
        """By degree: the log-likelihood that its modes add, each taken alone."""
        ratio = sites.precision * self.variances(parameters)[sites.n]
        gains = sites.score * ratio / (1 + ratio) - np.log1p(ratio)
        return np.bincount(sites.n, gains, len(self._hats)) * self.columns / 2

    def _cost(self, parameters: Array, sites: _Sites) -> float:
        ratio = sites.precision * self.variances(parameters)[sites.n]
        terms = np.log1p(ratio) + sites.score / (1 + ratio)
        return float(terms.sum()) * self.columns / 2 + self.roughness(parameters)

    def improved(self, start: Array, sites: _Sites, steps: int) -> tuple[Array, float]:
        """Fisher scoring as if the modes were independent; also the gain that this promises."""
        parameters, first = start, self._cost(start, sites)
        cost, degrees = first, len(self._hats)
        for _ in range(steps):
            variances = self.variances(parameters)
            low = self._is_low * np.exp(parameters[-1]) / variances
            jacobian = self._hats * (1 - low)[:, None]
            jacobian[:, -1] = low
            ratio = sites.precision * variances[sites.n]
            share, surprise = ratio / (1 + ratio), sites.score / (1 + ratio)
            slope = np.bincount(sites.n, share * (1 - surprise), degrees) * self.columns / 2
            curve = np.bincount(sites.n, share**2, degrees) * self.columns / 2
            curve = np.maximum(curve, abs(slope) / 4)
            bends = self._bends @ parameters - self._usual
            stiff = self._bends.T / np.hypot(1, bends)
            hessian = (jacobian.T * curve) @ jacobian + stiff @ self._bends
            hessian += (1e-3 + 1e-12 * hessian.max()) * np.eye(len(start))
            step = -np.linalg.solve(hessian, slope @ jacobian + stiff @ bends)
            for length in min(1, 6 / max(abs(step).max(), 1e-9)) * 0.4 ** np.arange(4):
                trial = (parameters + length * step).clip(_LOWEST, _HIGHEST)
                if (gain := cost - self._cost(trial, sites)) > 0:
                    parameters, cost = trial, cost - gain
                    break
            if gain < 0.02:
                break
        return parameters, first - cost


class _Squares:
    """The sum of squares as a quadratic about a centre, near enough to keep its digits."""

    def __init__(self, stage: Stage) -> None:
        self.stage, self.scale = stage, stage.points.scale
        self.centre = np.zeros_like(stage.projection)
        self.slope, self.value = stage.projection / self.scale, None
        if stage.carried == stage.degree and stage.plain.condition(stage.degree) < 1e3:
            self.centre, self.value = stage.top.coefficients / self.scale, stage.squares[-1]
            self.slope = np.zeros_like(self.centre)

    def least(self, factor: Factor) -> tuple[Array, Array]:
        """The penalised fit, and its squares with the penalty, in units of the scale."""
        points, penalty = self.stage.points, factor.penalty[:, None]
        floor = points.total_weight * ROUNDING**2
        for _ in range(3):
            image = factor.whiten(self.slope - penalty * self.centre)
            best = self.centre + factor.unwhiten(image)
            if self.value is not None:
                before = self.value + (penalty * self.centre**2).sum(axis=0)
                after = np.maximum(before - (image**2).sum(axis=0), floor)
                if (after > min(1e-3, factor.basis.gram_error * 1e9) * before).all():
                    break
            (misfit,) = misfits(factor.design, points, [best * self.scale])
            self.centre, self.slope = best, misfit.sums / self.scale
            self.value = misfit.squares.sum(axis=0)
        return best, after


class _Trial:
    """One spectrum, with minus its log-likelihood."""

    def __init__(self, squares: _Squares, spectrum: _Spectrum, parameters: Array) -> None:
        stage = self.stage = squares.stage
        self.parameters, self.prior = parameters, 1 / spectrum.variances(parameters)
        self.penalties = np.append(0, self.prior[1:]) + stage.floor
        self.factor, self.cost = stage.penalised(self.penalties), np.inf
        self.penalised = stage.design.active & (stage.n > 0)
        pivots = self.factor.upper.diagonal()
        if pivots.all():
            self.coefficients, least = squares.least(self.factor)
            freedom = max(1, stage.points.observations - stage.design.active[0])
            self.noise = least / freedom
            volume = 2 * np.log(pivots).sum() - np.log(self.prior[stage.n[self.penalised]]).sum()
            likelihood = least.size * volume + freedom * np.log(least).sum()
            self.cost = likelihood / 2 + spectrum.roughness(parameters)

    @cached_property
    def sites(self) -> _Sites:
        stage, total = self.stage, self.stage.points.total_weight
        n, posterior = stage.n[self.penalised], self.factor.variances(stage.degree)[self.penalised]
        share = np.maximum(1 - total * self.prior[n] * posterior, 1e-10)
        signal = (self.coefficients[self.penalised] ** 2 / self.noise).mean(axis=1)
        return _Sites(n, share / (total * posterior), signal / (share * posterior))


def _first_sites(stage: Stage) -> _Sites:
    """From the highest plain fit whose modes are nearly orthogonal on the points."""
    points, plain = stage.points, stage.plain
    r = min(stage.carried, plain.degree_within(HARMLESS * (1 + 100 * points.has_slopes)))
    while r > 0 and plain.unknowns(r) > points.observations / 2:
        r -= 1
    if r < 1:
        return _Sites(np.empty(0, int), np.empty(0), np.empty(0))
    unknowns = np.array([plain.unknowns(n) for n in range(stage.carried + 1)])
    freedom = points.observations - unknowns
    ample = freedom >= points.observations / 4
    noise = (stage.squares[ample] / freedom[ample, None]).min(axis=0)
    noise = np.maximum(noise, ROUNDING**2 * points.total_weight / points.observations)
    coefficients = stacked([stage.nested(r).coefficients / points.scale], stage.n.size)
    known = stage.design.active & (stage.n > 0) & (stage.n <= r)
    precision = plain.upper.diagonal()[known] ** 2
    score = (coefficients[known] ** 2 / noise).mean(axis=1) * precision
    return _Sites(stage.n[known], precision / points.total_weight, score)


def likeliest(stage: Stage) -> Smoothed:
    squares, size = _Squares(stage), stage.n.size
    spectrum, sites = _Spectrum(stage.degree, stage.points.columns), _first_sites(stage)
    start, _ = spectrum.improved(spectrum.guess(sites), sites, 60)
    while (
        not np.isfinite((best := _Trial(squares, spectrum, start)).cost) and start.max() > _LOWEST
    ):
        start = np.maximum(start - 5, _LOWEST)
    enough, length = max(0.1, size / 500) * spectrum.columns, 1.0
    for _ in range(int(np.clip(_SEARCH_COST / size**3, 8, 30))):
        target, promise = spectrum.improved(best.parameters, best.sites, 8)
        if promise * length < enough:
            break
        trial = _Trial(squares, spectrum, best.parameters + length * (target - best.parameters))
        if trial.cost < best.cost:
            best, length = trial, min(1.0, 2 * length)
        else:
            length /= 3
    support = spectrum.support(best.parameters, best.sites)
    return Smoothed(best.factor, best.penalties, _live_degree(best, support), support)


def _live_degree(best: _Trial, support: Array) -> int:
    """Higher degrees have no support in the data, and would add little to the error bars."""
    stage = best.stage
    variances = np.bincount(stage.n, best.factor.variances(stage.degree))
    above = np.append(np.cumsum(support[:0:-1])[::-1], 0)
    kept = np.cumsum(variances)
    dead = (np.maximum.accumulate(above[::-1])[::-1] < _SIGNIFICANT) & (kept > 0.95 * kept[-1])
    return int(np.argmax(dead))
