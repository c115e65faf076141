"""What `irdata fit` prints: one summary, as text or as JSON."""

import math
import sys
from typing import Any

import numpy as np

from irdata.approx.approximant import Approximant
from irdata.approx.bases.indexing import modes, single_index
from irdata.approx.checks import Array
from irdata.cli.fit_domain import as_option, measured
from irdata.samples import Samples

_LEADING = 15  # every mode up to degree 4, in ANSI or Noll order
_ORDERS = {"ansi": "ANSI", "noll": "Noll", "fringe": "Fringe"}


def warn(message: str) -> None:
    print(f"irdata: warning: {message}", file=sys.stderr)


def used(p: Approximant, samples: Samples) -> Array:
    """Which points the fit was made from."""
    if not p.n_outside:
        return measured(samples)
    return measured(samples) & np.isfinite(p(samples.x, samples.y))


def summarise(
    p: Approximant, samples: Samples, estimated: list[str], order: str, doubts: list[str]
) -> dict[str, Any]:
    integral = p.integral()
    n, l = modes(p.r)
    index = single_index(n, l, order)
    return {
        "columns": dict(zip(("x", "y", "value"), samples.names, strict=True)),
        "domain": p.domain.to_dict(),
        "domain_option": as_option(p.domain),
        "estimated": estimated,
        "n_points": p.n_points,
        "n_missing": p.n_missing,
        "n_outside": p.n_outside,
        "space": p.space,
        "m": p.m,
        "r": p.r,
        "spread": _spread(samples, used(p, samples)),
        "residual_rms": p.residual_rms,
        "validation_rms": p.validation_rms,
        "condition": p.condition,
        "integral": integral,
        "mean": integral / p.domain.area,
        "order": order,
        "coefficients": [
            {"index": index[j], "n": n[j], "l": l[j], "value": p.coefficients[j]}
            for j in np.argsort(index)
        ],
        "warnings": doubts,
    }


def _spread(samples: Samples, which: Array) -> float:
    """The standard deviation of the values, weighted as the errors are."""
    values = samples.values[which]
    weights = None if samples.weights is None else samples.weights[which]
    deviation = abs(values - np.average(values, weights=weights))
    unit = deviation.max() or 1.0  # squares would overflow first
    return unit * math.sqrt(np.average((deviation / unit) ** 2, weights=weights))


def strict(item: Any) -> Any:
    """The same in JSON's types: null where a number is not finite, an object if it is complex."""
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, complex):
        item = {"real": item.real, "imag": item.imag}
    if isinstance(item, dict):
        return {key: strict(value) for key, value in item.items()}
    if isinstance(item, list):
        return [strict(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item


def as_text(s: dict[str, Any]) -> str:
    estimated = f"  (estimated: {', '.join(s['estimated'])})" if s["estimated"] else ""
    m = "none (plain least squares)" if s["m"] is None else s["m"]
    validation = f"{s['validation_rms']:.4g}  (rms error at a point left out)"
    if not math.isfinite(s["validation_rms"]):
        validation = "unknown  (no point can be left out: lower r)"
    facts = {
        "columns": ", ".join(" ".join(name.split()) for name in s["columns"].values()),
        "domain": s["domain_option"] + estimated,
        "points": f"{s['n_points']:,} used, {s['n_missing']:,} missing, "
        f"{s['n_outside']:,} dropped as outside",
        "degrees": f"m = {m}, r = {s['r']}",
        "space": s["space"],
        "spread": f"{s['spread']:.4g}  (standard deviation of the values)",
        "residual": f"{s['residual_rms']:.4g}  (rms error at the points)",
        "validation": validation,
        "integral": f"{s['integral']:.10g}",
        "mean": f"{s['mean']:.10g}",
    }
    shown = s["coefficients"][:_LEADING]
    lines = [f"{name:<12}{text}" for name, text in facts.items()]
    lines += ["", f"coefficients: {len(shown)} of {len(s['coefficients']):,}"]
    lines += [f"{_ORDERS[s['order']]:>6}  {'(n, l)':<9} value"]
    for c in shown:
        mode = f"({c['n']}, {c['l']})"
        lines.append(f"{c['index']:>6}  {mode:<9}{c['value']: .6g}")
    # A column's name must not stop the results on a console that lacks its letters.
    encoding = sys.stdout.encoding or "utf-8"
    return "\n".join(lines).encode(encoding, "replace").decode(encoding)
