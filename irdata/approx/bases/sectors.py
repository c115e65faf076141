"""Products with a separable basis at many points, with short tables in place of all the orders.

Within a narrow sector, each sine and cosine is a short Chebyshev series in the angle. So the
points are sorted by sector, and each sector has a small matrix of its own. Opposite sectors
share theirs, since half a turn only changes the sign of the odd orders.
"""

import bisect
import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import jv

from irdata.approx.bases.basis import Basis, Product, Recast
from irdata.approx.bases.tables import aligned, fill_chebyshev
from irdata.approx.checks import EPS, IN_CACHE, Array, blocks

if TYPE_CHECKING:
    from irdata.approx.bases.separable import SeparableBasis

_SECTORS = 64  # in half a turn
_MOST_TERMS = 36  # enough at twice the highest degree
_BLOCK = 8200  # not a power of two, or the rows of a table would evict each other


def pays(points: int, degree: int, columns: int) -> bool:
    """Whether this beats the thin product."""
    return degree >= 20 + 3 * columns and points * degree >= 150_000 * (1 + columns)


@functools.lru_cache(maxsize=8)
def _expansions(degree: int) -> tuple[Array, Array]:
    """For even and for odd l, by (sector, angular term, l): each sine and cosine as a series."""
    l, terms = np.arange(-degree, degree + 1), np.arange(_MOST_TERMS)[:, None]
    # Jacobi-Anger: e^{izt} is the sum of 2 i^a J_a(z) T_a(t), with the first term halved.
    sizes = np.where(terms, 2, 1) * jv(terms, abs(l) * np.pi / (2 * _SECTORS))
    kept = max(1, int((abs(sizes).max(axis=1) > EPS / 2).sum()))
    steps = np.arange(-_SECTORS // 2, _SECTORS // 2 + 1)[:, None, None] * abs(l)
    steps = steps + (terms[:kept] - (l < 0)) * (_SECTORS // 2)  # quarter turns for i^a and sines
    cosines = np.cos(np.pi * np.arange(2 * _SECTORS) / _SECTORS)
    both = cosines[steps % (2 * _SECTORS)] * sizes[:kept]
    return both[..., l % 2 == 0].copy(), both[..., l % 2 == 1].copy()


def _to_sectors(series: Array) -> Array:
    """From (column, k, l) to (column, sector, parity of l, angular term, k)."""
    degree = series.shape[2] // 2
    parts = [
        np.tensordot(own, series[..., (degree + parity) % 2 :: 2], (2, 2))
        for parity, own in enumerate(_expansions(degree))
    ]
    return np.ascontiguousarray(np.stack(parts).transpose(3, 1, 0, 2, 4))


def _from_sectors(sums: Array, degree: int) -> Array:
    """The transpose of `_to_sectors`."""
    series = np.empty((len(sums), sums.shape[4], 2 * degree + 1))
    for parity, own in enumerate(_expansions(degree)):
        series[..., (degree + parity) % 2 :: 2] = np.tensordot(
            sums[:, :, parity], own, ((1, 2), (0, 1))
        )
    return series


class Tables(NamedTuple):
    """`runs` are the sectors of a block, each with its points. `scratch` has two angular tables."""

    radial: Array
    angular: Array
    signed_rho: Array
    runs: list[tuple[int, slice]]
    scratch: Array


def _accumulate(sums: Array, table: Tables, values: Array | float) -> None:
    """For one column."""
    np.multiply(table.angular, values, out=table.scratch[0])
    np.multiply(table.scratch[0], table.signed_rho, out=table.scratch[1])
    both, sums = (
        table.scratch.reshape(-1, table.signed_rho.size),
        sums.reshape(len(sums), -1, sums.shape[3]),
    )
    for sector, part in table.runs:
        sums[sector] += both[:, part] @ table.radial[:, part].T


class SectoredBasis(Recast):
    plain: "SeparableBasis"

    def shape(self, squared: bool = False) -> tuple[int, int, int, int]:
        """That of one column's series, for the basis or for products of two of its functions."""
        sectors, angular, _ = _expansions(self.degree * (1 + squared))[0].shape
        return sectors, 2, angular, self.degree + 1 if squared else self.plain.terms

    def _located(self, points: Array) -> tuple[Array, Array]:
        """The sector of each point, and its row of s, the angle t in the sector, and a signed ρ."""
        sector, rows = np.empty(points.shape[1], np.uint8), np.empty((points.shape[1], 3))
        for part in blocks(points.shape[1], 2 * IN_CACHE):
            rows[part, 0], rho, p, q = self.plain.sector_polar(points[:, part])
            with np.errstate(all="ignore"):  # any angle will do at the centre; fmax drops NaN
                position = np.fmax(np.arctan(q / p), -np.pi / 2) * (2 * _SECTORS / np.pi)
            middle = np.rint(position / 2)
            sector[part] = middle + _SECTORS // 2
            np.subtract(position, 2 * middle, out=rows[part, 1])
            np.copysign(rho, p, out=rows[part, 2])
        return sector, rows

    def tables(
        self, points: Array, squared: bool = False, angular_terms: int | None = None
    ) -> Iterator[tuple[Array, Tables]]:
        """They share memory."""
        _, _, most, radial_terms = self.shape(squared)
        angular_terms = angular_terms or most
        sector, rows = self._located(points)
        factor = self.plain.polar(points)[3] if self.plain.weighted else None
        order, ends = np.argsort(sector, kind="stable"), np.cumsum(np.bincount(sector)).tolist()
        memory = aligned((radial_terms + 3 * angular_terms) * _BLOCK)
        for block in blocks(order.size, _BLOCK):
            places, runs, start = order[block], [], 0
            s, t, signed_rho = rows.take(places, axis=0, mode="clip").T.copy()
            tables = memory[: memory.size // _BLOCK * places.size].reshape(-1, places.size)
            radial, others = (
                tables[:radial_terms],
                tables[radial_terms:].reshape(3, angular_terms, -1),
            )
            fill_chebyshev(radial, s)
            fill_chebyshev(others[0], t)
            if factor is not None:
                radial *= factor[places] ** (1 + squared)
            while start < places.size:
                own = bisect.bisect_right(ends, block.start + start)
                runs.append((own, slice(start, start := ends[own] - block.start)))
            yield places, Tables(radial, others[0], signed_rho, runs, others[1:])

    def moments(self, points: Array, weights: Array | None) -> Array:
        sums = np.zeros(self.shape(squared=True))
        for places, table in self.tables(points, squared=True):
            _accumulate(sums, table, 1.0 if weights is None else weights[places])
        return sums

    def gram(self, moments: Array) -> Array:
        return self.plain.gram(_from_sectors(moments[None], 2 * self.degree)[0].T)

    def suited_to(self, points: int, columns: int) -> Basis:
        return self.plain.suited_to(points, columns)

    def product(self, columns: int) -> Product:
        return (
            SectorProduct(self)
            if self.suited_to(10**9, columns) is not self.plain
            else self.plain.product(columns)
        )


class SectorProduct(Product):
    """A series has the axes (column, sector, parity of l, angular term, k)."""

    basis: SectoredBasis

    def zeros(self, columns: int) -> Array:
        return np.zeros((columns, *self.basis.shape()))

    def expand(self, coefficients: Array) -> Array:
        return _to_sectors(self.basis.plain.product(1).expand(coefficients))

    def contract(self, sums: Array) -> Array:
        return self.basis.plain.product(1).contract(_from_sectors(sums, self.basis.degree))

    def tables(self, points: Array) -> Iterator[tuple[Array, Tables]]:
        return self.basis.tables(points)

    def evaluate(self, series: Array, points: Array) -> Array:
        # Keep the angular terms that can matter beside the rounding of the sum.
        sizes = abs(series).max(axis=(1, 2, 4))
        count = max(2, 1 + int(np.nonzero(sizes > EPS / 8 * sizes[:, :1])[1].max(initial=0)))
        count = count if np.isfinite(sizes).all() else series.shape[3]
        series, values = series[:, :, :, :count].copy(), np.empty((points.shape[1], len(series)))
        for places, table in self.basis.tables(points, angular_terms=series.shape[3]):
            values[places] = self.apply(table, series)
        return values

    def apply(self, table: Tables, series: Array) -> Array:
        values = np.empty((len(series), table.signed_rho.size))
        both = table.scratch.reshape(-1, values.shape[1])
        for column, matrices in zip(
            values, series.reshape(*series.shape[:2], len(both), -1), strict=True
        ):
            for sector, part in table.runs:
                np.matmul(matrices[sector], table.radial[:, part], out=both[:, part])
            # The small terms add up before they meet the large first one.
            even, odd = (
                np.einsum("oap,ap->op", table.scratch[:, 1:], table.angular[1:])
                + table.scratch[:, 0]
            )
            np.add(even, table.signed_rho * odd, out=column)
        return values.T

    def accumulate(self, sums: Array, table: Tables, values: Array) -> None:
        for own, column in zip(sums, np.ascontiguousarray(values.T), strict=True):
            _accumulate(own, table, column)
