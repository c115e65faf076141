"""The points of a cell. They depend on its domain, the counts and the seed, and nothing else."""

import math
from dataclasses import dataclass

import numpy as np

from irdata.approx.checks import Array, DegreeError
from irdata.approx.domains.domain import Domain
from irdata.approx.fitting.problem import file_tolerance, usable_points
from irdata.approx.solver.points import Points
from irdata.approx.solver.sources import ArraySource
from irdata.specs.measured import Measured


@dataclass(frozen=True)
class PointSet:
    """Points to fit and points to test on. Those of a file come with their values."""

    domain: Domain
    fitted: Array
    tested: Array
    weights: Array | None = None
    measured: tuple[Array, Array] | None = None
    tolerance: float = 0.0

    def __sizeof__(self) -> int:
        return 2 * (self.fitted.nbytes + self.tested.nbytes)

    def with_values(self, values: Array | None = None) -> Points:
        values = np.zeros((self.fitted.shape[1], 1)) if values is None else values
        return Points(self.domain, ArraySource(self.fitted, values, self.weights), self.tolerance)


def drawn(domain: Domain, seed: int, samples: int, test_points: int, sampling: str) -> PointSet:
    if sampling == "polar":
        fitted = domain.polar_grid(math.isqrt(samples) - 1)
    else:
        fitted = domain.sample(samples, seed)
    independent = np.random.SeedSequence(seed, spawn_key=(1,))
    return PointSet(
        domain,
        np.array(fitted),
        np.array(domain.sample(test_points, independent)),
        tolerance=domain.slack,
    )


def held_out(domain: Domain, seed: int, data: Measured) -> PointSet:
    samples = data.samples
    source = ArraySource(samples.coordinates, samples.values[:, None], samples.weights)
    tolerance = file_tolerance(domain, samples.resolution)
    points = usable_points(domain, source, data.options["outside"], tolerance)
    if points.count < 2:
        raise DegreeError("too few points: one to fit and one to hold out are the least")
    usable = points.thinned(points.count)
    held = min(points.count - 1, max(1, round(data.options["holdout"] * points.count)))
    is_test = np.random.default_rng(seed).permutation(points.count) < held
    fit, test = usable.select(~is_test), usable.select(is_test)
    values = (fit.values[:, 0, 0], test.values[:, 0, 0])
    weights = None if fit.weights is None else fit.weights[:, 0]
    return PointSet(domain, fit.points, test.points, weights, values, tolerance)
