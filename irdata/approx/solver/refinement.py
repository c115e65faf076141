"""The constrained least-squares solution, refined against the points."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irdata.approx.bases.basis import Product
from irdata.approx.checks import EPS, Array, DegreeError
from irdata.approx.solver.constraints import System
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.points import Chunk, Points, add_each

_MOST_ROUNDS = 12


@dataclass
class Solution:
    """A column for each column of values. `residual` is the weighted root mean square."""

    coefficients: Array
    multipliers: Array
    residual: Array


def _projection(product: Product, chunk: Chunk) -> Array:
    return product.project(chunk.weighted(chunk.values), chunk.x, chunk.y)


def _residual_sums(
    product: Product, series: Array, scale: Array, copies: int, chunk: Chunk
) -> tuple[Array, Array]:
    """AᵀW(b - A a), and the squared residual in units of `scale`, for `copies` of b."""
    sums, squares = np.zeros_like(series), np.zeros(scale.size)
    for part, table in product.tables(chunk.x, chunk.y):
        values = chunk.values[part]
        residual = product.apply(table, series)
        np.subtract(np.tile(values, copies) if copies > 1 else values, residual, out=residual)
        weighted = residual if chunk.weights is None else residual * chunk.weights[part, None]
        sums += product.transpose(table, weighted)
        scaled = residual / scale
        squares += np.einsum(
            "pc,pc->c", scaled, scaled if weighted is residual else weighted / scale
        )
    return sums, squares


def project(factor: Factor, points: Points) -> Array:
    """AᵀW b, which all systems on these points and values share."""
    product = factor.basis.product(points.survey.low.size)
    sums = points.reduce(functools.partial(_projection, product), operator.add)
    return product.contract(sums)


def solve(
    factor: Factor, points: Points, systems: Sequence[System], projection: Array | None = None
) -> list[Solution]:
    """Solve several systems together, sharing each pass over the points.

    Solving with the factor alone squares the condition number. Each round of refinement takes
    the residual from the points and solves for a correction with the same factors.
    """
    projection = project(factor, points) if projection is None else projection
    scale, total = points.survey.scale, points.survey.total_weight
    ends = np.cumsum([system.index.size for system in systems])
    at_nodes = np.empty((0, scale.size))
    if ends[-1]:
        at_nodes = points.take(np.concatenate([system.index for system in systems])).values
    targets = np.split(at_nodes, ends[:-1])

    solutions, norms = [], []
    for system, target in zip(systems, targets, strict=True):
        coefficients, multipliers, image = system.solve(factor, projection[: system.size], target)
        solutions.append(Solution(coefficients, multipliers, np.zeros(scale.size)))
        norms.append(np.maximum(np.linalg.norm(image / scale, axis=0), EPS * np.sqrt(total)))

    last_steps = dict.fromkeys(range(len(systems)), np.inf)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        active = list(last_steps)
        passes = _residual_pass(factor, points, [solutions[i].coefficients for i in active])
        for i, (sums, squares) in zip(active, passes, strict=True):
            system, solution = systems[i], solutions[i]
            gradient = sums - system.rows @ solution.multipliers
            gaps = targets[i] - system.rows.T @ solution.coefficients
            step, multiplier_step, image = system.solve(factor, gradient, gaps)
            solution.coefficients += step
            solution.multipliers += multiplier_step

            # The residual after the step follows from that before it, with no further pass.
            moved = np.linalg.norm(image / scale, axis=0)
            squares = squares - 2 * (step / scale * (sums / scale)).sum(axis=0) + moved**2
            solution.residual = scale * np.sqrt(np.maximum(squares, 0) / total)

            size = float((moved / np.maximum(norms[i], np.sqrt(abs(squares)))).max())
            if size * min(1, system.contraction(factor)) <= EPS:
                del last_steps[i]
            elif size < last_steps[i] / 2 and rounds_left:
                last_steps[i] = size
            elif size < 1e-3:  # down to the noise that the conditioning leaves
                del last_steps[i]
            else:
                raise DegreeError(factor.cannot_carry(system.r, "refinement does not converge"))
        if not last_steps:
            break
    return solutions


def stacked(columns: Sequence[Array], size: int) -> Array:
    """Coefficients of several degrees side by side, padded with zeros."""
    return np.hstack([np.pad(block, ((0, size - len(block)), (0, 0))) for block in columns])


def _residual_pass(
    factor: Factor, points: Points, coefficients: list[Array]
) -> list[tuple[Array, Array]]:
    copies, together = len(coefficients), stacked(coefficients, factor.basis.size)
    product = factor.basis.product(together.shape[1])
    scale = np.tile(points.survey.scale, copies)
    visit = functools.partial(_residual_sums, product, product.expand(together), scale, copies)
    sums, squares = points.reduce(visit, add_each)
    parts = np.hsplit(product.contract(sums), copies), np.split(squares, copies)
    return [(s[: len(c)], q) for c, s, q in zip(coefficients, *parts, strict=True)]
