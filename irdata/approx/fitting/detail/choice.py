"""Choosing the kernel by leave-one-out, and measuring how its error grows in gaps."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.fitting.detail.kriging import Kernel, left_out
from irdata.approx.fitting.detail.sites import Sites, tree_of

_PATCHES = 150
_SCORED_PER_PATCH = 12
_ANISOTROPY = (-1.4, -1.0, -0.6, -0.3, 0.0, 0.3, 0.6, 1.0, 1.4)
_LADDERS = (
    (-3.0, -1.0, 0.4, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5),
    (0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.5),
    (1e-6, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 300.0),
    _ANISOTROPY,
    _ANISOTROPY,
)
_STARTS = (
    Kernel(power=1.0),
    Kernel(power=3.0),
    Kernel(noise=0.3),
    Kernel(noise=10.0),
    Kernel(power=3.0, noise=0.1),
    Kernel(power=1.0, rounding=1.0, noise=0.01),
    Kernel(power=1.0, rounding=2.0),
)
_MOST_STEPS = 12
_EVIDENCE = 6.0
_DRAWS = 200
_LEAST_SHARE = 0.15


class Trial:
    """A sample of patches, whose inner sites are left out in turn.

    Rough places hold most of the error, so they are drawn more often and count for less:
    `shares` make a sum over the scored `sites` an estimate of the weighted mean over all.
    """

    def __init__(
        self, sites: Sites, residuals: Array, level: int = 0, size: int = _PATCHES
    ) -> None:
        pool, random = sites.levels[level], np.random.default_rng(0)
        places = sites.places[pool]
        count = 1 if sites.patch_size == sites.count else pool.size // _SCORED_PER_PATCH
        centres = places[random.permutation(pool.size)[:count]]
        for _ in range(2):  # moving to the centroids evens out the groups
            groups = np.unique(tree_of(centres).query(places)[1], return_inverse=True)[1]
            sums = [np.bincount(groups, along) for along in places.T]
            centres = np.transpose(sums / np.bincount(groups))
        distances, nearest = sites.trees[level].query(places, [2])
        jumps = sites.weights[pool] * (residuals[pool] - residuals[pool[nearest[:, 0]]]) ** 2
        roughness = np.bincount(groups, jumps + (jumps.mean() or 1))
        # Priority sampling: the threshold gives each drawn group's chance.
        priorities = roughness / (1 - random.random(roughness.size))
        ranking = np.argsort(-priorities)
        drawn = ranking[:size]
        chances = np.ones(drawn.size)
        if ranking.size > size:
            chances = np.minimum(1, roughness[drawn] / priorities[ranking[size]])

        self._members, _ = sites.neighbours(centres[drawn], level)
        self._patches = sites.patches(centres[drawn], self._members)
        group_of = np.full(sites.count, -1)
        group_of[pool] = groups
        self._is_scored = group_of[self._members] == drawn[:, None]
        self.sites = self._members[self._is_scored]
        shares = sites.weights[self.sites] / chances[np.nonzero(self._is_scored)[0]]
        self.shares = shares / shares.sum()
        self.distance = float(np.mean(distances))

    def errors(self, kernel: Kernel, values: Array) -> tuple[Array, Array]:
        """The errors (n, k) for values (N, k), and the share of their variance that is noise."""
        coefficients, diagonal = self._patches.solve(kernel, values[self._members])
        diagonal = diagonal[self._is_scored]
        errors = left_out(coefficients[:, :-3][self._is_scored], diagonal[:, None])
        return errors, (kernel.noise * diagonal / self._patches.weights[self._is_scored]).clip(0, 1)


def _near(kernel: Kernel, moves: list[dict[int, int]]) -> Iterator[Kernel]:
    """The kernels that lie some rungs up or down the ladders."""
    for move, sign in itertools.product(moves, (1, -1)):
        rungs = [
            ladder.index(value) + sign * move.get(field, 0)
            for field, (ladder, value) in enumerate(zip(_LADDERS, kernel, strict=True))
        ]
        if all(0 <= rung < len(ladder) for rung, ladder in zip(rungs, _LADDERS, strict=True)):
            found = Kernel(*(ladder[rung] for rung, ladder in zip(rungs, _LADDERS, strict=True)))
            if found.power > 0 or found.rounding > 0:
                yield found


def choose_kernel(score: Callable[[Kernel], float], count: int) -> Kernel:
    """Descend from the thin-plate spline, by steps that `count` scored sites can vouch for."""
    needed = 1 - max(_EVIDENCE / count, 0.003)
    best = Kernel()
    if score(start := min(_STARTS, key=score)) < needed * score(best):
        best = start
    single = [{field: 1} for field in range(len(_LADDERS))]
    paired = [{0: -1, 1: 1}, {0: 1, 2: 1}, {1: 1, 2: 1}, {2: 2}]
    for _ in range(_MOST_STEPS):
        before = best
        for move in single + paired:
            for kernel in _near(best, [move]):
                if score(kernel) < needed * score(best):
                    best = kernel
                    break
        if best == before:
            break
    return best


def winning_shares(squares: Array, shares: Array) -> Array:
    """How often each method would win on other such sites, by the Bayesian bootstrap.

    `squares` are the squared errors by (site, method). A blend in these proportions risks less
    than the bare winner where few sites, or a few large errors, decide.
    """
    draws = np.random.default_rng(0).exponential(size=(_DRAWS, len(shares))) * shares
    wins = np.bincount((draws @ squares).argmin(axis=1), minlength=squares.shape[1])
    wins[wins < _LEAST_SHARE * _DRAWS] = 0
    return wins / wins.sum()


def affordable_share(best: float, other: float, count: int) -> float:
    """How much of another method can be mixed into the best at a cost too small to measure.

    Near an optimum the mean square error grows as the square of that share.
    """
    share = math.sqrt(best / math.sqrt(count) / (other - best)) if other > best else 0.0
    return min(share, 0.5) if share >= _LEAST_SHARE else 0.0


def errors_in_gaps(
    sites: Sites, targets: Array, kernel: Kernel, widest: float
) -> tuple[Array, Array]:
    """Distances to the nearest site, and the mean square error (distance, target) at each.

    They are found by leaving out sites of the coarser levels, and not from the kernel, which was
    not chosen for such distances.
    """
    distances, squares = [0.0], []
    for level in range(sites.coarsest + 1):
        trial = Trial(sites, targets[:, 0], level, _PATCHES // 4)
        if trial.distance > 1.2 * distances[-1]:
            distances.append(trial.distance)
            squares.append(trial.shares @ trial.errors(kernel, targets)[0] ** 2)
        if distances[-1] > widest:
            break
    return np.array(distances[1:]), np.array(squares)
