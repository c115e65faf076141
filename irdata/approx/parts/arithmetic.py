"""Sums and multiples of approximants, with all their parts."""

import dataclasses
import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from irdata.approx import checks
from irdata.approx.bases.indexing import mode_count

if TYPE_CHECKING:
    from irdata.approx.approximant import Approximant

OF_THE_DATA = ("residual_rms", "validation_rms", "slope_residual_rms")


def derived(p: "Approximant", **changes: Any) -> "Approximant":
    """It is no longer the fit of the same points, so it keeps no figure of those."""
    kept = ("domain", "space", "r", "coefficients", "margin", "terms", "detail", "notes")
    fields = {name: getattr(p, name) for name in (*kept, "names", "units", "gaps", "scatters")}
    return type(p)(m=None, **(fields | changes))


def scaled(p: "Approximant", factor: complex) -> "Approximant":
    checks.finite_number("the factor", abs(factor))
    factor = float(factor) if isinstance(factor, numbers.Real) else complex(factor)
    coefficients, detail = p.coefficients * factor, p.detail
    if detail:
        a, b = factor.real, factor.imag
        parts = [1 + (c.dtype.kind == "c") for c in (p.coefficients, coefficients)]
        turn = np.array([[a, b], [-b, a]])[: parts[0], : parts[1]]
        detail = detail.scaled(np.kron(np.eye(coefficients[0].size), turn))
    errors = {name: getattr(p, name) for name in OF_THE_DATA}
    return dataclasses.replace(
        p,
        coefficients=coefficients,
        detail=detail,
        scatters=tuple(scatter.scaled(np.array(factor)) for scatter in p.scatters),
        **{name: e * abs(factor) for name, e in errors.items() if e is not None},
    )


def added(p: "Approximant", other: "Approximant") -> "Approximant":
    _require_alike(p, other)
    both, r = [p, other], max(p.r, other.r)
    if p.coefficients.dtype != other.coefficients.dtype:
        both = [q * (1 + 0j) for q in both]
    size = mode_count(r, p.domain.dimensions)
    total = np.zeros((size, *p.coefficients.shape[1:]), both[0].coefficients.dtype)
    for q in both:
        total[: len(q.coefficients)] += q.coefficients
    details = [q.detail for q in both if q.detail]
    gaps = [q.gaps for q in both if q.gaps is not None]
    return derived(
        p,
        r=r,
        coefficients=total,
        margin=min(p.margin, other.margin),
        terms=p.terms and other.terms and tuple(dict.fromkeys(p.terms + other.terms)),
        detail=sum(details[1:], details[0]) if details else None,
        notes=tuple(dict.fromkeys(p.notes + other.notes)),
        gaps=np.concatenate(gaps, axis=2) if len(gaps) == 2 else None,
        scatters=p.scatters and other.scatters and p.scatters + other.scatters,
    )


def _require_alike(p: "Approximant", q: "Approximant") -> None:
    if p.domain != q.domain:
        raise ValueError(
            f"the fits have different domains, {p.domain!r} and {q.domain!r}; restate both on one"
        )
    if p.space != q.space:
        raise ValueError(f"the fits have different spaces, {p.space!r} and {q.space!r}")
    if p.coefficients.shape[1:] != q.coefficients.shape[1:]:
        raise ValueError("the fits have different numbers of columns")
    for own, other in zip(p.units, q.units, strict=True):
        if own and other and own != other:
            raise ValueError(f"the fits have different units, {own} and {other}")
