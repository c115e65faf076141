"""Points in any pattern: random, on rings or spokes, or on a bent grid."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay, KDTree

from irdata.approx.checks import Array
from irdata.approx.domains.combined import Union
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.estimate.cloud import Cloud, as_rows
from irdata.approx.domains.estimate.enclosing import decimals_for
from irdata.approx.domains.regions import Polygon

_PROBES = 10_000
_FINEST, _COARSEST = 1 / 256, 1 / 64  # pixels of the raster, in the cloud's frame


class Scatter:
    """A *gap* is an empty disc that is much wider than is usual between the points."""

    least_absent = 30

    def __init__(self, cloud: Cloud) -> None:
        self._cloud = cloud
        self._points = cloud.to_frame(cloud.sample)
        self.count = self._points.size
        self._radius = min(max(2 * _usual_radius(self._points), 2 * _FINEST), 1.0)

    def gap_share(self, domain: Domain) -> float:
        x, y = domain.draw(_PROBES, np.random.default_rng(0))
        probes = as_rows(self._cloud.to_frame(x + 1j * y))

        def share(radius: float) -> float:
            centres = probes[~_near(as_rows(self._points), probes, radius)]
            return float(_near(centres, probes, radius).mean())

        # Points that thin out, or lie in small clusters, show no edge.
        if not share(self._radius) or self._covered.has_specks:
            return 0.0
        return share(self._covered.radius)

    @cached_property
    def _covered(self) -> "_Closing":
        local = self._cloud.to_frame(self._cloud.z)
        closing = _Closing(local, self._radius)
        return _Closing(local, 2 * self._radius) if closing.has_specks else closing

    def region(self) -> Domain:
        import shapely

        cloud, pixel = self._cloud, self._covered.pixel
        # Simplifying moves the outline by up to its tolerance, so it is first moved out by more.
        outline = self._covered.pixels().buffer(0.8 * pixel, join_style="mitre")
        decimals = decimals_for(cloud.unit * pixel) - 3

        def corners(ring: Any) -> Array:
            moved = np.array(ring.coords) * cloud.unit + (cloud.origin.real, cloud.origin.imag)
            return moved.round(decimals) + 0.0

        pieces = [
            Polygon(corners(piece.exterior), [corners(hole) for hole in piece.interiors])
            for piece in shapely.get_parts(outline.simplify(0.75 * pixel))
        ]
        return pieces[0] if len(pieces) == 1 else Union(tuple(pieces))


def _usual_radius(z: Array) -> float:
    """Nine in ten empty circles through three points are smaller. Rings count by their distance."""
    # Shaking the points spares Qhull the slow case of many on one circle.
    shaken = as_rows(z) + 1e-6 * np.random.default_rng(0).standard_normal((z.size, 2))
    a, b, c = (shaken @ [1, 1j])[Delaunay(shaken).simplices].T
    with np.errstate(divide="ignore"):
        radii = abs((a - b) * (b - c) * (c - a)) / abs(2 * ((b - a).conj() * (c - a)).imag)
    return float(np.quantile(radii, 0.9, method="higher"))


def _near(points: Array, probes: Array, radius: float) -> Array:
    tree = KDTree(points, balanced_tree=False)
    return np.isfinite(tree.query(probes, distance_upper_bound=radius)[0])


class _Closing:
    """The pixels of a raster that no empty disc of this radius reaches."""

    def __init__(self, z: Array, radius: float) -> None:
        self.radius, self.pixel = radius, min(max(radius / 5, _FINEST), _COARSEST)
        reach = radius / self.pixel
        self._corner = complex(z.real.min(), z.imag.min()) - (reach + 2) * self.pixel * (1 + 1j)
        places = ((z - self._corner) / self.pixel).view(float).astype(np.intp)
        column, row = places[::2], places[1::2]
        margin = math.ceil(reach) + 3
        empty = np.ones((column.max() + margin, row.max() + margin), bool)
        empty[column, row] = False
        is_near = ndimage.distance_transform_edt(empty) <= reach
        self._flags = ndimage.distance_transform_edt(is_near) > reach

    @cached_property
    def has_specks(self) -> bool:
        """Single pixels that break off a ragged edge are none."""
        joined = ndimage.maximum_filter(
            self._flags, 2 * math.ceil(self.radius / self.pixel / 2) + 1
        )
        sizes = np.bincount(ndimage.label(joined)[0][self._flags])[1:]
        return bool(sizes.min() * self.pixel**2 < math.pi * self.radius**2)

    def pixels(self) -> Any:
        import shapely

        column, row = np.nonzero(np.diff(self._flags, axis=1))
        runs = shapely.box(column[::2], row[::2] + 1, column[::2] + 1, row[1::2] + 1)
        corner = self._corner.real, self._corner.imag
        return shapely.transform(shapely.union_all(runs), lambda xy: xy * self.pixel + corner)
