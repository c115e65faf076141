"""The triangular factor U of the design matrix A, with UᵀU = AᵀWA + Λ.

The basis is ordered by degree, so the factor of a lower degree is a leading block. One factor
serves every m, r and function on a set of points. The diagonal Λ is the penalty of smoothing.
It also holds the modes that are not active at zero.
"""

import bisect
import functools
import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dtpqrt, dtrtri

from irdata.approx.bases.indexing import highest_degree
from irdata.approx.checks import EPS, Array, DegreeError, blocks
from irdata.approx.solver.design import Design
from irdata.approx.solver.points import Points
from irdata.approx.solver.sources import Chunk
from irdata.approx.solver.triangular import condition_of, singular_range, solve_leading

CHOLESKY_LIMIT = 1e6  # of the condition number; refinement gains 1 / (eps cond²) a round
SINGULAR = 1e12
HARMLESS = 10  # no values make a fit with this condition number doubtful


def _absorb(upper: Array, rows: Array, triangular: bool = False) -> Array:
    """The factor of `upper` stacked on `rows`."""
    size = len(upper)
    return dtpqrt(size if triangular else 0, min(64, size), upper, rows)[0]


def _chunk_factor(design: Design, chunk: Chunk) -> Array:
    upper = np.zeros((design.basis.size, design.basis.size), order="F")
    for part in blocks(chunk.size, 2048):
        rows = design.rows(chunk.points[:, part])
        if chunk.weights is not None:
            rows *= np.sqrt(chunk.full_weights[part]).ravel()
        upper = _absorb(upper, rows.T)
    return upper


class Factor:
    """Cholesky of the Gram matrix from moments; a blocked QR where that loses too much.

    `method` forces "cholesky" or "qr". A `gram` that is at hand spares the pass over the points.
    """

    def __init__(
        self,
        design: Design,
        points: Points,
        method: str | None = None,
        penalty: Array | None = None,
        gram: Array | None = None,
    ) -> None:
        self.design, self.basis, self.method = design, design.basis, "cholesky"
        self.count, self.observations = points.count, points.observations
        self.penalty = np.zeros(self.basis.size) if penalty is None else penalty
        # A heavy penalty makes a mode small, not doubtful.
        self._scales = np.sqrt(1 + self.penalty / points.total_weight)
        self._ranges: dict[int, tuple[float, float]] = {}
        self._inverse = np.empty((0, 0))
        diagonal = np.where(design.active, self.penalty, points.total_weight)
        if method != "qr":
            gram = design.gram(points) if gram is None else gram.copy(order="F")
            gram[np.diag_indices_from(gram)] += diagonal
            self.upper, breakdown = dpotrf(gram, overwrite_a=True)
            if breakdown:  # the block before the breakdown still holds
                self.upper[:, breakdown - 1 :] = 0
        if method == "qr" or (not method and self.condition(self.basis.degree) > self.limit):
            self.method, self._ranges = "qr", {}
            stack = functools.partial(_absorb, triangular=True)
            self.upper = points.reduce(functools.partial(_chunk_factor, design), stack)
            if diagonal.any():
                self.upper = stack(self.upper, np.diag(np.sqrt(diagonal)))

    @property
    def nbytes(self) -> int:
        return self.upper.nbytes

    @property
    def limit(self) -> float:
        """The largest condition number at which Cholesky's factor serves."""
        return CHOLESKY_LIMIT * math.sqrt(EPS / self.basis.gram_error)

    def unknowns(self, r: int) -> int:
        return int(self.design.active[: self.basis.count(r)].sum())

    def singular_range(self, r: int) -> tuple[float, float]:
        if r not in self._ranges:
            self._ranges[r] = singular_range(self.upper, self._scales[: self.basis.count(r)])
        return self._ranges[r]

    def condition(self, r: int) -> float:
        """An estimate of the condition number of the design matrix of degree r."""
        return condition_of(*self.singular_range(r))

    def contraction(self, r: int) -> float:
        """A safe guess at the share of the error that a round of refinement leaves."""
        return 100 * self.basis.gram_error * self.condition(r) ** (1 + (self.method == "cholesky"))

    def degree_within(self, condition: float) -> int:
        """The highest degree whose condition number is within a limit; -1 if there is none."""
        most = self.observations + int((~self.design.active).sum())
        top = min(self.basis.degree, highest_degree(most, self.basis.domain.dimensions))
        if self.condition(top) <= condition:
            return top
        return bisect.bisect_right(range(top), condition, key=self.condition) - 1

    def inverse(self, r: int) -> Array:
        """U⁻¹, whose product with its transpose is the coefficients' covariance for unit noise."""
        size = self.basis.count(r)
        if len(self._inverse) < size:
            self._inverse, _ = dtrtri(self.upper[:size, :size])
            self._inverse[~self.design.active[:size]] = 0
        return self._inverse[:size, :size]

    def variances(self, r: int) -> Array:
        """Of each coefficient, for unit noise."""
        inverse = self.inverse(r)
        return np.einsum("ij,ij->i", inverse, inverse)

    def freedom_used(self, r: int) -> float:
        """How many coefficients the points determine: a penalty takes over part of each."""
        penalty = self.penalty[: self.basis.count(r)]
        return self.unknowns(r) - (float(penalty @ self.variances(r)) if penalty.any() else 0)

    def whiten(self, rows: Array) -> Array:
        """U⁻ᵀ rows: the coordinates in which the design matrix is orthonormal."""
        return solve_leading(self.upper, rows, transpose=True)

    def unwhiten(self, columns: Array) -> Array:
        return solve_leading(self.upper, columns) * self.design.active[: len(columns), None]

    def image(self, coefficients: Array) -> Array:
        """The inverse of `unwhiten`."""
        return self.upper[: len(coefficients), : len(coefficients)] @ coefficients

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
