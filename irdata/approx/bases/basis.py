"""What the solver needs of a basis, done with the design matrix in blocks."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.sparse import csr_array

from irdata.approx.bases.indexing import mode_count
from irdata.approx.checks import EPS, Array, blocks
from irdata.approx.domains.cubature import Cubature
from irdata.approx.domains.domain import Domain

_LEADING_MODES = 28

Matrix: TypeAlias = Array | csr_array
Part = slice | Array  # some of the points
# Each kind of basis has its own form of these, and only hands them back to itself.
Table = Any
Moments = Any


class Basis(ABC):
    """The functions of one space on one domain, up to a degree, in the order of `modes`."""

    orthogonal_to_constants = True  # all but the first function, which is 1
    holds_constants = True
    gram_error = EPS  # next to the total weight of the points

    def __init__(self, domain: Domain, degree: int) -> None:
        self.domain, self.degree = domain, degree
        self.size = self.count(degree)
        self.block = max(256, min(4096, 1_000_000 // self.size))

    def count(self, degree: int) -> int:
        return mode_count(degree, self.domain.dimensions)

    @abstractmethod
    def matrix(self, points: Array) -> Array:
        """The transposed design matrix: a row for each function, a column for each point."""

    @property
    @abstractmethod
    def derivatives(self) -> list[Matrix]:
        """For each coordinate, the matrix that differentiates a polynomial's coefficients."""

    @abstractmethod
    def truncated(self, degree: int) -> "Basis":
        """The leading functions, up to a lower degree."""

    def gradient(self, coefficients: Array, points: Array) -> Array:
        """By (coordinate, point, column)."""
        slopes = np.hstack([derivative @ coefficients for derivative in self.derivatives])
        return np.array(np.hsplit(self.evaluate(slopes, points), len(points)))

    def suited_to(self, points: int, columns: int) -> "Basis":
        """The same functions, in the form that is fastest for so much work."""
        return self

    def rule(self, extra_degree: int) -> Cubature:
        """A rule for the basis times polynomials of `extra_degree`."""
        return self.domain.cubature(self.degree + extra_degree)

    def moments(self, points: Array, weights: Array | None) -> Moments:
        """A summary of the points that adds across blocks and determines the Gram matrix."""
        upper = np.zeros((self.size, self.size), order="F")
        for part in blocks(points.shape[1], self.block):
            rows = self.matrix(points[:, part])
            if weights is not None:
                rows *= np.sqrt(weights[part])
            upper = dsyrk(1.0, rows.T, 1.0, upper, trans=True, overwrite_c=True)
        return upper

    def gram(self, moments: Moments) -> Array:
        """The Gram matrix in Fortran order. Only its upper triangle counts."""
        return moments

    def product(self, columns: int) -> "Product":
        """The fastest way to multiply the design matrix by so many columns."""
        return Product(self)

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        columns = coefficients.shape[1]
        product = self.suited_to(points.shape[1], columns).product(columns)
        return product.evaluate(product.expand(coefficients), points)

    def project(self, values: Array, points: Array) -> Array:
        """The transpose of `evaluate`."""
        product = self.suited_to(*values.shape).product(values.shape[1])
        return product.contract(product.project(values, points))


class Recast(Basis):
    """The functions of a `plain` basis, with other moments and products."""

    def __init__(self, plain: Basis) -> None:
        super().__init__(plain.domain, plain.degree)
        self.plain = plain
        self.orthogonal_to_constants = plain.orthogonal_to_constants
        self.holds_constants = plain.holds_constants

    def matrix(self, points: Array) -> Array:
        return self.plain.matrix(points)

    @property
    def derivatives(self) -> list[Matrix]:
        return self.plain.derivatives

    def truncated(self, degree: int) -> Basis:
        return self.plain.truncated(degree)

    def rule(self, extra_degree: int) -> Cubature:
        return self.plain.rule(extra_degree)


class Product:
    """Products with the design matrix and its transpose, a block of points at a time.

    They work on *series*, with a row for each column of coefficients: `expand` goes there, and
    `contract` is its transpose. The columns lead each product, which BLAS does faster.
    """

    def __init__(self, basis: Basis) -> None:
        self.basis = basis

    def zeros(self, columns: int) -> Array:
        return np.zeros((columns, self.basis.size))

    def expand(self, coefficients: Array) -> Array:
        return coefficients.T

    def contract(self, sums: Array) -> Array:
        return sums.T

    def tables(self, points: Array) -> Iterator[tuple[Part, Table]]:
        for part in blocks(points.shape[1], self.basis.block):
            yield part, self.basis.matrix(points[:, part])

    def apply(self, table: Table, series: Array) -> Array:
        # Added one by one to the large leading terms, each small one would cost a rounding.
        values = series[:, _LEADING_MODES:] @ table[_LEADING_MODES:]
        values += series[:, :_LEADING_MODES] @ table[:_LEADING_MODES]
        return values.T

    def accumulate(self, sums: Array, table: Table, values: Array) -> None:
        """Add the transpose of `apply`."""
        sums += values.T @ table.T

    def evaluate(self, series: Array, points: Array) -> Array:
        values = np.empty((points.shape[1], len(series)))
        for part, table in self.tables(points):
            values[part] = self.apply(table, series)
        return values

    def project(self, values: Array, points: Array) -> Array:
        sums = self.zeros(values.shape[1])
        for part, table in self.tables(points):
            self.accumulate(sums, table, values[part])
        return sums


def thin_apply(series: Array, first: Array, second: Array) -> Array:
    """The sum of series[c, j, k] first[j] second[k], by (point, c)."""
    by_term = series.reshape(-1, len(second)) @ second
    return np.einsum("cjp,jp->cp", by_term.reshape(len(series), len(first), -1), first).T


def thin_transpose(values: Array, first: Array, second: Array) -> Array:
    scaled = np.ascontiguousarray(values.T)[:, None] * first
    return (scaled.reshape(-1, len(values)) @ second.T).reshape(*scaled.shape[:2], -1)
