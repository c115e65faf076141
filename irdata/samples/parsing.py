"""Tables or matrices from a stream of rows."""

import re
import sys
from collections.abc import Sequence
from itertools import pairwise, repeat

import numpy as np

from irdata.samples.body import Body
from irdata.samples.cells import Cell, Numbers, is_blank, is_missing, is_number, resembles_number
from irdata.samples.columns import Column, choose
from irdata.samples.errors import SampleFileError, check_size
from irdata.samples.grid import Grid
from irdata.samples.labels import label_guard
from irdata.samples.layout import (
    Layout,
    find_layout,
    first_table,
    is_comment,
    is_data,
    is_header,
    is_rule,
    text_rows,
    texts,
    units_in,
)
from irdata.samples.matrix_rows import is_matrix, read_matrices
from irdata.samples.names import is_named, is_summary
from irdata.samples.request import Request
from irdata.samples.rows import Row, Stream, filled, padded
from irdata.samples.table import HEADER, Gap, Series, Table, Text
from irdata.samples.units import is_unit

_MOST_HEADERS = 1000  # that differ from the one before


def parse(stream: Stream, request: Request) -> Sequence[Table | Grid]:
    """A table for each header that differs from the one before, or else the matrices."""
    numbers = Numbers(request.decimal, stream.unit, request.missing_words)
    found: Sequence[Table | Grid]
    if is_matrix(head := stream.head(), request):
        found = read_matrices(stream, head, request, numbers)
    else:
        found = _tables(stream, request, numbers)
    # Semicolons come from places where 1.234 is more than a thousand.
    numbers.finish(default=None if stream.delimiter == ";" else ".")
    return found


def _tables(stream: Stream, request: Request, numbers: Numbers) -> list[Table]:
    tables: list[Table] = []
    above: Text | None = ()
    for _ in range(_MOST_HEADERS):
        table, above = _table(stream, request, numbers, above or ())
        tables += [table] if table else []
        if above is None and not tables:
            raise SampleFileError("it has a header but no data; export it again with its rows")
        if above is None:
            return tables
        check_size(points=sum(table.size for table in tables))
    raise SampleFileError(f"its header changes over {_MOST_HEADERS:,} times; split the file")


def _table(
    stream: Stream, request: Request, numbers: Numbers, above: Text
) -> tuple[Table | None, Text | None]:
    """The next table; and the text above the one after it, if there is one."""
    head = first_table(stream.head(), request)
    guard = label_guard([cells for _, cells in head])
    head = [(line, guard(cells)) for line, cells in head] if guard else head
    layout = find_layout(head, request, stream.unit)
    rows = [cells for _, cells in head]
    below = [cells for cells in rows[layout.start :] if not is_comment(cells)]
    if not below:
        return None, None
    names, units = _heading(layout, rows, below, request, stream.delimiter)
    sample = _sample(below, len(names), request)
    columns = _columns(names, sample)
    roles = choose(columns, request)
    if stream.lines:
        check_size(points=(stream.lines - head[layout.start][0]) * len(roles.values))
    body = Body(columns, units, roles, request, sample, stream.delimiter)
    unused = [i for i in range(len(names)) if i not in roles.numbers]
    parts: dict[int, list[np.ndarray]] = {i: [] for i in roles.numbers}
    entries: dict[int, list[np.ndarray]] = {i: [] for i in (unused if request.carry else roles.ids)}

    def keep(points: Sequence[Row]) -> None:
        for i, part in parts.items():
            places = zip((line for line, _ in points), repeat(names[i] or str(i + 1)))
            part.append(numbers.convert([cells[i] for _, cells in points], places))
        for i, column in entries.items():
            shown = texts([cells[i] for _, cells in points])
            column.append(np.array(list(map(sys.intern, shown)), object))

    start = head[layout.start][0]
    for chunk in stream.chunks:
        at_once = None if entries or body.waiting else chunk.numbers(numbers.mark)
        if at_once is not None and at_once.shape[1] == len(names):
            body.count += len(at_once)
            for i, part in parts.items():
                part.append(at_once[:, i].copy())
        else:
            fresh = [row for row in chunk.rows() if row[0] >= start]
            keep(body.points([(n, guard(cells)) for n, cells in fresh] if guard else fresh))
        check_size(points=body.count * max(1, len(roles.values)))
        if body.next_table:
            stream.put_back(body.next_table)
            break
    keep(body.last_points())

    ending = next((gap.above for gap in body.gaps if gap.row == body.count), ())
    titles = rows[: layout.start if layout.header is None else layout.header]
    if (lost := sum(is_data(cells) and is_number(cells[0]) for cells in titles)) > 2:
        roles.warnings.append(f"{lost:,} rows of numbers above {stream.unit} {start} were left out")
    under = rows[len(titles) + 1 : layout.start]
    if not units and any(is_unit(cell) for cells in under for cell in texts(cells)):
        roles.warnings.append(
            "the units under the header do not line up with it, and were not used"
        )
    above += text_rows(
        [*titles, *(c for c in under if not (is_rule(c) or units_in(c, len(names))))]
    )
    for said, more in zip((roles.notes, roles.warnings), body.remarks(), strict=True):
        said += more
    units = units or [""] * len(names)
    table = Table(
        roles,
        {i: Series(names[i], np.concatenate(parts.pop(i)), units[i]) for i in roles.numbers},
        {i: Series(names[i], np.concatenate(column)) for i, column in entries.items()},
        [Gap(0, HEADER, above), *(gap for gap in body.gaps if 0 < gap.row < body.count)],
    )
    if request.carry:
        table.others = {i: _typed(series, numbers) for i, series in table.others.items()}
    return table if body.count else None, ending if body.next_table else None


