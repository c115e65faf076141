"""The variables of a sweep, and the format of its store."""

import dataclasses
import enum
import importlib.metadata
import json
import platform
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import irdata
from irdata.approx.bases.indexing import highest_degree, modes
from irdata.approx.checks import Array
from irdata.specs.grid import AXES, MAY_BE_SCALAR, Grid
from irdata.specs.spec import EXTRAS, Settings
from irdata.stores import metrics

FORMAT_VERSION = 2
KIND = "sweep"


class Status(enum.IntEnum):
    PENDING = 0
    DONE = 1
    SKIPPED = 2
    FAILED = 3


class Variable(NamedTuple):
    """`metric` computes it from the test errors. With `extras`, one of them must ask for it."""

    long_name: str
    metric: Callable[[metrics.Errors], Array] | None = None
    extras: tuple[str, ...] = ()
    dtype: Any = float
    fill: Any = np.nan
    attrs: Mapping[str, Any] = {}


_PROPOSITION_1 = ("bounds", "error_bound")

# `status` comes last, and is written last: it vouches for the others.
VARIABLES = {
    "mse": Variable("mean squared error", metrics.mse),
    "rmse": Variable("root-mean-square error", metrics.rmse),
    "max_ae": Variable("maximum absolute error", metrics.max_ae),
    "mre": Variable("mean relative error", metrics.mre),
    "max_re": Variable("maximum relative error", metrics.max_re),
    "residual_rms": Variable("root-mean-square residual at the samples"),
    "fit_seconds": Variable("share of the time to fit", attrs={"units": "s"}),
    "eval_seconds": Variable("time to evaluate at the test points", attrs={"units": "s"}),
    "integral": Variable("integral of the approximant"),
    "cubature": Variable("mapped cubature rule applied to the approximant"),
    "reference_integral": Variable("integral of the function"),
    "reference_error": Variable("estimated error of the integral of the function"),
    "condition": Variable("condition number of the design matrix", extras=EXTRAS),
    "lebesgue": Variable("Lebesgue constant", extras=("lebesgue", *_PROPOSITION_1)),
    "k1": Variable("K1 of Proposition 1, as derived", extras=_PROPOSITION_1),
    "k1_printed": Variable("K1 of Proposition 1, as printed", extras=_PROPOSITION_1),
    "k2": Variable("K2 of Proposition 1", extras=_PROPOSITION_1),
    "bound": Variable("bound on the Lebesgue constant, as derived", extras=_PROPOSITION_1),
    "bound_printed": Variable("bound on the Lebesgue constant, as printed", extras=_PROPOSITION_1),
    "best_error": Variable("estimate of the best uniform error", extras=("error_bound",)),
    "error_bound": Variable("bound on the error, by Proposition 2", extras=("error_bound",)),
    "coefficients": Variable("coefficients of the approximant"),
    "reason": Variable("why the cell failed or was skipped", dtype=object, fill=""),
    "status": Variable(
        "status of the cell",
        dtype=np.int8,
        fill=0,
        attrs={
            "flag_values": [int(status) for status in Status],
            "flag_meanings": " ".join(status.name.lower() for status in Status),
        },
    ),
}

_LONG_NAMES = {
    "m": "interpolation degree (-1: plain least squares)",
    "r": "regression degree",
    "space": "function space",
    "seed": "seed of the points",
    "samples": "number of points to fit",
    "noise": "standard deviation of the noise in the samples",
    "data": "what is known at the samples",
    "nodes": "choice of the interpolation nodes",
    "smoothing": "strength of the smoothing",
    "robust": "whether outliers are left out",
    "detail": "whether a local part is added",
    "terms": "modes that are fitted",
    "order": "order in which the terms count",
    "mode": "index of the mode (ANSI in the plane)",
    "n": "radial degree of the mode",
    "l": "azimuthal order of the mode (negative: sine)",
}
ARRAYS = (*VARIABLES, *AXES, "mode", "n", "l")

