"""The arguments of `irdata.fit` as plain arrays of numbers, whatever kind they came in."""

import functools
import numbers
import sys
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

from irdata.approx.checks import coordinate_names, numeric_array
from irdata.approx.fitting.problem import Arrays

P = ParamSpec("P")
T = TypeVar("T")


def _is_instance(value: Any, module: str, name: str) -> bool:
    """Without importing the module: if it is not loaded, it has no instances."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def is_dask(value: Any) -> bool:
    return _is_instance(value, "dask.array", "Array")


def _is_labelled(value: Any) -> bool:
    return _is_instance(value, "xarray", "DataArray")


def with_stacked_points(fit: Callable[P, T]) -> Callable[P, T]:
    """In ``fit(domain, points, values, m, r)`` there is no y: each later argument moves up."""

    @functools.wraps(fit)
    def shifted(*given: Any, **named: Any) -> T:
        if len(given) > 3 and (given[3] is None or isinstance(given[3], str | numbers.Integral)):
            shape, d = np.shape(given[1]), getattr(given[0], "dimensions", 2)
            is_y = np.shape(given[2]) == shape and given[3] is None and "slopes" in named
            is_stacked = d != 2 or (shape[1:] == (2,) and not is_y)
            if is_stacked:
                given = (*given[:2], None, *given[2:])
        return fit(*given, **named)

    return shifted


def gathered(
    dimensions: int, x: Any, y: Any, values: Any, weights: Any, slopes: Any, slope_weights: Any
) -> Arrays:
    if slopes is not None:
        slopes = list(slopes) if hasattr(slopes, "__len__") else []
        if len(slopes) != dimensions or any(slope is None for slope in slopes):
            raise ValueError(
                f"slopes must hold {dimensions} array(s), the derivative along each coordinate; "
                "use NaN where one is unknown"
            )
    elif slope_weights is not None:
        raise ValueError("slope_weights is given without slopes; give both, or neither")
    if y is None and values is None and _is_labelled(x) and (slopes is None or x.coords):
        points, values = _coordinates_of(x, dimensions), x
    elif x is not None and y is not None and values is not None:
        if dimensions != 2:
            raise ValueError(
                f"the domain has {dimensions} dimension(s); call fit(domain, points, values) "
                f"with points of shape (N, {dimensions})"
            )
        points = [x, y]
    elif (stacked := _split(x, dimensions, y if values is None else values, slopes)) is not None:
        points, values = stacked, y if values is None else values
    elif dimensions == 2 and slopes is not None and x is not None and y is not None:
        points = [x, y]
    else:
        usual = "x, y or values is missing; call fit(domain, x, y, values), or " * (dimensions == 2)
        raise ValueError(
            f"{usual}call fit(domain, points, values) with points of shape (N, {dimensions})"
        )
    given = _unlabelled(Arrays(points, values, weights, slopes, slope_weights)).mapped(_numbers)
    if any(array.dtype.kind == "c" for array in given.observed):
        return given.mapped(
            lambda name, a: a.astype(complex, copy=False) if name in ("values", "slopes") else a
        )
    return given


def _split(points: Any, dimensions: int, values: Any, slopes: Any) -> list[Any] | None:
    """The coordinates, if `points` has a last axis of them."""
    if points is None or (values is None and slopes is None):
        return None
    points = _numbers("points", points)
    if dimensions == 1 and points.ndim == 1:
        return [points]
    if points.ndim < 2 or points.shape[-1] != dimensions:
        return None
    # With slopes alone, x and y may themselves be two pixels wide.
    if (
        slopes is not None
        and _numbers("slopes", slopes[0]).shape == points.shape
        and values is not None
    ):
        return None
    return [points[..., axis] for axis in range(dimensions)]


def _coordinates_of(data: Any, dimensions: int) -> list[Any]:
    found, names = (
        {str(name).lower(): data[name] for name in data.coords},
        coordinate_names(dimensions),
    )
    if not set(names) <= set(found):
        raise ValueError(
            f"the DataArray has the coordinates {list(data.coords)}, not {' and '.join(names)}; "
            "rename them, or call fit(domain, data[...], data[...], data)"
        )
    return [found[name] for name in names]


def _numbers(name: str, array: Any) -> Any:
    if _is_labelled(array) or _is_instance(array, "xarray", "Variable"):
        array = array.data
    kinds = "biufc" if name in ("values", "slopes") else "biuf"
    if is_dask(array):
        numeric_array(name, array.dtype.type(0), kinds)
        return array
    return numeric_array(name, array, kinds)


def _unlabelled(given: Arrays) -> Arrays:
    """DataArrays are matched by the names of their dimensions."""
    if not all(map(_is_labelled, given.points)):
        return given
    x, y, observed = given.points[0], given.points[-1], given.observed
    if x.dims != y.dims and x.ndim and y.ndim and not all(map(_is_labelled, observed)):
        raise ValueError(
            f"x has the dimensions {x.dims} and y has {y.dims}, but values has no names to "
            "tell which axis is which; give values as a DataArray"
        )
    sys.modules["xarray"].align(*filter(_is_labelled, given.every), join="exact", copy=False)
    sizes = {dim: size for axis in given.points for dim, size in axis.sizes.items()}
    order = dict.fromkeys([*getattr(observed[0], "dims", ()), *sizes])
    shared = {dim: sizes[dim] for dim in order if dim in sizes}

    def broadcast(_: str, array: Any) -> Any:
        if not _is_labelled(array):
            return array
        extra = {dim: size for dim, size in array.sizes.items() if dim not in shared}
        return array.variable.set_dims({**shared, **extra})

    return given.mapped(broadcast)
