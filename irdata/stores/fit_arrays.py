"""An approximant as the attributes and the named arrays of a saved fit, and back."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from irdata.approx import checks
from irdata.approx.approximant import Approximant
from irdata.approx.bases.indexing import mode_count, modes
from irdata.approx.bases.spaces import SPACES
from irdata.approx.checks import Array
from irdata.approx.domains.registry import domain_from_dict
from irdata.approx.parts.covariance import Scatter
from irdata.approx.parts.local_part import LocalPart
from irdata.approx.parts.smoothing import Smoothing
from irdata.approx.solver.constraints import NO_NODES
from irdata.stores.replacing import Named

# The dimensions that each field may have, and its long name.
_FIELDS = {
    "coefficients": (("mode", "column"), "coefficient of the mode"),
    "interpolated": (("node",), "index of the node among the points"),
    "margin": ((), "how far outside the domain the function reaches"),
    "n_missing": ((), "points left out as missing"),
    "n_outside": ((), "points dropped as outside the domain"),
    "residual_rms": (("column",), "root-mean-square residual at the points"),
    "slope_residual_rms": (("column",), "root-mean-square residual of the slopes"),
    "validation_rms": (("column",), "root-mean-square leave-one-out error"),
    "condition": ((), "estimated condition number of the design matrix"),
    "n_points": ((), "points used"),
    "outliers": (("outlier",), "index of the outlier among the points"),
    "gaps": (("centre_or_axis", "coordinate", "gap"), "ellipsoids that hold no points"),
}
_REQUIRED = list(_FIELDS)[:5]
FIXED_NAMES = ("n", "l", "coefficient_errors", "penalties", *_FIELDS)
OWN_NAME = re.compile(
    "|".join([*FIXED_NAMES, r"(covariance_root|noise|uncorrected)_\d+", r"detail_\w+"])
)


def attributes_of(p: Approximant) -> dict[str, Any]:
    """Lists are JSON text, which NetCDF can hold too."""
    texts = {"domain": p.domain.to_dict(), "notes": p.notes, "names": p.names, "units": p.units}
    return {
        "space": p.space,
        "m": NO_NODES if p.m is None else int(p.m),
        "r": int(p.r),
        **({"smoothing": p.smoothing.strength} if p.smoothing else {}),
        **{name: json.dumps(value) for name, value in (texts | {"terms": p.terms}).items()},
    }


def arrays_of_fit(p: Approximant) -> dict[str, Named]:
    arrays = {}

    def put(name: str, values: Any, dims: tuple[str, ...], long_name: str) -> None:
        values, attrs = np.asarray(values), {"long_name": long_name}
        if dims == ("mode", "column"):
            attrs |= {"coordinates": "n l"} | ({"units": p.units[1]} if p.units[1] else {})
        arrays[name] = Named(values, dims[: values.ndim], attrs)

    n, l = modes(p.r, p.domain.dimensions)
    put("n", n, ("mode",), "degree of the mode")
    put("l", l, ("mode",), "azimuthal order of the mode; negative for a sine")
    for name, description in _FIELDS.items():
        if (field := getattr(p, name)) is not None:
            put(name, field, *description)
    if p.smoothing:
        put("penalties", p.smoothing.penalties, ("degree",), "penalty on a squared coefficient")
    if p.scatters:
        put("coefficient_errors", p.errors_or_nan, ("mode", "column"), "standard error")
    for k, scatter in enumerate(p.scatters):
        dims = f"mode_{k}", f"source_{k}"
        put(f"covariance_root_{k}", scatter.root, dims, "root of the covariance for unit noise")
        put(f"noise_{k}", scatter.noise, ("noise_column",), "standard deviation of the noise")
        if p.detail:
            put(f"uncorrected_{k}", scatter.uncorrected, ("noise_column",), "share left by detail")
    for name, values in (p.detail.to_arrays() if p.detail else {}).items():
        dims = tuple(f"detail_{name}_axis_{axis}" for axis in range(values.ndim))  # type: ignore[assignment]
        put(f"detail_{name}", values, dims, "part of the detail's splines")
    return arrays


def fit_from(attrs: Mapping[str, Any], arrays: Mapping[str, Array]) -> Approximant:
    """Format 1 has none of the later attributes and arrays."""
    texts = {
        name: json.loads(attrs.get(name, "null")) for name in ("notes", "names", "units", "terms")
    }
    domain = domain_from_dict(json.loads(attrs["domain"]))
    r = checks.whole_number("r", attrs["r"], 0, checks.MAX_DEGREE)
    m = checks.whole_number("m", attrs["m"], NO_NODES, r - 1)
    if arrays["coefficients"].shape[:1] != (size := mode_count(r, domain.dimensions),):
        raise ValueError(f"r={r} has {size} coefficients")
    fields: dict[str, Any] = {
        name: arrays[name] if arrays[name].ndim else arrays[name].item()
        for name in _FIELDS
        if name in arrays or name in _REQUIRED
    }
    fields |= {name: _tuples(value) for name, value in texts.items() if value}
    if "smoothing" in attrs:
        fields["smoothing"] = Smoothing(attrs["smoothing"], tuple(arrays["penalties"].tolist()))
    if detail := {
        k.removeprefix("detail_"): v for k, v in arrays.items() if k.startswith("detail_")
    }:
        fields["detail"] = LocalPart.from_arrays(detail)
    count = sum(name.startswith("noise_") for name in arrays)
    return Approximant(
        domain=domain,
        space=checks.one_of("space", attrs["space"], SPACES),
        m=None if m == NO_NODES else m,
        r=r,
        scatters=tuple(
            Scatter(
                arrays[f"covariance_root_{k}"], arrays[f"noise_{k}"], arrays.get(f"uncorrected_{k}")
            )
            for k in range(count)
        ),
        **fields,
    )


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
