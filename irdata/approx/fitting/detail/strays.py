"""Sites that contradict their surroundings, such as the bad pixels on the rim of a dropout."""

import numpy as np

from irdata.approx.checks import Array, blocks
from irdata.approx.fitting.detail.sites import Sites

_SIGMAS = 5.0
_SKIRT = 1.5  # spacings round a stray, where the sites still slope towards it
_MEDIAN_TO_SIGMA = 1.48
_REWEIGHTINGS = 4
_BLOCK = 2000
_FEWEST_SITES = 50  # a robust quadric through fewer passes through half of them
_LARGEST_SHARE = 0.25  # more are the shape of the map


def find_strays(sites: Sites, values: Array, suspects: Array) -> Array:
    """The suspects that lie far off a robust quadric through nearby sites, and their skirts."""
    if sites.count < _FEWEST_SITES or not suspects.size:
        return suspects[:0]
    found = [
        suspects[part][_is_stray(sites, values, suspects[part])]
        for part in blocks(suspects.size, _BLOCK)
    ]
    skirts = sites.trees[0].query_ball_point(sites.places[np.concatenate(found)], _SKIRT)
    strays = np.unique(np.concatenate([[], *skirts])).astype(int)
    return strays if strays.size < _LARGEST_SHARE * sites.count else strays[:0]


def _is_stray(sites: Sites, values: Array, suspects: Array) -> Array:
    # From a coarser level, so that a cluster is a small part of the patch.
    members, _ = sites.neighbours(sites.places[suspects], min(1, sites.coarsest))
    offsets = sites.places[members] - sites.places[suspects, None]
    x, y = np.moveaxis(offsets / abs(offsets).max(axis=(1, 2), keepdims=True), 2, 0)
    quadric = np.dstack([np.ones(x.shape), x, y, x * x, x * y, y * y])
    # Heights above the suspect, so that a fit's constant is how far the suspect is off.
    heights, weights = values[members] - values[suspects, None], np.ones(x.shape)
    # A plane comes first: it cannot bend to a cluster that juts into the gap.
    for design in [quadric[..., :3]] * _REWEIGHTINGS + [quadric] * _REWEIGHTINGS:
        weighed = design.mT * weights[:, None]
        gram = weighed @ design + 1e-9 * np.eye(design.shape[2])
        coefficients = np.linalg.solve(gram, weighed @ heights[..., None])
        misses = abs(heights - (design @ coefficients)[..., 0])
        sigma = _MEDIAN_TO_SIGMA * np.median(misses, axis=1, keepdims=True) + 1e-9
        weights = 1 / (1 + (misses / (3 * sigma)) ** 2) ** 2
    return abs(coefficients[:, 0, 0]) > _SIGMAS * sigma[:, 0]
