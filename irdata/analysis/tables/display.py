"""A table as a reader sees it: rounded, and without columns that say nothing."""

from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import is_numeric_dtype

from irdata.analysis.queries.cells import series_of
from irdata.analysis.queries.dimensions import label_text

_INTEGRALS = ("reference_integral", "cubature", "paper_cubature", "integral")
_HEADINGS = {
    "eval_seconds": "eval s",
    "reference_integral": "reference",
    "reference_error": "ref err",
    "squared_error": "sq err",
    "relative_error": "rel err",
    "integral_relative_error": "rel err",
    "rmse_at_paper_pair": "our rmse there",
}
# The paper timed another program on another machine, so ours beside it would read as a gain.
_NEVER_SHOWN = ("reason", "paper_eval_seconds")
_MOST_FORMULAS = 12


class Display(NamedTuple):
    title: str
    headings: list[str]
    alignments: list[str]
    rows: list[list[str]]
    notes: list[str]


def one_line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def shortened(text: str, longest: int) -> str:
    """On one line. The middle goes, since labels often differ at the end only."""
    text = one_line(text)
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"


def equation(label: str, definition: str, longest_label: int, longest_definition: int) -> str:
    formula = shortened(definition, longest_definition)
    return formula if label == definition else f"{shortened(label, longest_label)} = {formula}"


def display(frame: pd.DataFrame) -> Display:
    kind, notes, series = frame.attrs["kind"], frame.attrs["notes"], series_of(frame)
    shared = [axis for axis in series if axis != "domain" and frame[axis].nunique() == 1]
    words = ", ".join(f"{axis} {label_text(axis, frame[axis].iloc[0])}" for axis in shared)
    title = f"{frame.attrs['title']} ({words})".removesuffix(" ()")
    definitions = frame.attrs["functions"]
    formulas = [equation(f, definitions[f], 40, 80) for f in frame.function.unique()]
    if len(formulas) == 1:
        title = f"{title}: {formulas[0]}"
    elif len(formulas) <= _MOST_FORMULAS:
        notes = [f"{'; '.join(formulas)}.", *notes]
    hidden = {*shared, *_NEVER_SHOWN}
    if kind == "cubature":
        hidden |= {"m", "r"} if len(frame.groupby(["m", "r"])) == 1 else set()
    if (frame.status == "done").all():
        hidden.add("status")
    reasons = frame[frame.reason != ""].drop_duplicates(["function", "status"]).reason
    for place, reason in reasons.drop_duplicates().head(3).items():
        cell = frame.loc[place]
        notes = [*notes, f"{cell.function} on {cell.domain}, {cell.status}: {reason}."]
    columns = [name for name in frame.columns if name not in hidden]
    entries = [
        [(_label if name in series else _entry)(name, value) for value in frame[name].tolist()]
        for name in columns
    ]
    return Display(
        one_line(title),
        [_heading(name, kind) for name in columns],
        ["right" if is_numeric_dtype(frame[name]) else "left" for name in columns],
        [list(row) for row in zip(*entries, strict=True)],
        [one_line(note) for note in notes],
    )


def _label(axis: str, label: Any) -> str:
    return one_line(label_text(axis, label))


def _heading(name: str, kind: str) -> str:
    if name.startswith("paper_"):  # but for the best pair, it follows the column that it matches
        return name.replace("_", " ") if kind == "best" else "paper"
    return _HEADINGS.get(name, name)


def _entry(name: str, value: Any) -> str:
    if pd.isna(value):
        return "-"
    if name == "m":
        return label_text(name, value)
    if not isinstance(value, float):
        return one_line(str(value))
    if name.endswith("seconds"):
        return f"{value:.0f}" if value >= 10 else f"{value:.2g}"
    if name in _INTEGRALS and abs(value) >= 1e-3:
        return f"{value:.6g}"
    return f"{value:.2e}"
