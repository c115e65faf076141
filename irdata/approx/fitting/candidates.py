"""Solved and validated fits, and which of two is better."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irdata.approx.checks import Array, blocks
from irdata.approx.fitting.stage import ROUNDING
from irdata.approx.fitting.validation import scored_sample, validated
from irdata.approx.solver.constraints import System
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.points import Points
from irdata.approx.solver.refinement import Solution
from irdata.approx.solver.sources import Chunk

EXACT = 1e-13**2  # a score that only rounding can improve

_BATCH_COLUMNS = 256
_MOST_GAIN = 4  # a gap settles close calls, but must not ruin the fit where there are points


@dataclass(frozen=True)
class Candidate:
    """`validation` has the squares by (channel, column), and `losses` each observation's share."""

    factor: Factor
    system: System
    solution: Solution
    validation: Array | None = None
    score: float = np.inf
    losses: Array | None = None

    def clearly_beats(self, other: "Candidate", errors: float) -> bool:
        """By 2% and by so many standard errors of the difference."""
        if not np.isfinite(other.score):
            return bool(np.isfinite(self.score))
        if not self.score < 0.96 * other.score:
            return False
        assert self.losses is not None and other.losses is not None
        doubt = np.std(other.losses - self.losses) * np.sqrt(self.losses.size)
        return bool(self.score < other.score / 4 or other.score - self.score > errors * doubt)


def is_worth(score: float, lower_score: float, added: int, observations: int) -> bool:
    """Whether `added` modes gain more than chance would: two standard deviations, or 2%."""
    chance = 2 * np.sqrt(2 * added) / observations if lower_score > EXACT else 1
    return bool(score < lower_score * (1 - min(0.04, chance)))


class Judge:
    """Scores fits by their mean square error, relative to the range of the values."""

    def __init__(self, points: Points) -> None:
        self.points = points
        low, high = points.extent
        # Columns count alike, by their range, unless that is mere rounding.
        units = points.scale / np.maximum(high - low, points.scale * 0.01)
        self._weights = units**2 / (units.size * points.total_weight)

    @cached_property
    def _sample(self) -> Chunk:
        return scored_sample(self.points)

    def score(self, squares: Array) -> Array:
        """From sums of squares with a last axis of columns."""
        return np.maximum(squares @ self._weights, ROUNDING**2)

    def scored(
        self, factor: Factor, systems: list[System], solutions: list[Solution]
    ) -> list[Candidate]:
        if not systems:
            return []
        points, candidates = self.points, []
        gains = self._gains(factor, max(system.r for system in systems))
        for part in blocks(len(systems), max(1, _BATCH_COLUMNS // points.columns)):
            found = validated(factor, points, self._sample, systems[part], solutions[part])
            for system, solution, (squares, terms) in zip(
                systems[part], solutions[part], found, strict=True
            ):
                gain = gains[system.size - 1]
                score = max(gain * float(squares.sum(axis=0) @ self._weights), ROUNDING**2)
                losses = terms @ self._weights * (gain * points.count / self._sample.size)
                candidates.append(Candidate(factor, system, solution, squares, score, losses))
        return candidates

    def _gains(self, factor: Factor, r: int) -> Array:
        """By the number of modes: the squared error over the domain, next to that at the points.

        Leave-one-out sees nothing of a gap. With R modes and N points it is about N / (N - R)
        times the noise's variance. The basis is orthonormal, so the error over the domain is that
        variance times 1 plus the trace of the inverse Gram matrix. A smoothed fit needs no such
        guard, and slopes are not in the units of that error.
        """
        points, size = self.points, factor.basis.count(r)
        if factor.penalty.any() or points.has_slopes:
            return np.ones(size)
        inverse = factor.inverse(r)
        traces = np.einsum("ij,ij->j", inverse, inverse).cumsum()
        gains = 1 + traces * (points.total_weight / points.count)
        gains *= np.maximum(points.count - np.arange(1, size + 1), 1) / points.count
        return np.minimum(gains, _MOST_GAIN)
