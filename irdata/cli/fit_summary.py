"""What `irdata fit` prints of one map: one summary, as text or as JSON."""

import math
import sys
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from irdata.analysis.tables.coefficients import ORDER_NAMES, coefficient_rows, leading
from irdata.cli.fit_domain import Request, as_option
from irdata.samples.units import with_unit
from irdata.samples.writer import coordinate_keys
from irdata.stores.map_fit import MapFit, Outliers

_MOST_OUTLIERS = 10
_LONGEST_OPTION = 200


def warn(message: str, kind: str = "warning") -> None:
    print(f"irdata: {kind}: {message}", file=sys.stderr)


def tell_doubts(notes: Iterable[str], doubts: Iterable[str]) -> None:
    for note in notes:
        warn(note, "note")
    for doubt in doubts:
        warn(doubt)


def summarise(one: MapFit, request: Request, order: str, scale: str) -> dict[str, Any]:
    p = one.fit
    assert p is not None
    keys = [*coordinate_keys(p.domain.dimensions), "value"]
    return {
        "columns": dict(zip(keys, p.names or keys, strict=True)),
        "slope_columns": list(one.slope_names),
        "units": dict(zip(("length", "value"), p.units, strict=True)),
        "domain": p.domain.to_dict(),
        "domain_option": as_option(p.domain),
        "estimated": request.estimated(p.domain),
        "space": p.space,
        "m": p.m,
        "r": p.r,
        "terms": None if p.terms is None else len(p.terms),
        "detail": one.has_detail,
        "removed": list(one.removed),
        **one.figures,
        "outliers": one.outliers and _outlier_rows(one.outliers, keys),
        "order": order,
        "scale": scale,
        "coefficients": [asdict(row) for row in coefficient_rows(p, one.errors, order, scale)],
        "notes": list(one.notes),
        "warnings": list(one.warnings),
    }


def _outlier_rows(outliers: Outliers, keys: list[str]) -> list[dict[str, Any]]:
    columns = outliers.indices, *outliers.points, outliers.values, outliers.residuals
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [dict(zip(["index", *keys, "residual"], row, strict=True)) for row in rows]


