"""Rows that start with a label such as #2, which looks like a comment and is not one."""

import re
from collections.abc import Callable, Sequence

from irdata.samples.cells import Cell, is_missing, is_number, resembles_number
from irdata.samples.layout import is_comment, is_data, usual_rows

Cells = Sequence[Cell]

_ANY_LABEL = re.compile(r"\s*#\s?[\w.-]+\s*")
# Among A1 and B3, #A2 is a row that was commented out, and #2 is not.
_NUMBER_LABEL = re.compile(r"\s*#\s?\d[\w.-]*\s*")


def label_guard(head: Sequence[Cells]) -> Callable[[Cells], Cells] | None:
    """A function that keeps labelled rows from passing for comments, if the head shows labels."""
    marked = [c for c in head if _starts_with(_ANY_LABEL, c) and is_comment(c)]
    body = usual_rows([*head, *map(_renamed, marked)])
    width = len(body[0]) if body else 0
    others = [c[0] for c in head if len(c) == width and is_data(c) and not is_missing(c[0])]
    if not body or 2 * sum(map(is_number, others)) > len(others):
        return None
    if sum(len(c) == width for c in marked) > len(others):
        label = _ANY_LABEL
    elif others and not any(map(resembles_number, others)):
        label = _NUMBER_LABEL
    else:
        return None
    return lambda c: _renamed(c) if len(c) == width and _starts_with(label, c) else c


def _starts_with(label: re.Pattern[str], cells: Cells) -> bool:
    """Whether a row is such a label and then a point."""
    return (
        len(cells) > 2
        and "#" in str(cells[0])
        and bool(label.fullmatch(str(cells[0])))
        and sum(map(is_number, cells[1:])) >= 2
    )


def _renamed(cells: Cells) -> Cells:
    return [f"label {cells[0]}", *cells[1:]]
