"""The rectangle, the sector, and any polygon."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irdata.approx import checks
from irdata.approx.checks import EPS, Array
from irdata.approx.domains.cells.rule import arc_count, arc_nodes
from irdata.approx.domains.cubature import Cubature, gauss, trapezoid
from irdata.approx.domains.edges import Arc, Edge, Point, Segment, polygon_edges
from irdata.approx.domains.frame import Frame
from irdata.approx.domains.planar import Region

MAX_VERTICES = 10_000

_TURN = 2 * math.pi


@dataclass(frozen=True)
class Rectangle(Region):
    """A rectangle whose `width` points `angle` radians anticlockwise from +x.

    Examples
    --------
    >>> Rectangle(width=53, height=2).area
    106.0
    """

    shape = "rectangle"
    width: float = 2.0
    height: float = 1.0
    angle: float = 0.0
    center: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        self._set(
            width=checks.length("width", self.width),
            height=checks.length("height", self.height),
            angle=checks.finite_number("angle", self.angle),
            center=checks.point("center", self.center, 2),
        )
        self._check_extent()

    @cached_property
    def frame(self) -> Frame:
        return Frame.turned(self.center, self.width / 2, self.height / 2, self.angle)

    @property
    def measure(self) -> float:
        return self.width * self.height

    def edges(self) -> list[Edge]:
        return polygon_edges(self.frame.from_local(np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])))

    def overshoot(self, points: Array) -> Array:
        u, v = abs(self.frame.to_local(points)) - 1
        with np.errstate(over="ignore"):
            return np.maximum(u * (self.width / 2), v * (self.height / 2))

    def cubature(self, degree: int) -> Cubature:
        nodes, weights = gauss(degree // 2 + 1, -1, 1)
        local = np.reshape(np.meshgrid(nodes, nodes), (2, -1))
        weights = np.outer(weights, weights).ravel() * (self.measure / 4)
        return Cubature(self.frame.from_local(local), weights)


@dataclass(frozen=True)
class Sector(Region):
    """The part of a ring from the angle `start` anticlockwise to `stop`. `inner` may be 0.

    Examples
    --------
    >>> round(Sector(inner=0, outer=2, start=0, stop=np.pi / 2).area, 4)
    3.1416
    """

    shape = "sector"
    inner: float = 0.5
    outer: float = 1.0
    start: float = 0.0
    stop: float = math.pi / 3
    center: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        inner, outer = checks.finite_number("inner", self.inner), checks.length("outer", self.outer)
        if not 0 <= inner < outer:
            raise ValueError(
                f"inner={inner:g} and outer={outer:g} leave no ring; give 0 <= inner < outer"
            )
        start = checks.finite_number("start", self.start)
        stop = checks.finite_number("stop", self.stop)
        if not 0 < stop - start <= _TURN + 8 * EPS * max(abs(start), abs(stop)):
            cause = "is empty" if stop <= start else "is more than a full turn"
            raise ValueError(
                f"the sector from start={start:g} to stop={stop:g} {cause}; give radians, with "
                "start < stop <= start + 2 pi"
            )
        center = checks.point("center", self.center, 2)
        self._set(inner=inner, outer=outer, start=start, stop=stop, center=center)
        self._check_extent()

    @property
    def _angles(self) -> tuple[float, float]:
        """The start, within half a turn of 0, and the opening."""
        opening = self.stop - self.start
        is_whole = opening >= _TURN - 8 * EPS * max(abs(self.start), abs(self.stop))
        return (0.0, _TURN) if is_whole else (math.remainder(self.start, _TURN), opening)

    @property
    def measure(self) -> float:
        return self._angles[1] * (self.outer - self.inner) * (self.outer + self.inner) / 2

    def edges(self) -> list[Edge]:
        start, opening = self._angles
        stop, (x, y) = start + opening, self.center

        def side(angle: float, *radii: float) -> list[Edge]:
            ends = [(x + r * math.cos(angle), y + r * math.sin(angle)) for r in radii]
            return [Segment(*ends)] if opening < _TURN else []

        return [
            Arc(self.center, self.outer, self.outer, 0.0, start, stop),
            *side(stop, self.outer, self.inner),
            *([Arc(self.center, self.inner, self.inner, 0.0, stop, start)] if self.inner else []),
            *side(start, self.inner, self.outer),
        ]

    def cubature(self, degree: int) -> Cubature:
        start, opening = self._angles
        if opening == _TURN:
            phi, phi_weights = trapezoid(degree + 1)
        else:
            parts = 1 if opening < 1.6 * math.pi else 2
            half = np.full((parts, 1), opening / parts / 2)
            middles = start + half * np.arange(1, 2 * parts, 2)[:, None]
            phi, phi_weights = map(
                np.ravel, arc_nodes(middles, half, arc_count(degree, half[0, 0]))
            )
        radii, weights = gauss((degree + 3) // 2, self.inner, self.outer)
        points = np.array([np.outer(radii, wave(phi)).ravel() for wave in (np.cos, np.sin)])
        weights = np.outer(weights * radii, phi_weights).ravel()
        return Cubature(points + np.array(self.center)[:, None], weights)


@dataclass(frozen=True, init=False, repr=False)
class Polygon(Region):
    """Any simple polygon, with any holes.

    Parameters
    ----------
    vertices : array_like, shape (n, 2)
        The corners in order, either way round. The first need not be repeated.
    holes : sequence of array_like, optional
        Polygons inside it, apart from each other.

    Examples
    --------
    >>> frame = Polygon([(0, 0), (3, 0), (3, 3), (0, 3)], holes=[[(1, 1), (2, 1), (2, 2), (1, 2)]])
    >>> frame.area, bool(frame.contains(1.5, 1.5))
    (8.0, False)
    """

    shape = "outline"  # "polygon" is the regular one
    vertices: tuple[Point, ...]
    holes: tuple[tuple[Point, ...], ...] = ()

    def __init__(self, vertices: ArrayLike, holes: Sequence[ArrayLike] = ()) -> None:
        if isinstance(holes, str | dict) or not np.iterable(holes):
            raise ValueError(f"holes={holes!r} is no list; give a list of lists of (x, y)")
        rings = [_ring("vertices", vertices)]
        rings += [_ring(f"holes[{k}]", hole) for k, hole in enumerate(holes)]
        _check_vertex_count(sum(map(len, rings)))
        _check_simple(rings)
        outer, *inner = (tuple(map(tuple, ring.tolist())) for ring in rings)
        self._set(vertices=outer, holes=tuple(inner))
        self._check_extent()

    def __repr__(self) -> str:
        count = len(self.vertices)
        vertices = list(self.vertices) if count <= 6 else f"<{count:,} vertices>"
        return f"Polygon({vertices}{f', holes=<{len(self.holes):,}>' if self.holes else ''})"

    @cached_property
    def measure(self) -> float:
        return abs(_signed_area(self.vertices)) - sum(abs(_signed_area(h)) for h in self.holes)

    def edges(self) -> list[Edge]:
        edges = []
        for k, ring in enumerate((self.vertices, *self.holes)):
            is_right_way = (_signed_area(ring) > 0) == (k == 0)
            edges += polygon_edges(np.transpose(ring if is_right_way else ring[::-1]))
        return edges


def _signed_area(ring: tuple[Point, ...]) -> float:
    x, y = np.subtract(ring, ring[0]).T
    return math.fsum(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2


def _check_vertex_count(count: int) -> None:
    if count > MAX_VERTICES:
        raise ValueError(
            f"the polygon has {count:,} vertices, past the limit of {MAX_VERTICES:,}; simplify it"
        )


def _ring(name: str, given: Any) -> Array:
    """The corners (n, 2), without repeats."""
    ring = checks.as_floats(checks.numeric_array(name, given, "iuf"))
    if ring.ndim != 2 or ring.shape[1] != 2:
        raise ValueError(f"{name} has the shape {ring.shape}; give a list of points (x, y)")
    if not (abs(ring) <= 1e100).all():
        raise ValueError(f"{name} has a coordinate that is not finite, or past 1e100; correct it")
    ring = ring[(ring != np.roll(ring, -1, axis=0)).any(axis=1)]
    if len(ring) < 3:
        raise ValueError(f"{name} has under 3 distinct vertices, so it is empty; give at least 3")
    return ring


def _check_simple(rings: list[Array]) -> None:
    import shapely

    for k, ring in enumerate(rings):
        name = f"holes[{k - 1}]" if k else "the polygon"
        if np.linalg.matrix_rank(ring - ring[0]) < 2:
            raise ValueError(f"the vertices of {name} lie on one line, so it is empty")
        if not (alone := shapely.Polygon(ring)).is_valid:
            raise ValueError(
                f"{name} crosses or touches itself{_place(shapely.is_valid_reason(alone))}; "
                "give its vertices in order round the boundary"
            )
    if not (whole := shapely.Polygon(rings[0], rings[1:])).is_valid:
        reason = shapely.is_valid_reason(whole)
        cause = {
            "Hole lies": "a hole lies outside the polygon",
            "Holes are": "a hole lies inside another",
            "Interior ": "the holes cut the polygon in pieces",
        }.get(reason[:9], "a hole crosses the outline or another hole")
        raise ValueError(f"{cause}{_place(reason)}; move it, or take it away with `a - b`")


def _place(reason: str) -> str:
    found = re.search(r"\[(\S+) (\S+)\]", reason)
    return f" at ({float(found[1]):g}, {float(found[2]):g})" if found else ""
