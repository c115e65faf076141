"""What is kept of each map of a lot. It loads neither Zarr nor xarray."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from irdata.approx.approximant import Approximant
from irdata.approx.checks import Array


class Figure(NamedTuple):
    long_name: str
    in_value_unit: bool = False
    is_count: bool = False


FIGURES = {
    "n_points": Figure("points used", is_count=True),
    "n_missing": Figure("points left out as missing", is_count=True),
    "n_outside": Figure("points dropped as outside the domain", is_count=True),
    "n_outliers": Figure("points left out as outliers", is_count=True),
    "mean": Figure("mean of the fit over the domain", True),
    "data_mean": Figure("mean of the data", True),
    "rms": Figure("root mean square of the data about their mean", True),
    "pv": Figure("peak to valley of the data", True),
    "fit_rms": Figure("root mean square of the fit about its mean", True),
    "fit_pv": Figure("peak to valley of the fit", True),
    "spread": Figure("weighted standard deviation of the values as they were read", True),
    "residual_rms": Figure("root-mean-square residual at the points", True),
    "validation_rms": Figure("root-mean-square leave-one-out error", True),
    "slope_residual_rms": Figure("root-mean-square residual of the slopes"),
    "coverage": Figure("share of the domain that has points nearby"),
    "integral": Figure("integral of the fit"),
    "smoothing": Figure("strength of the smoothing; NaN if there is none"),
    "condition": Figure("estimated condition number of the design matrix"),
}


class Outliers(NamedTuple):
    """The worst comes first. For slopes alone, the values and residuals are NaN."""

    indices: Array
    points: Array  # (d, N)
    values: Array
    residuals: Array


@dataclass(frozen=True, eq=False)
class MapFit:
    """One map's result, small enough to keep thousands.

    A map that failed has a `reason` and no `fit`.
    """

    label: str
    file: str
    fit: Approximant | None = None  # the sum of its modes: no local part, no error bars
    errors: Array | None = None  # of the coefficients; NaN where a mode was not fitted
    figures: Mapping[str, Any] = field(default_factory=dict)  # by the names in FIGURES
    outliers: Outliers | None = None  # if they were looked for
    slope_names: tuple[str, ...] = ()
    has_detail: bool = False
    removed: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    reason: str = ""
