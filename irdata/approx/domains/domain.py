"""What every domain knows, and what follows from it."""

import dataclasses
import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from irdata.approx import checks
from irdata.approx.checks import EPS, Array, NotApplicable
from irdata.approx.domains.concentric import concentric_nodes
from irdata.approx.domains.cubature import (
    Cubature,
    Function,
    Rule,
    refine_integral,
    trapezoid,
    values_of,
)
from irdata.approx.domains.disk_map import DiskMap
from irdata.approx.domains.edges import Edge, chained

Seed = int | np.random.SeedSequence | np.random.Generator | None


class Domain(ABC):
    """A region of the plane, or a solid.

    A new one gives `measure`, `box`, `overshoot`, `draw`, `cubature` and, in the plane, `edges`.
    These take and give points as one array (d, N), and are not part of the public interface.
    """

    shape: ClassVar[str]

    @property
    def dimensions(self) -> int:
        """The number of coordinates."""
        return 2

    @property
    @abstractmethod
    def measure(self) -> float:
        """The area or volume."""

    @property
    @abstractmethod
    def box(self) -> tuple[Array, Array]:
        """The least and the greatest value of each coordinate."""

    @abstractmethod
    def overshoot(self, points: Array) -> Array:
        """How far each point lies outside; at most 0 inside. Only small distances are accurate."""

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Points that are uniform by measure."""

    @abstractmethod
    def cubature(self, degree: int) -> Cubature:
        """A rule with positive weights, right to rounding for polynomials up to `degree`."""

    def edges(self) -> list[Edge]:
        """The boundary, edge after edge round each of its curves."""
        raise NotApplicable(f"{self!r} is not planar, so it has no outline")

    def curves(self) -> list[Array]:
        return [curve.copy() for curve in self._curves]

    @cached_property
    def _curves(self) -> list[Array]:
        return chained(self.edges(), 100 * self.slack)

    @property
    def pieces(self) -> int:
        """The number of connected pieces."""
        return 1

    @property
    def disk_map(self) -> DiskMap | None:
        """The map from the unit disk, which only the paper's four shapes have."""
        return None

    def mapped_for(self, purpose: str) -> DiskMap:
        if self.disk_map is None:
            raise NotApplicable(
                f"{purpose} needs a map from the disk, which only a disk, an ellipse, an annulus "
                f"and a regular polygon have; {self!r} has none"
            )
        return self.disk_map

    @property
    def area(self) -> float:
        """The area of a planar domain, in the units of x and y."""
        if self.dimensions != 2:
            raise NotApplicable(f"{self!r} is not planar, so it has no area; use its volume")
        return self.measure

    @property
    def size(self) -> float:
        """About the largest radius."""
        low, high = self.box
        return float((high - low).max()) / 2

    @property
    def slack(self) -> float:
        """How far rounding alone can move a point of the boundary."""
        return 16 * EPS * self.size + 2 * EPS * math.hypot(*np.abs(self.box).max(axis=0))

    def fine_grid(self, degree: int, density: int) -> Array:
        """Where to look for a polynomial's maximum: the boundary, its corners, and the inside."""
        steps = density * (degree + 2)
        curves = self.curves()
        lengths = [np.append(0, np.hypot(*np.diff(curve)).cumsum()) for curve in curves]
        spacing = max(self.size / steps, sum(along[-1] for along in lengths) / (32 * steps))
        rim = [
            [np.interp(np.arange(0, along[-1], spacing), along, side) for side in curve]
            for curve, along in zip(curves, lengths, strict=True)
        ]
        corners = np.hstack(curves)
        if corners.shape[1] > 8 * steps:  # polynomials are largest at those that stick out
            corners = corners[:, ConvexHull((corners.T - self.box[0]) / self.size).vertices]
        inside = self.draw(max(500, steps**2), np.random.default_rng(0))
        points = np.hstack([corners, *rim, inside])
        # The chords of a hole's arc lie in the hole.
        return points[:, self.overshoot(points) <= self.slack]

    def __getstate__(self) -> dict[str, Any]:
        """The parameters alone: a pickle must not name what was derived from them."""
        if not dataclasses.is_dataclass(self):
            return self.__dict__
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def to_dict(self) -> dict[str, Any]:
        """The shape and its parameters, as a sweep's spec gives them."""
        return {"shape": self.shape} | {k: _plain(v) for k, v in self.__getstate__().items()}

    def __or__(self, other: "Domain") -> "Domain":
        return _combined("union", self, other)

    def __and__(self, other: "Domain") -> "Domain":
        return _combined("intersection", self, other)

    def __sub__(self, other: "Domain") -> "Domain":
        return _combined("difference", self, other)

    def contains(self, x: ArrayLike, y: ArrayLike | None = None, *more: ArrayLike) -> Array:
        """Whether points lie in the domain. The boundary does, up to rounding."""
        points, shape = checks.point_array(self.dimensions, x, y, *more)
        inside = np.empty(points.shape[1], bool)
        for part in checks.blocks(inside.size, checks.IN_CACHE):
            inside[part] = self.overshoot(points[:, part]) <= self.slack
        return inside.reshape(shape)[()]

    def sample(self, count: int, seed: Seed = 0) -> tuple[Array, ...]:
        """Draw `count` points, uniform by area or volume: an array for each coordinate.

        `seed` is what `numpy.random.default_rng` takes.

        Examples
        --------
        >>> import irdata as ir
        >>> ring = ir.Annulus(inner=0.25, outer=1)
        >>> bool(ring.contains(*ring.sample(100, seed=0)).all())
        True
        """
        count = checks.whole_number("count", count, 0, checks.MAX_DRAWN_POINTS)
        try:
            rng = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise ValueError(f"seed={seed!r} is no seed; give a whole number from 0") from None
        return tuple(self.draw(count, rng))

    def outline(self) -> list[tuple[Array, Array]]:
        """The boundary of a planar domain as closed curves, an outer one first."""
        return [(x, y) for x, y in self.curves()]

    def rule(self, degree: int) -> tuple[Array, ...]:
        """Each coordinate of the nodes, then positive weights: in the plane (x, y, weights).

        It is right to rounding level for polynomials, and mapped ones, up to `degree`.
        """
        points, weights = self.cubature(_rule_degree(degree))
        return Rule(points[0], points[1], weights) if len(points) == 2 else (*points, weights)

    def integrate(self, function: Function) -> tuple[float | complex, float]:
        """The integral of ``function(x, y, ...)``, and an estimate of its error.

        Examples
        --------
        >>> import irdata as ir
        >>> value, error = ir.RegularPolygon(sides=12).integrate(lambda x, y: 1)
        >>> round(value, 13), error < 1e-13
        (3.0, True)
        """

        def estimate(rule: Cubature) -> tuple[Array, float]:
            terms = rule.weights * values_of(function, rule.points)
            return terms.sum(), abs(terms).sum()

        value, error, _ = refine_integral(self.cubature, estimate, self.dimensions)
        return value.item(), error

    # What needs the map from the disk

    def from_disk(self, u: ArrayLike, v: ArrayLike) -> tuple[Array, Array]:
        """Map points of the unit disk to the domain."""
        u, v = checks.coordinate_pair(u, v)
        points = self.mapped_for("from_disk").from_polar(np.hypot(u, v), np.arctan2(v, u))
        return tuple(points.reshape(2, *u.shape))

    def to_disk(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """Map points of the domain to the unit disk."""
        points, shape = checks.point_array(2, x, y)
        return tuple(self.mapped_for("to_disk").to_disk(points).reshape(2, *shape))

    def jacobian(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The Jacobian determinant of `to_disk`: du dv = jacobian(x, y) dx dy."""
        points, shape = checks.point_array(2, x, y)
        return self.mapped_for("jacobian").jacobian(points).reshape(shape)[()]

    def polar_grid(self, n: int) -> tuple[Array, Array]:
        """The paper's grid: the image of n + 1 equally spaced radii times n + 1 angles."""
        n = checks.whole_number("n", n, 0, math.isqrt(checks.MAX_DRAWN_POINTS) - 1)
        rho = np.arange(1, n + 2) / (n + 1)
        return tuple(self.mapped_for("a polar grid").from_polar(rho[:, None], trapezoid(n + 1)[0]))

    def optimal_nodes(self, m: int) -> tuple[Array, Array]:
        """The image of the disk's optimal concentric nodes of degree m, outer ring first."""
        nodes = concentric_nodes(checks.whole_number("m", m, 0, checks.MAX_DEGREE))
        return tuple(self.mapped_for("optimal_nodes").from_polar(*nodes))

    def mapped_rule(self, degree: int) -> Rule:
        """The paper's rule: Gauss radii times equal angles, mapped from the disk.

        It ignores a polygon's corners, so it is not exact there. `rule` is.
        """
        (x, y), weights = self.mapped_for("mapped_rule").paper_rule(_rule_degree(degree))
        return Rule(x, y, weights)


def _rule_degree(degree: int) -> int:
    return checks.whole_number("degree", degree, 0, checks.MAX_RULE_DEGREE)


def _plain(value: Any) -> Any:
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _combined(operation: str, a: Domain, b: Domain) -> Domain:
    if not isinstance(b, Domain):
        return NotImplemented
    from irdata.approx.domains.combined import combine  # which builds on this module

    return combine(operation, a, b)


def check_domain(domain: object) -> Domain:
    if not isinstance(domain, Domain):
        raise ValueError(f"domain={domain!r} is not a domain; give one such as irdata.Disk()")
    return domain
