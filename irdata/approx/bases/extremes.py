"""The range of a function over a domain."""

from collections.abc import Callable

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain

_STARTS = 4
_TRIES = 32
_ROUNDS = 18


def peak_to_valley(function: Callable[[Array], Array], domain: Domain, grid: Array) -> float:
    """From the extremes on a fine grid, each sharpened by a search in a shrinking cloud."""
    values, rng = function(grid), np.random.default_rng(0)
    order = np.argsort(values)
    starts = np.r_[order[:_STARTS], order[-_STARTS:]]
    signs = np.repeat([-1, 1], starts.size // 2)
    best, heights, each = grid[:, starts], values[starts] * signs, np.arange(starts.size)
    reach = np.ptp(domain.box, axis=0)[:, None, None] / grid.shape[1] ** (1 / len(grid))
    for _ in range(_ROUNDS):
        cloud = best[..., None] + reach * rng.standard_normal((*best.shape, _TRIES))
        flat = cloud.reshape(len(grid), -1)
        inside = domain.overshoot(flat) <= 0
        found = np.full(inside.size, np.nan)
        found[inside] = function(flat[:, inside])
        found = np.nan_to_num(found.reshape(-1, _TRIES) * signs[:, None], nan=-np.inf)
        at = found.argmax(axis=1)
        best = np.where(found[each, at] > heights, cloud[:, each, at], best)
        heights, reach = np.maximum(heights, found[each, at]), 0.6 * reach
    return float(heights[signs < 0].max() + heights[signs > 0].max())
