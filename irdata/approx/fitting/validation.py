"""Leave-one-out errors, in closed form from the factor of all the points."""

from collections.abc import Sequence

import numpy as np

from irdata.approx.bases.basis import blocks
from irdata.approx.checks import EPS, Array
from irdata.approx.solver.constraints import System
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.points import Chunk
from irdata.approx.solver.refinement import Solution, stacked
from irdata.approx.solver.triangular import solve_leading

SCORED_POINTS = 12_000


def leave_one_out(
    factor: Factor, scored: Chunk, systems: Sequence[System], solutions: Sequence[Solution]
) -> Array:
    """The error at each scored point of the fit to all others, by (system, point, column).

    It is the residual over 1 - leverage. A node is the limit of an infinite weight; leaving
    it out drops its constraint and chooses no other.
    """
    size = max(system.size for system in systems)
    together = stacked([solution.coefficients for solution in solutions], size)
    weights = np.ones(scored.x.size) if scored.weights is None else scored.weights
    errors = np.empty((len(systems), *scored.values.shape))
    spans = {
        i: held.rotate(np.eye(system.size, held.index.size, order="F"))
        for i, system in enumerate(systems)
        if (held := system.constraints)
    }
    for part in blocks(scored.x.size, 1024):
        rows = factor.basis.matrix(scored.x[part], scored.y[part])[:size]
        fitted = np.hsplit(rows.T @ together, len(systems))
        whitened = factor.whiten(rows)
        leverages = np.cumsum(whitened**2, axis=0)
        for i, system in enumerate(systems):
            leverage = leverages[system.size - 1]
            if i in spans:
                leverage = leverage - ((spans[i].T @ whitened[: system.size]) ** 2).sum(axis=0)
            errors[i, part] = _over(scored.values[part] - fitted[i], 1 - weights[part] * leverage)

    for system, solution, own in zip(systems, solutions, errors, strict=True):
        if held := system.constraints:
            _, places, nodes = np.intersect1d(scored.index, held.index, return_indices=True)
            units = np.eye(held.index.size)[:, nodes]
            stiffness = (solve_leading(held.triangle, units, transpose=True) ** 2).sum(axis=0)
            relative = solution.multipliers[nodes] / stiffness[:, None]
            own[places] = _over(relative, 1 - weights[places] / stiffness)
    return errors


def _over(residual: Array, freedom: Array) -> Array:
    """Without freedom, the other points say nothing about this one."""
    free = (freedom > 1e4 * EPS)[:, None]
    return np.divide(residual, freedom[:, None], out=np.full_like(residual, np.inf), where=free)


def mean_squares(errors: Array, scored: Chunk, scale: Array) -> Array:
    """The weighted mean over the points, by (system, column), in units of `scale`."""
    return np.average((errors / scale) ** 2, axis=1, weights=scored.weights)
