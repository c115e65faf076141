"""Argument checks, limits, and the errors and warnings of the mathematics."""

import math
import numbers
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

EPS = float(np.finfo(float).eps)

IN_CACHE = 8192  # points, for elementwise work with many temporaries

MAX_DEGREE = 150
MAX_MODES = 11_476  # those of that degree in the plane; the Gram matrix then takes 1 GB
MAX_DIMENSIONS = 8
MAX_POINTS = 1_000_000_000
MAX_COLUMNS = 100_000  # a chunk of points holds them all
MAX_DRAWN_POINTS = 100_000_000  # drawn in one piece, unlike the points of a fit
MAX_RULE_DEGREE = 4000
MAX_SIDES = 1000
MAX_DENSE_ENTRIES = 500_000_000  # of any one matrix that grows with the input


class FitWarning(UserWarning):
    """A fit was made, but it should not be trusted as it stands."""


class DataWarning(FitWarning):
    """The doubt is about the data: they leave gaps, hold outliers, or show little shape."""


class NotApplicable(ValueError):
    """The domain, the space or the fit lacks what was asked of it."""


class DegreeError(ValueError):
    """The points cannot carry the requested degree."""


def blocks(count: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name}={value!r} is not a whole number; give one from {low} to {high:,}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name}={value} is past the limits; give one from {low} to {high:,}")
    return int(value)


def finite_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{name}={value!r} is not a finite number; give one, such as 1.5")
    return float(value)


def length(name: str, value: object) -> float:
    """A positive length whose square neither overflows nor vanishes."""
    if not 1e-100 <= (number := finite_number(name, value)) <= 1e100:
        raise ValueError(f"{name}={value!r} is no length; give a positive one (1e-100 to 1e100)")
    return number


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name}={value!r} is neither true nor false; give one of them")
    return bool(value)


def point(name: str, value: Any, dimensions: int | None = None) -> tuple[float, ...]:
    """Finite coordinates: so many, or any number within the limit."""
    try:
        given = tuple(value)
    except TypeError:
        given = ()
    if not given or len(given) != (dimensions or len(given)):
        wanted = "(x, y)" if dimensions == 2 else f"{dimensions or 'its'} coordinates"
        raise ValueError(f"{name}={value!r} is not a point; give {wanted}")
    whole_number(f"the dimensions of {name}", len(given), 1, MAX_DIMENSIONS)
    return tuple(finite_number(name, number) for number in given)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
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


def coordinate_names(dimensions: int) -> list[str]:
    return list("xyz"[:dimensions]) if dimensions <= 3 else [f"x{j + 1}" for j in range(dimensions)]


def coordinates(dimensions: int, *given: ArrayLike | None) -> tuple[Array, ...]:
    """An array of floats for each coordinate, all of one shape."""
    names, present = coordinate_names(dimensions), [a for a in given if a is not None]
    if len(present) != dimensions:
        raise ValueError(
            f"the domain has {dimensions} dimension(s) but the points have {len(present)} "
            f"coordinate(s); give {', '.join(names)}"
        )
    arrays = [as_floats(numeric_array(*pair)) for pair in zip(names, present, strict=True)]
    try:
        return tuple(np.broadcast_arrays(*arrays))
    except ValueError:
        raise ValueError(f"{shapes_text(arrays)}; give shapes that broadcast") from None


def shapes_text(arrays: list[Array]) -> str:
    names = coordinate_names(len(arrays))
    others = [f" and {name} has {a.shape}" for name, a in zip(names[1:], arrays[1:], strict=True)]
    return f"{names[0]} has the shape {arrays[0].shape}{''.join(others)}"


def coordinate_pair(x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    x, y = coordinates(2, x, y)
    return x, y


def point_array(dimensions: int, *given: ArrayLike | None) -> tuple[Array, tuple[int, ...]]:
    """The points as one array (d, N), and the shape that they came in."""
    arrays = coordinates(dimensions, *given)
    return np.array(arrays).reshape(dimensions, -1), arrays[0].shape


def check_dense_size(what: str, rows: int, columns: int, remedy: str) -> None:
    if rows * columns > MAX_DENSE_ENTRIES:
        raise ValueError(
            f"{what} would have {rows:,} x {columns:,} entries, past the limit of "
            f"{MAX_DENSE_ENTRIES:,}; {remedy}"
        )
