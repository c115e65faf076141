"""Delimited text: its encoding, its delimiter and its rows."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, chain, islice
from pathlib import Path

from irdata.samples import errors
from irdata.samples.cells import Cell, is_missing, is_number
from irdata.samples.columns import Choices, Series
from irdata.samples.errors import SampleFileError
from irdata.samples.labels import label_guard
from irdata.samples.layout import HEAD_ROWS, Row, is_data, usual_rows
from irdata.samples.table import read_table, take_head

_DELIMITERS = "\t;,| "  # in order of preference; a space stands for any run of whitespace
_ALIASES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 2**20
_SCORED = 200_000  # characters that the delimiter is judged from


def read_text(
    path: Path, choices: Choices, encoding: str | None, delimiter: str | None, decimal: str | None
) -> dict[str, Series]:
    """Read the chosen columns of a text file."""
    if delimiter is not None:
        delimiter = _ALIASES.get(str(delimiter).lower(), str(delimiter))
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise SampleFileError(
                f"{delimiter!r} cannot be a delimiter; set the option delimiter to one "
                "character, 'tab' or 'space'"
            )
    _check_lines(path)

    def read(codec: str, on_error: str = "strict") -> dict[str, Series]:
        with path.open(encoding=codec, errors=on_error) as file:
            return _read_lines(file, choices, delimiter, decimal)

    codec = str(encoding) if encoding else _marked_encoding(path)
    if codec is None:
        try:
            return read("utf-8")
        except UnicodeError:
            # Code pages agree on digits and delimiters, so a wrong guess can only garble names.
            return read("cp1252", "replace")
    try:
        "".encode(codec)
    except LookupError:
        raise SampleFileError(
            f"{codec!r} is not an encoding; set the option encoding to one such as 'cp1252'"
        ) from None
    try:
        return read(codec)
    except UnicodeError as error:
        raise SampleFileError(
            f"it is not valid {codec} ({error}); set the option encoding to the right one"
        ) from None


def _check_lines(path: Path) -> None:
    """Refuse a file with no lines to speak of, or with too many, before parsing any."""
    with path.open("rb") as file:
        start = file.read(_CHUNK)
    if len(start) == _CHUNK and not re.search(b"[\r\n]", start):
        raise SampleFileError("line 1 is over 1 MB long; save a table with one point to a line")
    if path.stat().st_size <= errors.MAX_POINTS:
        return
    feeds = returns = 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            feeds += chunk.count(b"\n")
            returns += chunk.count(b"\r")
    errors.check_size(points=max(feeds, returns) - 1)


def _marked_encoding(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, codec in _MARKS.items():
        if start.startswith(mark):
            return codec
    # In UTF-16, every other byte of digits and Latin letters is zero.
    for codec, high in ("utf-16-le", start[1::2]), ("utf-16-be", start[::2]):
        if high.count(0) > len(high) / 2:
            return codec
    return None


def _read_lines(
    file: Iterable[str], choices: Choices, delimiter: str | None, decimal: str | None
) -> dict[str, Series]:
    lines = iter(file)
    top = list(islice(lines, HEAD_ROWS)) or [""]
    top[0] = top[0].lstrip("\ufeff")
    if any("\0" in line for line in top):
        raise SampleFileError(
            "it holds binary data, not text; save it as CSV, xlsx, npy, npz or NetCDF, "
            "or set the option encoding"
        )
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', top[0], re.IGNORECASE):
        delimiter, top[0] = delimiter or declared[1], "\n"
    delimiter = delimiter or max(_DELIMITERS, key=lambda candidate: _score(top, candidate))
    rows = _split(chain(top, lines), delimiter)
    return read_table(take_head(rows), rows, choices, decimal, delimiter)


def _score(lines: list[str], delimiter: str) -> tuple[int, int]:
    """The right delimiter gives the most rows of numbers of one length, and the least text."""
    rows: list[Sequence[Cell]] = []
    for line, total in zip(lines, accumulate(map(len, lines)), strict=True):
        if total - len(line) < _SCORED and (delimiter == " " or delimiter in line):
            with suppress(SampleFileError):  # reported later, with its line number
                rows += [cells for _, cells in _split([line], delimiter)]
    if guard := label_guard(rows):
        rows = list(map(guard, rows))
    if not (body := usual_rows(rows)):
        return 0, max(map(len, rows), default=0)  # a header alone
    return len(body), -sum(not (is_number(c) or is_missing(c)) for cells in body for c in cells)


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            if '"' in line:
                yield number, [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]
            else:
                yield number, line.split()
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # A cell may span lines, but an unclosed quote must not swallow rows of data.
            if reader.line_num > number and any(
                is_data(line.split(delimiter)) for cell in cells for line in cell.split("\n")[1:]
            ):
                raise csv.Error("a quoted cell runs on into the lines below")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise SampleFileError(f'line {number}: {error}; close or remove its " mark') from None
