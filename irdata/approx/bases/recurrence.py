"""Orthonormal polynomials of a planar region, by a block three-term recurrence.

Each degree comes from *all* products of x and y with the degree before, in the least-squares
sense: a recurrence from just enough of them is unstable.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from irdata.approx.bases.basis import Basis, Matrix
from irdata.approx.bases.indexing import degree_slice, mode_count
from irdata.approx.bases.patches import PatchedBasis
from irdata.approx.bases.tiling import Tiling, tiling_of
from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.frame import Frame

_PATCHED_DEGREE = 10


class Degree(NamedTuple):
    """How P[n] relates to the products (p P[n-1], q P[n-1]), for local coordinates p and q.

    P[n] is `step` times the rows (products, P[n-2], P[n-1]), and the products are `expansion`
    times the rows (P[n-2], P[n-1], P[n]).
    """

    step: Array
    expansion: Array


def stack_products(stack: Array, lower: Array, local: Array) -> Array:
    """The rows that a step takes, from P[n-2] above P[n-1], in the memory of `stack`."""
    n = len(lower) // 2 + 1
    np.multiply(lower[n - 1 :], local[0], out=stack[:n])
    np.multiply(lower[n - 1 :], local[1], out=stack[n : 2 * n])
    stack[2 * n : 4 * n - 1] = lower
    return stack[: 4 * n - 1]


class RecurrenceBasis(Basis):
    def __init__(self, domain: Domain, frame: Frame, degrees: list[Degree]) -> None:
        super().__init__(domain, len(degrees))
        self.frame, self.degrees = frame, degrees

    def __reduce__(self) -> tuple[type, tuple[Domain, Frame, list[Degree]]]:
        return RecurrenceBasis, (self.domain, self.frame, self.degrees)

    def truncated(self, degree: int) -> Basis:
        if degree == self.degree:
            return self
        return RecurrenceBasis(self.domain, self.frame, self.degrees[:degree])

    def matrix(self, points: Array) -> Array:
        local = self.frame.to_local(points)
        rows, stack = (
            np.empty((self.size, local.shape[1])),
            np.empty((4 * self.degree, local.shape[1])),
        )
        rows[0] = 1
        for n, (step, _) in enumerate(self.degrees, 1):
            lower = rows[mode_count(n - 3) : mode_count(n - 1)]
            np.matmul(step, stack_products(stack, lower, local), out=rows[degree_slice(n)])
        return rows

    def noise(self, points: Array, rows: Array) -> Array:
        """By (degree, point): the rounding error of `rows`, the modes' values, from degree 1.

        A step uses n + 1 of the 2n relations between degrees. Exact values would meet them all.
        """
        local = self.frame.to_local(points)
        noise = np.empty((self.degree, local.shape[1]))
        for n, (_, expansion) in enumerate(self.degrees, 1):
            products = (local[:, None] * rows[degree_slice(n - 1)]).reshape(2 * n, -1)
            misfit = products - expansion @ rows[mode_count(n - 3) : mode_count(n)]
            noise[n - 1] = np.sqrt((misfit**2).mean(axis=0))
        return noise

    def complete_gram(self, gram: Array, known: set[int]) -> float:
        """Fill the upper triangle for any weights, from the rows of the `known` degrees.

        These include 0 and the highest. In a product of two modes a coordinate can change sides,
        so the rows obey the modes' recurrence. The result is how far it misses the known rows.
        """
        top, miss = degree_slice(self.degree), 0.0
        gram[: top.start, top] = gram[top, : top.start].T
        for n, (step, _) in enumerate(self.degrees[:-1], 1):
            if n in known and n - 1 in known:
                continue
            last, columns = degree_slice(n - 1), slice(mode_count(n - 1), top.start)
            products = [
                gram[last, mode_count(m - 2) : mode_count(m + 1)] @ self.degrees[m].expansion.T
                for m in range(n, self.degree)
            ]
            halves = [np.hstack([np.hsplit(own, 2)[axis] for own in products]) for axis in (0, 1)]
            rows = step @ np.vstack([*halves, gram[mode_count(n - 3) : last.stop, columns]])
            if n in known:
                miss = max(miss, float(abs(rows - gram[degree_slice(n), columns]).max()))
            else:
                gram[degree_slice(n), columns] = rows
        return miss

    @cached_property
    def derivatives(self) -> list[Matrix]:
        """The recurrence differentiated, with each row held as coefficients instead of values."""
        local = np.zeros((2, self.size, self.size))
        for n, (step, _) in enumerate(self.degrees, 1):
            last, known = degree_slice(n - 1), mode_count(n - 1)
            stack = np.zeros((2, 4 * n - 1, known))
            for k, (_, expansion) in enumerate(self.degrees[: n - 1], 1):
                slopes, near = (
                    local[:, last, degree_slice(k - 1)],
                    slice(mode_count(k - 3), mode_count(k)),
                )
                stack[:, :n, near] += slopes @ expansion[:k]
                stack[:, n : 2 * n, near] += slopes @ expansion[k:]
            stack[0, :n, last] += np.eye(n)
            stack[1, n : 2 * n, last] += np.eye(n)
            stack[:, 2 * n :] = local[:, mode_count(n - 3) : known, :known]
            local[:, degree_slice(n), :known] = step @ stack
        return [rows.T for rows in self.frame.gradient_from_local(local)]

    @cached_property
    def tiling(self) -> Tiling:
        return tiling_of(self)

    def suited_to(self, points: int, columns: int) -> Basis:
        if self.degree < _PATCHED_DEGREE or columns > self.degree // 2 or points < 8 * self.size:
            return self
        tiling = self.tiling
        if points * tiling.share < sum(patch.terms for patch in tiling.patches) + 1:
            return self
        return _patched(self)


@lru_cache(maxsize=1)  # the values on all patches can take hundreds of megabytes
def _patched(basis: RecurrenceBasis) -> PatchedBasis:
    return PatchedBasis(basis, basis.tiling)
