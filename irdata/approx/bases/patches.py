"""Products with any planar polynomial basis in O(r²) operations a point, instead of O(r³) or more.

On a trapezoid a polynomial is a tensor Chebyshev series, so thin products of two tables serve, as
on the disk. The points' moments in each trapezoid determine the Gram matrix.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf

from irdata.approx.bases.basis import Basis, Part, Product, Recast, thin_apply, thin_transpose
from irdata.approx.bases.indexing import modes
from irdata.approx.bases.tables import aligned, chebyshev_nodes, fill_chebyshev
from irdata.approx.bases.tiling import Tiling
from irdata.approx.checks import EPS, Array, blocks

if TYPE_CHECKING:
    from irdata.approx.bases.recurrence import RecurrenceBasis

_CACHE_DOUBLES = 150_000  # the tables of one block
_STRIDE = 16  # degrees over which the recurrence may carry the Gram matrix
_RECURRENCE_ERROR = 100  # roundings that it usually adds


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


def _to_finer_nodes(count: int) -> Array:
    """Interpolation from so many Chebyshev nodes to those for products of two series."""
    finer = chebyshev_nodes(2 * count - 1)[0]
    table = np.empty((count, finer.size))
    fill_chebyshev(table, finer)
    return table.T @ chebyshev_nodes(count)[1]


def _is_far_from_singular(gram: Array, error: float) -> bool:
    return not dpotrf(gram - 1e5 * error * np.eye(len(gram)), overwrite_a=True)[1]


class PatchedBasis(Recast):
    """Stray points, which lie in no patch, go through the plain basis."""

    plain: "RecurrenceBasis"

    def __init__(
        self, plain: "RecurrenceBasis", tiling: Tiling, kept_entries: int = 70_000_000
    ) -> None:
        super().__init__(plain)
        self.tiling, self._kept_entries = tiling, kept_entries
        self._nodal: dict[int, Array] = {}
        self.gram_error = EPS * max(tiling.growth, _RECURRENCE_ERROR)
        ends = np.cumsum([0, *(patch.terms for patch in tiling.patches), self.size]).tolist()
        self.places = list(map(slice, ends, ends[1:]))

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the nodal values, which a pass over the points does not need."""
        return PatchedBasis, (self.plain, self.tiling)

    def suited_to(self, points: int, columns: int) -> Basis:
        return self if columns <= self.degree // 2 else self.plain

    def nodal(self) -> Iterator[Array]:
        """For each patch: the modes at its Chebyshev nodes. They are kept if there is room."""
        for slot, patch in enumerate(self.tiling.patches):
            if (values := self._nodal.get(slot)) is None:
                grid = patch.grid(*(chebyshev_nodes(count)[0] for count in patch.shape))
                values = self.plain.matrix(self.tiling.frame.from_local(grid))
                if self.places[slot].stop * self.size <= self._kept_entries:
                    self._nodal[slot] = values
            yield values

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
        """A few pairs of degrees from the moments; the rest by recurrence, if it is accurate."""
        n, _ = modes(self.degree)
        known = (n == 0) | ((self.degree - n) % _STRIDE < 2)
        gram = np.zeros((self.size, self.size))
        gram[known] = self._gram_rows(moments, known)
        miss = self.plain.complete_gram(gram, set(n[known].tolist()))
        if miss > 10 * self.gram_error * gram[0, 0] and not _is_far_from_singular(gram, miss):
            gram[~known] = self._gram_rows(moments, ~known)
        return np.asfortranarray(gram)

    def _gram_rows(self, moments: Moments, chosen: Array) -> Array:
        rows = np.broadcast_to(moments.strays, (self.size, self.size))[chosen]
        for patch, nodal, own in zip(
            self.tiling.patches, self.nodal(), moments.patches, strict=True
        ):
            # The moments are weights on a grid twice as fine, and the sum goes line by line.
            along_u, along_v = map(_to_finer_nodes, patch.shape)
            from_u, from_v = (chebyshev_nodes(count)[1] for count in own.shape)
            lines = (along_v.T * (from_u.T @ own @ from_v)[:, None]) @ along_v
            values = nodal[chosen].reshape(-1, *patch.shape).swapaxes(0, 1)
            weighted = np.tensordot(along_u.T, np.tensordot(along_u, values, 1) @ lines, 1)
            rows += weighted.swapaxes(0, 1).reshape(len(rows), -1) @ nodal.T
        return rows

    def product(self, columns: int) -> Product:
        return PatchProduct(self) if self.suited_to(0, columns) is self else Product(self.plain)


class PatchProduct(Product):
    """A series holds that of each patch in turn, and then the coefficients themselves."""

    basis: PatchedBasis

    def zeros(self, columns: int) -> Array:
        return np.zeros((columns, self.basis.places[-1].stop))

    def _patches(self) -> Iterator[tuple[slice, Array, Array, Array]]:
        """The place, the nodal values, and the two matrices from those to a series."""
        basis = self.basis
        for place, patch, nodal in zip(
            basis.places, basis.tiling.patches, basis.nodal(), strict=False
        ):
            yield (
                place,
                nodal,
                chebyshev_nodes(patch.shape[0])[1],
                chebyshev_nodes(patch.shape[1])[1],
            )

    def expand(self, coefficients: Array) -> Array:
        series, varying = self.zeros(coefficients.shape[1]), coefficients.T.copy()
        series[:, self.basis.places[-1]], varying[:, 0] = coefficients.T, 0
        for place, nodal, from_u, from_v in self._patches():
            values = super().apply(nodal, varying).T.reshape(-1, len(from_u), len(from_v))
            series[:, place] = (from_u @ values @ from_v.T).reshape(len(series), -1)
            series[:, place.start] += coefficients[0]  # so that no other term gets its rounding
        return series

    def contract(self, sums: Array) -> Array:
        total = sums[:, self.basis.places[-1]].copy()
        for place, nodal, from_u, from_v in self._patches():
            weights = from_u.T @ sums[:, place].reshape(-1, len(from_u), len(from_v)) @ from_v
            total += weights.reshape(len(sums), -1) @ nodal.T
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