_REASON_WIDTHS = (160, 1100)
_REASON_CHARACTERS = 16_000_000  # in all cells, since a reader may load them at once

_PACKAGES = ("numpy", "scipy", "xarray", "zarr", "dask", "distributed")


def variables(extras: Collection[str]) -> dict[str, Variable]:
    return {
        name: variable
        for name, variable in VARIABLES.items()
        if not variable.extras or set(variable.extras) & set(extras)
    }


def reason_width(grid: Grid) -> int:
    """A store's text has a fixed width, which every cell takes up in a reader's memory."""
    return int(np.clip(_REASON_CHARACTERS // grid.size, *_REASON_WIDTHS))


def variable_dims(name: str, grid: Grid) -> tuple[str, ...]:
    return (*grid.dims, "mode") if name == "coefficients" else grid.dims


def variable_attrs(name: str) -> dict[str, Any]:
    return {"long_name": VARIABLES[name].long_name, **VARIABLES[name].attrs}


def blank_cells(shape: tuple[int, ...], extras: Collection[str], mode_count: int) -> Array:
    """Pending cells as a structured array, with a field for each variable."""
    fields = variables(extras)
    shapes = {"coefficients": (mode_count,)}
    cells = np.empty(shape, [(name, v.dtype, shapes.get(name, ())) for name, v in fields.items()])
    for name, variable in fields.items():
        cells[name] = variable.fill
    return cells


def label_array(labels: Sequence[Any]) -> Array:
    """Numbers stay numbers. Beside anything else, as in [None, "auto", 0.1], they are text."""
    if all(isinstance(label, int | float) for label in labels):
        return np.array(labels)
    return np.array([as_text(label) for label in labels], object)


def as_text(label: Any) -> str:
    return "none" if label is None else str(label)


def _mode_labels(grid: Grid) -> dict[str, tuple[Any, Array]]:
    """n and l. They vary with the domain too if the domains differ in their dimensions."""
    count = grid.modes
    found = {
        d: np.array(modes(highest_degree(count, d) + 1, d))[:, :count]
        for d in set(grid.domain_dimensions)
    }
    if len(found) == 1:
        dims, (n, l) = ["mode"], found[grid.domain_dimensions[0]]
    else:
        dims, (n, l) = ["domain", "mode"], np.stack([found[d] for d in grid.domain_dimensions], 1)
    return {"n": (dims, n), "l": (dims, l)}


def coordinates(grid: Grid) -> dict[str, Any]:
    import xarray as xr  # here, since workers need this module but not xarray

    found: dict[str, tuple[Any, Array]] = {}
    for axis in AXES:
        array = label_array(grid.labels[axis])
        found[axis] = ((), array.reshape(())) if axis in grid.scalars else (axis, array)
    found |= {"mode": ("mode", np.arange(grid.modes)), **_mode_labels(grid)}
    return {
        name: xr.Variable(dims, values, {"long_name": _LONG_NAMES.get(name, name)})
        for name, (dims, values) in found.items()
    }


def description_of(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """The stored spec. An axis or a setting that is newer than the store has its default."""
    stored = json.loads(attrs["spec"])
    defaults = json.loads(json.dumps(dataclasses.asdict(Settings()) | MAY_BE_SCALAR))
    return stored | {key: value for key, value in defaults.items() if key not in stored}


def versions() -> dict[str, str]:
    found = {"irdata": irdata.__version__, "python": platform.python_version()}
    return found | {name: importlib.metadata.version(name) for name in _PACKAGES}


def dataset_attrs(description: Mapping[str, Any]) -> dict[str, Any]:
    """Text and numbers only, which NetCDF can hold too."""
    return {
        "irdata": KIND,
        "format_version": FORMAT_VERSION,
        "title": description["name"],
        "spec": json.dumps(description),
        "versions": json.dumps(versions()),
    }
