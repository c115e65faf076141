"""The caller's arguments, checked once and turned into usable points."""

import math
import numbers
import warnings
from typing import Any

import numpy as np

from irdata.approx import checks
from irdata.approx.bases.indexing import highest_degree, mode_count
from irdata.approx.bases.spaces import SPACES, check_degree_limit
from irdata.approx.checks import DegreeError, FitWarning
from irdata.approx.domains.domain import Domain
from irdata.approx.solver.constraints import NO_NODES
from irdata.approx.solver.nodes import DISTANCES
from irdata.approx.solver.points import Points, Source

DEFAULT_TOLERANCE = 1e-4  # of the domain's size: coordinates printed with five digits
_LARGEST_TOLERANCE = 0.01  # likewise: an exact coarse grid looks heavily rounded


def check_method(domain: Domain, m: Any, r: Any, space: str, nodes: str) -> tuple[Any, Any]:
    """m and r as integers, with NO_NODES for m=None, and None for "auto"."""
    checks.one_of("space", space, SPACES)
    checks.one_of("nodes", nodes, DISTANCES)
    plain = m is None or (isinstance(m, numbers.Integral) and m == NO_NODES)
    m = NO_NODES if plain else _degree("m", m, "'auto', or None for least squares")
    r = _degree("r", r, "or 'auto'")
    if m is not None and r is not None and m >= r:
        raise ValueError(f"m={m} is not below r={r}; give m < r, or m=None for least squares")
    check_degree_limit(domain, space, lowest_degree(m, r))
    return m, r


def _degree(name: str, value: Any, others: str) -> int | None:
    if isinstance(value, str) and value == "auto":
        return None
    try:
        return checks.whole_number(name, value, 0, checks.MAX_DEGREE)
    except ValueError as error:
        raise ValueError(f"{error}, {others}") from None


def lowest_degree(m: int | None, r: int | None) -> int:
    if r is not None:
        return r
    return 0 if m is None else m + 1


def flattened(
    x: Any, y: Any, values: Any, weights: Any, xp: Any = np, limit: int = checks.MAX_POINTS
) -> tuple[list[Any], bool]:
    """Flat x, y, values (with a column axis) and weights, and whether values had that axis.

    `xp` is the module of the arrays: NumPy or Dask's.
    """
    try:
        shape = np.broadcast_shapes(x.shape, y.shape)
    except ValueError:
        raise ValueError(
            f"x has the shape {x.shape} and y has {y.shape}; give one x for each y "
            "(for the axes of a grid, use numpy.meshgrid)"
        ) from None
    count = math.prod(shape)
    has_columns = values.shape != shape
    if has_columns and (values.shape[:-1] != shape or not values.shape[-1]):
        raise ValueError(
            f"values has the shape {values.shape} but the points have {shape}; give one value "
            "for each point, with an optional last axis for several functions"
        )
    if weights is not None and weights.shape != shape:
        raise ValueError(
            f"weights has the shape {weights.shape} but the points have {shape}; "
            "give one weight for each point"
        )
    if count > limit:
        raise ValueError(f"x has {count:,} points, past the limit of {limit:,}; thin them")
    if has_columns and values.shape[-1] > checks.MAX_COLUMNS:
        raise ValueError(
            f"values has {values.shape[-1]:,} columns, past the limit of "
            f"{checks.MAX_COLUMNS:,}; fit them in batches"
        )
    x, y = (a if a.shape == shape else xp.broadcast_to(_filled(a), shape) for a in (x, y))
    columns = values.reshape(count, values.shape[-1] if has_columns else 1)
    weights = None if weights is None else weights.reshape(count)
    return [x.reshape(count), y.reshape(count), columns, weights], has_columns


def _filled(array: Any) -> Any:
    """Broadcasting would drop a mask."""
    return checks.as_floats(array) if np.ma.isMaskedArray(array) else array


def file_tolerance(domain: Domain, resolution: float) -> float:
    """How far outside a file's rounding, by up to `resolution` in x and y, can put a point."""
    rounding = min(math.sqrt(2) * resolution, _LARGEST_TOLERANCE * domain._size)
    return max(rounding, DEFAULT_TOLERANCE * domain._size)


def usable_points(domain: Domain, source: Source, outside: str, tolerance: float | None) -> Points:
    checks.one_of("outside", outside, ("raise", "drop"))
    if tolerance is None:
        tolerance = DEFAULT_TOLERANCE * domain._size
    elif checks.finite_number("tolerance", tolerance) < 0:
        raise ValueError(f"tolerance={tolerance} is negative; give a distance from 0")
    points = Points(domain, source, tolerance)
    survey = points.survey
    if survey.outside and outside == "raise":
        distance, index, x, y = survey.worst
        raise ValueError(
            f"{survey.outside:,} of {survey.outside + survey.count:,} points lie outside "
            f"{domain!r}; the worst is point {index} at ({x:.8g}, {y:.8g}), {distance:.3g} "
            "outside. Check the domain and its units, or set outside to 'drop'"
        )
    if not survey.count:
        raise DegreeError(
            f"values has no usable point ({survey.missing:,} missing, {survey.outside:,} "
            "outside the domain); check the data and the domain"
        )
    if survey.partly_missing:
        warnings.warn(
            f"{survey.partly_missing:,} points miss a value in some columns and are left out "
            "of all; fit the columns one by one to use them",
            FitWarning,
            stacklevel=3,
        )
    return points


def require_enough_points(count: int, r: int) -> None:
    if count < mode_count(r):
        raise DegreeError(
            f"too few points: r={r} needs {mode_count(r):,} and there are {count:,}; "
            f"give r={highest_degree(count)} or less, or leave it to 'auto'"
        )
