"""The ball, the ellipsoid, the shell, the box and the simplex, in any dimension.

Each is an affine image of a standard one: the unit ball or shell, the cube from -1 to 1, or the
simplex at the origin. Their rules are products of Gauss rules in nested coordinates.
"""

import itertools
import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import roots_jacobi

from irdata.approx import checks
from irdata.approx.checks import EPS, Array
from irdata.approx.domains.cubature import Cubature, gauss
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.edges import Arc, Edge, polygon_edges
from irdata.approx.domains.frame import Frame

MAX_RULE_NODES = 30_000_000


class Solid(Domain):
    @property
    @abstractmethod
    def frame(self) -> Frame: ...

    @property
    def volume(self) -> float:
        """The volume, in the units of the coordinates."""
        return self.measure

    @property
    def measure(self) -> float:
        return self._local_measure * self._stretch

    @property
    def _stretch(self) -> float:
        return abs(float(np.linalg.det(self.frame.axes)))

    @property
    @abstractmethod
    def _local_measure(self) -> float: ...

    @abstractmethod
    def _local_rule(self, count: int) -> Cubature:
        """With about `count` nodes along each axis: exact below degree 2 count."""

    @abstractmethod
    def _local_draw(self, count: int, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def _local_rim(self, count: int, rng: np.random.Generator) -> Array:
        """Points of the boundary, with any corners."""

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        low, high = self.box
        if self.slack > 1e-2 * (high - low).min():
            raise ValueError(f"{self!r} is lost in the rounding of its coordinates; move it")
        if not 1e-300 < self.measure < 1e300:
            raise ValueError(f"{self!r} has no volume that a float can hold; change the units")

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return self.frame.from_local(self._local_draw(count, rng))

    def cubature(self, degree: int) -> Cubature:
        count = degree // 2 + 1
        if (nodes := self._rule_size(count)) > MAX_RULE_NODES:
            raise ValueError(
                f"a rule of degree {degree} in {self.dimensions} dimensions has {nodes:,} nodes, "
                f"past the limit of {MAX_RULE_NODES:,}; lower the degree"
            )
        local, weights = self._local_rule(count)
        return Cubature(self.frame.from_local(local), weights * (self.measure / weights.sum()))

    def _rule_size(self, count: int) -> int:
        return int(count**self.dimensions)

    def fine_grid(self, degree: int, density: int) -> Array:
        if self.dimensions == 2:
            return super().fine_grid(degree, density)
        count = max(1000, 2 * density**2 * math.comb(degree + self.dimensions, degree))
        rng = np.random.default_rng(0)
        local = [self._local_rim(count // 2, rng), self._local_draw(count // 2, rng)]
        return self.frame.from_local(np.unique(np.hstack(local), axis=1))


def _stacked(rule: Cubature, scale: Array, last: Array, weights: Array) -> Cubature:
    """One more dimension: a copy of the rule at each `last` coordinate, shrunk by `scale`."""
    shrunk = (rule.points[:, :, None] * scale).reshape(
        len(rule.points), rule.weights.size * last.size
    )
    points = np.vstack([shrunk, np.tile(last, rule.weights.size)])
    return Cubature(points, np.outer(rule.weights, weights).ravel())


_POINT = Cubature(np.empty((0, 1)), np.ones(1))


class Round(Solid):
    """The local points whose distance from 0 is between `hole` and 1."""

    @property
    def hole(self) -> float:
        return 0.0

    @property
    def pieces(self) -> int:
        return 2 if self.hole and self.dimensions == 1 else 1

    @property
    def box(self) -> tuple[Array, Array]:
        origin, axes, _ = self.frame
        return origin - axes.diagonal(), origin + axes.diagonal()

    @property
    def slack(self) -> float:
        lengths = self.frame.axes.diagonal()
        return super().slack * float(lengths.max() / lengths.min())

    @property
    def _local_measure(self) -> float:
        d = self.dimensions
        return math.pi ** (d / 2) / math.gamma(d / 2 + 1) * (1 - self.hole**d)

    def overshoot(self, points: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            local = self.frame.to_local(points)
            distance = np.sqrt(np.einsum("dp,dp->p", local, local))
            beyond = np.maximum(distance - 1, self.hole - distance) if self.hole else distance - 1
            ray = np.sqrt(self.frame.axes.diagonal() ** 2 @ local**2)
            return beyond * (ray + EPS * self.size) / (distance + EPS)

    def _rule_size(self, count: int) -> int:
        return int(2 * (count + self.dimensions // 2) * count ** (self.dimensions - 1))

    def _local_rule(self, count: int) -> Cubature:
        d, sphere = self.dimensions, Cubature(np.array([[-1.0, 1.0]]), np.ones(2))
        for known in range(1, d):
            t, weights = roots_jacobi(count, known / 2 - 1, known / 2 - 1)
            sphere = _stacked(sphere, np.sqrt((1 - t) * (1 + t)), t, weights)
        radii, weights = gauss(count + d // 2, self.hole, 1)
        rule = _stacked(sphere, radii, radii, weights * radii ** (d - 1))
        return Cubature(rule.points[:-1], rule.weights)

    def _directions(self, count: int, rng: np.random.Generator) -> Array:
        normal = rng.standard_normal((self.dimensions, count))
        return normal / np.linalg.norm(normal, axis=0)

    def _local_draw(self, count: int, rng: np.random.Generator) -> Array:
        d = self.dimensions
        return self._directions(count, rng) * rng.uniform(self.hole**d, 1, count) ** (1 / d)

    def _local_rim(self, count: int, rng: np.random.Generator) -> Array:
        return self._directions(count, rng) * np.resize([1, 1, self.hole or 1], count)

    def edges(self) -> list[Edge]:
        if self.dimensions != 2:
            return super().edges()
        (x, y), (a, b) = self.frame.origin.tolist(), self.frame.axes.diagonal().tolist()
        inner = Arc((x, y), self.hole * a, self.hole * b, 0.0, 2 * math.pi, 0.0)
        return [Arc((x, y), a, b, 0.0, 0.0, 2 * math.pi), *([inner] if self.hole else [])]


def _dimensions(value: object) -> int:
    return checks.whole_number("dimensions", value, 1, checks.MAX_DIMENSIONS)


def _center(value: object, dimensions: int) -> tuple[float, ...]:
    return (0.0,) * dimensions if value is None else checks.point("center", value, dimensions)


@dataclass(frozen=True)
class Ball(Round):
    """A ball. Its `center` is the origin by default.

    Examples
    --------
    >>> round(Ball(radius=1, dimensions=3).volume, 4)
    4.1888
    """

    shape = "ball"
    radius: float = 1.0
    dimensions: int = 3
    center: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        d = _dimensions(self.dimensions)
        radius = checks.length("radius", self.radius)
        self._set(radius=radius, dimensions=d, center=_center(self.center, d))

    @cached_property
    def frame(self) -> Frame:
        return Frame.of(np.array(self.center), self.radius * np.eye(self.dimensions))


@dataclass(frozen=True)
class Ellipsoid(Round):
    """An ellipsoid with these semi-axes along the coordinates.

    Examples
    --------
    >>> bool(Ellipsoid(axes=(1.5, 1, 0.5)).contains(1.4, 0, 0))
    True
    """

    shape = "ellipsoid"
    axes: tuple[float, ...] = (1.5, 1.0, 0.5)
    center: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        axes = tuple(checks.length("axes", axis) for axis in checks.point("axes", self.axes))
        self._set(axes=axes, center=_center(self.center, len(axes)))

    @property
    def dimensions(self) -> int:
        return len(self.axes)

    @cached_property
    def frame(self) -> Frame:
        return Frame.of(np.array(self.center), np.diag(self.axes))


@dataclass(frozen=True)
class Shell(Round):
    """The points between two spheres with the radii `inner` and `outer`.

    Examples
    --------
    >>> bool(Shell(inner=0.5, outer=1).contains(0.1, 0, 0))
    False
    """

    shape = "shell"
    inner: float = 0.5
    outer: float = 1.0
    dimensions: int = 3
    center: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if checks.finite_number("inner", self.inner) == 0:
            raise ValueError("inner=0 leaves no hole; use a ball")
        inner, outer = checks.length("inner", self.inner), checks.length("outer", self.outer)
        if inner >= outer:
            raise ValueError(f"inner={inner:g} is not below outer={outer:g}; give inner < outer")
        d = _dimensions(self.dimensions)
        self._set(inner=inner, outer=outer, dimensions=d, center=_center(self.center, d))

    @property
    def hole(self) -> float:
        return self.inner / self.outer

    @cached_property
    def frame(self) -> Frame:
        return Frame.of(np.array(self.center), self.outer * np.eye(self.dimensions))


@dataclass(frozen=True)
class Box(Solid):
    """The points with each coordinate between its `low` and its `high`.

    Examples
    --------
    >>> Box(low=(0, 0, 0), high=(1, 2, 3)).volume
    6.0
    """

    shape = "box"
    low: tuple[float, ...] = (0.0, 0.0, 0.0)
    high: tuple[float, ...] = (1.0, 1.0, 1.0)

    def __post_init__(self) -> None:
        low = checks.point("low", self.low)
        high = checks.point("high", self.high, len(low))
        if not all(1e-100 <= b - a <= 1e100 for a, b in zip(low, high, strict=True)):
            raise ValueError(f"low={low} is not below high={high}; each side needs a length")
        self._set(low=low, high=high)

    @property
    def dimensions(self) -> int:
        return len(self.low)

    @property
    def box(self) -> tuple[Array, Array]:
        return np.array(self.low), np.array(self.high)

    @cached_property
    def frame(self) -> Frame:
        low, high = self.box
        return Frame.of((low + high) / 2, np.diag(high - low) / 2)

    @property
    def _stretch(self) -> float:
        return math.prod(self.frame.axes.diagonal().tolist())

    @property
    def _local_measure(self) -> float:
        return 2.0**self.dimensions

    def overshoot(self, points: Array) -> Array:
        low, high = self.box
        return np.maximum(low[:, None] - points, points - high[:, None]).max(axis=0)

    def _local_rule(self, count: int) -> Cubature:
        rule = _POINT
        for _ in range(self.dimensions):
            rule = _stacked(rule, np.ones(count), *gauss(count, -1, 1))
        return rule

    def _local_draw(self, count: int, rng: np.random.Generator) -> Array:
        return rng.uniform(-1, 1, (self.dimensions, count))

    def _local_rim(self, count: int, rng: np.random.Generator) -> Array:
        corners = np.transpose(list(itertools.product((-1.0, 1.0), repeat=self.dimensions)))
        # Clipping a larger box reaches the edges as well as the faces.
        return np.hstack([corners, (2 * self._local_draw(count, rng)).clip(-1, 1)])

    def edges(self) -> list[Edge]:
        if self.dimensions != 2:
            return super().edges()
        (left, bottom), (right, top) = self.low, self.high
        return polygon_edges(np.array([[left, right, right, left], [bottom, bottom, top, top]]))


@dataclass(frozen=True)
class Simplex(Solid):
    """The hull of d + 1 vertices in d dimensions: a triangle, a tetrahedron and so on.

    Examples
    --------
    >>> round(Simplex([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]).volume, 4)
    0.1667
    """

    shape = "simplex"
    vertices: tuple[tuple[float, ...], ...] = ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1))

    def __post_init__(self) -> None:
        try:
            vertices = tuple(checks.point("a vertex", vertex) for vertex in self.vertices)
        except TypeError:
            vertices = ()
        if not vertices or any(len(vertex) != len(vertices) - 1 for vertex in vertices):
            raise ValueError(
                f"vertices={self.vertices!r} make no simplex; give d + 1 points of d coordinates"
            )
        sides = np.subtract(vertices[1:], vertices[0])
        extent = abs(sides).max(axis=0)
        if not extent.all() or np.linalg.cond(sides / extent) > 1e8:
            raise ValueError(f"vertices={vertices} lie in one plane, so the simplex is empty")
        self._set(vertices=vertices)

    @property
    def dimensions(self) -> int:
        return len(self.vertices) - 1

    @property
    def box(self) -> tuple[Array, Array]:
        return np.min(self.vertices, axis=0), np.max(self.vertices, axis=0)

    @cached_property
    def frame(self) -> Frame:
        first, *others = np.array(self.vertices)
        return Frame.of(first, (np.array(others) - first).T)

    @property
    def _local_measure(self) -> float:
        return 1 / math.factorial(self.dimensions)

    def overshoot(self, points: Array) -> Array:
        local, normals = self.frame.to_local(points), self.frame.inverse
        with np.errstate(invalid="ignore"):
            beyond = (local.sum(axis=0) - 1) / np.linalg.norm(normals.sum(axis=0))
        return np.maximum(beyond, (local / -np.linalg.norm(normals, axis=1)[:, None]).max(axis=0))

    def _local_rule(self, count: int) -> Cubature:
        rule = _POINT
        for known in range(self.dimensions):
            t, weights = roots_jacobi(count, known, 0)
            rule = _stacked(rule, (1 - t) / 2, (1 + t) / 2, weights)
        return rule

    def _local_draw(self, count: int, rng: np.random.Generator) -> Array:
        return rng.dirichlet(np.ones(self.dimensions + 1), count).T[1:]

    def _local_rim(self, count: int, rng: np.random.Generator) -> Array:
        d = self.dimensions
        shares = rng.random((d + 1, count))
        shares = np.maximum(shares - shares.max(axis=0) / 2, 0)
        return np.hstack([np.eye(d + 1), shares / shares.sum(axis=0)])[1:]

    def edges(self) -> list[Edge]:
        if self.dimensions != 2:
            return super().edges()
        anticlockwise = np.linalg.det(self.frame.axes) > 0
        return polygon_edges(np.transpose(self.vertices)[:, :: 1 if anticlockwise else -1])
