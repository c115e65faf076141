"""The constrained least-squares solution, refined against the points."""

import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from irdata.approx.bases.basis import Product
from irdata.approx.checks import EPS, Array, DegreeError
from irdata.approx.solver.constraints import System
from irdata.approx.solver.design import Design
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.points import Points
from irdata.approx.solver.sources import Chunk

_MOST_ROUNDS = 12


@dataclass
class Solution:
    """A column for each column of values, and in `residual` their weighted root mean square.

    `squares` has the weighted sums by (channel, column), and `peak` the largest single term of
    each column, both in units of the points' `scale`.
    """

    coefficients: Array
    multipliers: Array
    residual: Array
    squares: Array
    peak: Array


class Misfit(NamedTuple):
    """AᵀW(b - A a), and the squares and peak of b - A a."""

    sums: Array
    squares: Array
    peak: Array

    def merged(self, other: "Misfit") -> "Misfit":
        peak = np.maximum(self.peak, other.peak)
        return Misfit(self.sums + other.sums, self.squares + other.squares, peak)


def _projection(product: Product, chunk: Chunk) -> Array:
    values = chunk.weighted(chunk.values)
    return product.project(values.reshape(len(values), np.prod(values.shape[1:])), chunk.points)


def _misfit(product: Product, series: Array, scale: Array, chunk: Chunk) -> Misfit:
    """The series holds columns by (channel, copy, column): each copy fits the same values."""
    _, channels, columns = chunk.values.shape
    sums, (squares, peak) = np.zeros(series.shape), np.zeros((2, len(series)))
    for part, table in product.tables(chunk.points):
        fitted = product.apply(table, series).T
        fitted = fitted.reshape(channels, -1, columns, fitted.shape[1])
        residual = np.subtract(chunk.values[part].transpose(1, 2, 0)[:, None], fitted, out=fitted)
        terms = np.square(residual / scale[:, None])
        if chunk.weights is not None:
            weights = chunk.weights[part].T[:, None, None]
            residual *= weights
            terms *= weights
        product.accumulate(sums, table, residual.reshape(len(series), -1).T)
        squares += terms.sum(axis=3).ravel()
        np.maximum(peak, terms.max(axis=3).ravel(), out=peak)
    return Misfit(sums, squares, peak)


def project(design: Design, points: Points) -> Array:
    """AᵀW b, which all systems on these points and values share."""
    product = design.basis.product(points.columns * len(points.channels))
    sums = points.reduce(functools.partial(_projection, product), operator.add)
    return design.lower(product.contract(sums))


def misfits(design: Design, points: Points, coefficients: Sequence[Array]) -> list[Misfit]:
    """One pass for several sets of coefficients, of any degrees."""
    together = design.lift(stacked(coefficients, design.basis.size))
    product = design.basis.product(together.shape[1])
    visit = functools.partial(_misfit, product, product.expand(together), points.scale)
    sums, squares, peak = points.reduce(visit, Misfit.merged)
    shape = (len(points.channels), len(coefficients), points.columns)
    each = np.hsplit(design.lower(product.contract(sums)), len(coefficients))
    squares, peak = squares.reshape(shape).swapaxes(0, 1), peak.reshape(shape).max(axis=0)
    return list(map(Misfit, each, squares, peak))


def _together(triangular: Callable[[Array], Array], columns: Sequence[Array]) -> list[Array]:
    """One sweep through the factor for several degrees: theirs are its leading blocks."""
    results = np.hsplit(triangular(stacked(columns, max(map(len, columns)))), len(columns))
    return [result[: len(own)] for result, own in zip(results, columns, strict=True)]


def _steps(
    factor: Factor, systems: Sequence[System], images: Sequence[Array], gaps: Sequence[Array]
) -> Iterator[tuple[Array, Array, Array]]:
    """What `System.solve` gives for each, from their whitened gradients."""
    images, multipliers = zip(*map(System.constrained, systems, images, gaps), strict=True)
    steps = map(np.array, _together(factor.unwhiten, images))
    return zip(steps, multipliers, images, strict=True)


def solve(
    factor: Factor, points: Points, systems: Sequence[System], projection: Array | None = None
) -> list[Solution]:
    """Solve several systems together, sharing each pass over the points.

    Solving with the factor alone squares the condition number. Each round of refinement takes
    the residual from the points and solves for a correction with the same factors.
    """
    projection = project(factor.design, points) if projection is None else projection
    scale, total = points.scale, points.total_weight
    targets = targets_of(systems, points)
    solutions, norms = [], []
    whitened = factor.whiten(projection[: max(system.size for system in systems)])
    images = [whitened[: system.size] for system in systems]
    for coefficients, multipliers, image in _steps(factor, systems, images, targets):
        solutions.append(Solution(coefficients, multipliers, *np.zeros((3, scale.size))))
        norms.append(np.maximum(np.linalg.norm(image / scale, axis=0), EPS * np.sqrt(total)))

    last_steps = dict.fromkeys(range(len(systems)), np.inf)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        active = list(last_steps)
        passes = misfits(factor.design, points, [solutions[i].coefficients for i in active])
        gradients, gaps = [], []
        for i, misfit in zip(active, passes, strict=True):
            system, solution = systems[i], solutions[i]
            sums, penalty = misfit.sums[: system.size], factor.penalty[: system.size, None]
            gradients.append(
                sums - system.rows @ solution.multipliers - penalty * solution.coefficients
            )
            gaps.append(targets[i] - system.rows.T @ solution.coefficients)
        images = _together(factor.whiten, gradients)
        steps = _steps(factor, [systems[i] for i in active], images, gaps)
        for i, misfit, (step, multiplier_step, image) in zip(active, passes, steps, strict=True):
            system, solution = systems[i], solutions[i]
            sums, penalty = misfit.sums[: system.size], factor.penalty[: system.size, None]
            solution.coefficients += step
            solution.multipliers += multiplier_step

            # The residual after the step follows from that before it, with no further pass.
            moved, before = np.linalg.norm(image / scale, axis=0), misfit.squares.sum(axis=0)
            step = step / scale
            after = before + moved**2 - (step * (2 * sums / scale + penalty * step)).sum(axis=0)
            solution.squares = misfit.squares * (np.maximum(after, 0) / np.where(before, before, 1))
            solution.residual = scale * np.sqrt(np.maximum(after, 0) / total)
            solution.peak = misfit.peak

            size = float((moved / np.maximum(norms[i], np.sqrt(abs(after)))).max())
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


def targets_of(systems: Sequence[System], points: Points) -> list[Array]:
    """The observations that each system must meet."""
    held = np.concatenate([system.held for system in systems])
    targets = np.empty((0, points.columns))
    if held.size:
        index, channel = np.divmod(held, len(points.channels))
        targets = points.take(index).values[np.arange(held.size), channel]
    return np.split(targets, np.cumsum([system.held.size for system in systems])[:-1])


def stacked(columns: Sequence[Array], size: int) -> Array:
    """Coefficients of several degrees side by side, padded with zeros."""
    return np.hstack([np.pad(block, ((0, size - len(block)), (0, 0))) for block in columns])
