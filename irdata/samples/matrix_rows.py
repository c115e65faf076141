"""Matrices in text and worksheets: their rows, and what the lines above them say."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence
from itertools import count

import numpy as np

from irdata.samples.cells import Cell, Numbers, is_blank, is_missing, is_number, resembles_number
from irdata.samples.errors import SampleFileError, check_size
from irdata.samples.grid import Grid
from irdata.samples.groups import block_labels
from irdata.samples.layout import is_comment, is_header, readings, text_rows, texts, uncommented
from irdata.samples.matrix import grid_of
from irdata.samples.names import is_summary
from irdata.samples.options import option
from irdata.samples.request import Request
from irdata.samples.rows import Row, Stream, filled
from irdata.samples.units import METRES, canonical

_NARROWEST = 5  # of a matrix that is taken for one without a hint
_PIXEL = re.compile(
    r"pixel[ _]?(?:size|pitch|spacing)\s*(?:[(\[](?P<before>\w+)[)\]])?\s*[:=]?\s*"
    r"(?P<size>\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?)\s*(?P<unit>\w*)",
    re.IGNORECASE,
)
_VALUE_UNIT = re.compile(r"(?:value|z|height)[ _]units?\s*[:= ]\s*(\S+)", re.IGNORECASE)


def is_matrix(head: Sequence[Row], request: Request) -> bool:
    """Whether these first rows are those of a matrix, and not of a table."""
    if request.wants_table or request.layout:
        return not request.wants_table
    rows = [cells for _, cells in head]
    width, first = _extent(rows)
    if not width:
        return False
    body = [cells for cells in rows[first:] if len(cells) == width and not is_comment(cells)]
    if 2 * sum(all(map(_is_entry, cells[:8])) for cells in body) < len(body):
        return False
    worded = (cells for cells in rows if not (is_comment(cells) or all(map(_is_entry, cells[:8]))))
    if any(is_header(texts(cells), request) for cells in worded):
        return False
    used = max(map(filled, body), default=0)
    for cells in rows[: first + 1]:
        for names in readings(cells):
            fits = len(names) >= used and filled(names) <= width
            words = sum(not _is_entry(name) for name in names)
            if (fits or not is_comment(cells)) and is_header(names, request):
                return False
            if fits and words >= max(2, used - 1) and not is_comment(cells):
                return False
    margin = min(map(_lead, body), default=0)
    # The first rows of a round map are narrow, between blanks.
    return used - margin >= _NARROWEST - (request.pixel is not None) or margin > 2 * _NARROWEST


def read_matrices(
    stream: Stream, head: Sequence[Row], request: Request, numbers: Numbers
) -> list[Grid]:
    """One grid for each run of rows between lines of text or, if they are alike, empty lines."""
    width, first = _extent([cells for _, cells in head])
    if not width:
        raise SampleFileError(
            f"it has no rows of numbers; set {option('delimiter', 'encoding')} if it is a matrix"
        )
    start = head[first][0]
    check_size(points=(stream.lines - start) * width)
    runs = _Runs(width, stream, numbers, [cells for _, cells in head[:first]])
    # Under comments alone, rows of bare delimiters belong to the map; under titles they are gaps.
    untitled = stream.delimiter and all(is_comment(cells) for _, cells in head[:first])
    bare_from = (head[first - 1][0] if first else 0) if untitled else start
    for chunk in stream.chunks:
        at_once = chunk.numbers(numbers.mark)
        if at_once is not None and at_once.shape[1] == width:
            runs.add(at_once)
        else:
            for line, cells in chunk.rows():
                if line >= start or (line > bare_from and len(cells) == width):
                    runs.add_row(line, cells)
    matrices = runs.finish()
    labels = block_labels([text_rows(matrix.above) for matrix in matrices])
    grids = []
    for number, matrix in enumerate(matrices):
        grid = _described(grid_of(matrix.array(stream), request, matrix.corner), matrix.above)
        name = labels[number] if len(matrices) > 1 else ""
        grids.append(dataclasses.replace(grid, notes=(*grid.notes, *runs.notes), name=name))
    return grids


@dataclasses.dataclass
class _Matrix:
    above: list[Sequence[Cell]]
    parts: list[np.ndarray] = dataclasses.field(default_factory=list)
    empty_above: int = 0  # rows between it and the run before
    text_line: int = 0  # the first above it that is no comment
    corner: str | None = None  # its first cell, if that is blank or a label, as between axes

    @property
    def height(self) -> int:
        return sum(map(len, self.parts))

    def array(self, stream: Stream) -> np.ndarray:
        width = max(part.shape[1] for part in self.parts)
        check_size(points=self.height * width)
        array, row = np.full((self.height, width), np.nan), 0
        for part in self.parts:
            array[row : row + len(part), : part.shape[1]] = part
            row += len(part)
        shown = np.flatnonzero(~np.isnan(array).all(axis=0))
        if stream.delimiter or not shown.size:
            return array
        return array[:, shown[0] :]  # a worksheet's margin


class _Runs:
    """Collects rows. A worksheet's are ragged, and its empty ones may be rows without data."""

    def __init__(
        self, width: int, stream: Stream, numbers: Numbers, above: list[Sequence[Cell]]
    ) -> None:
        self.width, self.stream, self.numbers = width, stream, numbers
        self.runs = [_Matrix(above)]
        self.notes: list[str] = []
        self._cells = 0

    def add(self, part: np.ndarray) -> None:
        self._cells += part.size
        check_size(points=self._cells)
        self.runs[-1].parts.append(part)

    def add_row(self, line: int, cells: Sequence[Cell]) -> None:
        run, delimiter = self.runs[-1], self.stream.delimiter
        is_empty = not filled(cells) and (not delimiter or len(cells) < 2)
        if is_empty or _is_text(cells):
            if run.parts:
                self.runs.append(run := _Matrix([]))
            run.empty_above += is_empty
            if not is_empty and len(run.above) < 100:
                run.above.append(cells)
            if not (is_empty or is_comment(cells)):
                run.text_line = run.text_line or line
            return
        if not run.parts:
            lead = _lead(cells)
            if not (_is_entry(cells[lead]) or resembles_number(cells[lead])):
                run.corner, cells = str(cells[lead]), [*[""] * (lead + 1), *cells[lead + 1 :]]
            elif delimiter == " " and len(cells) == self.width - 1:
                run.corner, cells = "", ["", *cells]
            elif is_blank(cells[0]):
                run.corner = ""
        if delimiter and not filled(cells) <= self.width <= len(cells):
            raise SampleFileError(
                f"line {line} has {len(cells)} field(s), but most rows of the matrix have "
                f"{self.width}; correct the line, or set {option('delimiter')}"
            )
        cells = cells[: self.width if delimiter else filled(cells)]
        self.add(self.numbers.convert(cells, ((line, str(k)) for k in count(1)))[None])

    def finish(self) -> list[_Matrix]:
        unit = self.stream.unit
        if line := next((run.text_line for run in self.runs if run.text_line), 0):
            self.notes.append(f"text was left out, first at {unit} {line}")
        runs = [run for run in self.runs if run.parts]
        heights = {run.height for run in runs}
        if len(runs) > 1 and len(heights) == 1 and min(heights) >= 3:
            self.notes.append(f"the file holds {len(runs):,} matrices, one below the other")
            return runs
        for run in runs[1:]:
            if run.text_line:
                raise SampleFileError(
                    f"{unit} {run.text_line} has text inside the matrix; correct it, or save each "
                    "matrix in a file of its own"
                )
            if not self.stream.delimiter and max(heights) > 1:
                runs[0].parts.append(np.empty((run.empty_above, 0)))
            runs[0].parts += run.parts
        if len(runs) > 1 and max(heights) > 1:
            self.notes.append(f"{len(runs):,} runs of rows were joined into one matrix")
        return runs[:1]


