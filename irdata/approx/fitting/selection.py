"""Choose m and r by leave-one-out error."""

from dataclasses import dataclass

import numpy as np

from irdata.approx.bases.indexing import highest_degree
from irdata.approx.bases.spaces import basis_for, degree_limit
from irdata.approx.checks import EPS, Array
from irdata.approx.fitting.trust import doubt
from irdata.approx.fitting.validation import SCORED_POINTS, leave_one_out, mean_squares
from irdata.approx.solver.constraints import NO_NODES, System, system_for, systems_for
from irdata.approx.solver.factor import CHOLESKY_LIMIT, Factor
from irdata.approx.solver.points import Chunk, Points
from irdata.approx.solver.refinement import Solution, project, solve

# The search widens through these degrees while the highest ones still gain.
_CEILINGS = (16, 32, 48, 64)
_ROUNDING = 8 * EPS
_BATCH_COLUMNS = 256
_MOST_GAIN = 4  # a gap settles close calls, but must not ruin the fit where there are points
_MOST_SWING = 0.5  # stricter than the warning, since a lower degree is at hand


@dataclass(frozen=True)
class Candidate:
    """`validation` is each column's error; `losses` is each point's share of the score."""

    factor: Factor
    system: System
    solution: Solution
    validation: Array
    losses: Array

    @property
    def score(self) -> float:
        return max(float(self.losses.sum()), _ROUNDING**2)

    def clearly_beats(self, other: "Candidate", errors: float) -> bool:
        """By 2% and by so many standard errors of the difference."""
        if not np.isfinite(other.score):
            return bool(np.isfinite(self.score))
        if not self.score < 0.96 * other.score:
            return False
        doubt = np.std(other.losses - self.losses) * np.sqrt(self.losses.size)
        return bool(self.score < other.score / 4 or other.score - self.score > errors * doubt)


def scored(factor: Factor, points: Points, sample: Chunk, systems: list[System]) -> list[Candidate]:
    """Solve each system, and validate it on a sample of the points."""
    if not systems:
        return []
    survey, projection, candidates = points.survey, project(factor, points), []
    gains = _gains(factor, points, max(system.r for system in systems))
    # Columns count alike, by their range, unless that is mere rounding.
    unit = np.maximum(survey.high - survey.low, survey.scale * 0.01)
    weights = np.ones(sample.x.size) if sample.weights is None else sample.weights
    step = max(1, _BATCH_COLUMNS // unit.size)
    for batch in (systems[start : start + step] for start in range(0, len(systems), step)):
        solutions = solve(factor, points, batch, projection)
        errors = leave_one_out(factor, sample, batch, solutions)
        validation = unit * np.sqrt(mean_squares(errors, sample, unit))
        losses = ((errors / unit) ** 2).mean(axis=2) * weights / weights.sum()
        losses *= gains[[system.size - 1 for system in batch], None]
        candidates += [
            Candidate(factor, *parts)
            for parts in zip(batch, solutions, validation, losses, strict=True)
        ]
    return candidates


def _gains(factor: Factor, points: Points, r: int) -> Array:
    """By the number of modes: the squared error over the domain, next to that at the points.

    Leave-one-out sees nothing of a gap. With R modes and N points it is about N / (N - R)
    times the noise's variance. The basis is orthonormal, so the error over the domain is that
    variance times 1 plus the trace of the inverse Gram matrix.
    """
    count = points.count
    gains = 1 + factor.variances(r) * (points.survey.total_weight / count)
    gains *= np.maximum(count - np.arange(1, gains.size + 1), 1) / count
    return np.minimum(gains, _MOST_GAIN)


def choose(points: Points, space: str, m: int | None, r: int | None, distance: str) -> Candidate:
    """The best fit, where None stands for a degree to choose."""
    sample = points.thinned(SCORED_POINTS)
    first_m = NO_NODES if m is None else m
    best = _choose_r(points, sample, space, first_m, distance) if r is None else None
    if best is None:
        # Where no degree can be trusted, the lowest gives the warning or the error.
        r = first_m + 1 if r is None else r
        factor = Factor(basis_for(points.domain, space, r), points)
        system = system_for(factor, points, first_m, r, distance)
        (best,) = scored(factor, points, sample, [system])
    return _choose_m(best, points, sample, distance) if m is None else best


def _choose_r(points: Points, sample: Chunk, space: str, m: int, distance: str) -> Candidate | None:
    top = min(degree_limit(points.domain, space), highest_degree(max(1, points.count - 1)))
    top = max(top, m + 1)
    ceilings = sorted({min(top, ceiling) for ceiling in (*_CEILINGS, m + 8) if ceiling >= m + 8})
    best, low = None, m + 1
    for ceiling in ceilings:
        factor = Factor(basis_for(points.domain, space, ceiling), points, "cholesky")
        high = factor.degree_within(CHOLESKY_LIMIT)
        degrees = [r for r in range(low, high + 1) if r <= 16 or r % 2 == 0 or r in (low, high)]
        systems = systems_for(factor, points, m, degrees, distance)
        usable = [system for system in systems if isinstance(system, System)]
        for candidate in scored(factor, points, sample, usable):
            if best is not None and not candidate.clearly_beats(best, 0.0):
                continue
            if not doubt(factor, points, candidate.system.r, candidate.solution, _MOST_SWING):
                best = candidate
        if best is None or high < ceiling or best.score <= _ROUNDING**2 or _stalled(best, ceiling):
            break
        low = ceiling + 1
    return best


def _stalled(best: Candidate, ceiling: int) -> bool:
    """Whether higher degrees hold no promise.

    A fit that explains little may only be too coarse to see the signal, so it looks further.
    """
    explains = best.score < 0.01**2 or ceiling > 2 * _CEILINGS[0]
    return explains and best.system.r <= ceiling - 6


def _choose_m(plain: Candidate, points: Points, sample: Chunk, distance: str) -> Candidate:
    """Interpolation wins only where it validates clearly better than plain least squares."""
    if plain.score <= _ROUNDING**2:
        return plain
    best, factor, r = plain, plain.factor, plain.system.r
    degrees = sorted({min(r * quarters // 4, 10 * quarters) for quarters in (1, 2, 3)} - {0})
    systems = [systems_for(factor, points, m, [r], distance)[0] for m in degrees]
    usable = [system for system in systems if isinstance(system, System)]
    for candidate in scored(factor, points, sample, usable):
        if candidate.clearly_beats(best, 2.0):
            best = candidate
    return best
