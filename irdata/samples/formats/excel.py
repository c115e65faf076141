"""Excel workbooks: the sheet that holds the table, and its rows."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from typing import Any

from irdata.samples.cells import Cell
from irdata.samples.columns import Choice, Choices, Series
from irdata.samples.errors import SampleFileError, reading
from irdata.samples.layout import Row, filled, is_data
from irdata.samples.table import read_table, take_head

_MAX_ROWS = 2**20  # Excel's own limit


def read_excel(
    path: Path, choices: Choices, sheet: Choice, decimal: str | None
) -> dict[str, Series]:
    """Read the chosen columns of a worksheet."""
    import openpyxl

    with ExitStack() as stack, reading("an xlsx workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions

        @cache
        def book(results: bool) -> Any:
            file = stack.enter_context(path.open("rb"))  # by name, openpyxl checks the suffix
            opened = openpyxl.load_workbook(file, read_only=True, data_only=results)
            return stack.enter_context(closing(opened))

        tables = {}
        for title in _titles(book(False).worksheets, sheet):
            rows = _rows(book, title)
            tables[title] = take_head(rows), rows
        title = _table_title({title: head for title, (head, _) in tables.items()})
        head, rows = tables[title]
        # A worksheet's rows end at their last cell; a table's are all as long.
        width = max((filled(cells) for _, cells in head), default=0)
        head = [(number, [*cells, *[""] * width][:width]) for number, cells in head]
        try:
            return read_table(head, rows, choices, decimal, delimiter=None)
        except SampleFileError as error:
            raise SampleFileError(f"sheet {title!r}: {error}") from None


def _titles(sheets: list[Any], choice: Choice) -> list[str]:
    if choice is None:
        return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
    titles = [sheet.title for sheet in sheets]
    wanted = str(choice).strip().casefold()
    found = [title for title in titles if title.strip().casefold() == wanted]
    found += [title for i, title in enumerate(titles, 1) if str(i) == wanted]
    if not found:
        raise SampleFileError(
            f"it has no sheet {choice!r}; set the option sheet to one of {titles} or its position"
        )
    return found[:1]


def _table_title(heads: dict[str, list[Row]]) -> str:
    """The only sheet with rows of numbers."""
    found = [title for title, head in heads.items() if any(is_data(cells) for _, cells in head)]
    if len(found) > 1:
        raise SampleFileError(
            f"more than one sheet holds a table; set the option sheet to one of {found}"
        )
    return (found or list(heads))[0]


def _rows(book: Callable[[bool], Any], title: str) -> Iterator[Row]:
    def cells(results: bool) -> Iterator[tuple[int, Any]]:
        sheet = book(results)[title]
        sheet.reset_dimensions()  # some writers declare too small a range, which would drop rows
        return enumerate(sheet.iter_rows(), 1)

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
                if results[i].value is not None or results[i].data_type != "n":
                    values[i] = results[i].value
        yield number, [_cell(value) for value in values]


def _cell(value: Any) -> Cell:
    if type(value) in (int, float):  # not bool
        return float(value)
    return "" if value is None else str(value)
