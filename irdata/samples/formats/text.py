"""Delimited text: its encoding, its delimiter and its rows."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TextIO

import numpy as np

from irdata.samples import errors
from irdata.samples.cells import Cell, is_missing, is_number
from irdata.samples.errors import SampleFileError
from irdata.samples.grid import Grid
from irdata.samples.labels import label_guard
from irdata.samples.layout import is_data, usual_rows
from irdata.samples.options import option
from irdata.samples.parsing import parse
from irdata.samples.request import Request
from irdata.samples.rows import HEAD_ROWS, Chunk, Row, Stream
from irdata.samples.table import Table

_DELIMITERS = "\t;,| "  # in order of preference; a space stands for any run of whitespace
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 2**20
_PARSED = 2**16  # characters at a time
_SCORED = 60_000  # characters that the delimiter is judged from


def read_text(path: Path, request: Request) -> Sequence[Table | Grid]:
    """Read the tables or matrices of a text file."""
    count = _count_lines(path)

    def read(codec: str, on_error: str = "strict") -> Sequence[Table | Grid]:
        with path.open(encoding=codec, errors=on_error) as file:
            return parse(_stream(file, request.delimiter, count), request)

    codec = str(request.encoding) if request.encoding else _marked_encoding(path)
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
            f"{codec!r} is not an encoding; set {option('encoding')} to one such as 'cp1252'"
        ) from None
    try:
        return read(codec)
    except UnicodeError as error:
        raise SampleFileError(
            f"it is not valid {codec} ({error}); set {option('encoding')} to the right one"
        ) from None


def _count_lines(path: Path) -> int:
    """Refuse a file with lines too long or too many, before parsing any."""
    feeds = returns = 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            ends = chunk.count(b"\n"), chunk.count(b"\r")
            if len(chunk) == _CHUNK and not any(ends):
                raise SampleFileError(
                    f"line {max(feeds, returns) + 1} is over 1 MB long; save a table with one "
                    "point to a line"
                )
            feeds, returns = feeds + ends[0], returns + ends[1]
    errors.check_size(points=max(feeds, returns) - 1)
    return max(feeds, returns)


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


def _stream(file: TextIO, delimiter: str | None, count: int) -> Stream:
    top: list[str] = []
    size = 0
    while len(top) < HEAD_ROWS and size < 4 * _CHUNK and (line := file.readline()):
        top.append(line)
        size += len(line)
    top = top or [""]
    top[0] = top[0].lstrip("\ufeff")
    if any("\0" in line for line in top):
        raise SampleFileError(
            "it holds binary data, not text; save it as CSV, xlsx, npy, npz or NetCDF, "
            f"or set {option('encoding')}"
        )
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', top[0], re.IGNORECASE):
        delimiter, top[0] = delimiter or declared[1], "\n"
    delimiter = delimiter or max(_DELIMITERS, key=lambda candidate: _score(top, candidate))
    return Stream(_chunks(top, file, delimiter), delimiter, count)


def _chunks(lines: list[str], file: TextIO, delimiter: str) -> Iterator[Chunk]:
    number = 1
    while lines:
        quotes = sum(line.count('"') for line in lines)
        for _ in range(100):  # a quoted cell may span lines
            if quotes % 2 and (line := file.readline()):
                lines.append(line)
                quotes += line.count('"')
        yield Chunk(partial(_split, lines, delimiter, number), partial(_numbers, lines, delimiter))
        number += len(lines)
        lines = file.readlines(_PARSED)


def _numbers(lines: list[str], delimiter: str, mark: str | None) -> np.ndarray | None:
    """NumPy's parser is the quicker by far. Whatever it might misread is left to `Numbers`."""
    text = "".join(lines)
    if not text.isascii() or "_" in text or not text.strip():
        return None
    if any(other in text for other in ".," if other not in (mark, delimiter)):
        return None
    if mark == "," != delimiter:
        lines = text.replace(",", ".").split("\n")[: len(lines)]
    try:
        array = np.loadtxt(lines, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)
    except (ValueError, TypeError):
        return None
    return array if len(array) == len(lines) and not np.isinf(array).any() else None


def _score(lines: list[str], delimiter: str) -> tuple[int, int]:
    """The right delimiter gives the most rows of numbers of one length, and the least text."""
    rows: list[Sequence[Cell]] = []
    size = 0
    for line in lines:
        if (delimiter == " " or delimiter in line) and line.strip(",;\t \n"):
            with suppress(SampleFileError):  # reported later, with its line number
                rows += [cells for _, cells in _split([line], delimiter)]
        # The first rows of a round map have no numbers, and tell little.
        size += len(line) if re.search(r"\d", line) else 0
        if size > _SCORED:
            break
    if guard := label_guard(rows):
        rows = list(map(guard, rows))
    if not (body := usual_rows(rows)):
        return 0, max(map(len, rows), default=0)  # a header alone
    return len(body), -sum(not (is_number(c) or is_missing(c)) for cells in body for c in cells)


def _split(lines: Iterable[str], delimiter: str, start: int = 1) -> list[Row]:
    rows: list[Row] = []
    if delimiter == " ":
        for number, line in enumerate(lines, start):
            if '"' in line:
                rows.append((number, [w.strip('"') for w in re.findall(r'"[^"]*"|\S+', line)]))
            else:
                rows.append((number, line.split()))
        return rows
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = start
    try:
        for cells in reader:
            # A cell may span lines, but an unclosed quote must not swallow rows of data.
            if start + reader.line_num > number + 1 and any(
                is_data(line.split(delimiter)) for cell in cells for line in cell.split("\n")[1:]
            ):
                raise csv.Error("a quoted cell runs on into the lines below")
            rows.append((number, cells))
            number = start + reader.line_num
    except csv.Error as error:
        raise SampleFileError(f'line {number}: {error}; close or remove its " mark') from None
    return rows
