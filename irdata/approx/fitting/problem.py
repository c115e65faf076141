"""The caller's arrays, checked once and turned into usable points."""

import math
import warnings
from collections.abc import Callable, Sequence, Sized
from typing import Any, NamedTuple

import numpy as np

from irdata.approx import checks
from irdata.approx.bases.indexing import highest_degree, mode_count
from irdata.approx.checks import DegreeError, FitWarning
from irdata.approx.domains.domain import Domain
from irdata.approx.solver.points import Points
from irdata.approx.solver.sources import Source

DEFAULT_TOLERANCE = 1e-4  # of the domain's size: coordinates printed with five digits
_LARGEST_TOLERANCE = 0.01  # likewise: an exact coarse grid looks heavily rounded


class Arrays(NamedTuple):
    """What a fit is given: an array for each coordinate, and likewise for the slopes."""

    points: Sequence[Any]
    values: Any = None
    weights: Any = None
    slopes: Sequence[Any] | None = None
    slope_weights: Any = None

    def mapped(self, change: Callable[[str, Any], Any]) -> "Arrays":
        """`change` gets each array with its name."""
        names = checks.coordinate_names(len(self.points))
        values, weights, slope_weights = (
            None if getattr(self, name) is None else change(name, getattr(self, name))
            for name in ("values", "weights", "slope_weights")
        )
        slopes = self.slopes and [change("slopes", slope) for slope in self.slopes]
        return Arrays(list(map(change, names, self.points)), values, weights, slopes, slope_weights)

    @property
    def observed(self) -> list[Any]:
        return [*([] if self.values is None else [self.values]), *(self.slopes or ())]

    @property
    def every(self) -> list[Any]:
        others = [own for own in (self.weights, self.slope_weights) if own is not None]
        return [*self.points, *self.observed, *others]


def flattened(given: Arrays, xp: Any = np, limit: int = checks.MAX_POINTS) -> tuple[Arrays, bool]:
    """Flat arrays, with a column axis on values and slopes, and whether they had that axis.

    `xp` is the module of the arrays: NumPy or Dask's.
    """
    try:
        shape = np.broadcast_shapes(*(axis.shape for axis in given.points))
    except ValueError:
        raise ValueError(
            f"{checks.shapes_text(list(given.points))}; give one x for each y "
            "(for the axes of a grid, use numpy.meshgrid)"
        ) from None
    count, observed = math.prod(shape), given.observed[0].shape
    if count > limit:
        raise ValueError(f"x has {count:,} points, past the limit of {limit:,}; thin them")
    has_columns = observed != shape
    columns = observed[-1] if has_columns and observed[:-1] == shape else 1

    def flat(name: str, array: Any) -> Any:
        if name in ("values", "slopes"):
            if array.shape != shape + (columns,) * has_columns or not columns:
                raise ValueError(
                    f"{name} has the shape {array.shape} but the points have {shape}; give one "
                    f"{name[:-1]} for each point, with an optional last axis for several functions"
                )
            if columns > checks.MAX_COLUMNS:
                raise ValueError(
                    f"{name} has {columns:,} columns, past the limit of "
                    f"{checks.MAX_COLUMNS:,}; fit them in batches"
                )
            return array.reshape(count, columns)
        if array.shape != shape:
            if name.endswith("weights"):
                raise ValueError(
                    f"{name} has the shape {array.shape} but the points have {shape}; "
                    "give one weight for each point"
                )
            array = xp.broadcast_to(_filled(array), shape)
        return array.reshape(count)

    return given.mapped(flat), has_columns


def _filled(array: Any) -> Any:
    """Broadcasting would drop a mask."""
    return checks.as_floats(array) if np.ma.isMaskedArray(array) else array


def file_tolerance(domain: Domain, resolution: float) -> float:
    """How far outside a file's rounding, by up to `resolution` in x and y, can put a point."""
    rounding = min(math.sqrt(2) * resolution, _LARGEST_TOLERANCE * domain.size)
    return max(rounding, DEFAULT_TOLERANCE * domain.size)


def usable_points(
    domain: Domain,
    source: Source,
    outside: str,
    tolerance: float | None,
    is_complex: bool = False,
    is_weighed: bool = False,
) -> Points:
    checks.one_of("outside", outside, ("raise", "drop"))
    if tolerance is None:
        tolerance = DEFAULT_TOLERANCE * domain.size
    elif checks.finite_number("tolerance", tolerance) < 0:
        raise ValueError(f"tolerance={tolerance} is negative; give a distance from 0")
    points = Points(domain, source, tolerance, is_complex=is_complex, is_weighed=is_weighed)
    survey = points.survey
    if survey.outside and outside == "raise":
        distance, index, place = survey.worst
        at = ", ".join(f"{coordinate:.8g}" for coordinate in place)
        raise ValueError(
            f"{survey.outside:,} of {survey.outside + survey.count:,} points lie outside "
            f"{domain!r}; the worst is point {index} at ({at}), {distance:.3g} "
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
            stacklevel=4,
        )
    return points


def require_enough_points(points: Points, r: int, terms: Sized | None = None) -> None:
    dimensions, count = points.domain.dimensions, points.observations + (not points.has_values)
    there = f"there are {points.observations:,}{' values and slopes' * points.has_slopes}"
    if terms is not None:
        if count < len(terms):
            raise DegreeError(f"too few points: {len(terms):,} terms need as many, and {there}")
    elif count < (needed := mode_count(r, dimensions)):
        raise DegreeError(
            f"too few points: r={r} needs {needed:,} and {there}; "
            f"give r={highest_degree(count, dimensions)} or less, or leave it to 'auto'"
        )
