"""Choose what the caller left open: the degrees, and whether and how much to smooth."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from irdata.approx.bases.indexing import highest_degree, mode_count
from irdata.approx.bases.spaces import basis_for, basis_within, degree_limit
from irdata.approx.fitting.candidates import EXACT, Candidate, Judge, is_worth
from irdata.approx.fitting.options import Options
from irdata.approx.fitting.residuals import Neighbours
from irdata.approx.fitting.smoothing import Smoothed, likeliest
from irdata.approx.fitting.stage import ROUNDING, Stage
from irdata.approx.fitting.trust import doubt
from irdata.approx.parts.smoothing import Smoothing
from irdata.approx.solver.constraints import (
    NO_NODES,
    System,
    lowest_degree,
    system_for,
    systems_for,
)
from irdata.approx.solver.design import Design
from irdata.approx.solver.factor import HARMLESS, Factor
from irdata.approx.solver.points import Points
from irdata.approx.solver.refinement import solve

# The search widens through these degrees, or as many modes off the plane, while more may gain.
_CEILINGS = (16, 32, 48, 64)
_FEWEST_SMOOTHED = 12  # observations; fewer cannot tell noise from shape
_MOST_SWING = 0.5  # stricter than the warning, since a lower degree is at hand
_NEARLY_EXACT = 1e-7**2
_DEAD_PENALTY = 1e4


def choose(points: Points, options: Options, neighbours: Neighbours) -> Candidate:
    judge = Judge(points)
    best = None
    if options.r is None:
        best = _climbed(points, options, judge, neighbours).best()
    elif options.smoothing:
        basis = basis_for(points.domain, options.space, options.r)
        best = _Rung(Stage(basis, points, options.active), options, judge).best()
    # Where no degree can be trusted, the lowest gives the warning or the error.
    best = best or _as_given(points, options, judge)
    if options.m is None and not best.factor.penalty.any():
        return _with_nodes(best, points, options, judge)
    return best


def _as_given(points: Points, options: Options, judge: Judge) -> Candidate:
    basis = basis_for(points.domain, options.space, options.lowest)
    factor = Factor(Design(basis, points, options.active), points)
    system = system_for(factor, points, options.first_m, basis.degree, options.nodes)
    solutions = solve(factor, points, [system])
    if options.validate or options.detail or None in (options.m, options.r):
        return judge.scored(factor, [system], solutions)[0]
    return Candidate(factor, system, solutions[0])


class _Rung:
    """The fits up to one degree."""

    def __init__(self, stage: Stage, options: Options, judge: Judge) -> None:
        self.stage, self.options, self.judge, self.points = stage, options, judge, stage.points
        self.may_smooth = bool(options.smoothing) and (
            options.smoothing != "auto" or self.points.observations >= _FEWEST_SMOOTHED
        )
        # A quick score of each plain fit: generalised cross-validation.
        self.scores, self.likely = np.full(1, np.inf), 0
        if stage.carried >= 0:
            count = self.points.observations
            unknowns = np.array([stage.plain.unknowns(r) for r in range(stage.carried + 1)])
            freedom = np.maximum(count - unknowns, 1e-3) / count
            self.scores = np.maximum(
                judge.score(stage.squares / freedom[:, None] ** 2), ROUNDING**2
            )
            for r, score in enumerate(self.scores):
                added = unknowns[r] - unknowns[self.likely]
                if is_worth(score, self.scores[self.likely], added, count):
                    self.likely = r

    @cached_property
    def smoothed(self) -> Smoothed:
        stage, given = self.stage, self.options.smoothing
        if not isinstance(given, Smoothing):
            return likeliest(stage)
        penalties = np.maximum(given.up_to(stage.degree), stage.floor)
        degree = int(np.flatnonzero(penalties < _DEAD_PENALTY).max())
        support = np.zeros(stage.degree + 1)
        return Smoothed(stage.penalised(penalties), penalties, degree, support)

    @property
    def is_exact(self) -> bool:
        return bool(self.scores[self.likely] <= EXACT)

    def may_gain(self, neighbours: Neighbours) -> tuple[bool, bool]:
        """Whether higher degrees hold promise, and whether they are far from done."""
        stage = self.stage
        reach = min(6, max(2, stage.degree // 3))
        if self.scores[self.likely] <= ROUNDING**2 or (
            stage.carried < stage.degree and not self.may_smooth
        ):
            return False, False
        rising = self.likely > stage.degree - reach
        if self.is_exact:
            return rising, False
        if stage.carried == stage.degree and stage.n.size < self.points.observations / 2:
            # A fit may be too coarse to see the signal at all. Then neighbours miss alike.
            coarse = neighbours.are_correlated(stage.design, stage.top.coefficients)
            slow = self.scores[-1] > 0.01 * self.scores[-reach:][0]
            return rising or coarse, coarse and slow
        if not self.may_smooth or isinstance(self.options.smoothing, Smoothing):
            return rising or self.may_smooth, False
        factor, _, _, support = self.smoothed
        coefficients = factor.unwhiten(factor.whiten(stage.projection))
        # The least penalty leaves a smooth residual of its own, which no degree takes away.
        coarse = neighbours.are_correlated(stage.design, coefficients, negligible=1e-8)
        return coarse or support[-reach:].sum() > 3, False

    def best(self) -> Candidate | None:
        if self.options.smoothing not in ("auto", None):
            return self._smoothed_fit()
        if not self.may_smooth:
            return self._plain_fit()
        if self.is_exact and (plain := self._plain_fit()) and plain.score <= 100 * EXACT:
            return plain
        smoothed = self._smoothed_fit()
        may_win = self._may_tie(self.likely) or self.scores.min() < 0.98 * smoothed.score
        if not may_win or not (plain := self._plain_fit()):
            return smoothed
        ties = plain.score < smoothed.score * (1 + 3 / self.points.observations)
        wins = (ties and self._may_tie(plain.system.r)) or plain.clearly_beats(smoothed, 1.0)
        return plain if wins else smoothed

    def _may_tie(self, r: int) -> bool:
        """A tie goes to a plain fit that has ample points all over, and misses no higher degree."""
        factor, points = self.stage.plain, self.points
        return (
            r < self.stage.degree
            and factor.unknowns(r) < points.observations / 10
            and self.smoothed.support[r + 1 :].sum() < 0.5
            and (points.has_slopes or factor.condition(r) < HARMLESS / 3)
        )

    def _smoothed_fit(self) -> Candidate:
        options, (factor, _, degree, _) = self.options, self.smoothed
        r = max(degree, options.lowest) if options.r is None else options.r
        system = system_for(factor, self.points, options.first_m, r, options.nodes)
        return self.judge.scored(factor, [system], self.stage.solved(factor, [system]))[0]

    def _plain_fit(self) -> Candidate | None:
        stage, options, points, factor = self.stage, self.options, self.points, self.stage.plain
        if options.first_m == NO_NODES:
            top = min(stage.carried, int(self.scores.argmin()) + 2)
            systems = [System.plain(factor, r) for r in range(options.lowest, top + 1)]
            solutions = [stage.nested(system.r) for system in systems]
        else:
            low, high = options.lowest, stage.carried
            degrees = [r for r in range(low, high + 1) if r <= 16 or r % 2 == 0 or r in (low, high)]
            found = systems_for(factor, points, options.first_m, degrees, options.nodes)
            systems = [system for system in found if isinstance(system, System)]
            solutions = stage.solved(factor, systems) if systems else []
        rising: list[Candidate] = []
        for candidate in self.judge.scored(factor, systems, solutions):
            last = rising[-1] if rising else None
            added = last and candidate.system.size - last.system.size
            if not last or is_worth(candidate.score, last.score, added or 0, points.observations):
                rising.append(candidate)
        for best in reversed(rising):
            if not doubt(factor, points, best.system.r, best.solution, _MOST_SWING):
                return replace(best, solution=stage.solved(factor, [best.system])[0])
        return None


def _climbed(points: Points, options: Options, judge: Judge, neighbours: Neighbours) -> _Rung:
    domain, lowest = points.domain, options.lowest
    top = degree_limit(domain, options.space)
    most = points.observations * (3 if options.smoothing else 1) - 1
    top = max(lowest, min(top, highest_degree(max(1, most), domain.dimensions)))
    ceilings = [min(n, highest_degree(mode_count(n), domain.dimensions)) for n in _CEILINGS]
    first = lowest + (7 if domain.dimensions <= 2 else 2)
    pending = sorted({min(top, max(first, ceiling)) for ceiling in ceilings})
    while True:
        ceiling = pending.pop(0)
        basis = basis_within(domain, options.space, ceiling)
        rung = _Rung(Stage(basis, points), options, judge)
        # The last rung costs more than all others, and few points gain from it only if exact.
        is_few = ceiling == ceilings[-2] and points.observations < 2 * basis.count(ceilings[-1])
        if not pending or basis.degree < ceiling or (is_few and rung.scores.min() > _NEARLY_EXACT):
            return rung
        promising, far = rung.may_gain(neighbours)
        if not promising:
            return rung
        if far and len(pending) == 2 and points.observations >= 2 * basis.count(pending[1]):
            del pending[0]
        del rung  # its matrices are large


def _with_nodes(plain: Candidate, points: Points, options: Options, judge: Judge) -> Candidate:
    """Interpolation wins only where it validates clearly better than plain least squares."""
    if plain.score <= ROUNDING**2:
        return plain
    best, factor, r = plain, plain.factor, plain.system.r
    degrees = sorted({min(r * quarters // 4, 10 * quarters) for quarters in (1, 2, 3)} - {0})
    degrees = [m for m in degrees if lowest_degree(m, points.has_slopes) <= r]
    found = [systems_for(factor, points, m, [r], options.nodes)[0] for m in degrees]
    systems = [system for system in found if isinstance(system, System)]
    for candidate in judge.scored(
        factor, systems, solve(factor, points, systems) if systems else []
    ):
        if candidate.clearly_beats(best, 2.0):
            best = candidate
    return best
