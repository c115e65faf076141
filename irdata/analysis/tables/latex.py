"""Tables as floats that pdfLaTeX sets with no package, whatever their labels and length."""

import re
import unicodedata
from collections.abc import Iterator

import tabulate

from irdata.analysis.tables.display import Display, shortened

_ESCAPES = tabulate.LATEX_ESCAPE_RULES | {
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\ they would be read as its arguments
    "…": r"\dots{}",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "°": r"\ensuremath{^\circ}",
    "×": r"\ensuremath{\times}",
    "±": r"\ensuremath{\pm}",
    "−": r"\ensuremath{-}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "λ": r"\ensuremath{\lambda}",
    "Λ": r"\ensuremath{\Lambda}",
    "²": r"\ensuremath{^2}",
    "³": r"\ensuremath{^3}",
    "µ": r"\ensuremath{\mu}",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0307\u0308\u030a\u030c\u0327", "`'^~=.\"rvc", strict=True)
)
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"  # those with a command of their name

# In characters. Entries wider than the first wrap, and those longer than the second are cut.
_WIDEST, _LONGEST = 20, 200
_LINES = 48  # of a float, which cannot break across pages


def latex(shown: Display) -> str:
    columns = "".join(
        "p{2.6cm}" if max(map(len, entries)) > _WIDEST and side == "left" else side[0]
        for side, *entries in zip(shown.alignments, shown.headings, *shown.rows, strict=True)
    )
    pages, floats = list(_pages(shown.rows)), []
    for number, rows in enumerate(pages, 1):
        title = shown.title + f", part {number} of {len(pages)}" * (len(pages) > 1)
        notes = " ".join(shortened(note, 6 * _LONGEST) for note in shown.notes)
        lines = [
            r"\begin{table}[!htbp]",
            r"\centering\scriptsize\setlength{\tabcolsep}{3pt}",
            rf"\caption{{{_escaped(title)}}}",
            # A table that is wider than the text takes from both margins.
            rf"\makebox[\linewidth]{{\begin{{tabular}}{{{columns}}}",
            *(r"\hline", _row(shown.headings), r"\hline", *map(_row, rows), r"\hline"),
            r"\end{tabular}}",
            *([rf"\par\smallskip {_escaped(notes)}"] if notes and number == len(pages) else []),
            r"\end{table}",
        ]
        floats.append("\n".join(lines))
    return "\n\\clearpage\n".join(floats)  # LaTeX can hold back only a few floats


def _pages(rows: list[list[str]]) -> Iterator[list[list[str]]]:
    page: list[list[str]] = []
    used = 0
    for row in rows:
        longest = min(max(map(len, row)), _LONGEST)
        lines = 1 if longest <= _WIDEST else 1 + longest // 14
        if used + lines > _LINES:
            yield page
            page, used = [], 0
        page.append(row)
        used += lines
    yield page


def _row(entries: list[str]) -> str:
    return " " + " & ".join(_escaped(shortened(entry, _LONGEST)) for entry in entries) + r" \\"


def _escaped(text: str) -> str:
    """A word too wide for its column may break anywhere."""
    words = (
        (r"\hspace{0pt plus 1pt}" if len(word) > _WIDEST else "").join(map(_letter, word))
        for word in unicodedata.normalize("NFC", text).split(" ")
    )
    return re.sub(r"-(?=-)|'(?=')", r"\g<0>{}", " ".join(words))  # no ligatures


def _letter(letter: str) -> str:
    if letter in _ESCAPES or letter.isascii():
        return str(_ESCAPES.get(letter, letter))
    if letter in _GREEK:
        name = unicodedata.name(letter).split()[-1]
        return rf"\ensuremath{{\{name.title() if letter.isupper() else name.lower()}}}"
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(letter):04X}{{]}}"  # pdfLaTeX stops at a letter that its fonts lack
