"""The result of a fit: a function on the domain."""

import dataclasses
import numbers
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from irdata.approx import checks
from irdata.approx.bases import naming
from irdata.approx.bases.basis import Basis
from irdata.approx.bases.extremes import peak_to_valley
from irdata.approx.bases.indexing import modes, single_index
from irdata.approx.bases.integrals import integrals_of_basis, restating
from irdata.approx.bases.naming import Mode
from irdata.approx.bases.spaces import basis_for
from irdata.approx.bases.zernike import peak_factor
from irdata.approx.checks import IN_CACHE, Array, DataWarning, NotApplicable, blocks
from irdata.approx.domains.cubature import Function, values_of
from irdata.approx.domains.domain import Domain, check_domain
from irdata.approx.parts import covariance, display
from irdata.approx.parts.arithmetic import added, derived, scaled
from irdata.approx.parts.covariance import Scatter
from irdata.approx.parts.gaps import covered_share, in_gaps
from irdata.approx.parts.local_part import LocalPart
from irdata.approx.parts.smoothing import Smoothing

if TYPE_CHECKING:
    import xarray as xr

CORRELATED = (
    "neighbouring residuals are correlated, so the error bars are too small: the noise is not "
    "independent, or the data hold detail that the fit does not follow"
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Approximant:
    """A fitted function. `irdata.fit`, `irdata.load_fit` and `irdata.cell_fit` make one.

    Where the values had k columns, every result has a last axis of k. Fits on one domain and
    space can be added and subtracted, and a fit can be scaled; their errors count as independent.

    Attributes
    ----------
    domain, space, m, r
        What was fitted. `m` is None for plain least squares.
    coefficients : ndarray
        One for each of `modes`. Each mode has mean square 1: on the disk in the mapped space,
        and on the domain in the others.
    terms : tuple of (n, l), or None
        The modes that were fitted, if not all up to r.
    smoothing, detail
        None, or the smoothing with its `strength`, and the local part.
    interpolated, outliers : ndarray
        Indices, into the caller's flattened points, of the nodes and of what `robust` left out.
    residual_rms, slope_residual_rms
        The (weighted) root-mean-square residual of the values, and of the slopes.
    validation_rms
        The same of the leave-one-out errors, of the slopes if there are no values. None unless
        the fit was validated.
    coverage : float
        The share of the domain that has points nearby.
    condition : float
        An estimate of the condition number of the design matrix.
    n_points, n_missing, n_outside : int
        The points used; those left out as NaN, masked or of weight 0; those dropped as outside.
    margin : float
        How far outside the domain the farthest used point lay. The function reaches as far.
    notes : tuple of str
        What to know of the fit that is no cause for a warning.
    names, units
        From a file: the names of the coordinates and the value; the units of length and value.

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
    terms: tuple[Mode, ...] | None = None
    smoothing: Smoothing | None = None
    detail: LocalPart | None = None
    outliers: Array = field(default_factory=lambda: np.empty(0, int))
    slope_residual_rms: Any = None
    notes: tuple[str, ...] = ()
    names: tuple[str, ...] | None = None
    units: tuple[str | None, str | None] = (None, None)
    gaps: Array | None = None
    scatters: tuple[Scatter, ...] = ()

    __array_ufunc__ = None  # so that NumPy's numbers leave `2 * p` to this class

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier pickles lack the later fields; all but this one have a default on the class."""
        self.__dict__.update({"outliers": np.empty(0, int), **state})

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    # Values

    @property
    def _basis(self) -> Basis:
        return basis_for(self.domain, self.space, self.r)

    @property
    def _columns(self) -> Array:
        """Real ones: a complex column is two."""
        columns = self.coefficients.reshape(len(self.coefficients), -1)
        return np.ascontiguousarray(columns).view(float)

    def _shaped(self, columns: Array, leading: tuple[int, ...] = ()) -> Any:
        """From real columns to the type and the last axis of the coefficients."""
        values = np.ascontiguousarray(columns).view(self.coefficients.dtype)
        return values.reshape(leading + self.coefficients.shape[1:])[()]

    def _at(
        self, given: tuple[Any, ...], compute: Callable[[Array], Array], shape: tuple[int, int]
    ) -> tuple[Array, tuple[int, ...]]:
        """Run `compute` on the points inside. It gives `shape`, with the points in the middle."""
        points, given_shape = checks.point_array(self.domain.dimensions, *given)
        results = np.empty((shape[0], points.shape[1], shape[1]))
        reach = self.margin + self.domain.slack
        for part in blocks(points.shape[1], max(1024, min(131_072, 2_000_000 // shape[1]))):
            own, out = points[:, part], results[:, part]
            inside = np.concatenate(
                [self.domain.overshoot(own[:, p]) <= reach for p in blocks(own.shape[1], IN_CACHE)]
            )
            if inside.all():
                out[:] = compute(own)
            else:
                out[:] = np.nan
                out[:, inside] = compute(own[:, inside])
        return results, given_shape

    def _values(self, points: Array) -> Array:
        values = self._basis.evaluate(self._columns, points)
        return values + self.detail.values(points) if self.detail else values

    def _slopes(self, points: Array) -> Array:
        slopes = self._basis.gradient(self._columns, points)
        return slopes + self.detail.gradient(points) if self.detail else slopes

    def __call__(self, x: ArrayLike, y: ArrayLike | None = None, *more: ArrayLike) -> Any:
        """The values at points that broadcast, an array for each coordinate; NaN outside."""
        (values,), shape = self._at((x, y, *more), self._values, (1, self._columns.shape[1]))
        return self._shaped(values, shape)

    def gradient(
        self, x: ArrayLike, y: ArrayLike | None = None, *more: ArrayLike
    ) -> tuple[Any, ...]:
        """The analytic (d/dx, d/dy, ...); NaN outside the domain.

        On a polygon the mapped and weighted spaces have no gradient on the rays to the corners
        or at the centre. There the result is a one-sided limit: at the centre, along the ray
        to the midpoint of the first edge.
        """
        sizes = self.domain.dimensions, self._columns.shape[1]
        slopes, shape = self._at((x, y, *more), self._slopes, sizes)
        return tuple(self._shaped(slope, shape) for slope in slopes)

    def integral(self, weight: Function | None = None) -> Any:
        """The integral over the domain, optionally times ``weight(x, y)``, to rounding level."""
        total = integrals_of_basis(self._basis, weight) @ self.coefficients
        if not self.detail:
            return total
        local = self.detail.integral(self.domain, weight and (lambda at: values_of(weight, at)))
        if self.coefficients.dtype.kind == "c":
            local = local[::2] + 1j * local[1::2]
        return total + local.reshape(self.coefficients.shape[1:])[()]

    @cached_property
    def rms(self) -> Any:
        """The root mean square about the mean, over the domain."""
        basis = self._basis
        if basis.orthogonal_to_constants and not self.detail:
            return np.hypot.reduce(abs(self.coefficients[1:]), axis=0, initial=0.0)
        points, weights = self.detail.cubature(self.domain) if self.detail else basis.rule(self.r)
        values, weights = self._shaped(self._values(points), weights.shape), weights / weights.sum()
        return np.hypot.reduce(abs(values - weights @ values).T * np.sqrt(weights), axis=-1)

    @cached_property
    def pv(self) -> Any:
        """The highest less the lowest value over the domain; of the modulus if it is complex."""
        grid = self.domain.fine_grid(self.r, 3)
        if self.detail:
            grid = np.hstack([grid, self.detail.nodes_in(self.domain)])
        width = 1 + (self.coefficients.dtype.kind == "c")
        ranges = [
            peak_to_valley(self._heights(own), self.domain, grid)
            for own in blocks(self._columns.shape[1], width)
        ]
        return np.reshape(ranges, self.coefficients.shape[1:])[()]

    def _heights(self, own: slice) -> Callable[[Array], Array]:
        """One real column as a function, or the modulus of two."""

        def heights(points: Array) -> Array:
            values = self._basis.evaluate(self._columns[:, own], points)
            values += self.detail.values(points)[:, own] if self.detail else 0
            return values[:, 0] if values.shape[1] == 1 else np.hypot(*values.T)

        return heights

    # Trust

    @cached_property
    def coverage(self) -> float | None:
        return None if self.gaps is None else covered_share(self.gaps, self.domain)

    def is_covered(self, x: ArrayLike, y: ArrayLike | None = None, *more: ArrayLike) -> Array:
        """Whether places lie in no gap of the points."""
        points, shape = checks.point_array(self.domain.dimensions, x, y, *more)
        gaps = np.empty((2, len(points), 0)) if self.gaps is None else self.gaps
        return ~in_gaps(gaps, points).reshape(shape)[()]

    def _require_error_bars(self) -> None:
        if not self.scatters:
            raise NotApplicable(
                "this fit has no error bars: it comes from a sweep's cell or an earlier release, "
                "or it has as many coefficients as observations; fit again"
            )
        if CORRELATED in self.notes:
            warnings.warn(CORRELATED, DataWarning, stacklevel=3)

    @property
    def errors_or_nan(self) -> Array:
        """`coefficient_errors` for display: it neither raises nor warns."""
        if not self.scatters:
            return np.full(self.coefficients.shape, np.nan)
        errors = covariance.coefficient_errors(self.scatters, len(self.coefficients))
        return errors.reshape(self.coefficients.shape)

    @property
    def coefficient_errors(self) -> Array:
        """The standard error of each coefficient, for independent noise."""
        self._require_error_bars()
        return self.errors_or_nan

    def uncertainty(self, x: ArrayLike, y: ArrayLike | None = None, *more: ArrayLike) -> Any:
        """The standard error of the fitted value, for independent noise; NaN outside."""
        self._require_error_bars()
        count = self.coefficients[0].size

        def errors(points: Array) -> Array:
            own = covariance.value_errors(self.scatters, self._basis, points)
            if not self.detail:
                return own
            local = self.detail.variance(points).reshape(
                len(own), count, self.detail.columns // count
            )
            return np.hypot(own, np.sqrt(local.sum(axis=2)))

        (found,), shape = self._at((x, y, *more), errors, (1, count))
        return found.reshape(shape + self.coefficients.shape[1:])[()]

    # Modes

    @property
    def modes(self) -> list[Mode]:
        """The (n, l) of each coefficient, in ANSI order. Sines have l < 0.

        Off the plane, l merely counts the modes of degree n.
        """
        n, l = modes(self.r, self.domain.dimensions)
        return list(zip(n.tolist(), l.tolist(), strict=True))

    @property
    def mode_names(self) -> dict[Mode, str]:
        """The customary names of the low modes, by (n, l)."""
        return dict(naming.MODE_NAMES) if self.domain.dimensions == 2 else {(0, 0): "piston"}

    @property
    def is_fitted(self) -> Array:
        """Which of the modes are among the terms."""
        return self._among(self.modes if self.terms is None else self.terms)

    def _among(self, chosen: Any) -> Array:
        chosen = set(chosen)
        return np.array([mode in chosen for mode in self.modes])

    def labelled(
        self, order: str | None = None, scale: str = "rms", errors: bool = False
    ) -> dict[Any, Any]:
        """The coefficients, or their `errors`, by (n, l) or by their rising index in an order.

        Parameters
        ----------
        order : {None, "ansi", "noll", "fringe", "fringe37"}
            "fringe37" is the customary set, whose term 37 is (12, 0). A fit of just those terms
            is labelled so by "fringe" too.
        scale : {"rms", "peak"}
            Modes of mean square 1, or modes whose radial part on the disk peaks at 1.

        Examples
        --------
        >>> import irdata as ir
        >>> x, y = ir.Disk().sample(200)
        >>> p = ir.fit(ir.Disk(), x, y, 2 * x, m=None, r=2)
        >>> round(float(p.labelled()[1, 1]), 12), round(float(p.labelled("noll", "peak")[2]), 12)
        (1.0, 2.0)
        """
        values, dimensions = (
            self.coefficient_errors if errors else self.coefficients,
            self.domain.dimensions,
        )
        n, l = modes(self.r, dimensions)
        if checks.one_of("scale", scale, ("rms", "peak")) == "peak":
            naming.require_plane(dimensions, "peak scaling")
            values = (values.T * peak_factor(n, l)).T
        places, labels = np.flatnonzero(self.is_fitted), self.modes
        if order is None:
            return {labels[j]: values[j] for j in places}
        naming.require_plane(dimensions, f"the order {order!r}")
        customary = single_index(n, l, "fringe37") <= naming.CUSTOMARY_TERMS
        if order == "fringe" and self.terms and np.array_equal(customary, self.is_fitted):
            order = "fringe37"
        indices = single_index(n, l, order)
        places = places[customary[places]] if order == "fringe37" else places
        return {int(indices[j]): values[j] for j in places[np.argsort(indices[places])]}

    def to_xarray(self) -> "xr.Dataset":
        """The coefficients and their errors along `mode`, with every label as a coordinate."""
        return display.as_dataset(self)

    # New functions from this one

    def _split(self, names: tuple[Any, ...]) -> tuple[Array, Array]:
        """Which modes are named, and the coefficients of the function's part in them."""
        dimensions = self.domain.dimensions
        chosen = self._among(
            mode for name in names for mode in naming.modes_named(name, dimensions)
        )
        columns = self._columns
        if self.detail:
            points, weights = self.detail.cubature(self.domain)
            local = self.detail.values(points) * (weights / weights.sum())[:, None]
            columns = columns + self._basis.project(local, points)
        return chosen[:, None], self._shaped(columns * chosen[:, None], chosen.shape)

    def _scatters_in(self, chosen: Array) -> tuple[Scatter, ...]:
        return tuple(s.mapped(lambda root: root * chosen[: len(root)]) for s in self.scatters)

    def without(self, *names: str | Mode) -> "Approximant":
        """The function less some modes: "piston", "tilt", "defocus" and so on, or (n, l).

        The figures of the fit stay, as those of the data less the same modes.

        Examples
        --------
        >>> import irdata as ir
        >>> x, y = ir.Disk().sample(200)
        >>> p = ir.fit(ir.Disk(), x, y, 5 + 3 * x + x * y, m=None, r=2)
        >>> round(float(p.without("piston", "tilt").pv), 6)
        1.0
        """
        chosen, part = self._split(names)
        scatters = self._scatters_in(~chosen)
        return dataclasses.replace(self, coefficients=self.coefficients - part, scatters=scatters)

    def removed(self, *names: str | Mode) -> "Approximant":
        """What `without` takes away."""
        chosen, part = self._split(names)
        scatters = tuple(scatter.corrected(None) for scatter in self._scatters_in(chosen))
        return derived(self, coefficients=part, detail=None, scatters=scatters)

    def restated(self, domain: Domain) -> "Approximant":
        """The same function in the modes of a smaller, moved or turned domain within this one.

        Examples
        --------
        >>> import irdata as ir
        >>> x, y = ir.Disk().sample(200)
        >>> p = ir.fit(ir.Disk(), x, y, 2 * x, m=None, r=1)
        >>> round(float(p.restated(ir.Disk(0.5, center=(0.25, 0))).labelled()[1, 1]), 12)
        0.5
        """
        if not self._basis.orthogonal_to_constants:
            raise NotApplicable(f"restated needs true polynomials, not the space {self.space!r}")
        if check_domain(domain).dimensions != self.domain.dimensions:
            raise ValueError(f"{domain!r} has other dimensions than {self.domain!r}")
        beyond = self.domain.overshoot(domain.fine_grid(16, 4)).max()
        if beyond > self.margin + 1e-4 * self.domain.size:
            raise ValueError(
                f"{domain!r} reaches {beyond:.3g} beyond {self.domain!r}, where the fit says "
                "nothing; give a domain within it, such as the intersection of the two"
            )
        linear = restating(self._basis, basis_for(domain, "polynomial", self.r))
        return derived(
            self,
            domain=domain,
            space="polynomial",
            coefficients=self._shaped(linear(self._columns), self.coefficients.shape[:1]),
            margin=0.0,
            terms=None,
            scatters=tuple(scatter.mapped(linear) for scatter in self.scatters),
        )

    def __mul__(self, factor: complex) -> "Approximant":
        return scaled(self, factor) if isinstance(factor, numbers.Complex) else NotImplemented

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "Approximant":
        return self * (1 / divisor) if isinstance(divisor, numbers.Complex) else NotImplemented

    def __neg__(self) -> "Approximant":
        return self * -1

    def __sub__(self, other: "Approximant") -> "Approximant":
        return self + -other if isinstance(other, Approximant) else NotImplemented

    def __add__(self, other: "Approximant") -> "Approximant":
        return added(self, other) if isinstance(other, Approximant) else NotImplemented


def check_approximant(p: Any) -> Approximant:
    if not isinstance(p, Approximant):
        raise ValueError(f"p is a {type(p).__name__}, not an approximant; give what fit returns")
    return p
