"""Which domain the points show."""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irdata.approx import checks
from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.estimate.cloud import Cloud
from irdata.approx.domains.estimate.enclosing import (
    IDEAL,
    Parameters,
    checked,
    enclosing,
    least_polygon_area,
)
from irdata.approx.domains.estimate.enclosing_solid import SOLIDS, closest_solid
from irdata.approx.domains.estimate.pixels import Pixels
from irdata.approx.domains.estimate.scatter import Scatter
from irdata.approx.domains.regions import Rectangle
from irdata.approx.domains.registry import SHAPES, shape_parameters

_COVERS = ("mask", "outline")
_SIDES = range(3, 25)  # with more, a polygon fills 99% of its disk
# A shape replaces the disk if it saves this share of the area, and if this many points would
# have fallen in what it saves. By chance, that happens to about one disk in a thousand.
_LEAST_SAVING = 0.01
_LEAST_ABSENT = 10
_FEWEST_FOR_OUTLINE = 100


def estimate_domain(
    x: ArrayLike, y: ArrayLike | None = None, shape: str | None = None, **known: Any
) -> Domain:
    """The smallest ideal shape that holds the points if they fill it, else their mask or outline.

    Parameters
    ----------
    x, y : array_like
        The points that have values. Those with a NaN or masked coordinate are left out.
        Without `y`, `x` has the shape (N, d), and gives a solid unless d is 2.
    shape : str, optional
        One of disk, ellipse, annulus, polygon, rectangle, mask and outline, or of ball,
        ellipsoid, shell, box and simplex. By default it is recognised; a few points give a disk.
    **known
        Parameters of an ideal planar shape to keep, such as ``sides=6`` or ``center=(0, 0)``.

    Returns
    -------
    Domain
        Its modes count φ from +x, unless `angle` is given. An ideal shape ends at the outermost
        points, rounded outwards to six digits, so it is a little smaller than the object.

    Raises
    ------
    ValueError
        If the points span no area, or do not fit within the known parameters.

    Examples
    --------
    >>> import irdata as ir
    >>> x, y = ir.Annulus(inner=5, outer=20, center=(100, 50)).sample(5000)
    >>> ring = estimate_domain(x, y)
    >>> ring.shape, round(ring.inner, 1), round(ring.outer, 1), round(ring.center[0], 1)
    ('annulus', 5.0, 20.0, 100.0)
    """
    points = _present(*_columns(x)) if y is None else _present(x, y)
    domain = _closest(points, shape, known)
    if known and (outside := np.count_nonzero(~domain.contains(*points))):
        given = ", ".join(f"{name}={value}" for name, value in known.items())
        raise ValueError(
            f"{given} leaves {outside:,} of {points.shape[1]:,} points outside the {shape}; "
            "check the units, or leave it out to have it estimated"
        )
    return domain


def closest_domain(
    *coordinates: ArrayLike,
    shape: str | None = None,
    known: Parameters | None = None,
    mapped: bool = False,
) -> Domain:
    """As `estimate_domain`, but known sizes may leave points outside, for a fit to judge.

    With `mapped`, only the shapes that have a map from the disk are recognised.
    """
    return _closest(_present(*coordinates), shape, known or {}, mapped)


def _columns(points: ArrayLike) -> Array:
    rows = checks.as_floats(checks.numeric_array("points", points))
    if rows.ndim != 2 or not 1 <= rows.shape[1] <= checks.MAX_DIMENSIONS:
        raise ValueError(
            f"the points have the shape {rows.shape}; give x and y, or an array (N, d) with d "
            f"up to {checks.MAX_DIMENSIONS}"
        )
    return rows.T


def _present(*coordinates: ArrayLike) -> Array:
    points, _ = checks.point_array(len(coordinates), *coordinates)
    if np.isfinite(points).all():
        return points
    if np.isinf(points).any():
        raise ValueError("a coordinate is infinite; correct it, or make it NaN")
    return np.compress(~np.isnan(points).any(axis=0), points, axis=1)


def _closest(points: Array, shape: str | None, known: Parameters, mapped: bool = False) -> Domain:
    if shape is None and known:
        raise ValueError(f"{', '.join(known)} is given without a shape; give shape too")
    if shape is not None:
        _check_request(shape, known, len(points))
    if len(points) != 2 or shape in SOLIDS:
        return closest_solid(points, shape)
    cloud = Cloud(*points)
    if shape is None and mapped:
        return _recognised(cloud, mapped)
    if shape is None:
        pixels = Pixels.of(cloud)
        return _on_grid(cloud, pixels) if pixels else _scattered(cloud)
    if shape in _COVERS:
        cover = Pixels.of(cloud) if shape == "mask" else Scatter(cloud)
        if cover is None:
            raise ValueError("the points are not the pixels of an even grid; use their outline")
        return cover.region()
    known = checked(shape, known)
    if shape == "polygon" and "sides" not in known:
        polygons = (enclosing(cloud, shape, known | {"sides": sides}) for sides in _SIDES)
        hull = cloud.hull.real, cloud.hull.imag
        return min(polygons, key=lambda d: (not d.contains(*hull).all(), d.area))
    return enclosing(cloud, shape, known)


