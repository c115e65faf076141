"""Argument checks, limits, and the errors and warnings of the mathematics."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

EPS = float(np.finfo(float).eps)

MAX_DEGREE = 150  # the Gram matrix then takes 1 GB
MAX_POINTS = 1_000_000_000
MAX_COLUMNS = 100_000  # a chunk of points holds them all
MAX_DRAWN_POINTS = 100_000_000  # drawn in one piece, unlike the points of a fit
MAX_RULE_DEGREE = 4000
MAX_SIDES = 1000
MAX_DENSE_ENTRIES = 500_000_000  # of any one matrix that grows with the input


class FitWarning(UserWarning):
    """A fit was made, but it should not be trusted as it stands."""


class DegreeError(ValueError):
    """The points cannot carry the requested degree."""


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name}={value!r} is not a whole number; give one from {low} to {high:,}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name}={value} is past the limits; give one from {low} to {high:,}")
    return int(value)


def finite_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{name}={value!r} is not a finite number; give one, such as 1.5")
    return float(value)


def length(name: str, value: Any) -> float:
    """A positive length whose square neither overflows nor vanishes."""
    if not 1e-100 <= finite_number(name, value) <= 1e100:
        raise ValueError(f"{name}={value!r} is no length; give a positive one (1e-100 to 1e100)")
    return float(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name}={value!r} is unknown; choose from {', '.join(choices)}")
    return value


def numeric_array(name: str, value: Any, kinds: str = "biuf") -> Array:
    """`value` as an array of numbers, without a copy. Masks are kept."""
    try:
        array = value if np.ma.isMaskedArray(value) else np.asarray(value)
        if array.dtype.kind == "O":
            # A pandas table may hold NA, which only pandas can turn into NaN.
            is_table = hasattr(value, "isna") and hasattr(value, "astype")
            array = np.asarray(value.astype(float)) if is_table else array.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not an array of numbers ({error}); convert it") from None
    if array.dtype.kind not in kinds:
        wanted = "real or complex" if "c" in kinds else "real"
        raise ValueError(f"{name} has the type {array.dtype}; give {wanted} numbers")
    return array


def as_floats(array: Array) -> Array:
    """Double precision, with NaN for masked entries."""
    return np.ma.filled(
        array.astype(complex if array.dtype.kind == "c" else float, copy=False), np.nan
    )


def coordinate_pair(x: Any, y: Any) -> tuple[Array, Array]:
    x, y = as_floats(numeric_array("x", x)), as_floats(numeric_array("y", y))
    try:
        x, y = np.broadcast_arrays(x, y)
    except ValueError:
        raise ValueError(
            f"x has the shape {x.shape} and y has {y.shape}; give shapes that broadcast"
        ) from None
    return x, y


def check_dense_size(what: str, rows: int, columns: int, remedy: str) -> None:
    if rows * columns > MAX_DENSE_ENTRIES:
        raise ValueError(
            f"{what} would have {rows:,} x {columns:,} entries, past the limit of "
            f"{MAX_DENSE_ENTRIES:,}; {remedy}"
        )
