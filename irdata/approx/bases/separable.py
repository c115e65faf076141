"""Bases that are a radial polynomial times a sine or cosine: those of the fast solver.

With s linear in ρ², each function is a sum of terms T_k(s) ρ^(l mod 2) cos(lφ), or sines, for
k up to half the degree. Products with the design matrix, and the Gram matrix, then come from
thin products of a Chebyshev table with a Fourier table.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander
from scipy.sparse import csr_array

from irdata.approx.bases import sectors
from irdata.approx.bases.basis import Basis, Matrix, Product, thin_apply, thin_transpose
from irdata.approx.bases.indexing import degree_slice, modes
from irdata.approx.bases.tables import aligned, chebyshev_nodes, fill_chebyshev, fill_fourier
from irdata.approx.bases.zernike import annulus_radials, disk_radials, radius_at
from irdata.approx.checks import IN_CACHE, Array, blocks
from irdata.approx.domains.cubature import Cubature, gauss
from irdata.approx.domains.domain import Domain

_CACHE_DOUBLES = 200_000  # the tables of one block
_MOST_THIN_COLUMNS = 8  # with more, building the design matrix pays


class Tables(NamedTuple):
    chebyshev: Array
    fourier: Array


class SeparableBasis(Basis):
    """Zernike polynomials mapped to a domain, or the true polynomials of a round domain."""

    def __init__(self, domain: Domain, degree: int, space: str) -> None:
        super().__init__(domain, degree)
        self.space, self.map = space, domain.mapped_for(f"the space {space!r}")
        self._lower: dict[int, Basis] = {}
        # The map of a disk or an ellipse is linear: there the three spaces are one.
        self.mapped = space != "polynomial" and not self.map.is_linear
        self.weighted = self.mapped and space == "weighted"
        self.orthogonal_to_constants = not self.mapped
        self.holds_constants = not self.weighted
        self.hole = 0.0 if self.mapped else self.map.inner
        self.terms = degree // 2 + 1
        self.n, self.l = modes(degree)
        self.place = (degree + self.l, (self.n - abs(self.l)) // 2)

        # Radial polynomials, and products of two, are fixed by their values at these nodes.
        count = degree + 1
        self._to_series = chebyshev_nodes(count)[1]
        angles = np.pi * (np.arange(count) + 0.5) / count
        if self.hole:
            self._radii = radius_at(np.cos(angles), self.hole)
            self._radials = annulus_radials(degree, self.hole, np.cos(angles))
        else:
            self._radii = np.cos(angles / 2)
            self._radials = disk_radials(degree, self._radii)
        self._chebyshev = self._series_over(self.l % 2)
        self.by_order = self.grouped(self._chebyshev)

    def truncated(self, degree: int) -> Basis:
        if degree not in self._lower:
            self._lower[degree] = SeparableBasis(self.domain, degree, self.space)
        return self._lower[degree]

    def _series_over(self, powers: Array) -> Array:
        """The Chebyshev series of each radial polynomial over ρ to its power."""
        divisors = (self._radii ** np.arange(3)[:, None])[powers]
        series = self._radials / divisors @ self._to_series[: self.terms].T
        # Piston and tilt are often the largest terms, and have one each: it needs no sum.
        series[:3, 0] = self._radials[:3, 0] / divisors[:3, 0]
        # Past a polynomial's degree the terms are mere rounding.
        return series * (2 * np.arange(self.terms) <= (self.n - powers)[:, None])

    def grouped(self, rows: Array) -> Array:
        """Rearrange a row for each mode by (l, radial index), padding with zeros."""
        result = np.zeros((2 * self.degree + 1, self.terms, rows.shape[1]))
        result[self.place] = rows
        return result

    def polar(self, points: Array) -> tuple[Array, Array, Array, Array | None]:
        """ρ, cos φ, sin φ, and the factor of the weighted space."""
        distance, cos, sin = self.map.local_polar(points)
        if not self.mapped:
            return distance, cos, sin, None
        edge, factor = self.map.edge(cos, sin), None
        if self.weighted:
            local_area = self.domain.area / (self.map.a * self.map.b)
            factor = np.sqrt(self.map.local_jacobian(distance, edge) * local_area / np.pi)
        return self.map.rho(distance, edge), cos, sin, factor

    def sector_polar(self, points: Array) -> tuple[Array, Array, Array, Array]:
        p, q = self.map.frame.to_local(points)
        rho = np.sqrt(p * p + q * q)
        if self.mapped:
            rho = self.map.rho(rho, self.map.edge(p, q))
        return self._s(rho), rho, p, q

    def _s(self, rho: Array) -> Array:
        if not self.hole:
            return 2 * rho * rho - 1
        return 2 * (rho - self.hole) * (rho + self.hole) / ((1 - self.hole) * (1 + self.hole)) - 1

    def tables(self, points: Array, squared: bool = False) -> Iterator[tuple[slice, Tables]]:
        """Tables for the basis, or for products of two of its functions. They share memory."""
        rho, cos, sin, factor = self.polar(points)
        s = self._s(rho)
        terms = self.degree + 1 if squared else self.terms
        rows = terms + (4 if squared else 2) * self.degree + 1
        size = max(512, min(IN_CACHE, _CACHE_DOUBLES // rows // 8 * 8))
        memory = aligned(rows * min(size, points.shape[1]))
        for part in blocks(points.shape[1], size):
            both = memory[: rows * s[part].size].reshape(rows, -1)
            fill_chebyshev(both[:terms], s[part])
            fill_fourier(both[terms:], cos[part], sin[part], rho[part])
            if factor is not None:
                both[:terms] *= factor[part] ** (2 if squared else 1)
            yield part, Tables(both[:terms], both[terms:])

    def matrix(self, points: Array) -> Array:
        rows, middle = np.empty((self.size, points.shape[1])), self.degree
        for part, (chebyshev, fourier) in self.tables(points):
            for n in range(self.degree + 1):
                # A sine has the radial part of its cosine, and degree n needs n // 2 + 1 terms.
                own, sines = rows[degree_slice(n), part], (n + 1) // 2
                terms, angular = n + 1 - sines, fourier[middle - n : middle + n + 1 : 2]
                radial = self._chebyshev[degree_slice(n)][sines:, :terms] @ chebyshev[:terms]
                np.multiply(radial[::-1][:sines], angular[:sines], out=own[:sines])
                np.multiply(radial, angular[sines:], out=own[sines:])
        return rows

    def moments(self, points: Array, weights: Array | None) -> Array:
        moments = np.zeros((4 * self.degree + 1, self.degree + 1))
        for part, (chebyshev, fourier) in self.tables(points, squared=True):
            if weights is not None:
                chebyshev *= weights[part]
            moments += fourier @ chebyshev.T
        return moments

    def gram(self, moments: Array) -> Array:
        # Turn the moments into weights at the radial nodes, one set for each cos(Lφ) and sin(Lφ).
        top = 2 * self.degree
        at_nodes = moments @ self._to_series / 2
        at_nodes[1::2] /= self._radii
        cosines, sines = at_nodes[top:], at_nodes[top::-1].copy()
        sines[0] = 0

        orders = np.arange(-self.degree, self.degree + 1)
        size, is_sine = abs(orders), (orders < 0)[:, None]
        gram = np.empty((self.size, self.size))
        for l in orders:
            total, gap = size + abs(l), size - abs(l)
            sine_of_gap = np.sign(gap)[:, None] * sines[abs(gap)]
            if l >= 0:
                with_sine = sines[total] + sine_of_gap
                with_cosine = cosines[abs(gap)] + cosines[total]
            else:
                with_sine = cosines[abs(gap)] - cosines[total]
                with_cosine = sines[total] - sine_of_gap
            others = np.where(is_sine, with_sine, with_cosine)[self.place[0]]
            others *= self._radials
            rows = np.flatnonzero(self.l == l)
            gram[rows] = self._radials[rows] @ others.T
        return gram.T

    def suited_to(self, points: int, columns: int) -> Basis:
        if columns <= 2 * _MOST_THIN_COLUMNS and sectors.pays(points, self.degree, columns):
            return sectors.SectoredBasis(self)
        return self

    def product(self, columns: int) -> Product:
        return ThinProduct(self) if columns <= _MOST_THIN_COLUMNS else Product(self)

    def rule(self, extra_degree: int) -> Cubature:
        inner, degree = self.map.inner, self.degree + extra_degree
        if not (self.weighted and inner):
            return self.domain.cubature(degree)
        # The factor is a root of ρ / (inner + (1 - inner) ρ). With ρ = τ² the first root is
        # smooth; the panels shrink towards the branch point of the second, near τ = 0.
        panels = max(0, min(12, math.ceil(-math.log(inner, 16)))) + 1
        ends = [*4.0 ** -np.arange(panels), 0.0]
        pieces = [gauss(degree + 24, low, high) for high, low in itertools.pairwise(ends)]
        tau, weights = np.concatenate(pieces, axis=1)
        angular = self.map.angular_rule(degree)
        return self.map.product_rule((tau**2, 2 * tau * weights), angular)

    def gradient(self, coefficients: Array, points: Array) -> Array:
        grouped = self.grouped(coefficients)
        series = np.einsum("lnk,lnc->clk", self.by_order, grouped)
        # dφ divides by ρ. Dividing the radial polynomials beforehand keeps the centre exact.
        powers = np.where(self.l == 0, 0, 2 - self.l % 2)
        reduced = np.einsum("lnk,lnc->clk", self.grouped(self._series_over(powers)), grouped)
        turning = reduced[:, ::-1] * np.arange(-self.degree, self.degree + 1)[:, None]
        slopes = self._d_rho(series)
        odd = (np.arange(-self.degree, self.degree + 1) % 2 == 1)[:, None]

        rho, cos, sin, factor = self.polar(points)
        value, d_rho, d_arc = np.empty((3, len(series), points.shape[1]))
        for part in blocks(points.shape[1], 1024):
            radius = rho[part]
            chebyshev = np.empty((self.terms, radius.size))
            fourier = np.empty((2 * self.degree + 1, radius.size))
            fill_chebyshev(chebyshev, self._s(radius))
            fill_fourier(fourier, cos[part], sin[part], 1.0)
            with_odd, with_even = (
                fourier * np.where(odd, radius, 1),
                fourier * np.where(odd, 1, radius),
            )
            for c in range(len(series)):
                radial = series[c] @ chebyshev
                value[c, part] = (radial * with_odd).sum(0)
                d_rho[c, part] = (
                    radius * (slopes[c] @ chebyshev) * with_odd + radial * odd * fourier
                ).sum(0)
                d_arc[c, part] = (turning[c] @ chebyshev * with_even).sum(0)
        if self.mapped:
            d_rho, d_arc = self._through_map(points, rho, factor, value, d_rho, d_arc)
        with np.errstate(invalid="ignore"):
            local = np.array([cos * d_rho - sin * d_arc, sin * d_rho + cos * d_arc])
        return self.map.frame.gradient_from_local(local).transpose(0, 2, 1)

    @cached_property
    def derivatives(self) -> list[Matrix]:
        """A slope moves order l to l - 1 by R' + l R / ρ, and to l + 1 by R' - l R / ρ."""
        s, weights = gauss(self.degree + 1, -1, 1)
        rho, order, odd = radius_at(s, self.hole), abs(self.l), (self.l % 2)[:, None]
        chebyshev = chebvander(s, self.terms - 1).T
        series, slopes = self._chebyshev @ chebyshev, self._d_rho(self._chebyshev) @ chebyshev
        radials = series * rho**odd
        slopes = slopes * rho ** (odd + 1) + odd * series
        change = order[:, None] - order
        to, of = np.nonzero((abs(change) == 1) & (self.n[:, None] < self.n))
        change, sine = change[to, of], self.l < 0
        moved = slopes[of] - (change * order[of])[:, None] * radials[of] / rho
        # A half from the product of sines, and a half from its mean square, unless an order is 0.
        entries = (moved * radials[to]) @ weights / np.where(order[to] * order[of], 8, 4)
        along_q = (sine[to] != sine[of]) * change * np.where(sine[of], -1, 1)
        local = entries * np.array([sine[to] == sine[of], along_q])
        return [
            csr_array((row[row != 0], (to[row != 0], of[row != 0])), (self.size, self.size))
            for row in self.map.frame.gradient_from_local(local)
        ]

    def _d_rho(self, series: Array) -> Array:
        """The slope along ρ, over ρ, of Chebyshev series in s along the last axis."""
        padded = np.concatenate([series, np.zeros_like(series[..., :1])], axis=-1)
        return chebder(padded, axis=-1) * 4 / (1 - self.hole**2)

    def _through_map(
        self, points: Array, rho: Array, factor: Array | None, *on_disk: Array
    ) -> tuple[Array, Array]:
        """The chain rule: slopes along and across a ray, from the disk to the local frame."""
        value, d_rho, d_arc = on_disk
        distance, cos, sin = self.map.local_polar(points)
        inner, slope = self.map.inner, self.map.edge_slope(cos, sin)
        width = self.map.edge(cos, sin) - inner
        along = d_rho / width
        across = d_arc * rho / distance if inner else (d_arc - slope * d_rho) / width
        if factor is None:
            return along, across
        with np.errstate(divide="ignore", invalid="ignore"):
            if inner:  # unbounded at the inner circle, where the factor is a root of zero
                along = along + value * inner / (2 * distance * rho * width)
            else:
                across = across - value * np.where(distance > 0, slope / distance, 0)
            return factor * along, factor * across


class ThinProduct(Product):
    """Products that build no design matrix. A series has the axes (column, k, l)."""

    basis: SeparableBasis

    def expand(self, coefficients: Array) -> Array:
        by_order = self.basis.by_order.transpose(0, 2, 1) @ self.basis.grouped(coefficients)
        return np.ascontiguousarray(by_order.T)

    def contract(self, sums: Array) -> Array:
        return (self.basis.by_order @ np.ascontiguousarray(sums.T))[self.basis.place]

    def zeros(self, columns: int) -> Array:
        return np.zeros((columns, self.basis.terms, 2 * self.basis.degree + 1))

    def tables(self, points: Array) -> Iterator[tuple[slice, Tables]]:
        return self.basis.tables(points)

    def apply(self, table: Tables, series: Array) -> Array:
        return thin_apply(series, *table)

    def accumulate(self, sums: Array, table: Tables, values: Array) -> None:
        sums += thin_transpose(values, *table)
