"""Find where the points leave the domain bare: empty balls, much wider than their spacing."""

import functools
import math

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from irdata.approx.checks import Array
from irdata.approx.parts.gaps import covered_share, probes
from irdata.approx.solver.points import Points
from irdata.approx.solver.sources import Chunk

_CELLS = 4000  # in the domain; one point stands for each
_MOST_CELLS = 200_000  # in its box
_LEAST_RADIUS = 0.08  # of that of a ball as large as the domain
_CORNER_POINTS = 4  # so many are expected in the part of a ball that a box's corner leaves

Occupied = tuple[Array, Array]  # cells, and a point in each


def _one_each(cells: Array, points: Array) -> Occupied:
    last = np.full(cells.max(initial=0) + 1, -1)
    last[cells] = np.arange(cells.size)
    occupied = np.flatnonzero(last >= 0)
    return occupied, points[:, last[occupied]]


def _occupied(low: Array, steps: Array, counts: Array, chunk: Chunk) -> Occupied:
    places = ((chunk.points - low[:, None]) / steps[:, None]).astype(int)
    return _one_each(np.ravel_multi_index(tuple(places), tuple(counts), mode="clip"), chunk.points)


def _merged(a: Occupied, b: Occupied) -> Occupied:
    return _one_each(np.append(a[0], b[0]), np.hstack([a[1], b[1]]))


def _sites(points: Points) -> Array:
    if points.count <= _CELLS:
        return points.thinned(points.count).points
    domain = points.domain
    low, high = domain.box
    cells = min(_MOST_CELLS, _CELLS * math.prod(high - low) / domain.measure)
    counts = np.full(low.size, math.ceil(cells ** (1 / low.size)))
    visit = functools.partial(_occupied, low, (high - low) / counts, counts)
    return points.reduce(visit, _merged)[1]


def _spanned(sites: Array) -> float:
    """About the volume over which the sites spread."""
    if len(sites) in (2, 3):
        try:
            return ConvexHull(sites.T).volume
        except QhullError:
            return 0.0
    return math.prod(np.ptp(sites, axis=1))


def _empty_balls(sites: Array, tried: Array, measure: float) -> Array:
    """By (centre or radius, coordinate, ball)."""
    d, count = sites.shape
    unit_ball = math.pi ** (d / 2) / math.gamma(d / 2 + 1)
    spacing = 2 * (_CORNER_POINTS * min(measure, _spanned(sites)) / count / unit_ball) ** (1 / d)
    least = max(spacing, _LEAST_RADIUS * (measure / unit_ball) ** (1 / d))
    radii = KDTree(sites.T, balanced_tree=False).query(tried.T)[0]
    free, kept = radii > least, []
    while free.any():  # the widest first; it makes those near its centre needless
        kept.append(at := np.where(free, radii, 0).argmax())
        free &= np.linalg.norm(tried - tried[:, at, None], axis=0) > 0.4 * radii[at]
    return np.array([tried[:, kept], np.tile(radii[kept], (d, 1))])


def find_gaps(points: Points) -> Array:
    """A slender domain is also tried stretched to a square, as its axes may differ in units."""
    domain, sites = points.domain, _sites(points)
    low, high = domain.box
    found: list[Array] = []
    for units in np.full_like(low, domain.size), high - low:
        local = [(own - low[:, None]) / units[:, None] for own in (sites, probes(domain))]
        gaps = _empty_balls(local[0], local[1], domain.measure / math.prod(units)) * units[:, None]
        gaps[0] += low[:, None]
        found.append(gaps)
        if not gaps.size or np.ptp(high - low) < domain.size:
            break
    return max(found, key=lambda gaps: covered_share(gaps, domain))
