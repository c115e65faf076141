"""Leave-one-out errors, in closed form from the factor of all the points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from irdata.approx.checks import EPS, Array, blocks
from irdata.approx.solver.constraints import System
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.points import Points
from irdata.approx.solver.refinement import Solution, stacked
from irdata.approx.solver.sources import Chunk
from irdata.approx.solver.triangular import solve_leading

_ALL_SCORED = 12_000
_FEWEST_SCORED = 1000


class Validation(NamedTuple):
    """The errors' weighted squares in units of the scale, summed over all points.

    `squares` is by (channel, column). `terms` is by (observation, column), on the sample alone.
    """

    squares: Array
    terms: Array


def scored_sample(points: Points) -> Chunk:
    """The more points there are, the less leaving one out matters, and the fewer need trying."""
    return points.thinned(max(_FEWEST_SCORED, round(_ALL_SCORED**3 / points.count**2)))


def validated(
    factor: Factor,
    points: Points,
    sample: Chunk,
    systems: Sequence[System],
    solutions: Sequence[Solution],
) -> list[Validation]:
    """Where the sample is a part of the points, it only tells how much the residual flatters.

    The residual itself comes from all of them, so that no spike is missed.
    """
    weights, found = sample.full_weights.reshape(-1, 1), []
    residuals, leverages = residuals_and_leverages(factor, sample, systems, solutions)
    for system, solution, residual, leverage in zip(
        systems, solutions, residuals, leverages, strict=True
    ):
        errors = _over(residual, 1 - leverage)
        if system.constraints:
            _free_nodes(system, solution, sample, errors)
        terms = weights * (errors / points.scale) ** 2
        squares = terms.reshape(sample.values.shape).sum(axis=0)
        if sample.size < points.count:
            used = factor.freedom_used(system.r) - system.held.size
            own = weights * (residual / points.scale) ** 2
            squares = solution.squares * _flattery(own, leverage, used / points.observations)
        found.append(Validation(squares, terms))
    return found


def _flattery(squares: Array, leverages: Array, mean_leverage: float) -> Array:
    """The ratio of the left-out error to the residual, corrected by the known mean leverage."""
    squares = np.minimum(squares, 10 * squares.mean(axis=0)) + 1e-300
    excess = (
        _over(_over(squares, 1 - leverages), 1 - leverages).sum(axis=0) / squares.sum(axis=0) - 1
    )
    return 1 + excess * mean_leverage / max(leverages.mean(), EPS)


def residuals_and_leverages(
    factor: Factor, sample: Chunk, systems: Sequence[System], solutions: Sequence[Solution]
) -> tuple[Array, Array]:
    """By (system, observation, column), and by (system, observation)."""
    top = max(systems, key=lambda system: system.size)
    together = stacked([solution.coefficients for solution in solutions], top.size)
    values, channels = sample.values.reshape(-1, sample.values.shape[2]), sample.values.shape[1]
    residuals, leverages = (
        np.empty((len(systems), *values.shape)),
        np.empty((len(systems), len(values))),
    )
    spans = {
        i: held.rotate(np.eye(system.size, system.held.size, order="F"))
        for i, system in enumerate(systems)
        if (held := system.constraints)
    }
    sizes, slots = np.unique([system.size for system in systems], return_inverse=True)
    for part in blocks(sample.size, 1024):
        own = slice(part.start * channels, part.stop * channels)
        rows = factor.design.rows(sample.points[:, part], top.r)
        residuals[:, own] = values[own] - np.hsplit(rows.T @ together, len(systems))
        whitened = factor.whiten(rows)
        bands = [np.einsum("ij,ij->j", band, band) for band in np.split(whitened, sizes[:-1])]
        leverages[:, own] = np.cumsum(bands, axis=0)[slots]
        for i, span in spans.items():
            leverages[i, own] -= ((span.T @ whitened[: len(span)]) ** 2).sum(axis=0)
    return residuals, leverages * sample.full_weights.ravel()


def _free_nodes(system: System, solution: Solution, sample: Chunk, errors: Array) -> None:
    """A node is the limit of an infinite weight. Left out, it drops its constraint alone."""
    assert system.constraints
    held, channels = system.constraints, sample.values.shape[1]
    numbers = (sample.index[:, None] * channels + np.arange(channels)).ravel()
    _, places, nodes = np.intersect1d(numbers, held.held, return_indices=True)
    units = np.eye(held.held.size)[:, nodes]
    stiffness = (solve_leading(held.triangle, units, transpose=True) ** 2).sum(axis=0)
    relative = solution.multipliers[nodes] / stiffness[:, None]
    errors[places] = _over(relative, 1 - held.weights[nodes] / stiffness)


def _over(residual: Array, freedom: Array) -> Array:
    """Without freedom, the other points say nothing about this one."""
    free = (freedom > 1e4 * EPS)[:, None]
    return np.divide(residual, freedom[:, None], out=np.full_like(residual, np.inf), where=free)
