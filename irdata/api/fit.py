"""`irdata.fit`: it takes arrays of any kind to the mathematics."""

import sys
from typing import Any, Literal

from irdata.approx.approximant import Approximant
from irdata.approx.checks import numeric_array
from irdata.approx.domains.domain import Domain, check_domain
from irdata.approx.fitting.fitter import fit_points
from irdata.approx.fitting.problem import check_method, flattened, usable_points
from irdata.approx.solver.points import ArraySource, Source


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
) -> Approximant:
    """Fit values at scattered points: interpolate at well-placed ones, regress on the rest.

    Parameters
    ----------
    domain : Disk, Ellipse, Annulus or RegularPolygon
    x, y : array_like
        The points, in any shape that broadcasts. Dask arrays are reduced where they lie.
        ``fit(domain, data)`` takes a DataArray with the coordinates ``x`` and ``y``.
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
    nodes : {"domain", "disk"}
        Where to measure the distance from an optimal node to a sample.
    outside : {"raise", "drop"}
        What to do with points farther than `tolerance` outside the domain.
    tolerance : float, optional
        In the units of x and y. The default is 1e-4 of the domain's largest radius.
    validate : bool
        Find ``validation_rms`` even though m and r are given.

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
        If the points determine the fit too poorly to trust it between them.

    Examples
    --------
    >>> import numpy as np, irdata as ir
    >>> ring = ir.Annulus(inner=0.25, outer=1)
    >>> x, y = ring.sample(5000, seed=0)
    >>> p = ir.fit(ring, x, y, np.exp(-x * y), m=20, r=24)
    >>> bool(abs(p(0.5, 0.5) - np.exp(-0.25)) < 1e-14)
    True
    """
    checked_m, checked_r = check_method(check_domain(domain), m, r, space, nodes)
    given = _unlabelled(x, y, values, weights)
    arrays = [_numbers(name, array) for name, array in given.items()]
    source: Source
    if any(map(_is_dask, arrays)):
        from irdata.api.dask_points import DaskSource

        source = DaskSource(*arrays)
        has_columns = source.has_columns
    else:
        flat, has_columns = flattened(*arrays)
        source = ArraySource(*flat)
    return fit_points(
        usable_points(domain, source, outside, tolerance),
        checked_m,
        checked_r,
        space,
        nodes,
        validate=validate,
        is_complex=arrays[2].dtype.kind == "c",
        has_columns=has_columns,
    )


def _is_instance(value: Any, module: str, name: str) -> bool:
    """Without importing the module: if it is not loaded, it has no instances."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _is_dask(value: Any) -> bool:
    return _is_instance(value, "dask.array", "Array")


def _is_labelled(value: Any) -> bool:
    return _is_instance(value, "xarray", "DataArray")


def _numbers(name: str, array: Any) -> Any:
    kinds = "biufc" if name == "values" else "biuf"
    if _is_dask(array):
        numeric_array(name, array._meta, kinds)
        return array
    return None if array is None else numeric_array(name, array, kinds)


def _unlabelled(x: Any, y: Any, values: Any, weights: Any) -> dict[str, Any]:
    """Plain arrays from DataArrays, matched by the names of their dimensions."""
    if y is None and values is None and _is_labelled(x):
        values, coordinates = x, {str(name).lower(): x[name] for name in x.coords}
        if "x" not in coordinates or "y" not in coordinates:
            raise ValueError(
                f"the DataArray has the coordinates {list(values.coords)}, not x and y; "
                "rename them, or call fit(domain, data[...], data[...], data)"
            )
        x, y = coordinates["x"], coordinates["y"]
    if x is None or y is None or values is None:
        raise ValueError("x, y or values is missing; call fit(domain, x, y, values)")
    arrays = {"x": x, "y": y, "values": values, "weights": weights}
    if _is_labelled(x) and _is_labelled(y):
        if x.dims != y.dims and x.ndim and y.ndim and not _is_labelled(values):
            raise ValueError(
                f"x has the dimensions {x.dims} and y has {y.dims}, but values has no names to "
                "tell which axis is which; give values as a DataArray"
            )
        labelled = {name: array for name, array in arrays.items() if _is_labelled(array)}
        sys.modules["xarray"].align(*labelled.values(), join="exact", copy=False)
        sizes = {**x.sizes, **y.sizes}
        order = dict.fromkeys([*getattr(values, "dims", ()), *sizes])
        points = {dim: sizes[dim] for dim in order if dim in sizes}
        for name, array in labelled.items():
            extra = {dim: size for dim, size in array.sizes.items() if dim not in points}
            arrays[name] = array.variable.set_dims({**points, **extra})
    return {
        name: a.data if _is_labelled(a) or _is_instance(a, "xarray", "Variable") else a
        for name, a in arrays.items()
    }