def _check_request(shape: str, known: Parameters, dimensions: int) -> None:
    if np.ndim(shape):
        raise ValueError("shape is an array; give points in space as one array (N, d)")
    names = ", ".join(shape_parameters(checks.one_of("shape", shape, SHAPES)))
    if shape not in SOLIDS and dimensions != 2:
        raise ValueError(
            f"the {shape} is planar, but the points have {dimensions} coordinate(s); "
            f"choose from {', '.join(SOLIDS)}"
        )
    if shape not in (*IDEAL, *_COVERS, *SOLIDS):
        raise ValueError(f"the {shape} cannot be estimated; give its {names}")
    if known and shape not in IDEAL:
        raise ValueError(f"the {shape} is estimated only as a whole; give all of {names}, or none")


def _fills(cover: Pixels | Scatter, domain: Domain) -> bool:
    share = cover.gap_share(domain)
    return share <= _LEAST_SAVING or share * cover.count <= cover.least_absent * (1 - share)


def _on_grid(cloud: Cloud, pixels: Pixels) -> Domain:
    def shapes() -> Iterator[Domain]:
        if pixels.reaches_corners:
            yield enclosing(cloud, "rectangle", {"angle": 0.0})
        yield (disk := enclosing(cloud, "disk", {}))
        yield from itertools.islice(_rivals(cloud, disk, _LEAST_SAVING), 3)

    return next((shape for shape in shapes() if _fills(pixels, shape)), None) or pixels.region()


def _recognised(cloud: Cloud, mapped: bool = False) -> Domain:
    disk = enclosing(cloud, "disk", {})
    for rival in _rivals(cloud, disk, max(_LEAST_SAVING, _LEAST_ABSENT / cloud.z.size), mapped):
        saving = math.log(disk.area / rival.area)
        if rival.shape == "annulus" or _is_lined(rival, cloud.sample, saving):
            return rival
    return disk


def _scattered(cloud: Cloud) -> Domain:
    best = _recognised(cloud)
    if cloud.z.size < _FEWEST_FOR_OUTLINE or _fills(scatter := Scatter(cloud), best):
        return best
    return min(best, scatter.region(), key=lambda domain: domain.area)


def _rivals(cloud: Cloud, disk: Domain, saving: float, mapped: bool = False) -> Iterator[Domain]:
    """The shapes that save this share of the disk, the smallest first."""
    # Each waits under a bound on its area, and is placed only when its turn comes.
    waiting: list[tuple[float, int, Any]] = []
    if _has_hole(cloud.sample - disk.mapped_for("a hole").frame.origin @ [1, 1j]):
        waiting.append((0.0, 0, ("annulus", {})))
    waiting.append((cloud.hull_area, 1, ("ellipse", {})))
    for sides in _SIDES:
        if sides == 4 and not mapped:
            waiting.append((cloud.hull_area, sides, ("rectangle", {})))
        else:
            waiting.append((least_polygon_area(cloud, sides), sides, ("polygon", {"sides": sides})))
    heapq.heapify(waiting)
    while waiting and waiting[0][0] < disk.area * math.exp(-saving):
        _, rank, rival = heapq.heappop(waiting)
        if isinstance(rival, Domain):
            yield rival
        else:
            placed = enclosing(cloud, *rival)
            heapq.heappush(waiting, (placed.area, rank, placed))


def _has_hole(z: Array) -> bool:
    """Whether a hole at 0 is large, wider than the gaps between rings, and rimmed all round."""
    radii = np.sort(abs(z))
    if not (0.08 < radii[0] / radii[-1] < 0.999 and radii[0] > 1.5 * np.diff(radii).max()):
        return False
    rim = np.sort(np.angle(z[abs(z) <= max(1.2 * radii[0], radii[:24][-1])]))
    return bool(np.diff(rim, append=rim[0] + 2 * np.pi).max() < np.pi)


def _is_lined(domain: Domain, z: Array, saving: float) -> bool:
    """Whether points line the boundary, as neither a thinning cloud nor a disk's spokes do."""
    points = np.array([z.real, z.imag])
    if isinstance(domain, Rectangle):
        u, v = domain.frame.to_local(points)
        reach, phase = np.maximum(abs(u), abs(v)), 4 * np.arctan2(v, u)
    else:
        disk_map = domain.mapped_for("this test")
        distance, cos, sin = disk_map.local_polar(points)
        reach, phase = distance / disk_map.edge(cos, sin), disk_map.sides * np.arctan2(sin, cos)
    is_outer = reach**2 > max(0.25, math.exp(-saving))
    if np.count_nonzero(is_outer) <= _LEAST_ABSENT:
        return False
    # A polygon's edges have their middle halves where this cosine is positive.
    return bool((np.cos(phase[is_outer]) > 0).mean() > 0.1)
