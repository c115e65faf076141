"""The first steps of a sweep: draw the points, and evaluate a function at them."""

import contextlib
import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from irdata.approx.checks import Array, DegreeError, NotApplicable
from irdata.approx.domains.cubature import values_of
from irdata.approx.domains.domain import Domain
from irdata.approx.theory.minimax import best_uniform_error
from irdata.specs.formula import Formula
from irdata.specs.measured import Measured
from irdata.specs.spec import Settings
from irdata.stores.schema import Status
from irdata.sweeps import point_sets
from irdata.sweeps.point_sets import PointSet
from irdata.sweeps.setbacks import Setback, fallible

_NO_SLOPES = Setback(Status.SKIPPED, "the file has no slopes; name them with the option slopes")


@dataclass(frozen=True)
class Values:
    """At the samples and the test points. A function may have values, yet no slopes."""

    fitted: Array
    tested: Array
    slopes: Array | Setback | None = None
    reference: tuple[float | complex, float] = (np.nan, np.nan)
    best_errors: dict[tuple[str, int], float] = dataclasses.field(default_factory=dict)

    def __sizeof__(self) -> int:
        return self.fitted.nbytes + self.tested.nbytes + getattr(self.slopes, "nbytes", 0)


@fallible
def sample(
    domain: Domain, seed: int, samples: int, settings: Settings, data: Measured | None
) -> PointSet:
    if data is not None:
        return point_sets.held_out(domain, seed, data)
    return point_sets.drawn(domain, seed, samples, settings.test_points, settings.sampling)


def _finite(values: Array, points: Array, what: str = "function") -> Array:
    if values.dtype.kind == "c":
        raise ValueError(f"the {what} gave complex values; a sweep takes real ones")
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size:
        raise ValueError(
            f"the {what} gave NaN or infinity at {bad.size:,} of {values.size:,} points, first "
            f"{values[bad[0]]} at ({', '.join(f'{c:.6g}' for c in points[:, bad[0]])})"
        )
    return values


@fallible
def _slopes(points: PointSet, function: Any) -> Array:
    if isinstance(function, Formula):
        slopes = function.gradient(*points.fitted)
    else:
        slopes = function.slopes(points.fitted, points.domain.size)
    return np.array([_finite(slope, points.fitted, "function's gradient") for slope in slopes])


@functools.lru_cache(maxsize=256)
def _integral_of_formula(domain: Domain, formula: Formula) -> tuple[Any, float]:
    """Many sets of points ask for it, and on a solid it can take seconds."""
    return domain.integrate(formula)


@fallible
def evaluate(
    points: PointSet, function: Any, with_slopes: bool, best_errors_at: list[tuple[str, int]]
) -> Values:
    domain = points.domain
    if points.measured:
        values, slopes, tested = points.measured
        return Values(values, tested, _NO_SLOPES if slopes is None else slopes)
    if is_formula := isinstance(function, Formula):
        point_sets.require_dimensions(function, domain)
    fitted, tested = (_finite(values_of(function, at), at) for at in (points.fitted, points.tested))
    best_errors = {}
    for space, r in best_errors_at:
        with contextlib.suppress(NotApplicable, DegreeError):  # such cells are skipped
            best_errors[space, r] = best_uniform_error(domain, function, r, space)
    return Values(
        fitted,
        tested,
        _slopes(points, function) if with_slopes else None,
        _integral_of_formula(domain, function) if is_formula else domain.integrate(function),
        best_errors,
    )
