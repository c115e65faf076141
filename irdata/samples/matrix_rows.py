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
from irdata.samples.layout import is_comment, is_header, readings, texts, uncommented
from irdata.samples.matrix import grid_of
from irdata.samples.names import is_summary
from irdata.samples.options import option, setting
from irdata.samples.request import Request
from irdata.samples.rows import Row, Stream, filled
from irdata.samples.units import METRES, canonical, factor

_NARROWEST = 5  # of a matrix that is taken for one without a hint
_LENGTH = (
    r"\s*(?:[(\[](?P<before>\w+)[)\]])?\s*[:=]?\s*(?P<size>\d[\d.,]*(?:e[-+]?\d+)?)\s*(?P<unit>\w*)"
)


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
    if _stated(rows[:first]).keys() >= {"width", "height"}:
        return True
    margin = min(next((i for i, c in enumerate(row) if not is_blank(c)), 0) for row in body)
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
    for chunk in stream.chunks:
        at_once = chunk.numbers(numbers.mark)
        if at_once is not None and at_once.shape[1] == width:
            runs.add(at_once)
        else:
            for line, cells in chunk.rows():
                # Rows of bare delimiters above the first entry belong to the map.
                if line >= start or (stream.delimiter and not first and len(cells) == width):
                    runs.add_row(line, cells)
    matrices = runs.finish()
    grids = []
    for number, matrix in enumerate(matrices, 1):
        grid = _described(grid_of(matrix.array(stream), request, matrix.corner), matrix.above)
        notes = (*grid.notes, *runs.notes)
        name = grid.name or (f"block {number}" if len(matrices) > 1 else "")
        grids.append(dataclasses.replace(grid, notes=notes, name=name))
    return grids


@dataclasses.dataclass
class _Matrix:
    above: list[Sequence[Cell]]
    parts: list[np.ndarray] = dataclasses.field(default_factory=list)
    empty_above: int = 0  # rows between it and the run before
    corner: bool = False  # whether its first entry is blank or a label, as between axes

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
        self._trailing = True  # whether every line ends in a delimiter

    def add(self, part: np.ndarray, trailing: bool = False) -> None:
        self._cells += part.size
        self._trailing &= trailing
        check_size(points=self._cells)
        self.runs[-1].parts.append(part)

    def add_row(self, line: int, cells: Sequence[Cell]) -> None:
        run, delimiter = self.runs[-1], self.stream.delimiter
        is_empty = not filled(cells) and (not delimiter or len(cells) < 2)
        lead = next((i for i, cell in enumerate(cells) if not is_blank(cell)), 0)
        is_text = not is_empty and (is_comment(cells) or not _is_entry(cells[lead]))
        is_wide = sum(map(resembles_number, cells)) > self.width / 2 if is_text else True
        if is_text and is_wide and not run.parts and not is_comment(cells):
            cells, is_text = [*[""] * (lead + 1), *cells[lead + 1 :]], False
            run.corner = True
        elif is_text and is_wide and not (is_comment(cells) or is_summary(cells[lead])):
            is_text = False  # a damaged row, to be reported
        if is_empty or is_text:
            if run.parts:
                self.runs.append(run := _Matrix([]))
            run.empty_above += is_empty
            run.above += [cells] * (is_text and len(run.above) < 100)
            if is_text and not is_comment(cells) and not self.notes:
                self.notes.append(f"text was left out, first at {self.stream.unit} {line}")
            return
        if delimiter and not run.parts and len(cells) == self.width - 1 and delimiter == " ":
            cells = ["", *cells]  # the corner between axes
        if delimiter and len(cells) != self.width and not filled(cells) <= self.width <= len(cells):
            raise SampleFileError(
                f"line {line} has {len(cells)} field(s), but most rows of the matrix have "
                f"{self.width}; correct the line, or set {option('delimiter')}"
            )
        cells = cells[: self.width if delimiter else filled(cells)]
        run.corner |= not run.parts and is_blank(cells[0])
        places = ((line, str(column)) for column in count(1))
        self.add(self.numbers.convert(cells, places)[None], is_blank(cells[-1]))

    def finish(self) -> list[_Matrix]:
        runs = [run for run in self.runs if run.parts]
        heights = {run.height for run in runs}
        stacked = len(heights) == 1 and min(heights) >= 3
        joined = runs[:1]
        for run in runs[1:]:
            if stacked or (run.above and min(heights) >= 3 and not is_comment(run.above[0])):
                joined.append(run)
                continue
            if not self.stream.delimiter and max(heights) > 1:
                joined[-1].parts.append(np.empty((run.empty_above, 0)))
            joined[-1].parts += run.parts
        if len(joined) > 1:
            self.notes.append(f"the file holds {len(joined):,} matrices, one below the other")
        elif len(runs) > 1 and max(heights) > 1:
            self.notes.append(f"{len(runs):,} runs of rows were joined into one matrix")
        return joined


