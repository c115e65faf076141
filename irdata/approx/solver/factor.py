"""The triangular factor U of the design matrix A, with UᵀU = AᵀWA.

The basis is ordered by degree, so the factor of a lower degree is a leading block. One factor
serves every m, r and function on a set of points.
"""

import bisect
import functools
import operator

import numpy as np
from scipy.linalg.lapack import dpotrf, dtpqrt, dtrtri

from irdata.approx.bases.basis import Basis, blocks
from irdata.approx.bases.indexing import highest_degree, mode_count
from irdata.approx.checks import EPS, Array, DegreeError
from irdata.approx.solver.points import Chunk, Points
from irdata.approx.solver.triangular import condition_of, singular_range, solve_leading

CHOLESKY_LIMIT = 1e6  # of the condition number; refinement gains 1 / (eps cond²) a round
SINGULAR = 1e12
HARMLESS = 10  # no values make a fit with this condition number doubtful


def _moments(basis: Basis, chunk: Chunk) -> Array:
    return basis.moments(chunk.x, chunk.y, chunk.weights)


def _absorb(upper: Array, rows: Array, triangular: bool = False) -> Array:
    """The factor of `upper` stacked on `rows`."""
    size = len(upper)
    return dtpqrt(size if triangular else 0, min(64, size), upper, rows)[0]


def _chunk_factor(basis: Basis, chunk: Chunk) -> Array:
    upper = np.zeros((basis.size, basis.size), order="F")
    for part in blocks(chunk.x.size, 2048):
        rows = basis.matrix(chunk.x[part], chunk.y[part])
        if chunk.weights is not None:
            rows *= np.sqrt(chunk.weights[part])
        upper = _absorb(upper, rows.T)
    return upper


class Factor:
    """Cholesky of the Gram matrix from moments; a blocked QR where that loses too much.

    `method` forces "cholesky" or "qr".
    """

    def __init__(self, basis: Basis, points: Points, method: str | None = None) -> None:
        self.basis, self.count, self.method = basis, points.count, "cholesky"
        self._ranges: dict[int, tuple[float, float]] = {}
        if method != "qr":
            gram = basis.gram(points.reduce(functools.partial(_moments, basis), operator.add))
            self.upper, breakdown = dpotrf(gram, overwrite_a=True)
            if breakdown:  # the block before the breakdown still holds
                self.upper[:, breakdown - 1 :] = 0
        if method == "qr" or (method is None and self.condition(basis.degree) > CHOLESKY_LIMIT):
            self.method, self._ranges = "qr", {}
            self.upper = points.reduce(
                functools.partial(_chunk_factor, basis), functools.partial(_absorb, triangular=True)
            )

    @property
    def nbytes(self) -> int:
        return self.upper.nbytes

    def singular_range(self, r: int) -> tuple[float, float]:
        if r not in self._ranges:
            self._ranges[r] = singular_range(self.upper, mode_count(r))
        return self._ranges[r]

    def condition(self, r: int) -> float:
        """An estimate of the condition number of the design matrix of degree r."""
        return condition_of(*self.singular_range(r))

    def contraction(self, r: int) -> float:
        """A safe guess at the share of the error that a round of refinement leaves."""
        return 100 * EPS * self.condition(r) ** (2 if self.method == "cholesky" else 1)

    def degree_within(self, condition: float) -> int:
        """The highest degree whose condition number is within a limit; -1 if there is none."""
        top = min(self.basis.degree, highest_degree(self.count))
        if self.condition(top) <= condition:
            return top
        return bisect.bisect_right(range(top), condition, key=self.condition) - 1

    def variances(self, r: int) -> Array:
        """Entry j: the summed variance of a fit's first j + 1 coefficients, for unit noise."""
        size = mode_count(r)
        inverse, _ = dtrtri(self.upper[:size, :size])
        return np.cumsum(np.einsum("ij,ij->j", inverse, inverse))

    def whiten(self, rows: Array) -> Array:
        """U⁻ᵀ rows: the coordinates in which the design matrix is orthonormal."""
        return solve_leading(self.upper, rows, transpose=True)

    def unwhiten(self, columns: Array) -> Array:
        return solve_leading(self.upper, columns)

    def require(self, r: int) -> None:
        if self.condition(r) > SINGULAR:
            raise DegreeError(self.cannot_carry(r, "they do not determine the coefficients"))

    def cannot_carry(self, r: int, why: str) -> str:
        works = min(r - 1, self.degree_within(HARMLESS))
        remedy = f"r={works} works with m=None" if works >= 0 else "no degree works"
        return (
            f"the {self.count:,} points cannot carry r={r}: {why} (condition number "
            f"{self.condition(r):.1e}), as when they lie on a few rings or lines or leave a "
            f"large gap; {remedy}"
        )