def _is_entry(cell: Cell) -> bool:
    return is_number(cell) or is_missing(cell)


def _lead(cells: Sequence[Cell]) -> int:
    return next((i for i, cell in enumerate(cells) if not is_blank(cell)), 0)


def _is_text(cells: Sequence[Cell]) -> bool:
    """Whether a row is a comment, a title or a summary. A damaged row of the matrix is none."""
    lead = cells[_lead(cells)]
    if is_comment(cells) or is_summary(lead):
        return True
    if _is_entry(lead):
        return False
    entries = sum(resembles_number(c) or (is_missing(c) and not is_blank(c)) for c in cells)
    return entries < max(3, len(cells[_lead(cells) : filled(cells)]) / 2)


def _extent(rows: Sequence[Sequence[Cell]]) -> tuple[int, int]:
    """The usual length of the rows of numbers, and the index of the first."""

    def is_row(cells: Sequence[Cell]) -> bool:
        some = cells[:50]
        entries = sum(is_missing(cell) or resembles_number(cell) for cell in some)
        return len(cells) >= 2 and 2 * entries > len(some) and not _is_text(cells)

    candidates = {i: len(cells) for i, cells in enumerate(rows) if is_row(cells)}
    lengths = Counter(candidates.values())
    width = max(lengths, key=lambda n: (lengths[n], n), default=0)
    # A first row that is a little short is kept: it is the x axis, or else it is reported.
    near = (i for i, n in candidates.items() if n == width or n >= max(4, 0.8 * width))
    return width, next(near, 0)


def _lines(above: Sequence[Sequence[Cell]]) -> list[str]:
    return [uncommented(" ".join(texts(cells))).strip() for cells in above]


def _described(grid: Grid, above: Sequence[Sequence[Cell]]) -> Grid:
    """With what lines such as 'Pixel size: 0.1 mm' and 'Z unit: nm' say of it."""
    for text in _lines(above):
        if match := _VALUE_UNIT.fullmatch(text):
            grid = dataclasses.replace(grid, value_unit=match[1])
        elif grid.axes is None and (match := _PIXEL.fullmatch(text)):
            size = float(match["size"].replace(",", "."))
            unit = canonical(match["unit"] or match["before"])
            if size and unit in METRES:
                grid = dataclasses.replace(grid, pixel=(size, size), length_unit=unit)
    return grid