def _is_entry(cell: Cell) -> bool:
    return is_number(cell) or is_missing(cell)


def _extent(rows: Sequence[Sequence[Cell]]) -> tuple[int, int]:
    """The usual length of the rows of numbers, and the index of the first."""

    def is_row(cells: Sequence[Cell]) -> bool:
        lead = next((i for i, cell in enumerate(cells) if not is_blank(cell)), 0)
        if len(cells) < 2 or is_comment(cells):
            return False
        if _is_entry(cells[lead]):
            return 2 * sum(map(_is_entry, cells)) > len(cells)
        rest = cells[lead + 1 : filled(cells)]  # a label, then the x axis
        return len(rest) >= max(2, len(cells) // 2) and all(map(is_number, rest))

    candidates = {i: len(cells) for i, cells in enumerate(rows) if is_row(cells)}
    lengths = Counter(candidates.values())
    width = max(lengths, key=lambda n: (lengths[n], n), default=0)
    # A first row that is a little short is kept: it is the x axis, or else it is reported.
    near = (i for i, n in candidates.items() if n == width or n >= max(4, 0.8 * width))
    return width, next(near, 0)


def _stated(above: Sequence[Sequence[Cell]]) -> dict[str, tuple[float, str]]:
    """The lengths above a matrix, such as 'Width: 12 µm' and 'Pixel size (mm) = 0.1'."""
    found = {}
    keys = r"(?P<key>width|height|pixel ?(?:size|pitch|spacing))"
    for text in _lines(above):
        if match := re.fullmatch(keys + _LENGTH, text.replace("_", " "), re.IGNORECASE):
            unit = canonical(match["unit"] or match["before"])
            size = match["size"].replace(",", ".")
            if unit in METRES and size.count(".") <= 1 and 0 < float(size) < np.inf:
                found[re.sub("pixel.*", "pixel", match["key"].lower())] = float(size), str(unit)
    return found


def _lines(above: Sequence[Sequence[Cell]]) -> list[str]:
    return [uncommented(" ".join(texts(cells))).strip() for cells in above]


def _described(grid: Grid, above: Sequence[Sequence[Cell]]) -> Grid:
    """With the name, size and units that the lines above it give, as Gwyddion writes them."""
    pairs = (re.split(r"\s*[:=]\s*", text, maxsplit=1) for text in _lines(above))
    said = {pair[0].lower(): pair[1] for pair in pairs if len(pair) == 2}
    unit = next((said[k] for k in said if re.fullmatch("(?:value|z|height) units?", k)), None)
    grid = dataclasses.replace(grid, name=said.get("channel", ""), value_unit=unit)
    stated, (rows, columns) = _stated(above), grid.values.shape
    if grid.axes is None and stated.keys() >= {"width", "height"}:
        (width, across), (height, up) = stated["width"], stated["height"]
        pixel = width / columns, height * (factor(up, across) or 1.0) / rows
        return dataclasses.replace(grid, pixel=pixel, length_unit=across, y_down=True)
    if grid.axes is None and "pixel" in stated:
        size, across = stated["pixel"]
        note = (
            f"pixels are {size:g} {across} wide, as stated; {setting('pixel', 'SIZE')} overrides it"
        )
        notes = (*grid.notes, note)
        return dataclasses.replace(grid, pixel=(size, size), length_unit=across, notes=notes)
    return grid
