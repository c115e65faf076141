"""Where a table's header is and where its data start, judged from its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from irdata.samples.cells import Cell, is_blank, is_missing, is_number, resembles_number
from irdata.samples.errors import SampleFileError
from irdata.samples.names import (
    is_named,
    is_summary,
    matches,
    named,
    numbered_coordinates,
    qualified_pairs,
)
from irdata.samples.options import option
from irdata.samples.request import Request
from irdata.samples.rows import HEAD_ROWS, Row, filled
from irdata.samples.table import Text
from irdata.samples.units import is_unit

# A spreadsheet's #N/A or #DIV/0! in the first column is data.
_COMMENT = re.compile(r"\s*(?:#(?!(?i:n/?a|nv)\s*$|[A-Z/0]+[!?]\s*$)|%|!|//|```)[#%!/\s]*")


class Layout(NamedTuple):
    """The column names (all empty without a header), and the index of the first data row."""

    names: list[str]
    start: int
    header: int | None = None  # the index of its row


def is_comment(cells: Sequence[Cell]) -> bool:
    """Whether a row is commented out."""
    return bool(cells) and isinstance(cells[0], str) and bool(_COMMENT.match(cells[0]))


def is_data(cells: Sequence[Cell]) -> bool:
    """Whether a row has enough numbers to be a point."""
    return not is_comment(cells) and sum(map(is_number, cells)) >= 2


def is_rule(cells: Sequence[Cell]) -> bool:
    """Whether a row is a line drawn with dashes or the like."""
    return all(re.fullmatch(r"(?:[-=_*+:][-=_*+: ]*)?", str(cell).strip()) for cell in cells)


def texts(cells: Sequence[Cell]) -> list[str]:
    """The cells as they show."""
    return [cell.strip() if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]


def text_rows(rows: Sequence[Sequence[Cell]]) -> Text:
    """The cells that show something, row by row."""
    return tuple(tuple(text for text in texts(cells) if text) for cells in rows)


def uncommented(text: str) -> str:
    """A cell without the mark that starts a comment."""
    return text[match.end() :] if (match := _COMMENT.match(text)) else text


def units_in(cells: Sequence[Cell], width: int) -> list[str]:
    """The unit of each column, if this row under the header states units."""
    shown = texts(cells)
    if is_comment(cells):
        bare = uncommented(shown[0])
        shown = shown[1:] if not bare and len(shown) > width else [bare, *shown[1:]]
    # With blanks between spaces, it is not known which unit is whose.
    if not any(map(is_unit, shown)) or len(shown) < width or filled(shown) > width:
        return []
    return ["" if is_missing(text) else text for text in shown[:width]]


def usual_rows(rows: Sequence[Sequence[Cell]]) -> list[Sequence[Cell]]:
    """The rows of data that have the most common length."""
    data = [cells for cells in rows if is_data(cells)]
    lengths = Counter(map(len, data))
    width = max(lengths, key=lambda n: (lengths[n], n), default=0)
    return [cells for cells in data if len(cells) == width]


def first_table(head: list[Row], request: Request) -> list[Row]:
    """The head without the tables below the first, which may have other columns."""
    points = None  # under the last header
    for index, (_, cells) in enumerate(head):
        if is_data(cells):
            points = points if points is None else points + 1
        elif not is_comment(cells) and is_header(texts(cells), request):
            if points and points > 2:
                return head[:index]
            points = 0 if filled(cells) > 2 else None
    return head


def find_layout(head: Sequence[Row], request: Request, unit: str) -> Layout:
    """Tell titles, comments, the header and units from the data. `head` has no blank rows."""
    rows = [cells for _, cells in head]
    body = usual_rows(rows)
    width = len(body[0]) if body else 0
    used = max(map(filled, body), default=0)
    numeric = [
        i
        for i, column in enumerate(zip(*body, strict=True))
        if 2 * sum(is_number(cell) or is_missing(cell) for cell in column) > len(column)
    ]

    def clean(cells: Sequence[Cell]) -> bool:
        return all(is_number(cells[i]) or is_missing(cells[i]) for i in numeric if i < len(cells))

    def damaged(cells: Sequence[Cell]) -> bool:
        """Whether a row next to the data may be data too, and so must not pass for a title."""
        if is_comment(cells) or len(cells) < 2:
            return False
        count = sum(map(resembles_number, cells))
        return clean(cells) or is_number(cells[0]) or (len(cells) == width and count >= 2)

    def fits(names: Sequence[str]) -> bool:
        return len(names) >= used and filled(names) <= width

    whole = (i for i, c in enumerate(rows) if len(c) >= used and is_data(c) and clean(c))
    first = next(whole, len(rows))
    for i, cells in enumerate(rows):
        # Statistics and settings above the header may pass for points with gaps in them.
        if is_data(cells) or is_comment(cells):
            complete = len(cells) >= used and all(is_number(cells[k]) for k in numeric if k < used)
            if complete and not (is_comment(cells) or is_summary(cells[0])):
                break
        elif i > first and fits(texts(cells)) and is_header(texts(cells), request):
            first = next((k for k in whole if k > i), len(rows))
            break
    above = [(i, names) for i in reversed(range(first)) for names in readings(rows[i])]
    known = [(i, names) for i, names in above if is_header(names, request)]
    # A header that does not fit is still taken, so that the mismatch is reported.
    known = [(i, names) for i, names in known if fits(names)] or [
        (i, names) for i, names in known if not is_comment(rows[i]) or _y_leads(names)
    ]
    if known:
        index, names = min(known, key=lambda item: is_comment(rows[item[0]]))
        start = index + 1
        while start < first and _is_label(rows[start]):
            start += 1
        return Layout(names, start, index)
    if first == len(rows):
        raise SampleFileError(
            f"no {unit} among the first {HEAD_ROWS} has two or more numbers; give a table with "
            f"columns x, y and value, or set {option('delimiter', 'encoding')} if it is one"
        )

    if _is_numbered(rows[first], body[1:]):
        if not is_blank(rows[first][0]):
            raise SampleFileError(
                f"{unit} {head[first][0]}: 0, 1, 2 may be a header or a point; replace it "
                "with column names, or put column names above it"
            )
        names = ["x", "y", "value"] if width <= 4 else [f"column {i + 2}" for i in range(width)]
        return Layout(["", *names][:width], first + 1)
    start = first
    for index in reversed(range(first)):
        if damaged(rows[index]):
            start = index
        elif not is_comment(rows[index]):
            break
    for index, names in above:
        labels = [name for name in names if name]
        header = not is_comment(rows[index]) and not all(map(is_unit, labels))
        complete = len(labels) >= max(2, used - 1) and filled(names) >= used
        if index < start and header and complete and fits(names):
            return Layout(names, start, index)
    return Layout([""] * used, start)


def readings(cells: Sequence[Cell]) -> list[list[str]]:
    """The lists of names that a row may stand for."""
    names = texts(cells)
    found = [names]
    if is_comment(cells):
        bare = uncommented(names[0])
        found = [[bare, *names[1:]]] if bare else [names[1:], names]
    elif len(names) == 1 or not any(name.endswith((",", ";")) or is_unit(name) for name in names):
        return found
    # Comments often have another delimiter than the data, and spaces cut 'x (mm)' in two.
    text = re.sub(r"^\w+:\s", "", " ".join(found[0]).strip())
    words: list[str] = []
    for word in re.findall(r"\([^()]*\)|\[[^\[\]]*\]|[^\s,;]+", text):
        if words and is_unit(word):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return [*found, [name.strip() for name in re.split("[,;]", text)], words]


def is_header(names: Sequence[str], request: Request) -> bool:
    """Whether names include those of coordinates, or one that the user chose."""
    names = [name for name in names if name]
    words = [name for name in names if not is_number(name)]
    if any(matches(words, choice) for choice in request.column_names if not is_number(choice)):
        return True
    if named(words, "x") and (named(words, "y") or (len(names) == 1 and request.sites)):
        return True
    polar = named(words, "radius") and named(words, "angle")
    # Numbers among such names make them settings, as in 'Radius, 150, Angle, 0'.
    return words == names and bool(polar or numbered_coordinates(words) or qualified_pairs(words))


def _y_leads(names: Sequence[str]) -> bool:
    """Whether y is named before x, so that reading by position would swap them."""
    return next((role for name in names for role in "xy" if is_named(name, role)), "x") == "y"


def _is_label(cells: Sequence[Cell]) -> bool:
    """Whether a row under the header is a comment, units or a rule."""
    return (
        is_comment(cells)
        or is_rule(cells)
        or not (any(map(resembles_number, cells)) or all(map(is_missing, cells)))
    )


def _is_numbered(cells: Sequence[Cell], below: Sequence[Sequence[Cell]]) -> bool:
    """Whether a row looks like the header 0, 1, 2 that pandas gives to unnamed columns."""
    names = readings(cells)[0]
    count = [f"{i}" for i in range(len(names))]
    if len(names) >= 3 and names == ["", *count[:-1]]:
        return all(readings(row)[0][0].isdigit() for row in below)
    fractions = (
        any(re.search(r"[.,]\d*[1-9]", str(cell)) for cell in column)
        for column in zip(*below, strict=True)
    )
    return len(below) >= 10 and names == count and all(fractions)