def strict(item: Any) -> Any:
    """The same in JSON's types: null where a number is not finite, an object if it is complex."""
    if isinstance(item, np.generic | np.ndarray):
        item = item.tolist()
    if isinstance(item, complex):
        item = {"real": item.real, "imag": item.imag}
    if isinstance(item, dict):
        return {key: strict(value) for key, value in item.items()}
    if isinstance(item, list):
        return [strict(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item


def one_line(text: str) -> str:
    """A file's text must not move the cursor of a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def printable(text: str) -> str:
    """A column's name must not stop the results on a console that lacks its letters."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding)


def as_lines(facts: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{name:<12}{text}" for name, text in facts]


def domain_text(option: str, estimated: list[str]) -> str:
    if len(option) > _LONGEST_OPTION:  # a mask or an outline
        return f"{option.partition(':')[0]}  ({'estimated; ' * bool(estimated)}--json has it whole)"
    return option + (f"  (estimated: {', '.join(estimated)})" if estimated else "")


def as_text(s: dict[str, Any]) -> str:
    facts = [*_what_was_fitted(s), *_figures(s), *(("note", one_line(n)) for n in s["notes"])]
    return "\n".join([*as_lines(facts), *_coefficient_lines(s), *_outlier_lines(s)])


def _what_was_fitted(s: dict[str, Any]) -> Iterable[tuple[str, str]]:
    *axes, value = s["columns"].values()
    names = [with_unit(name, s["units"]["length"]) for name in axes]
    names += [with_unit(value, s["units"]["value"])] if math.isfinite(s["rms"]) else []
    yield "columns", ", ".join(map(one_line, names + s["slope_columns"]))
    yield "domain", domain_text(s["domain_option"], s["estimated"])
    counts = f"{s['n_points']:,} used, {s['n_missing']:,} missing, "
    counts += "" if s["outliers"] is None else f"{s['n_outliers']:,} left out as outliers, "
    yield "points", f"{counts}{s['n_outside']:,} dropped as outside"
    yield "coverage", f"{s['coverage']:.1%}  (of the domain has points nearby)"
    smoothed = math.isfinite(s["smoothing"])
    m = s["m"] if s["m"] is not None else "none" + " (plain least squares)" * (not smoothed)
    terms = "" if s["terms"] is None else f", {s['terms']:,} terms"
    yield "degrees", f"m = {m}, r = {s['r']}{terms}" + ", with a local part" * s["detail"]
    if smoothed:
        yield "smoothing", f"{s['smoothing']:.4g}"
    yield "space", s["space"]
    if s["removed"]:
        yield "removed", ", ".join(s["removed"])


def _figures(s: dict[str, Any]) -> Iterable[tuple[str, str]]:
    length, value = (one_line(unit or "") for unit in s["units"].values())

    def size(name: str, digits: int = 4) -> str:
        return f"{s[name]:.{digits}g} {value}".rstrip()

    if has_values := math.isfinite(s["rms"]):
        yield "average", f"{size('data_mean', 6)}  (of the values at the points)"
        yield "rms", f"{size('rms', 5)} of the data, {size('fit_rms', 5)} of the fit"
        yield "PV", f"{size('pv', 5)} of the data, {size('fit_pv', 5)} of the fit"
        yield "spread", f"{size('spread')}  (standard deviation of the values)"
        yield "residual", f"{size('residual_rms')}  (rms error at the points)"
    else:
        yield "rms", f"{size('fit_rms', 5)} of the fit"
        yield "PV", f"{size('fit_pv', 5)} of the fit"
    if s["slope_columns"]:
        unit = f" {value}/{length}" if value and length and value != length else ""
        yield "slopes", f"{s['slope_residual_rms']:.4g}{unit}  (rms error of the slopes)"
    if not math.isfinite(s["validation_rms"]):
        yield "validation", "unknown  (no point can be left out: lower -r)"
    elif has_values:
        yield "validation", f"{size('validation_rms')}  (rms error at a point left out)"
    else:
        yield "validation", f"{s['validation_rms']:.4g}  (rms error of a slope left out)"
    power = len(s["columns"]) - 1
    unit = f" {value} {length}" + f"^{power}" * (power > 1) if value and length else ""
    yield "integral", f"{s['integral']:.10g}{unit}"
    yield "mean", size("mean", 10)


def _coefficient_lines(s: dict[str, Any]) -> list[str]:
    shown = leading(s["coefficients"], s["terms"] is not None)
    unit = f", in {one_line(s['units']['value'])}" if s["units"]["value"] else ""
    peak = ", of modes with peak 1" * (s["scale"] == "peak")
    order = ORDER_NAMES[s["order"]] if len(s["columns"]) == 3 else "mode"
    values = [f"{c['value']: .6g}" for c in shown]
    width = max(map(len, [" value", *values]))
    lines = ["", f"coefficients: {len(shown)} of {len(s['coefficients']):,}{unit}{peak}"]
    lines += [f"{order:>6}  {'(n, l)':<9}{' value':<{width}}  standard error"]
    for c, value in zip(shown, values, strict=True):
        mode = f"({c['n']}, {c['l']})"
        error = f"{c['error']:.2g}" if math.isfinite(c["error"]) else "-"
        line = f"{c['index']:>6}  {mode:<9}{value:<{width}}  {error:<16}{c['name'] or ''}"
        lines.append(line.rstrip())
    return lines


def _outlier_lines(s: dict[str, Any]) -> list[str]:
    if not s["outliers"]:
        return []
    shown, count = s["outliers"][:_MOST_OUTLIERS], len(s["outliers"])
    some = f"the worst {len(shown)} of {count:,}; --json lists all" if count > len(shown) else count
    keys = [*s["columns"], "residual"][: None if math.isfinite(s["rms"]) else -2]
    rows = [keys, *([f"{row[key]:.6g}" for key in keys] for row in shown)]
    return ["", f"outliers: {some}", *(" ".join(f"{cell:>12}" for cell in row) for row in rows)]
