"""Columns of numbers from a stream of rows, be they lines of text or a worksheet's."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from irdata.samples.cells import Cell, Numbers, is_blank, is_missing, resembles_number
from irdata.samples.columns import Choices, Column, Series, choose
from irdata.samples.errors import SampleFileError
from irdata.samples.labels import label_guard
from irdata.samples.layout import HEAD_ROWS, Row, filled, find_layout, is_comment

_HEAD_CELLS = 20_000
_BLOCK_ROWS = 1024  # only one block at a time is held as Python objects
_STARTS = frozenset("0123456789+-.")  # a row that starts so is neither blank nor a comment


def take_head(rows: Iterator[Row]) -> list[Row]:
    """The first rows that are not blank; fewer of them if they are wide."""
    head: list[Row] = []
    cells = 0
    for row in rows:
        if count := filled(row[1]):
            head.append(row)
            cells += count
        if len(head) == HEAD_ROWS or (cells > _HEAD_CELLS and len(head) > 10):
            break
    return head


def read_table(
    head: Sequence[Row],
    rest: Iterator[Row],
    choices: Choices,
    decimal: str | None,
    delimiter: str | None,
) -> dict[str, Series]:
    """Read the chosen columns. With no delimiter the rows are a worksheet's, and never ragged."""
    unit = "line" if delimiter else "row"
    if guard := label_guard([cells for _, cells in head]):
        head = [(line, guard(cells)) for line, cells in head]
        rest = ((line, guard(cells)) for line, cells in rest)
    names, start = find_layout(head, choices, unit)
    sample = [row for row in head[start:] if not is_comment(row[1])]
    if not sample:
        raise SampleFileError("it has a header but no data; export it again with its rows")
    if any(names):
        if delimiter and _has_row_names(sample, len(names)):
            names = ["", *names]
        needed = filled(names)
    else:
        # A map's values may all be missing in its first rows.
        needed = max(len(names), min(len(choices), len(sample[0][1])))
        names = [""] * needed
    width = len(names)

    def regular(row: Row) -> Row:
        line, cells = row
        if delimiter and (len(cells) < needed or filled(cells) > needed):
            raise SampleFileError(
                f"line {line}: {delimiter.join(map(str, cells))[:80]!r} has {len(cells)} "
                f"field(s), but {'the header has' if any(names) else 'most lines have'} {needed}; "
                "correct the line, start it with # if it is not data, or set the option delimiter"
            )
        return line, [*cells[:width], *[""] * (width - len(cells))]

    def data(rows: Iterator[Row]) -> Iterator[Row]:
        for row in rows:
            cells = row[1]
            if len(cells) == width and str(cells[0])[:1] in _STARTS:
                yield row
            elif not (is_comment(cells) or all(map(is_blank, cells))):
                yield row if len(cells) == width else regular(row)

    shown = zip(*(cells for _, cells in data(iter(sample))), strict=True)
    columns = [Column(name, _is_numeric(cells)) for name, cells in zip(names, shown, strict=True)]
    for i, name in enumerate(names):
        # Margins and trailing delimiters make columns with neither a name nor a value.
        empty = all(is_blank(cell) for _, cells in sample for cell in cells[i : i + 1])
        if empty and not name and (any(names) or not any(c.numeric for c in columns[:i])):
            columns[i] = Column("", False)
    chosen = choose(columns, choices)

    numbers = Numbers(decimal, unit)
    parts: dict[str, list[np.ndarray]] = {role: [] for role in chosen}
    rows = data(chain(sample, rest))
    while block := list(islice(rows, _BLOCK_ROWS)):
        lines = [line for line, _ in block]
        for role, i in chosen.items():
            cells = [cells[i] for _, cells in block]
            parts[role].append(numbers.convert(cells, lines, names[i] or str(i + 1)))
    # Semicolons come from places where 1.234 is more than a thousand.
    numbers.finish(default=None if delimiter == ";" else ".")
    return {role: Series(names[i], np.concatenate(parts.pop(role))) for role, i in chosen.items()}


def _is_numeric(cells: Sequence[Cell]) -> bool:
    return any(map(resembles_number, cells)) or all(map(is_missing, cells))


def _has_row_names(sample: Sequence[Row], width: int) -> bool:
    """Whether rows start with a count that the header leaves out, as R writes them."""
    return len(sample) >= 3 and all(
        filled(cells) == width + 1 and cells[0] == str(i) for i, (_, cells) in enumerate(sample, 1)
    )
