"""`irdata.fit`: it takes arrays of any kind to the mathematics."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from irdata.api.arrays import gathered, is_dask, with_stacked_points
from irdata.api.memory_points import MemorySource
from irdata.api.progress import Progress
from irdata.approx.approximant import Approximant
from irdata.approx.bases.indexing import mode_count
from irdata.approx.domains.domain import Domain, check_domain
from irdata.approx.fitting.fitter import fit_points
from irdata.approx.fitting.options import Options
from irdata.approx.fitting.problem import flattened, usable_points
from irdata.approx.parts.smoothing import Smoothing
from irdata.approx.solver.sources import ArraySource, Source


@with_stacked_points
def fit(
    domain: Domain,
    x: Any,
    y: Any = None,
    values: Any = None,
    m: int | Literal["auto"] | None = "auto",
    r: int | Literal["auto"] = "auto",
    space: str = "polynomial",
    *,
    weights: Any = None,
    nodes: str = "domain",
    outside: str = "raise",
    tolerance: float | None = None,
    validate: bool = False,
    smoothing: Literal["auto"] | float | Smoothing | None = "auto",
    robust: bool = False,
    detail: bool = False,
    terms: int | Iterable[Any] | None = None,
    order: str = "ansi",
    slopes: Sequence[Any] | None = None,
    slope_weights: Any = None,
    progress: bool | None = None,
) -> Approximant:
    """Fit values at scattered points: interpolate at well-placed ones, regress on the rest.

    Parameters
    ----------
    domain : Domain
    x, y : array_like
        The points, in any shape that broadcasts. Dask arrays are reduced where they lie.
        ``fit(domain, data)`` takes a DataArray with the coordinates ``x`` and ``y``.
        ``fit(domain, points, values)`` takes points of shape (N, d), in any dimension.
    values : array_like
        Real or complex, in the shape of the points, with an optional last axis of functions
        that share the factorisation. Points with a NaN or masked entry are left out.
    m : int, None or "auto"
        The degree of the interpolation nodes. None is plain least squares.
    r : int or "auto"
        The degree of the fit, above m. "auto" chooses by leave-one-out error.
    space : {"polynomial", "mapped", "weighted"}
        True polynomials, or Zernike polynomials mapped from the disk as in the paper, without
        or with the root of the Jacobian.
    weights : array_like, optional
        The fit minimises the sum of ``weights * residual**2``: give inverse variances.
    nodes : {"domain", "disk", "fekete"}
        The samples nearest to the optimal nodes, on the domain or on the disk, or approximate
        Fekete points. A domain with no map from the disk has Fekete points by default.
    outside : {"raise", "drop"}
        What to do with points farther than `tolerance` outside the domain.
    tolerance : float, optional
        In the units of x and y. The default is 1e-4 of the domain's largest radius.
    validate : bool
        Find ``validation_rms`` even though m and r are given.
    smoothing : "auto", True, float or None
        "auto" smooths where that validates better, unless m, r or terms is given. True smooths
        in any case, as much as the data ask. A strength s adds ``s * (1 + n)**4`` times each
        squared coefficient of a degree n above 2 to the mean square residual.
    robust : bool
        Find outliers, leave them out, and list them in ``outliers``.
    detail : bool
        Add a local part for what no polynomial follows.
    terms : int or list, optional
        In place of r: the first so many modes of `order`, or their indices, names or (n, l).
    order : {"ansi", "noll", "fringe"}
        That of `terms`. 37 Fringe terms are the customary set, which ends with (12, 0).
    slopes : tuple of array_like, optional
        The derivative along each coordinate, NaN where unknown. The fit then meets value and
        gradient at the nodes. Without values, it has the mean 0.
    slope_weights : array_like, optional
        The slopes' inverse variances. By default the residuals weigh them against the values.
    progress : bool, optional
        Show progress once the fit has taken two seconds. The default does so on a terminal.

    Returns
    -------
    Approximant

    Raises
    ------
    ValueError
        For bad input; its subclass `DegreeError` if the points do not determine the fit.

    Warns
    -----
    FitWarning
        If the points determine the fit too poorly to trust it between them, leave much of the
        domain uncovered, hold outliers, or show little shape.

    Examples
    --------
    >>> import numpy as np, irdata as ir
    >>> ring = ir.Annulus(inner=0.25, outer=1)
    >>> x, y = ring.sample(5000, seed=0)
    >>> p = ir.fit(ring, x, y, np.exp(-x * y), m=20, r=24)
    >>> bool(abs(p(0.5, 0.5) - np.exp(-0.25)) < 1e-14)
    True
    """
    options = Options.checked(
        check_domain(domain),
        m,
        r,
        space,
        nodes,
        smoothing=smoothing,
        terms=terms,
        order=order,
        robust=robust,
        detail=detail,
        validate=validate,
        has_slopes=slopes is not None,
    )
    given = gathered(domain.dimensions, x, y, values, weights, slopes, slope_weights)
    is_complex = given.observed[0].dtype.kind == "c"
    is_weighed = given.values is not None and given.slope_weights is not None
    source: Source
    with Progress(progress) as shown, contextlib.ExitStack() as stack:
        if any(map(is_dask, given.every)):
            from irdata.api.dask_points import DaskSource

            source = DaskSource(given, shown)
            has_columns = source.has_columns
        else:
            flat, has_columns = flattened(given)
            source = MemorySource(ArraySource(*flat), shown)
            if source.is_shared and _is_mostly_passes(options, source.arrays):
                stack.enter_context(source.keeping_cores())
        points = usable_points(domain, source, outside, tolerance, is_complex, is_weighed)
        return fit_points(points, options, has_columns)


def _is_mostly_passes(options: Options, arrays: ArraySource) -> bool:
    """Whether the dense steps between the passes are too short to gain from BLAS's threads."""
    if options.r is None:
        return False
    return mode_count(options.r, len(arrays.points)) ** 2 < 2 * arrays.points[0].size
