"""The result of a fit: a function on the domain."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irdata.approx import checks
from irdata.approx.bases.basis import IN_CACHE, Basis, blocks
from irdata.approx.bases.indexing import modes, single_index
from irdata.approx.bases.integrals import integrals_of_basis
from irdata.approx.bases.spaces import basis_for
from irdata.approx.checks import Array
from irdata.approx.domains.cubature import Function
from irdata.approx.domains.domain import Domain


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Approximant:
    """A fitted function. `irdata.fit`, `irdata.load_fit` and `irdata.cell_fit` make one.

    Where the values had k columns, every result has a last axis of k.

    Attributes
    ----------
    domain, space, m, r
        What was fitted. `m` is None for plain least squares.
    coefficients : ndarray
        One for each of `modes`. Each mode has mean square 1: on the disk in the mapped space,
        and on the domain in the others.
    interpolated : ndarray
        Indices, into the caller's flattened points, of the mock-optimal nodes.
    residual_rms
        The (weighted) root-mean-square residual at the points.
    validation_rms
        The same of the leave-one-out errors; None unless the fit was validated.
    condition : float
        An estimate of the condition number of the design matrix.
    n_points, n_missing, n_outside : int
        The points used; those left out as NaN, masked or of weight 0; those dropped as outside.
    margin : float
        How far outside the domain the farthest used point lay. The function reaches as far.

    Examples
    --------
    >>> import irdata as ir
    >>> x, y = ir.Disk().sample(200)
    >>> p = ir.fit(ir.Disk(), x, y, x**2 + y, m=None, r=2)
    >>> round(float(p(0.5, 0.25)), 12), round(float(p.integral()), 6)
    (0.5, 0.785398)
    """

    domain: Domain
    space: str
    m: int | None
    r: int
    coefficients: Array
    interpolated: Array = field(default_factory=lambda: np.empty(0, int))
    residual_rms: Any = None
    validation_rms: Any = None
    condition: float | None = None
    n_points: int | None = None
    n_missing: int = 0
    n_outside: int = 0
    margin: float = 0.0

    def __repr__(self) -> str:
        parts = [repr(self.domain), f"space={self.space!r}", f"m={self.m}", f"r={self.r}"]
        if self.coefficients.ndim == 2:
            parts.append(f"columns={self.coefficients.shape[1]}")
        if self.n_points is not None:
            parts.append(f"n_points={self.n_points}")
        for name in ("residual_rms", "validation_rms"):
            if getattr(self, name) is not None:
                parts.append(f"{name}={np.max(getattr(self, name)):.3g}")
        return f"Approximant({', '.join(parts)})"

    @property
    def _basis(self) -> Basis:
        return basis_for(self.domain, self.space, self.r)

    @property
    def _columns(self) -> Array:
        return np.ascontiguousarray(self.coefficients.reshape(len(self.coefficients), -1)).view(
            float
        )

    def _at(self, x: ArrayLike, y: ArrayLike, parts: int, compute: Any) -> list[Any]:
        """Run `compute` on the points inside, in chunks; it gives `parts` arrays."""
        x, y = checks.coordinate_pair(x, y)
        results = np.empty((parts, x.size, self._columns.shape[1]))
        flat_x, flat_y = x.reshape(-1), y.reshape(-1)
        reach = self.margin + self.domain._slack
        for part in blocks(x.size, max(1024, min(131_072, 2_000_000 // results.shape[2]))):
            xs, ys, out = flat_x[part], flat_y[part], results[:, part]
            inside = np.concatenate(
                [self.domain._overshoot(xs[p], ys[p]) <= reach for p in blocks(xs.size, IN_CACHE)]
            )
            if inside.all():
                out[:] = compute(xs, ys)
            else:
                out[:] = np.nan
                out[:, inside] = compute(xs[inside], ys[inside])
        shape = x.shape + self.coefficients.shape[1:]
        return [result.view(self.coefficients.dtype).reshape(shape)[()] for result in results]

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The values at points that broadcast; NaN outside the domain."""
        columns = self._columns
        product = self._basis.product(columns.shape[1])
        series = product.expand(columns)
        return self._at(x, y, 1, lambda xs, ys: product.evaluate(series, xs, ys))[0]

    def gradient(self, x: ArrayLike, y: ArrayLike) -> tuple[Any, Any]:
        """The analytic (d/dx, d/dy); NaN outside the domain.

        On a polygon the mapped and weighted spaces have no gradient on the rays to the corners
        or at the centre. There the result is a one-sided limit: at the centre, along the ray
        to the midpoint of the first edge.
        """
        dx, dy = self._at(x, y, 2, lambda xs, ys: self._basis.gradient(self._columns, xs, ys))
        return dx, dy

    def integral(self, weight: Function | None = None) -> Any:
        """The integral over the domain, optionally times ``weight(x, y)``, to rounding level."""
        return integrals_of_basis(self._basis, weight) @ self.coefficients

    @property
    def modes(self) -> list[tuple[int, int]]:
        """The (n, l) of each coefficient, in ANSI order. Sines have l < 0."""
        n, l = modes(self.r)
        return list(zip(n.tolist(), l.tolist(), strict=True))

    def labelled(self, order: str | None = None) -> dict[Any, Any]:
        """The coefficients by (n, l), or by their "ansi", "noll" or "fringe" index, rising.

        Only the order changes: the modes keep mean square 1, also in Fringe order.

        Examples
        --------
        >>> import irdata as ir
        >>> x, y = ir.Disk().sample(200)
        >>> p = ir.fit(ir.Disk(), x, y, 2 * x, m=None, r=2)
        >>> round(float(p.labelled()[1, 1]), 12), round(float(p.labelled("noll")[2]), 12)
        (1.0, 1.0)
        """
        if order is None:
            return dict(zip(self.modes, self.coefficients, strict=True))
        indices = single_index(*modes(self.r), order)
        return {int(indices[j]): self.coefficients[j] for j in np.argsort(indices)}


def check_approximant(p: Any) -> Approximant:
    if not isinstance(p, Approximant):
        raise ValueError(f"p is a {type(p).__name__}, not an approximant; give what fit returns")
    return p
