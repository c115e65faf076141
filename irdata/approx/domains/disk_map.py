"""The paper's map from the unit disk to a disk, an ellipse, an annulus or a regular polygon."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irdata.approx.checks import EPS, Array
from irdata.approx.domains.cubature import Cubature, gauss, trapezoid
from irdata.approx.domains.frame import Frame

_FEW_SIDES = 12


@dataclass(frozen=True)
class DiskMap:
    """The disk's point (ρ, φ) goes to the distance ``inner + ρ (edge(φ) - inner)`` on its ray.

    That *local* point is then stretched by a and b, turned and moved. A round shape has no `sides`.
    """

    center: tuple[float, float]
    a: float
    b: float
    angle: float = 0.0
    inner: float = 0.0
    sides: int = 0

    @cached_property
    def frame(self) -> Frame:
        return Frame.turned(self.center, self.a, self.b, self.angle)

    @property
    def is_linear(self) -> bool:
        return not (self.inner or self.sides)

    def _from_midpoint(self, cos: Array, sin: Array) -> Array:
        """The angle from the midpoint of the nearest edge."""
        phi, sector = np.arctan2(sin, cos), 2 * math.pi / self.sides
        return phi - sector * np.rint(phi / sector)

    def edge(self, cos: Array, sin: Array) -> Array | float:
        if not self.sides:
            return 1.0
        return math.cos(math.pi / self.sides) / np.cos(self._from_midpoint(cos, sin))

    def edge_slope(self, cos: Array, sin: Array) -> Array | float:
        """d log(edge) / dφ."""
        return np.tan(self._from_midpoint(cos, sin)) if self.sides else 0.0

    def local_polar(self, points: Array) -> tuple[Array, Array, Array]:
        """The distance from the centre and the direction; the centre gets φ = 0."""
        p, q = self.frame.to_local(points)
        distance = np.sqrt(p * p + q * q)
        at_centre = distance < 1e-150
        safe = distance + at_centre
        return distance, (p + at_centre) / safe, q / safe

    def rho(self, distance: Array, edge: Array | float) -> Array:
        return np.maximum(distance - self.inner, 0) / (edge - self.inner)

    def from_polar(self, rho: Array | float, phi: Array) -> Array:
        """The images of ρ and φ, which broadcast."""
        cos, sin = np.cos(phi), np.sin(phi)
        distance = self.inner + rho * (self.edge(cos, sin) - self.inner)
        # Written out, so that a seed gives the same points whatever the BLAS.
        p, q = (self.a * distance * cos).ravel(), (self.b * distance * sin).ravel()
        c, s = math.cos(self.angle), math.sin(self.angle)
        return np.array([c * p - s * q + self.center[0], s * p + c * q + self.center[1]])

    def to_disk(self, points: Array) -> Array:
        distance, cos, sin = self.local_polar(points)
        return self.rho(distance, self.edge(cos, sin)) * np.array([cos, sin])

    def local_jacobian(self, distance: Array, edge: Array | float) -> Array:
        """The area on the disk for each unit of local area."""
        if not self.inner:
            return np.ones_like(distance) / edge**2
        return self.rho(distance, edge) / ((edge - self.inner) * distance)

    def jacobian(self, points: Array) -> Array:
        distance, cos, sin = self.local_polar(points)
        return self.local_jacobian(distance, self.edge(cos, sin)) / (self.a * self.b)

    def overshoot(self, points: Array) -> Array:
        """How far a point lies outside, along its ray from the centre; negative inside."""
        a, b = self.a, self.b
        with np.errstate(over="ignore", invalid="ignore"):
            local = p, q = self.frame.to_local(points)
            distance = np.sqrt(p * p + q * q)
            if self.sides and self.sides <= _FEW_SIDES:  # spares the angles
                reach = (self._normals @ local).max(axis=0)
                beyond = (reach - 1) * (distance + EPS) / (reach + EPS)
            else:
                beyond = distance - self.edge(p, q)
            if self.inner:
                beyond = np.maximum(beyond, self.inner - distance)
            if a == b:
                return beyond * a
            # The offset keeps the ray's length finite at the centre.
            return beyond * np.sqrt(
                ((a * p) ** 2 + (b * q) ** 2 + a * a * EPS**2) / (distance**2 + EPS**2)
            )

    @cached_property
    def _normals(self) -> Array:
        angles = trapezoid(self.sides)[0]
        return np.column_stack([np.cos(angles), np.sin(angles)]) / math.cos(math.pi / self.sides)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        radial, share = rng.random((2, count))
        rho = (np.sqrt(self.inner**2 + (1 - self.inner**2) * radial) - self.inner) / (
            1 - self.inner
        )
        if not self.sides:
            return self.from_polar(rho, 2 * np.pi * share)
        # Within a sector, equal steps along the edge sweep equal areas.
        sector, along = np.divmod(share * self.sides, 1)
        half = math.pi / self.sides
        return self.from_polar(rho, 2 * half * sector + np.arctan((2 * along - 1) * math.tan(half)))

    def fine_grid(self, degree: int, density: int) -> Array:
        steps = density * (degree + 2)
        rho = np.sin(np.linspace(0, np.pi / 2, (steps if self.inner else steps // 2) + 1))
        corners = self.sides or 1
        angles = trapezoid(corners * math.ceil(2 * steps / corners))[0] + np.pi / corners
        return self.from_polar(rho[:, None] ** (2 if self.inner else 1), angles)

    def curves(self) -> list[Array]:
        corners = self.sides or 360
        phi = np.pi * (2 * np.arange(corners + 1) + 1) / corners
        return [self.from_polar(rho, phi) for rho in ([1.0, 0.0] if self.inner else [1.0])]

    def angular_rule(self, degree: int) -> tuple[Array, Array]:
        if not self.sides:
            return trapezoid(degree + 1)
        # The integrand has a kink at each corner and is analytic between them. The count
        # resolves its oscillation, and the pole of 1 / cos that a triangle comes close to.
        half = math.pi / self.sides
        waves = degree * math.tan(half)
        phi, weights = gauss(int(0.55 * waves + 5 * waves ** (1 / 3) + 8 + 15 * half), -half, half)
        midpoints = 2 * half * np.arange(self.sides)
        return (midpoints[:, None] + phi).ravel(), np.tile(weights, self.sides)

    def product_rule(self, radial: tuple[Array, Array], angular: tuple[Array, Array]) -> Cubature:
        """The image of a rule for dρ times one for dφ."""
        rho, (phi, phi_weights) = radial[0][:, None], angular
        width = self.edge(np.cos(phi), np.sin(phi)) - self.inner
        weights = self.a * self.b * (self.inner + rho * width) * width
        return Cubature(
            self.from_polar(rho, phi), (weights * radial[1][:, None] * phi_weights).ravel()
        )

    def paper_rule(self, degree: int) -> Cubature:
        return self.product_rule(gauss((degree + 3) // 2), trapezoid(degree + 1))
