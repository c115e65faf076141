"""The parts of a domain that have no points nearby, as a union of ellipsoids.

An array of gaps has the axes (centre or semi-axes, coordinate, gap).
"""

from functools import lru_cache

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain

_PROBES = 4000


@lru_cache(maxsize=16)
def probes(domain: Domain) -> Array:
    return domain.draw(_PROBES, np.random.default_rng(20_000_003))


def in_gaps(gaps: Array, points: Array) -> Array:
    inside = np.zeros(points.shape[1], bool)
    for centre, axes in gaps.transpose(2, 0, 1)[..., None]:
        inside |= (((points - centre) / axes) ** 2).sum(axis=0) < 1
    return inside


def covered_share(gaps: Array, domain: Domain) -> float:
    return 1 - float(in_gaps(gaps, probes(domain)).mean())
