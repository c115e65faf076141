"""What all domains share: the map from the unit disk, and what follows from it."""

import dataclasses
import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from irdata.approx import checks
from irdata.approx.checks import EPS, Array
from irdata.approx.domains.concentric import concentric_nodes
from irdata.approx.domains.cubature import (
    Function,
    Rule,
    gauss,
    refine_integral,
    trapezoid,
    values_of,
)


class Domain(ABC):
    """A region of the plane that is the image of the unit disk.

    The map has two steps. The disk's point (ρ, φ) goes to the distance ``inner + ρ (edge(φ) -
    inner)`` on the same ray. That *local* point is then stretched, turned and moved. A shape
    gives `_inner`, `_edge` and `_axes`, and inherits the rest.
    """

    shape: ClassVar[str]
    center: tuple[float, float]

    @property
    @abstractmethod
    def area(self) -> float:
        """The area, in the units of x and y."""

    @property
    @abstractmethod
    def _axes(self) -> tuple[float, float, float]:
        """The stretch along the two local axes, and the angle of the first."""

    @property
    def _inner(self) -> float:
        return 0.0

    @property
    def _symmetry(self) -> int:
        """The number of corners of the local shape; 0 if it is round."""
        return 0

    def _edge(self, cos: Array, sin: Array) -> Array | float:
        return 1.0

    def _edge_slope(self, cos: Array, sin: Array) -> Array | float:
        """d log(edge) / dφ."""
        return 0.0

    def _angular_rule(self, degree: int) -> tuple[Array, Array]:
        return trapezoid(degree + 1)

    def _set(self, **fields: Any) -> None:
        """Store the checked fields of a frozen shape, and check its centre."""
        try:
            cx, cy = self.center
        except (TypeError, ValueError):
            raise ValueError(f"center={self.center!r} is not a point; give (x, y)") from None
        fields["center"] = (checks.finite_number("center", cx), checks.finite_number("center", cy))
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        if self._rounding > 1e-2 * min(self._axes[:2]):
            raise ValueError(
                f"{self!r} is lost in the rounding of its coordinates; move its center"
            )

    def to_dict(self) -> dict[str, Any]:
        """The shape and its parameters, as a sweep's spec gives them."""
        fields: dict[str, Any] = dataclasses.asdict(self)  # type: ignore[call-overload]
        return {"shape": self.shape, **fields, "center": list(self.center)}

    # The local frame

    @property
    def _size(self) -> float:
        return max(self._axes[:2])

    @property
    def _rounding(self) -> float:
        """How far rounding alone can move a point of the boundary."""
        return 16 * EPS * self._size + 2 * EPS * math.hypot(*self.center)

    @property
    def _slack(self) -> float:
        """The same along a ray, which meets a slender ellipse at a shallow angle."""
        a, b, _ = self._axes
        return self._rounding * max(a / b, b / a)

    def _to_local(self, x: Array, y: Array) -> tuple[Array, Array]:
        a, b, angle = self._axes
        if self.center != (0.0, 0.0):
            x, y = x - self.center[0], y - self.center[1]
        if angle:
            x, y = _turned(x, y, -angle)
        return x / a, y / b

    def _gradient_from_local(self, dp: Array, dq: Array) -> tuple[Array, Array]:
        a, b, angle = self._axes
        return _turned(dp / a, dq / b, angle)

    def _local_polar(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        """The distance from the centre and the direction; the centre gets φ = 0."""
        p, q = self._to_local(x, y)
        distance = np.sqrt(p * p + q * q)
        at_centre = distance < 1e-150
        safe = distance + at_centre
        return distance, (p + at_centre) / safe, q / safe

    def _rho(self, distance: Array, edge: Array | float) -> Array:
        return np.maximum(distance - self._inner, 0) / (edge - self._inner)

    def _from_polar(self, rho: Array, phi: Array) -> tuple[Array, Array]:
        cos, sin = np.cos(phi), np.sin(phi)
        distance = self._inner + rho * (self._edge(cos, sin) - self._inner)
        a, b, angle = self._axes
        x, y = _turned(a * distance * cos, b * distance * sin, angle)
        return x + self.center[0], y + self.center[1]

    def _local_jacobian(self, distance: Array, edge: Array | float) -> Array:
        """The area on the disk for each unit of local area."""
        if not self._inner:
            return np.ones_like(distance) / edge**2
        return self._rho(distance, edge) / ((edge - self._inner) * distance)

    def _overshoot(self, x: Array, y: Array) -> Array:
        """How far a point lies outside, along its ray from the centre; negative inside."""
        with np.errstate(over="ignore", invalid="ignore"):
            p, q = self._to_local(x, y)
            distance = np.sqrt(p * p + q * q)
            beyond = distance - self._edge(p, q)
            if self._inner:
                beyond = np.maximum(beyond, self._inner - distance)
            a, b, _ = self._axes
            if a == b:
                return beyond * a
            # The offset keeps the ray's length finite at the centre.
            return beyond * np.sqrt(
                ((a * p) ** 2 + (b * q) ** 2 + a * a * EPS**2) / (distance**2 + EPS**2)
            )

    # The map

    def from_disk(self, u: ArrayLike, v: ArrayLike) -> tuple[Array, Array]:
        """Map points of the unit disk to the domain."""
        u, v = checks.coordinate_pair(u, v)
        return self._from_polar(np.hypot(u, v), np.arctan2(v, u))

    def to_disk(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """Map points of the domain to the unit disk."""
        distance, cos, sin = self._local_polar(*checks.coordinate_pair(x, y))
        rho = self._rho(distance, self._edge(cos, sin))
        return rho * cos, rho * sin

    def jacobian(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The Jacobian determinant of `to_disk`: du dv = jacobian(x, y) dx dy."""
        distance, cos, sin = self._local_polar(*checks.coordinate_pair(x, y))
        a, b, _ = self._axes
        return self._local_jacobian(distance, self._edge(cos, sin)) / (a * b)

    def contains(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Whether points lie in the domain. The boundary does, up to rounding."""
        return self._overshoot(*checks.coordinate_pair(x, y)) <= self._slack

    # Point sets

    def sample(self, count: int, seed: Any = 0) -> tuple[Array, Array]:
        """Draw `count` points, uniform by area. `seed` is what `numpy.random.default_rng` takes.

        Examples
        --------
        >>> import irdata as ir
        >>> ring = ir.Annulus(inner=0.25, outer=1)
        >>> bool(ring.contains(*ring.sample(100, seed=0)).all())
        True
        """
        count = checks.whole_number("count", count, 0, checks.MAX_DRAWN_POINTS)
        try:
            radial, angular = np.random.default_rng(seed).random((2, count))
        except (TypeError, ValueError):
            raise ValueError(f"seed={seed!r} is no seed; give a whole number from 0") from None
        inner = self._inner
        rho = (np.sqrt(inner**2 + (1 - inner**2) * radial) - inner) / (1 - inner)
        return self._from_polar(rho, self._angle_at(angular))

    def _angle_at(self, share: Array) -> Array:
        """The angle at which a ray has swept `share` of the area."""
        return 2 * np.pi * share

    def polar_grid(self, n: int) -> tuple[Array, Array]:
        """The paper's grid: the image of n + 1 equally spaced radii times n + 1 angles."""
        n = checks.whole_number("n", n, 0, math.isqrt(checks.MAX_DRAWN_POINTS) - 1)
        rho = np.arange(1, n + 2) / (n + 1)
        x, y = self._from_polar(rho[:, None], trapezoid(n + 1)[0])
        return x.ravel(), y.ravel()

    def optimal_nodes(self, m: int) -> tuple[Array, Array]:
        """The image of the disk's optimal concentric nodes of degree m, outer ring first."""
        return self._from_polar(
            *concentric_nodes(checks.whole_number("m", m, 0, checks.MAX_DEGREE))
        )

    def _fine_grid(self, degree: int, density: int) -> tuple[Array, Array]:
        """Where to look for a maximum: dense towards the boundary, with it and any corners."""
        steps = density * (degree + 2)
        rho = np.sin(np.linspace(0, np.pi / 2, (steps if self._inner else steps // 2) + 1))
        corners = self._symmetry or 1
        angles = trapezoid(corners * math.ceil(2 * steps / corners))[0] + np.pi / corners
        x, y = self._from_polar(rho[:, None] ** (2 if self._inner else 1), angles)
        return x.ravel(), y.ravel()

    def outline(self) -> list[tuple[Array, Array]]:
        """The boundary as closed curves, the outer one first."""
        corners = self._symmetry or 360
        phi = np.pi * (2 * np.arange(corners + 1) + 1) / corners
        return [
            self._from_polar(np.array(rho), phi) for rho in ([1.0, 0.0] if self._inner else [1.0])
        ]

    # Cubature

    def _product_rule(self, radial: tuple[Array, Array], angular: tuple[Array, Array]) -> Rule:
        """The image of a rule for dρ times one for dφ."""
        rho, (phi, phi_weights) = radial[0][:, None], angular
        width = self._edge(np.cos(phi), np.sin(phi)) - self._inner
        a, b, _ = self._axes
        weights = a * b * (self._inner + rho * width) * width * radial[1][:, None] * phi_weights
        x, y = self._from_polar(rho, phi)
        return Rule(x.ravel(), y.ravel(), weights.ravel())

    def mapped_rule(self, degree: int) -> Rule:
        """The paper's rule: Gauss radii times equal angles, mapped from the disk.

        It ignores a polygon's corners, so it is not exact there. `rule` is.
        """
        degree = checks.whole_number("degree", degree, 0, checks.MAX_RULE_DEGREE)
        return self._product_rule(gauss((degree + 3) // 2), trapezoid(degree + 1))

    def rule(self, degree: int) -> Rule:
        """A rule right to rounding level for polynomials, and mapped ones, up to `degree`."""
        degree = checks.whole_number("degree", degree, 0, checks.MAX_RULE_DEGREE)
        return self._product_rule(gauss((degree + 3) // 2), self._angular_rule(degree))

    def integrate(self, function: Function) -> tuple[Any, float]:
        """The integral of ``function(x, y)``, and an estimate of its error.

        Examples
        --------
        >>> import irdata as ir
        >>> value, error = ir.RegularPolygon(sides=12).integrate(lambda x, y: 1)
        >>> round(value, 13), error < 1e-13
        (3.0, True)
        """

        def estimate(degree: int) -> tuple[Array, float]:
            x, y, weights = self.rule(degree)
            terms = weights * values_of(function, x, y)
            return terms.sum(), abs(terms).sum()

        value, error, _ = refine_integral(estimate)
        return value.item(), error


def _turned(x: Array, y: Array, angle: float) -> tuple[Array, Array]:
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


def check_domain(domain: Any) -> Domain:
    if not isinstance(domain, Domain):
        raise ValueError(f"domain={domain!r} is not a domain; give one such as irdata.Disk()")
    return domain
