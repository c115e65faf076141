"""The disk, the ellipse, the annulus and the regular polygon."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from irdata.approx import checks
from irdata.approx.checks import Array
from irdata.approx.domains.cubature import gauss
from irdata.approx.domains.domain import Domain


@dataclass(frozen=True)
class Disk(Domain):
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
    def area(self) -> float:
        return math.pi * self.radius**2

    @property
    def _axes(self) -> tuple[float, float, float]:
        return self.radius, self.radius, 0.0


@dataclass(frozen=True)
class Ellipse(Domain):
    """An ellipse with semi-axes `a` and `b`; `a` points `angle` radians anticlockwise from +x.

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

    def __post_init__(self) -> None:
        self._set(
            a=checks.length("a", self.a),
            b=checks.length("b", self.b),
            angle=checks.finite_number("angle", self.angle),
        )

    @property
    def area(self) -> float:
        return math.pi * self.a * self.b

    @property
    def _axes(self) -> tuple[float, float, float]:
        return self.a, self.b, self.angle


@dataclass(frozen=True)
class Annulus(Domain):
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
    def area(self) -> float:
        return math.pi * (self.outer - self.inner) * (self.outer + self.inner)

    @property
    def _axes(self) -> tuple[float, float, float]:
        return self.outer, self.outer, 0.0

    @property
    def _inner(self) -> float:
        return self.inner / self.outer


@dataclass(frozen=True)
class RegularPolygon(Domain):
    """A regular polygon of circumradius `radius`.

    The midpoint of an edge lies `angle` radians anticlockwise from +x.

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

    def __post_init__(self) -> None:
        self._set(
            sides=checks.whole_number("sides", self.sides, 3, checks.MAX_SIDES),
            radius=checks.length("radius", self.radius),
            angle=checks.finite_number("angle", self.angle),
        )

    @property
    def area(self) -> float:
        return self.sides * self.radius**2 * math.sin(2 * self._half_sector) / 2

    @property
    def _axes(self) -> tuple[float, float, float]:
        return self.radius, self.radius, self.angle

    @property
    def _symmetry(self) -> int:
        return self.sides

    @property
    def _half_sector(self) -> float:
        return math.pi / self.sides

    def _from_midpoint(self, cos: Array, sin: Array) -> Array:
        """The angle from the midpoint of the nearest edge."""
        phi, sector = np.arctan2(sin, cos), 2 * self._half_sector
        return phi - sector * np.rint(phi / sector)

    def _edge(self, cos: Array, sin: Array) -> Array:
        return math.cos(self._half_sector) / np.cos(self._from_midpoint(cos, sin))

    def _edge_slope(self, cos: Array, sin: Array) -> Array:
        return np.tan(self._from_midpoint(cos, sin))

    def _angle_at(self, share: Array) -> Array:
        # Within a sector, equal steps along the edge sweep equal areas.
        sector, along = np.divmod(share * self.sides, 1)
        half = self._half_sector
        return 2 * half * sector + np.arctan((2 * along - 1) * math.tan(half))

    def _angular_rule(self, degree: int) -> tuple[Array, Array]:
        # The integrand has a kink at each corner and is analytic between them. The count
        # resolves its oscillation, and the pole of 1 / cos that a triangle comes close to.
        half = self._half_sector
        waves = degree * math.tan(half)
        phi, weights = gauss(int(0.55 * waves + 5 * waves ** (1 / 3) + 8 + 15 * half), -half, half)
        midpoints = 2 * half * np.arange(self.sides)
        return (midpoints[:, None] + phi).ravel(), np.tile(weights, self.sides)


SHAPES: dict[str, Any] = {cls.shape: cls for cls in (Disk, Ellipse, Annulus, RegularPolygon)}


def shape_parameters(shape: str) -> list[str]:
    return [
        field.name for field in dataclasses.fields(SHAPES[checks.one_of("shape", shape, SHAPES)])
    ]


def domain_from_dict(description: Mapping[str, Any]) -> Domain:
    """The inverse of `Domain.to_dict`."""
    parameters = dict(description)
    shape = parameters.pop("shape", None)
    known = shape_parameters(shape)
    for name in parameters:
        checks.one_of(f"{shape} parameter", name, known)
    return SHAPES[shape](**parameters)
