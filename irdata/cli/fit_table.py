"""What `irdata fit` gives of many maps: a row for each, as text, JSON or CSV."""

import collections
import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from tabulate import tabulate

from irdata.analysis.tables.coefficients import coefficient_rows, leading
from irdata.cli import fit_summary
from irdata.cli.fit_domain import Request, as_option
from irdata.cli.fit_summary import as_lines, domain_text, one_line, warn
from irdata.samples.units import with_unit
from irdata.stores.map_fit import FIGURES, MapFit

if TYPE_CHECKING:
    import pandas as pd

_MOST_TEXTS = 10
_MOST_LABELS = 3
_IN_A_TABLE = 45  # every mode up to degree 8, in ANSI or Noll order


def summarise(one: MapFit, request: Request, order: str, scale: str) -> dict[str, Any]:
    about = {"label": one.label, "file": one.file, "status": _status(one), "reason": one.reason}
    if one.fit is None:
        return about | {"notes": list(one.notes), "warnings": list(one.warnings)}
    return about | fit_summary.summarise(one, request, order, scale)


def _status(one: MapFit) -> str:
    return "failed" if one.fit is None else "done"


def _grouped(maps: Sequence[MapFit], texts_of: Callable[[MapFit], Iterable[str]]) -> list[str]:
    """Each text once, after the maps that have it; the most common first."""
    labels = collections.defaultdict(list)
    for one in maps:
        for text in dict.fromkeys(texts_of(one)):
            labels[text].append(one.label)
    lines = []
    for text, own in sorted(labels.items(), key=lambda item: -len(item[1]))[:_MOST_TEXTS]:
        more = f" and {len(own) - _MOST_LABELS:,} more" * (len(own) > _MOST_LABELS)
        who = "every map" if len(own) == len(maps) > 1 else ", ".join(own[:_MOST_LABELS]) + more
        lines.append(one_line(text if text.partition(": ")[0].endswith(who) else f"{who}: {text}"))
    if len(labels) > _MOST_TEXTS:
        lines.append(f"{len(labels) - _MOST_TEXTS:,} more, which --json and --table list")
    return lines


def tell_doubts(maps: Sequence[MapFit]) -> None:
    for line in _grouped(maps, lambda one: one.warnings):
        warn(line)
    for line in _grouped(maps, lambda one: [one.reason] * (one.fit is None)):
        warn(line, "failed")


def notes_on_lot(maps: Sequence[MapFit]) -> list[str]:
    """What keeps the coefficients from being alike in meaning."""
    fits, notes = [one.fit for one in maps if one.fit is not None], []
    if len(domains := {p.domain for p in fits}) > 1:
        notes.append(
            f"the maps lie on different sites, and so on {len(domains):,} domains; "
            "give --domain with its sizes to compare their coefficients"
        )
    if len(degrees := {p.r for p in fits}) > 1:
        notes.append(
            f"the degrees run from {min(degrees)} to {max(degrees)}, and a mode past a map's own "
            "counts as 0; give -r or --terms to fit the same modes to all"
        )
    return notes


def as_text(
    maps: Sequence[MapFit], notes: list[str], request: Request, order: str, scale: str
) -> str:
    fits = [one.fit for one in maps if one.fit is not None]
    facts = [("maps", f"{len(fits):,} fitted, {len(maps) - len(fits):,} failed")]
    if len({p.domain for p in fits}) == 1:
        domain = fits[0].domain
        facts.append(("domain", domain_text(as_option(domain), request.estimated(domain))))
    if len(units := {p.units for p in fits}) == 1:
        pairs = zip(("lengths", "values"), next(iter(units)), strict=True)
        if known := [f"{what} in {one_line(unit)}" for what, unit in pairs if unit]:
            facts.append(("units", ", ".join(known)))
    if removed := next((one.removed for one in maps if one.removed), ()):
        facts.append(("removed", ", ".join(removed)))
    facts += [("note", note) for note in [*_grouped(maps, lambda one: one.notes), *notes]]
    rows = [_text_row(one, len(units) > 1, order, scale) for one in maps]
    heads = list(dict.fromkeys(head for row in sorted(rows, key=len)[::-1] for head in row))
    table = tabulate(
        [[row.get(head, "-") for head in heads] for row in rows],
        heads,
        "plain",
        disable_numparse=True,
        colalign=["left"] + ["right"] * (len(heads) - 1),
    )
    return "\n".join([*as_lines(facts), "", table])


def _text_row(one: MapFit, with_units: bool, order: str, scale: str) -> dict[str, str]:
    row, p, figures = {"map": one_line(one.label)}, one.fit, one.figures
    if p is None:
        return row | {"points": "failed"}
    row |= {"unit": one_line(p.units[1] or "-")} if with_units else {}
    row |= {"points": f"{figures['n_points']:,}"}
    row |= {} if one.outliers is None else {"outliers": f"{figures['n_outliers']:,}"}
    row |= {"r": str(p.r), "mean": f"{figures['mean']:.6g}"}
    heads = {"rms": "rms", "pv": "PV", "residual_rms": "residual", "validation_rms": "validation"}
    if not math.isfinite(figures["rms"]):
        heads = {"fit_rms": "fit rms", "fit_pv": "fit PV", "slope_residual_rms": "slope residual"}
    row |= {head: f"{figures[name]:.4g}".replace("nan", "-") for name, head in heads.items()}
    for c in coefficient_rows(p, one.errors, order, scale):
        if c.name and c.n > 0 and (c.n == 1 or c.l == 0) and c.n <= 2:  # the tilts and defocus
            row[c.name] = f"{c.value:.4g}"
    return row


def as_frame(maps: Sequence[MapFit], order: str, scale: str) -> "pd.DataFrame":
    """Every figure, and the leading coefficients with their standard errors."""
    import pandas as pd

    fits = [one.fit for one in maps if one.fit is not None]
    units = {p.units[1] for p in fits}
    unit = units.pop() if len(units) == 1 else None
    rows, values, errors = [], [], []
    for one in maps:
        p = one.fit
        row: dict[str, Any] = {"map": one.label, "file": one.file, "status": _status(one)}
        every = [] if p is None else coefficient_rows(p, one.errors, order, scale)
        listed = leading(every, p is not None and p.terms is not None, _IN_A_TABLE)
        values.append({c.index: c.value for c in listed})
        errors.append({c.index: c.error for c in listed})
        if p is not None:
            row |= {"length_unit": p.units[0], "value_unit": p.units[1], "m": p.m, "r": p.r}
            row |= {
                with_unit(name, unit) if figure.in_value_unit else name: one.figures[name]
                for name, figure in FIGURES.items()
            }
        rows.append(row)
    frame, value, error = pd.DataFrame(rows, dtype=object), *map(pd.DataFrame, (values, errors))
    value = value.fillna(0).where(frame["status"] == "done")
    peak = " peak" * (scale == "peak")
    columns: dict[str, Any] = {}
    for index in sorted(value):
        columns[with_unit(f"{order} {index}{peak}", unit)] = value[index]
        columns[with_unit(f"{order} {index} error", unit)] = error[index]
    columns |= {
        "domain": [one.fit and as_option(one.fit.domain) for one in maps],
        "removed": [", ".join(one.removed) for one in maps],
        "notes": [" | ".join(one.notes) for one in maps],
        "warnings": [" | ".join(one.warnings) for one in maps],
        "reason": [one.reason for one in maps],
    }
    return pd.concat([frame, pd.DataFrame(columns)], axis=1)
