"""An approximant as text, as a table and as labelled data."""

import html
from typing import TYPE_CHECKING

import numpy as np

from irdata.approx.bases.indexing import modes, single_index
from irdata.approx.parts.arithmetic import OF_THE_DATA

if TYPE_CHECKING:
    import xarray as xr

    from irdata.approx.approximant import Approximant


def _facts(p: "Approximant") -> dict[str, str]:
    facts = {"space": repr(p.space), "m": str(p.m), "r": str(p.r)}
    counts = {
        "terms": p.terms and len(p.terms),
        "detail": p.detail and True,
        "columns": p.coefficients.ndim == 2 and p.coefficients.shape[1],
        "n_points": p.n_points,
        "outliers": p.outliers.size,
    }
    facts |= {"smoothing": f"{p.smoothing.strength:.3g}"} if p.smoothing else {}
    facts |= {name: str(count) for name, count in counts.items() if count}
    errors = {name: getattr(p, name) for name in OF_THE_DATA}
    return facts | {name: f"{np.max(e):.3g}" for name, e in errors.items() if e is not None}


def as_text(p: "Approximant") -> str:
    facts = ", ".join(f"{name}={text}" for name, text in _facts(p).items())
    return f"Approximant({p.domain!r}, {facts})"


def as_html(p: "Approximant") -> str:
    rows = {"domain": repr(p.domain), **_facts(p)}
    if p.coverage is not None:
        rows["coverage"] = f"{p.coverage:.0%}"
    if p.coefficients.ndim == 1:
        names, errors = p.mode_names, p.errors_or_nan
        for j in np.flatnonzero(p.is_fitted)[:10]:
            mode, error = p.modes[j], "" if np.isnan(errors[j]) else f" ± {errors[j]:.1e}"
            rows[f"{mode} {names.get(mode, '')}"] = f"{p.coefficients[j]:.5g}{error}"
    cells = [*rows.items(), *(("note", note) for note in p.notes)]
    lines = (f"<tr><th>{html.escape(a)}</th><td>{html.escape(b)}</td></tr>" for a, b in cells)
    return f"<table><caption>Approximant</caption>{''.join(lines)}</table>"


def as_dataset(p: "Approximant") -> "xr.Dataset":
    import xarray as xr

    n, l = modes(p.r, p.domain.dimensions)
    names = p.mode_names
    labels = {"n": n, "l": l, "name": [names.get(mode, "") for mode in p.modes]}
    if p.domain.dimensions == 2:
        labels |= {order: single_index(n, l, order) for order in ("ansi", "noll", "fringe")}
    dims = ("mode", "column")[: p.coefficients.ndim]
    unit = {"units": p.units[1]} if p.units[1] else {}
    return xr.Dataset(
        {
            "coefficients": (dims, p.coefficients, unit),
            "coefficient_errors": (dims, p.errors_or_nan, unit),
        },
        {name: ("mode", label) for name, label in labels.items()},
        {
            "domain": repr(p.domain),
            "space": p.space,
            "r": p.r,
            "notes": "\n".join(p.notes),
        },
    ).isel(mode=p.is_fitted)
