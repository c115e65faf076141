"""Tables as text, CSV, Markdown and LaTeX. In each of them a user's label stays plain text."""

import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd
import tabulate

from irdata.analysis.queries.pairs import m_text
from irdata.analysis.queries.spreadsheets import without_formulas

_WORDS = ("domain", "function", "space", "status")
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
_LATEX = str.maketrans(
    tabulate.LATEX_ESCAPE_RULES
    # After the \\ that ends a row, [ and * would be read as its arguments.
    | {"|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}"}
)


class Display(NamedTuple):
    """A table as a reader sees it: rounded, and without columns that say nothing."""

    title: str
    headings: list[str]
    alignments: list[str]
    rows: list[list[str]]
    notes: list[str]


def one_line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def display(frame: pd.DataFrame) -> Display:
    kind, notes = frame.attrs["kind"], frame.attrs["notes"]
    shared = [axis for axis in ("function", "space", "seed") if frame[axis].nunique() == 1]
    title = f"{frame.attrs['title']} ({', '.join(f'{a} {frame[a].iloc[0]}' for a in shared)})"
    hidden = {*shared, "reason"}
    if kind == "cubature":
        hidden |= {"m", "r"} if len(frame.groupby(["m", "r"])) == 1 else set()
    if (frame.status == "done").all():
        hidden.add("status")
    reasons = frame.reason[frame.reason != ""]
    for place, reason in reasons.drop_duplicates().head(3).items():
        cell = frame.loc[place]
        notes = [*notes, f"{cell.function} on {cell.domain}, {cell.status}: {reason}."]
    columns = [name for name in frame.columns if name not in hidden]
    return Display(
        one_line(title.removesuffix(" ()")),
        [_heading(name, kind) for name in columns],
        ["left" if name in _WORDS else "right" for name in columns],
        [
            [_entry(name, value) for name, value in zip(columns, row, strict=True)]
            for row in frame[columns].itertuples(index=False)
        ],
        [one_line(note) for note in notes],
    )


def _heading(name: str, kind: str) -> str:
    if name.startswith("paper_"):  # but for the best pair, it follows the column that it matches
        return name.replace("_", " ") if kind == "best" else "paper"
    return _HEADINGS.get(name, name)


def _entry(name: str, value: Any) -> str:
    if pd.isna(value):
        return "-"
    if name == "m":
        return m_text(value)
    if not isinstance(value, float):
        return one_line(str(value))
    if name.endswith("seconds"):
        return f"{value:.0f}" if value >= 10 else f"{value:.2g}"
    if name in _INTEGRALS and abs(value) >= 1e-3:
        return f"{value:.6g}"
    return f"{value:.2e}"


def _grid(shown: Display, style: str, escape: Callable[[str], str] = str) -> str:
    return tabulate.tabulate(
        [[escape(entry) for entry in row] for row in shown.rows],
        [escape(heading) for heading in shown.headings],
        style,
        disable_numparse=True,
        colalign=shown.alignments,
    )


def _text(shown: Display) -> str:
    notes = [textwrap.fill(note, 100, subsequent_indent="  ") for note in shown.notes]
    return "\n".join([shown.title, "", _grid(shown, "simple"), *([""] if notes else []), *notes])


def _escape_markdown(text: str) -> str:
    # An underscore inside a word is no emphasis. GitHub makes links of http://, www. and @.
    return re.sub(
        r"[\\`*\[\]<>|&~#$@]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)|(?<=www)\.", r"\\\g<0>", text
    )


def _markdown(shown: Display) -> str:
    title, notes = _escape_markdown(shown.title), _escape_markdown(" ".join(shown.notes))
    return f"### {title}\n\n{_grid(shown, 'pipe', _escape_markdown)}\n\n{notes}".rstrip()


def _escape_latex(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", text.translate(_LATEX))


def _latex(shown: Display) -> str:
    lines = [
        r"\begin{table}[ht]",
        r"\centering\scriptsize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{_escape_latex(shown.title)}}}",
        _grid(shown, "latex_raw", _escape_latex),
        *([rf"\par\smallskip {_escape_latex(' '.join(shown.notes))}"] if shown.notes else []),
        r"\end{table}",
    ]
    return "\n".join(lines)


def _csv(frames: Sequence[pd.DataFrame]) -> str:
    """One table for all kinds, which the first column tells apart."""
    joined = pd.concat([frame.assign(table=frame.attrs["kind"]) for frame in frames])
    last = ["status", "reason"]
    joined = joined[["table", *joined.columns.drop(["table", *last]), *last]]
    joined = joined.astype({name: "Int64" for name in ("M", "R") if name in joined})
    return without_formulas(joined).to_csv(index=False, lineterminator="\n")


def formatted(frames: Sequence[pd.DataFrame], style: str) -> str:
    if style == "csv":
        return _csv(frames)
    write = {"text": _text, "markdown": _markdown, "latex": _latex}[style]
    return "\n\n\n".join(write(display(frame)) for frame in frames) + "\n"
