"""What the solver needs of a basis, done with the design matrix in blocks."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg.blas import dsyrk

from irdata.approx.bases.indexing import mode_count
from irdata.approx.checks import Array
from irdata.approx.domains.cubature import Rule
from irdata.approx.domains.domain import Domain

IN_CACHE = 8192  # points, for elementwise work with many temporaries
_LEADING_MODES = 28


def blocks(count: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))


class Basis(ABC):
    """The functions of one space on one domain, up to a degree, in ANSI order."""

    orthogonal_to_constants = True  # all but the first function, which is 1
    holds_constants = True

    def __init__(self, domain: Domain, degree: int) -> None:
        self.domain, self.degree, self.size = domain, degree, mode_count(degree)
        self.block = max(256, min(4096, 1_000_000 // self.size))

    @abstractmethod
    def matrix(self, x: Array, y: Array) -> Array:
        """The transposed design matrix: a row for each function, a column for each point."""

    @abstractmethod
    def gradient(self, coefficients: Array, x: Array, y: Array) -> tuple[Array, Array]:
        """d/dx and d/dy, each with a row for each point and a column for each series."""

    @abstractmethod
    def truncated(self, degree: int) -> "Basis":
        """The leading functions, up to a lower degree."""

    def rule(self, extra_degree: int) -> Rule:
        """A rule for the basis times polynomials of `extra_degree`."""
        return self.domain.rule(self.degree + extra_degree)

    def moments(self, x: Array, y: Array, weights: Array | None) -> Array:
        """A summary of the points that adds across blocks and determines the Gram matrix."""
        upper = np.zeros((self.size, self.size), order="F")
        for part in blocks(x.size, self.block):
            rows = self.matrix(x[part], y[part])
            if weights is not None:
                rows *= np.sqrt(weights[part])
            upper = dsyrk(1.0, rows.T, 1.0, upper, trans=True, overwrite_c=True)
        return upper

    def gram(self, moments: Array) -> Array:
        """The Gram matrix in Fortran order. Only its upper triangle counts."""
        return moments

    def product(self, columns: int) -> "Product":
        """The fastest way to multiply the design matrix by so many columns."""
        return Product(self)

    def evaluate(self, coefficients: Array, x: Array, y: Array) -> Array:
        product = self.product(coefficients.shape[1])
        return product.evaluate(product.expand(coefficients), x, y)

    def project(self, values: Array, x: Array, y: Array) -> Array:
        """The transpose of `evaluate`."""
        product = self.product(values.shape[1])
        return product.contract(product.project(values, x, y))


class Product:
    """Products with the design matrix and its transpose, a block of points at a time.

    A subclass may work on *series*, another form of the coefficients: `expand` goes there,
    and `contract` is its transpose. The columns lead each product, which BLAS does faster.
    """

    def __init__(self, basis: Basis) -> None:
        self.basis = basis

    def expand(self, coefficients: Array) -> Array:
        return coefficients

    def contract(self, sums: Array) -> Array:
        return sums

    def tables(self, x: Array, y: Array) -> Iterator[tuple[slice, Any]]:
        for part in blocks(x.size, self.basis.block):
            yield part, self.basis.matrix(x[part], y[part])

    def apply(self, table: Any, series: Array) -> Array:
        # Added one by one to the large leading terms, each small one would cost a rounding.
        values = series[_LEADING_MODES:].T @ table[_LEADING_MODES:]
        values += series[:_LEADING_MODES].T @ table[:_LEADING_MODES]
        return values.T

    def transpose(self, table: Any, values: Array) -> Array:
        return (values.T @ table.T).T

    def evaluate(self, series: Array, x: Array, y: Array) -> Array:
        values = np.empty((x.size, self.columns(series)))
        for part, table in self.tables(x, y):
            values[part] = self.apply(table, series)
        return values

    def columns(self, series: Array) -> int:
        return series.shape[1]

    def project(self, values: Array, x: Array, y: Array) -> Array:
        sums: Any = 0.0
        for part, table in self.tables(x, y):
            sums += self.transpose(table, values[part])
        return sums
