"""The paper's four shapes, the images of the disk."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irdata.approx import checks
from irdata.approx.checks import EPS, Array
from irdata.approx.domains.cubature import Cubature, gauss
from irdata.approx.domains.disk_map import DiskMap
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.edges import Arc, Edge, polygon_edges


class MappedShape(Domain):
    """A region that follows from its map."""

    center: tuple[float, float]
    upright = False

    @property
    @abstractmethod
    def disk_map(self) -> DiskMap: ...

    def _set(self, **fields: float) -> None:
        """Store the checked fields of a frozen shape, and check its centre."""
        for name, value in {**fields, "center": checks.point("center", self.center, 2)}.items():
            object.__setattr__(self, name, value)
        if self._rounding > 1e-2 * min(self.disk_map.a, self.disk_map.b):
            raise ValueError(
                f"{self!r} is lost in the rounding of its coordinates; move its center"
            )

    def __getstate__(self) -> dict[str, object]:
        """As in the first release, unless `upright` is set."""
        return {k: v for k, v in super().__getstate__().items() if k != "upright" or v}

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self.__getstate__().items())
        return f"{type(self).__name__}({fields})"

    @property
    def size(self) -> float:
        return max(self.disk_map.a, self.disk_map.b)

    @property
    def _rounding(self) -> float:
        return 16 * EPS * self.size + 2 * EPS * math.hypot(*self.center)

    @property
    def slack(self) -> float:
        # Overshoot is measured along a ray, which meets a slender ellipse at a shallow angle.
        return self._rounding * self.size / min(self.disk_map.a, self.disk_map.b)

    @property
    def box(self) -> tuple[Array, Array]:
        if self.disk_map.sides:
            (corners,) = self.curves()
            return corners.min(axis=1), corners.max(axis=1)
        origin, axes, _ = self.disk_map.frame
        return origin - np.hypot(*axes.T), origin + np.hypot(*axes.T)

    def overshoot(self, points: Array) -> Array:
        return self.disk_map.overshoot(points)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return self.disk_map.draw(count, rng)

    def cubature(self, degree: int) -> Cubature:
        angular = self.disk_map.angular_rule(degree)
        return self.disk_map.product_rule(gauss((degree + 3) // 2), angular)

    def fine_grid(self, degree: int, density: int) -> Array:
        return self.disk_map.fine_grid(degree, density)

    def curves(self) -> list[Array]:
        return self.disk_map.curves()

    def edges(self) -> list[Edge]:
        own = self.disk_map
        if own.sides:
            return polygon_edges(self.curves()[0][:, :-1])
        return [Arc(own.center, own.a, own.b, own.angle, 0.0, 2 * math.pi)]


@dataclass(frozen=True, repr=False)
class Disk(MappedShape):
    """A disk.

    Examples
    --------
    >>> round(Disk(radius=2, center=(5, 0)).area, 4)
    12.5664
    """

    shape = "disk"
    radius: float = 1.0
    center: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        self._set(radius=checks.length("radius", self.radius))

    @property
    def measure(self) -> float:
        return math.pi * self.radius**2

    @cached_property
    def disk_map(self) -> DiskMap:
        return DiskMap(self.center, self.radius, self.radius)


@dataclass(frozen=True, repr=False)
class Ellipse(MappedShape):
    """An ellipse with semi-axes `a` and `b`; `a` points `angle` radians anticlockwise from +x.

    The modes turn with the shape. With `upright`, true polynomials count φ from +x instead.

    Examples
    --------
    >>> bool(Ellipse(a=1.5, b=1).contains(1.4, 0))
    True
    """

    shape = "ellipse"
    a: float = 1.5
    b: float = 1.0
    angle: float = 0.0
    center: tuple[float, float] = (0.0, 0.0)
    upright: bool = False

    def __post_init__(self) -> None:
        self._set(
            a=checks.length("a", self.a),
            b=checks.length("b", self.b),
            angle=checks.finite_number("angle", self.angle),
            upright=checks.flag("upright", self.upright),
        )

    @property
    def measure(self) -> float:
        return math.pi * self.a * self.b

    @cached_property
    def disk_map(self) -> DiskMap:
        return DiskMap(self.center, self.a, self.b, self.angle)


@dataclass(frozen=True, repr=False)
class Annulus(MappedShape):
    """The ring between the radii `inner` and `outer`.

    Examples
    --------
    >>> bool(Annulus(inner=0.25, outer=1).contains(0.1, 0))
    False
    """

    shape = "annulus"
    inner: float = 0.25
    outer: float = 1.0
    center: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        if checks.finite_number("inner", self.inner) == 0:
            raise ValueError("inner=0 leaves no hole; use a disk")
        inner, outer = checks.length("inner", self.inner), checks.length("outer", self.outer)
        if inner >= outer:
            raise ValueError(f"inner={inner:g} is not below outer={outer:g}; give inner < outer")
        self._set(inner=inner, outer=outer)

    @property
    def measure(self) -> float:
        return math.pi * (self.outer - self.inner) * (self.outer + self.inner)

    @cached_property
    def disk_map(self) -> DiskMap:
        return DiskMap(self.center, self.outer, self.outer, inner=self.inner / self.outer)

    def edges(self) -> list[Edge]:
        return [*super().edges(), Arc(self.center, self.inner, self.inner, 0.0, 2 * math.pi, 0.0)]


@dataclass(frozen=True, repr=False)
class RegularPolygon(MappedShape):
    """A regular polygon of circumradius `radius`.

    The midpoint of an edge lies `angle` radians anticlockwise from +x.

    The modes turn with the shape. With `upright`, true polynomials count φ from +x instead.

    Examples
    --------
    >>> round(RegularPolygon(sides=12).area, 12)
    3.0
    """

    shape = "polygon"
    sides: int = 12
    radius: float = 1.0
    angle: float = 0.0
    center: tuple[float, float] = (0.0, 0.0)
    upright: bool = False

    def __post_init__(self) -> None:
        self._set(
            sides=checks.whole_number("sides", self.sides, 3, checks.MAX_SIDES),
            radius=checks.length("radius", self.radius),
            angle=checks.finite_number("angle", self.angle),
            upright=checks.flag("upright", self.upright),
        )

    @property
    def measure(self) -> float:
        return self.sides * self.radius**2 * math.sin(2 * math.pi / self.sides) / 2

    @cached_property
    def disk_map(self) -> DiskMap:
        return DiskMap(self.center, self.radius, self.radius, self.angle, sides=self.sides)