def _heading(
    layout: Layout,
    rows: Sequence[Sequence[Cell]],
    below: Sequence[Sequence[Cell]],
    request: Request,
    delimiter: str | None,
) -> tuple[list[str], list[str]]:
    """The name of each column, and its unit if there is a row of units."""
    names = layout.names
    if not any(names):
        # A map's values may all be missing in its first rows.
        needed = 2 + (not request.sites) + (request.weight is not None)
        return [""] * max(len(names), min(needed, len(below[0]))), []
    under = rows[layout.header + 1 : layout.start] if layout.header is not None else []
    units = next(filter(None, (units_in(cells, len(names)) for cells in under)), [])
    measured = [i for i, name in enumerate(names) if not is_named(name, "index")]
    for cells in under if delimiter == " " and not units else ():
        # Between spaces, the blank under 'Site' does not show.
        if stated := dict(zip(measured, units_in(cells, len(measured)), strict=False)):
            units = [stated.get(i, "") for i in range(len(names))]
    if delimiter and _has_row_names(below, len(names)):
        return ["", *names], units and ["", *units]
    return names, units


def _has_row_names(rows: Sequence[Sequence[Cell]], width: int) -> bool:
    """Whether rows start with a count that the header leaves out, as R writes them."""
    return len(rows) >= 3 and all(
        filled(cells) == width + 1 and cells[0] == str(i) for i, cells in enumerate(rows, 1)
    )


def _sample(below: Sequence[Sequence[Cell]], width: int, request: Request) -> list[Sequence[Cell]]:
    """Rows that show what the columns hold: the likely points down to the next header."""
    rows: list[Sequence[Cell]] = []
    for cells in below:
        if is_data(cells):
            rows.append(cells)
        elif rows and is_header(texts(cells), request):
            break
    kinds = {a[0] for a, b in pairwise(rows) if a[0] == b[0]}
    whole = [c for c in rows if len(c) >= width and (c[0] in kinds or not is_summary(c[0]))]
    return [padded(cells, width) for cells in whole or rows or below]


def _columns(names: list[str], sample: Sequence[Sequence[Cell]]) -> list[Column]:
    columns: list[Column] = []
    for name, cells in zip(names, zip(*sample, strict=True), strict=True):
        shown = [cell for cell in cells if not is_missing(cell)]
        numeric = 10 * sum(map(resembles_number, shown)) >= len(shown)
        # Margins and trailing delimiters make columns with neither a name nor a value.
        empty = not name and all(map(is_blank, cells))
        if empty and (any(names) or not any(column.numeric for column in columns)):
            columns.append(Column("", False))
            continue
        different = set(texts(shown))
        whole = not any(is_number(text) and re.search(r"[.,]\d*[1-9]", text) for text in different)
        few = 0 < len(different) <= len(cells) / 2 and not (name and is_named(name, "index"))
        counts = len(cells) > 5 and texts(cells) in (
            [str(k + first) for k in range(len(cells))] for first in (0, 1)
        )
        aside = any(names) and (counts or (not name and 2 * len(shown) < len(cells)))
        columns.append(Column(name, numeric, (few and whole) or is_named(name, "id"), aside))
    return columns


def _typed(series: Series, numbers: Numbers) -> Series:
    """A carried column as numbers, unless that would change an entry such as 007."""
    cells = series.data.tolist()
    if all(re.fullmatch(r"-?[1-9]\d{0,17}|0", cell, re.ASCII) for cell in cells):
        return series._replace(data=np.array(cells, np.int64))
    mark = numbers.mark or "."
    number = rf"|(?i:nan)|[-+]?(?!0\d|\d{{16}})(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][-+]\d\d?)?"
    is_label = is_named(series.name, "id") or is_named(series.name, "index")
    if not is_label and any(cells) and all(re.fullmatch(number, cell) for cell in cells):
        return series._replace(data=np.array([float(c.replace(",", ".") or "nan") for c in cells]))
    return series._replace(data=np.array(cells, np.dtypes.StringDType()))
