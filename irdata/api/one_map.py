"""One map as it was read, fitted and measured: the step that `irdata fit` and `fit_maps` share."""

import contextlib
import dataclasses
import inspect
import math
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from irdata.api.fit import fit
from irdata.approx.approximant import Approximant
from irdata.approx.bases.naming import modes_named
from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.shapes import Disk
from irdata.approx.fitting.options import Options
from irdata.approx.fitting.problem import file_tolerance
from irdata.samples import Samples
from irdata.specs.errors import describe
from irdata.stores.map_fit import FIGURES, MapFit, Outliers

DomainOf = Callable[[Samples], Domain]
T = TypeVar("T")

_LISTENING = threading.Lock()  # warnings are caught for a whole process, not for a thread


@dataclass(frozen=True)
class Method:
    """How each map is fitted. `worded` rephrases the fit's own errors, warnings and notes."""

    options: Mapping[str, Any] = field(default_factory=dict)  # of `fit`
    remove: tuple[str | tuple[int, int], ...] = ()
    worded: Callable[[str], str] = str

    @property
    def needs_disk_map(self) -> bool:
        mapped = self.options.get("space", "polynomial") != "polynomial"
        return mapped or self.options.get("nodes") == "disk"

    def checked(self) -> "Method":
        """Refuse at once what no map could do: the disk allows every option."""
        asked = inspect.signature(Options.checked).parameters
        with self.wording():
            Options.checked(Disk(), **{k: v for k, v in self.options.items() if k in asked})
            for name in self.remove:
                if isinstance(name, str):
                    modes_named(name, 2)
        return self

    @contextlib.contextmanager
    def wording(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            error.args = (self.worded(str(error)),)
            raise


class Fitted(NamedTuple):
    """The fit and the data, both less the removed modes. Data outside the domain are NaN."""

    p: Approximant
    samples: Samples
    result: MapFit


def attempt(work: Callable[[], T]) -> tuple[T | None, str]:
    """The result, or why there is none: whatever goes wrong with one map must spare the others."""
    try:
        return work(), ""
    except (ValueError, OSError) as error:
        return None, str(error) or describe(error)
    except Exception as error:
        return None, describe(error)


def measured(samples: Samples) -> Array:
    """Which points have a value or a slope that counts."""
    present = np.isfinite(samples.values)
    for slope in samples.slopes or ():
        present |= np.isfinite(slope)
    for axis in samples.coordinates:
        present &= np.isfinite(axis)
    return present if samples.weights is None else present & (abs(samples.weights) > 0)


def fit_map(
    samples: Samples, domain: Domain | DomainOf, method: Method, label: str = "", file: str = ""
) -> Fitted:
    if not measured(samples).any():
        raise ValueError("the map has no point with data; check the file and its columns")
    with _LISTENING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        domain = domain if isinstance(domain, Domain) else domain(samples)
        with method.wording():
            whole = _fit(domain, samples, method.options)
            p, shown = _less_removed(whole, samples, method)
        figures = _figures(p, samples, shown)
        errors = _errors(p)
    said = [*(str(warning.message) for warning in caught), *_not_removed(whole, method)]
    doubts = dict.fromkeys(map(method.worded, said))
    kept = ("domain", "space", "m", "r", "coefficients", "margin", "terms", "names", "units")
    result = MapFit(
        label,
        file,
        Approximant(**{name: getattr(p, name) for name in kept}),
        errors,
        figures,
        _outliers(p, shown) if method.options.get("robust") else None,
        samples.slope_names if samples.slopes else (),
        has_detail=p.detail is not None,
        removed=tuple(map(str, method.remove)),
        notes=(*samples.notes, *map(method.worded, whole.notes), *_swings(p, shown, figures)),
        warnings=(*samples.warnings, *doubts),
    )
    return Fitted(p, shown, result)


def _fit(domain: Domain, samples: Samples, options: Mapping[str, Any]) -> Approximant:
    coordinates = samples.coordinates
    if len(coordinates) != domain.dimensions:
        raise ValueError(
            f"the points have {len(coordinates)} coordinates, and the domain ({domain.shape}) has "
            f"{domain.dimensions}; give another domain, or name the coordinates"
        )
    options = {"validate": True, **options}
    if options.get("tolerance") is None:
        options["tolerance"] = file_tolerance(domain, samples.resolution)
    x, y = coordinates if len(coordinates) == 2 else (np.column_stack(coordinates), None)
    values = samples.values if samples.has_values else None
    p = fit(domain, x, y, values, weights=samples.weights, slopes=samples.slopes, **options)
    return dataclasses.replace(
        p,
        names=(*samples.coordinate_names, samples.names[2]),
        units=(samples.length_unit, samples.value_unit),
    )


def _less_removed(p: Approximant, samples: Samples, method: Method) -> tuple[Approximant, Samples]:
    points, values, slopes = samples.coordinates, samples.values, samples.slopes
    used = measured(samples)
    if p.n_outside:
        used[used] = p.domain.overshoot(np.array(points)[:, used]) <= p.margin + p.domain.slack
    if method.remove:
        part, p = p.removed(*method.remove), p.without(*method.remove)
        values = values - part(*points)
        slopes = slopes and tuple(np.subtract(slopes, part.gradient(*points)))
    return p, dataclasses.replace(
        samples,
        values=np.where(used, values, np.nan),
        slopes=slopes and tuple(np.where(used, slope, np.nan) for slope in slopes),
    )


def _swings(p: Approximant, shown: Samples, figures: Mapping[str, Any]) -> Iterator[str]:
    if figures["fit_pv"] > 1.25 * figures["pv"] > 0 and not np.iscomplexobj(shown.values):
        counted = np.isfinite(shown.values)
        among = np.ptp(p(*(axis[counted] for axis in shown.coordinates)))
        if figures["fit_pv"] > 1.25 * among:
            yield (
                "the fit's PV comes from between or beyond the points, as at the corners of a "
                f"mask's pixels; at the points it is {among:.5g}"
            )


def _not_removed(p: Approximant, method: Method) -> Iterator[str]:
    """A degree that the data chose leaves out only modes that they do not show."""
    if p.terms is None and method.options.get("r", "auto") == "auto":
        return
    fitted = set(p.terms or p.modes)
    for name in method.remove:
        if not fitted.issuperset(modes_named(name, p.domain.dimensions)):
            yield (
                f"{name} is not wholly among the fitted modes, so it stays in the data and in "
                "their rms and PV; fit more modes"
            )


def _figures(p: Approximant, read: Samples, shown: Samples) -> dict[str, Any]:
    counted = np.isfinite(shown.values)
    counted[p.outliers] = False
    values, integral = shown.values[counted], p.integral()
    figures = {
        "n_outliers": len(p.outliers),
        "mean": integral / p.domain.measure,
        "integral": integral,
        "fit_rms": p.rms,
        "fit_pv": p.pv,
        "smoothing": p.smoothing and p.smoothing.strength,
    } | dict.fromkeys(("data_mean", "rms", "pv", "spread"))
    if values.size:
        figures["data_mean"], figures["rms"] = values.mean(), _deviation(values, None)
        figures["pv"] = np.ptp(abs(values) if np.iscomplexobj(values) else values)
        weights = None if read.weights is None else read.weights[counted]
        figures["spread"] = _deviation(read.values[counted], weights)
    figures = {name: figures[name] if name in figures else getattr(p, name) for name in FIGURES}
    return {name: math.nan if value is None else value for name, value in figures.items()}


def _deviation(values: Array, weights: Array | None) -> float:
    deviation = abs(values - np.average(values, weights=weights))
    unit = deviation.max() or 1.0  # squares would overflow first
    return unit * math.sqrt(np.average((deviation / unit) ** 2, weights=weights))


def _errors(p: Approximant) -> Array:
    fitted = set(p.modes if p.terms is None else p.terms)
    return np.where([mode in fitted for mode in p.modes], p.errors_or_nan, np.nan)


def _outliers(p: Approximant, samples: Samples) -> Outliers:
    indices = np.asarray(p.outliers, int)
    points = np.array([axis[indices] for axis in samples.coordinates])
    values = samples.values[indices]
    residuals = values - p(*points)
    order = np.argsort(-abs(residuals), kind="stable")
    return Outliers(indices[order], points[:, order], values[order], residuals[order])
