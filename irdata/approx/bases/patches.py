"""Products with any planar polynomial basis in O(r²) operations a point, instead of O(r³) or more.

On a trapezoid a polynomial is a tensor Chebyshev series, so thin products of two tables serve, as
on the disk. The points' moments in each trapezoid determine the Gram matrix.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from irdata.approx.bases.basis import Basis, Part, Product, Recast, thin_apply, thin_transpose
from irdata.approx.bases.indexing import modes
from irdata.approx.bases.tables import aligned, chebyshev_nodes, fill_chebyshev
from irdata.approx.bases.tiling import Tiling, Trapezoid
from irdata.approx.checks import EPS, Array, blocks

_CACHE_DOUBLES = 150_000  # the tables of one block
_GRAM_PANELS = 4


class Tables(NamedTuple):
    """Where a patch's series lies, and its Chebyshev tables; or the design matrix of strays."""

    place: slice
    first: Array
    second: Array | None


@dataclass(frozen=True)
class Moments:
    patches: list[Array]
    strays: Array | float

    def __add__(self, other: "Moments") -> "Moments":
        sums = [a + b for a, b in zip(self.patches, other.patches, strict=True)]
        return Moments(sums, self.strays + other.strays)


class PatchedBasis(Recast):
    """Stray points, which lie in no patch, go through the plain basis."""

    def __init__(self, plain: Basis, tiling: Tiling) -> None:
        super().__init__(plain)
        self.tiling = tiling
        self.gram_error = EPS * tiling.growth
        ends = np.cumsum([0, *(patch.terms for patch in tiling.patches), self.size]).tolist()
        self.places = list(map(slice, ends, ends[1:]))

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the series, which a pass over the points does not need."""
        return PatchedBasis, (self.plain, self.tiling)

    def suited_to(self, points: int, columns: int) -> Basis:
        return self if columns <= self.degree // 2 else self.plain

    @cached_property
    def series(self) -> list[Array]:
        """For each patch, by (mode, term)."""
        return [self._series_on(patch) for patch in self.tiling.patches]

    def _series_on(self, patch: Trapezoid) -> Array:
        (u, from_u), (v, from_v) = map(chebyshev_nodes, patch.shape)
        points = self.tiling.frame.from_local(patch.grid(u, v))
        values = self.plain.matrix(points).reshape(-1, v.size) @ from_v.T
        series = from_u @ values.reshape(self.size, u.size, v.size)
        # Past a mode's degree the terms are mere rounding.
        n, _ = modes(min(self.degree, 16))
        beyond = np.maximum.outer(np.arange(u.size), np.arange(v.size)) > n[:, None, None]
        series[: n.size][beyond] = 0
        series[0, 0, 0] = 1
        return series.reshape(self.size, -1)

    def tables(self, points: Array, squared: bool = False) -> Iterator[tuple[int, Part, Tables]]:
        """For the series of a patch, or for products of two of them. They share memory."""
        memory = aligned(_CACHE_DOUBLES)
        for slot, where, local in self.tiling.located(points):
            if local is None:
                for part in blocks(where.size, self.block):
                    rows = self.plain.matrix(points[:, where[part]])
                    yield slot, where[part], Tables(self.places[slot], rows, None)
                continue
            a, b = (2 * n - 1 if squared else n for n in self.tiling.patches[slot].shape)
            for part in blocks(where.size, _CACHE_DOUBLES // (a + b) // 8 * 8):
                u, v = local[:, part]
                both = memory[: (a + b) * u.size].reshape(a + b, -1)
                fill_chebyshev(both[:a], u)
                fill_chebyshev(both[a:], v)
                yield slot, where[part], Tables(self.places[slot], both[:a], both[a:])

    def moments(self, points: Array, weights: Array | None) -> Moments:
        sums = [np.zeros(2 * np.array(patch.shape) - 1) for patch in self.tiling.patches]
        strays: Array | float = 0.0
        for slot, where, (_, first, second) in self.tables(points, squared=True):
            if second is None:
                first *= 1 if weights is None else np.sqrt(weights[where])
                strays += first @ first.T
                continue
            if weights is not None:
                first *= weights[where]
            sums[slot] += first @ second.T
        return Moments(sums, strays)

    def gram(self, moments: Moments) -> Array:
        gram = np.zeros((self.size, self.size)) + moments.strays
        for patch, series, own in zip(
            self.tiling.patches, self.series, moments.patches, strict=True
        ):
            # The moments are weights on a grid of nodes, and the sum over it goes line by line.
            a, b = patch.shape
            (u, from_u), (v, from_v) = map(chebyshev_nodes, own.shape)
            along_u, along_v = np.empty((a, u.size)), np.empty((b, v.size))
            fill_chebyshev(along_u, u)
            fill_chebyshev(along_v, v)
            lines = (along_v * (from_u.T @ own @ from_v)[:, None]) @ along_v.T
            for part in blocks(self.size, -(-self.size // _GRAM_PANELS)):
                on_lines = along_u.T @ series[part].reshape(-1, a, b)
                weighted = np.empty_like(on_lines)
                np.matmul(on_lines.swapaxes(0, 1), lines, out=weighted.swapaxes(0, 1))
                back = (along_u @ weighted).reshape(-1, a * b)
                gram[part, : part.stop] += back @ series[: part.stop].T
        return gram.T

    def product(self, columns: int) -> Product:
        return PatchProduct(self) if self.suited_to(0, columns) is self else Product(self.plain)


class PatchProduct(Product):
    """A series holds that of each patch in turn, and then the coefficients themselves."""

    basis: PatchedBasis

    def zeros(self, columns: int) -> Array:
        return np.zeros((columns, self.basis.places[-1].stop))

    def expand(self, coefficients: Array) -> Array:
        on_patches = (
            super(PatchProduct, self).apply(own, coefficients.T).T for own in self.basis.series
        )
        return np.hstack([*on_patches, coefficients.T])

    def contract(self, sums: Array) -> Array:
        total = sums[:, self.basis.places[-1]].copy()
        for place, series in zip(self.basis.places, self.basis.series, strict=False):
            total += sums[:, place] @ series.T
        return total.T

    def tables(self, points: Array) -> Iterator[tuple[Part, Tables]]:
        return ((where, table) for _, where, table in self.basis.tables(points))

    def apply(self, table: Tables, series: Array) -> Array:
        place, first, second = table
        if second is None:
            return super().apply(first, series[:, place])
        return thin_apply(series[:, place].reshape(len(series), len(first), -1), first, second)

    def accumulate(self, sums: Array, table: Tables, values: Array) -> None:
        place, first, second = table
        if second is None:
            super().accumulate(sums[:, place], first, values)
        else:
            sums[:, place] += thin_transpose(values, first, second).reshape(len(sums), -1)
