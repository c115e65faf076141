"""Excel workbooks: the sheet that holds the table, and its rows."""

import dataclasses
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from typing import Any

from irdata.samples.cells import Cell
from irdata.samples.errors import SampleFileError, reading
from irdata.samples.grid import Grid
from irdata.samples.layout import is_data
from irdata.samples.options import option
from irdata.samples.parsing import parse
from irdata.samples.request import Choice, Request, is_word
from irdata.samples.rows import Chunk, Row, Stream
from irdata.samples.table import Table

_MAX_ROWS = 2**20  # Excel's own limit
_CHUNK_CELLS = 4096


def read_excel(path: Path, request: Request) -> Sequence[Table | Grid]:
    """Read the tables or matrices of a worksheet, or of each."""
    import openpyxl

    with ExitStack() as stack, reading("an xlsx workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions

        @cache
        def book(results: bool) -> Any:
            file = stack.enter_context(path.open("rb"))  # by name, openpyxl checks the suffix
            opened = openpyxl.load_workbook(file, read_only=True, data_only=results)
            return stack.enter_context(closing(opened))

        uncalculated = _asks_for_calculation(path)
        sheets = book(False).worksheets
        every = is_word(request.sheet, "all") and not any(is_word(s.title, "all") for s in sheets)
        streams = {
            title: Stream(_chunks(_rows(book, title, uncalculated)))
            for title in _titles(sheets, None if every else request.sheet)
        }
        parts: list[Table | Grid] = []
        for title in (titles := _with_numbers(streams, every)):
            try:
                found = parse(streams[title], request)
            except SampleFileError as error:
                raise SampleFileError(f"sheet {title!r}: {error}") from None
            parts += [_titled(part, title) for part in found] if len(titles) > 1 else found
        return parts


def _titled(part: Table | Grid, title: str) -> Table | Grid:
    if isinstance(part, Table):
        return dataclasses.replace(part, label=title)
    return dataclasses.replace(part, name=f"{title}:{part.name}" if part.name else title)


def _asks_for_calculation(path: Path) -> bool:
    """Libraries that cannot calculate leave that to the spreadsheet that opens the file."""
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return False
        return bool(
            re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", archive.read("xl/workbook.xml"))
        )


def _titles(sheets: list[Any], choice: Choice) -> list[str]:
    if choice is None:
        return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
    titles = [sheet.title for sheet in sheets]
    wanted = str(choice).strip().casefold()
    found = [title for title in titles if title.strip().casefold() == wanted]
    found += [title for i, title in enumerate(titles, 1) if str(i) == wanted]
    if not found:
        raise SampleFileError(
            f"it has no sheet {choice!r}; set {option('sheet')} to one of {titles} or its position"
        )
    return found[:1]


def _with_numbers(streams: dict[str, Stream], every: bool) -> list[str]:
    """The sheets with rows of numbers; there must be one only, unless every one is wanted."""
    found = [title for title, s in streams.items() if any(is_data(row[1]) for row in s.head())]
    if len(found) > 1 and not every:
        raise SampleFileError(
            f"more than one sheet holds a table; set {option('sheet')} to one of {found}, or to all"
        )
    return found or list(streams)[:1]


def _chunks(rows: Iterator[Row]) -> Iterator[Chunk]:
    chunk: list[Row] = []
    cells = 0
    for row in rows:
        chunk.append(row)
        if (cells := cells + 1 + len(row[1])) > _CHUNK_CELLS:
            yield Chunk(chunk.copy)
            chunk, cells = [], 0
    yield Chunk(chunk.copy)


def _rows(book: Callable[[bool], Any], title: str, uncalculated: bool) -> Iterator[Row]:
    def cells(results: bool) -> Iterator[tuple[int, Any]]:
        sheet = book(results)[title]
        sheet.reset_dimensions()  # some writers declare too small a range, which would drop rows
        return enumerate(sheet.iter_rows(), 1)

    @cache
    def calculated() -> set[int]:
        """The columns in which some formula has a result other than the 0 that stands for none."""
        return {
            i
            for (_, formulas), (_, results) in zip(cells(False), cells(True), strict=True)
            for i, (formula, result) in enumerate(zip(formulas, results, strict=True))
            if formula.data_type == "f" and result.value
        }

    # Results alone would show a formula that was never calculated as an empty cell.
    saved = None
    for number, row in cells(False):
        if number > _MAX_ROWS:
            raise ValueError(f"a sheet has more than {_MAX_ROWS:,} rows")
        values = [cell.value for cell in row]
        if formulas := [i for i, cell in enumerate(row) if cell.data_type == "f"]:
            saved = saved or cells(True)
            results = next(results for n, results in saved if n == number)
            for i in formulas:
                if uncalculated and results[i].value == 0 and i not in calculated():
                    values[i] = values[i] if isinstance(values[i], str) else "=..."
                elif results[i].value is not None or results[i].data_type != "n":
                    values[i] = results[i].value
        yield number, [_cell(value) for value in values]


def _cell(value: Any) -> Cell:
    if type(value) in (int, float):  # not bool
        return float(value)
    return "" if value is None else str(value)
