"""Tables as text, CSV, Markdown and LaTeX. In each of them a user's label stays plain text."""

import re
import textwrap
from collections.abc import Callable, Sequence

import pandas as pd
import tabulate

from irdata.analysis.queries.spreadsheets import without_formulas
from irdata.analysis.tables.display import Display, display
from irdata.analysis.tables.latex import latex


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
    write = {"text": _text, "markdown": _markdown, "latex": latex}[style]
    return "\n\n\n".join(write(display(frame)) for frame in frames) + "\n"
