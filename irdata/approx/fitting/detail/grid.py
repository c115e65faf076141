"""The grid that holds the detail, and where the points and the domain lie on it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain
from irdata.approx.fitting.detail.sites import Sites, cell_labels, tree_of
from irdata.approx.fitting.detail.tiles import Tiles, lay_tiles
from irdata.approx.parts.local_part import BORDER

Trend = Callable[[Array], Array]

FEWEST_SITES = 8

_MARGIN = 5  # nodes beyond the domain: a spline's end effects fall by 0.27 a node

_FEWEST_NODES = 200**2
_AMPLE_NODES = 600_000
_MOST_NODES = 2_000_000  # or four for each point
_GAP = 1.5, 4.0  # the distances, in spacings, over which a gap's own fill takes over
_GAP_AT_STRAYS = 0.25, 1.5  # and beside sites that are not to be extrapolated
_STRAYS_REACH = 4.0, 7.0
_EMPTY_RADIUS = 2.0  # of the least disk without sites that is a gap


def usual_spacing(points: Array, extent: float) -> float:
    """The side of the square that a typical point has to itself; 0 if there are too few."""
    _, distinct = np.unique(cell_labels(points.T, 1e-6 * extent), return_index=True)
    if distinct.size < FEWEST_SITES:
        return 0.0
    places, rank = points.T[distinct], min(10, distinct.size - 1)
    sample = np.random.default_rng(0).permutation(len(places))[:2000]
    distances, _ = tree_of(places).query(places[sample], [rank + 1])
    return float(np.median(distances)) * math.sqrt(math.pi / (rank + 1))


def _pitch(coordinates: Array, finest: float) -> float:
    """The step of the lattice that the coordinates lie on, up to rounding; 0 if there is none."""
    lines = np.unique(coordinates)
    gaps = np.diff(lines)
    wide = gaps[gaps > finest / 4]
    if not wide.size:
        return 0.0
    counts = np.rint(gaps / np.median(wide[wide < 1.5 * wide.min()])).cumsum()
    pitch = (lines[-1] - lines[0]) / counts[-1]
    is_lattice = pitch >= finest and abs(lines[1:] - lines[0] - pitch * counts).max() < pitch / 10
    return pitch if is_lattice else 0.0


class Grid(NamedTuple):
    origin: Array
    step: Array
    shape: tuple[int, int]

    @classmethod
    def for_points(cls, domain: Domain, points: Array, spacing: float, refine: float = 1) -> "Grid":
        """Finer than the points, and through them if they are pixels."""
        first, count = points.min(axis=1), points.shape[1]
        low, high = np.minimum(domain.box[0], first), np.maximum(domain.box[1], points.max(axis=1))
        side = math.prod(np.sqrt(high - low))
        finest = side / math.sqrt(max(_MOST_NODES, 4 * count))
        wanted = spacing / np.clip(math.sqrt(_AMPLE_NODES / count), 1.8, 6)
        wanted = max(finest, min(wanted, side / math.sqrt(_FEWEST_NODES)) / refine)
        pitches = [_pitch(along, max(wanted / 2, finest / 1.5)) for along in points]
        step = np.array([p / max(1, p // wanted) if p else wanted for p in pitches])
        origin = first - step * (np.ceil((first - low) / step) + _MARGIN + BORDER)
        nx, ny = np.ceil((high - origin) / step).astype(int) + _MARGIN + BORDER + 1
        return cls(origin, step, (int(nx), int(ny)))

    def nodes(self, where: Array) -> Array:
        """The coordinates (2, n) of the nodes where a mask holds."""
        return self.origin[:, None] + self.step[:, None] * np.array(np.nonzero(where))


class Layout:
    """What the columns share. Points that the grid cannot tell apart become one site.

    Lengths are in units of `spacing`, from the grid's origin.
    """

    def __init__(
        self,
        domain: Domain,
        grid: Grid,
        points: Array,
        weights: Array,
        trend: Trend,
        spacing: float,
    ) -> None:
        self.domain, self.grid, self.weights, self.trend = domain, grid, weights, trend
        spacing = max(spacing, grid.step.max() / 2)
        self.step = grid.step / spacing
        places = (points.T - grid.origin) / spacing
        self.site_of = np.unique(cell_labels(places, self.step / 2), return_inverse=True)[1]
        self._totals = np.bincount(self.site_of, weights)
        places = np.column_stack([self.at_sites(along) for along in places.T])
        self.sites = Sites(places, (self._totals / np.median(self._totals)).clip(1e-12))
        self.trend_at_sites = trend((grid.origin + spacing * places).T)

    def at_sites(self, values: Array) -> Array:
        """The weighted mean over each site's points."""
        return np.bincount(self.site_of, self.weights * values) / self._totals

    def _marked(self, places: Array) -> Array:
        found = np.zeros(self.grid.shape, bool)
        found[tuple(np.rint(places / self.step).astype(int).T)] = True
        return found

    def _distances_to(self, where: Array) -> Array:
        return ndimage.distance_transform_edt(~where, self.step)

    @cached_property
    def is_inside(self) -> Array:
        origin, step, (nx, ny) = self.grid
        x, y = origin[0] + step[0] * np.arange(nx), origin[1] + step[1] * np.arange(ny)
        return self.domain.contains(x[:, None], y) | self._marked(self.sites.places)

    @cached_property
    def is_needed(self) -> Array:
        return ndimage.maximum_filter(self.is_inside, 2 * _MARGIN + 1)

    @cached_property
    def distances(self) -> Array:
        """From each node to the nearest site."""
        return self._distances_to(self._marked(self.sites.places))

    @cached_property
    def _is_deep(self) -> Array:
        return self.is_inside & (self.distances > _EMPTY_RADIUS)

    @cached_property
    def gap_share(self) -> Array:
        """Rises smoothly from 0 near the sites to 1 in gaps; 0 everywhere if there is no gap."""
        return _ramp(self.distances, _GAP) * self.is_needed * self._is_deep.any()

    @cached_property
    def _depths(self) -> Array:
        """How far each node lies within a gap; unlike `distances`, negative among the sites."""
        return _EMPTY_RADIUS - self._distances_to(self._is_deep)

    @cached_property
    def rim(self) -> Array:
        """The sites near gaps."""
        nodes = np.rint(self.sites.places / self.step).astype(int)
        return np.flatnonzero(self._depths[tuple(nodes.T)] > -_GAP[1])

    def gap_share_with(self, strays: Array) -> Array:
        """`gap_share`, but rising at once beside those sites."""
        distances = self._distances_to(self._marked(self.sites.places[strays]))
        beside = _ramp(self._depths, _GAP_AT_STRAYS) * (1 - _ramp(distances, _STRAYS_REACH))
        return self.gap_share + (1 - self.gap_share) * beside * self.is_needed

    @cached_property
    def tiles(self) -> list[Tiles]:
        return lay_tiles(self.sites, self.step, self.is_needed & (self.gap_share < 1))

    @cached_property
    def gap_tiles(self) -> list[Tiles]:
        return lay_tiles(self.sites, self.step, self.gap_share > 0)

    @cached_property
    def trend_at_nodes(self) -> Array:
        """At the needed nodes."""
        return self.trend(self.grid.nodes(self.is_needed))

    def spline(self, nodes: Array) -> Array:
        """The coefficients of the spline through values at the needed nodes."""
        coefficients = ndimage.spline_filter(nodes[_nearest(self.is_needed)], mode="mirror")
        return np.pad(coefficients[BORDER:-BORDER, BORDER:-BORDER], BORDER)

    def spline_at_sites(self, coefficients: Array) -> Array:
        indices = (self.sites.places / self.step).T
        return ndimage.map_coordinates(coefficients, indices, prefilter=False)

    def tamed(self, nodes: Array) -> Array:
        """Limit the slope outside the domain, where a polynomial soars and a spline would ring."""
        nearest = _nearest(self.is_inside)
        edge = nodes[nearest]
        rise = ndimage.maximum_filter(ndimage.morphological_gradient(edge, 3), 3)[nearest]
        allowed = rise * ndimage.distance_transform_cdt(~self.is_inside)
        return np.clip(nodes, edge - allowed, edge + allowed)


def _ramp(distances: Array, ends: tuple[float, float]) -> Array:
    rise = np.interp(distances, ends, [0, 1])
    return rise * rise * (3 - 2 * rise)


def _nearest(where: Array) -> tuple[Array, ...]:
    """For each node, the indices of the nearest one where a mask holds."""
    return tuple(
        ndimage.distance_transform_edt(~where, return_distances=False, return_indices=True)
    )
