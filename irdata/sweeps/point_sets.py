"""The points of a cell and their noise. Only its domain, the counts and the seed decide them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from irdata.approx.checks import Array, DegreeError, NotApplicable
from irdata.approx.domains.domain import Domain
from irdata.approx.fitting.problem import file_tolerance, usable_points
from irdata.approx.solver.points import Points
from irdata.approx.solver.sources import ArraySource
from irdata.specs.formula import Formula
from irdata.specs.measured import Measured

# The samples are drawn from the seed itself, and each of these from its own child.
_TEST_POINTS, _NOISE_OF_VALUES, _NOISE_OF_SLOPES = 1, 2, 3


class Observed(NamedTuple):
    """A file's numbers. Slopes are by (coordinate, point), as is `tested` if it has no values."""

    values: Array
    slopes: Array | None
    tested: Array


@dataclass(frozen=True)
class PointSet:
    """Points to fit and points to test on. Those of a file come with their values."""

    domain: Domain
    seed: int
    fitted: Array
    tested: Array
    weights: Array | None = None
    measured: Observed | None = None
    tolerance: float = 0.0

    def __sizeof__(self) -> int:
        return 2 * (self.fitted.nbytes + self.tested.nbytes)

    def with_values(self, values: Array | None = None) -> Points:
        """Values by (point, function); by default zeros, wherever there is a value."""
        if values is None:
            known = self.measured.values if self.measured else np.zeros(self.fitted.shape[1])
            values = 0 * known[:, None]
        return Points(self.domain, ArraySource(self.fitted, values, self.weights), self.tolerance)

    def observing(self, values: Array | None, slopes: Array | None, noise: float) -> Points:
        """One function's values, its slopes or both, with noise."""
        source = ArraySource(
            self.fitted,
            None if values is None else self.noisy(values[:, None], noise),
            self.weights,
            None if slopes is None else self.noisy(slopes[..., None], noise, _NOISE_OF_SLOPES),
        )
        return usable_points(self.domain, source, "raise", self.tolerance)

    def noisy(self, columns: Array, noise: float, stream: int = _NOISE_OF_VALUES) -> Array:
        """All columns and levels get the same draws, so that cells compare like with like."""
        if not noise:
            return columns
        rng = np.random.default_rng(_child(self.seed, stream))
        return columns + noise * rng.standard_normal(columns.shape[:-1])[..., None]


def _child(seed: int, stream: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(stream,))


def drawn(domain: Domain, seed: int, samples: int, test_points: int, sampling: str) -> PointSet:
    fitted: tuple[Array, ...]
    if sampling == "polar":
        fitted = domain.polar_grid(math.isqrt(samples) - 1)
    else:
        fitted = domain.sample(samples, seed)
    tested = domain.sample(test_points, _child(seed, _TEST_POINTS))
    return PointSet(domain, seed, np.array(fitted), np.array(tested), tolerance=domain.slack)


def held_out(domain: Domain, seed: int, data: Measured) -> PointSet:
    """Points with a value are held out or, if the file has no values, those with every slope."""
    samples = data.samples
    require_dimensions(data, domain)
    slopes = None if samples.slopes is None else np.array(samples.slopes)
    columns = None if slopes is None else slopes[..., None]
    source = ArraySource(samples.coordinates, samples.values[:, None], samples.weights, columns)
    tolerance = file_tolerance(domain, samples.resolution)
    points = usable_points(domain, source, data.options["outside"], tolerance)
    usable = points.thinned(points.count).index
    scored = samples.values if slopes is None or samples.has_values else slopes
    eligible = usable[np.isfinite(np.atleast_2d(scored)[:, usable]).all(axis=0)]
    if eligible.size < 2:
        raise DegreeError("too few points: one to fit and one to hold out are the least")
    held = min(eligible.size - 1, max(1, round(data.options["holdout"] * eligible.size)))
    test = eligible[np.random.default_rng(seed).permutation(eligible.size) < held]
    fit, places = np.setdiff1d(usable, test), np.array(samples.coordinates)
    own_slopes = None if slopes is None else slopes[:, fit]
    observed = Observed(samples.values[fit], own_slopes, scored[..., test])
    weights = None if samples.weights is None else samples.weights[fit]
    return PointSet(domain, seed, places[:, fit], places[:, test], weights, observed, tolerance)


def require_dimensions(function: Formula | Measured, domain: Domain) -> None:
    try:
        function.check_dimensions(domain.dimensions)
    except ValueError as error:
        raise NotApplicable(str(error)) from None
