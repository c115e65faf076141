"""A stream of rows in chunks, be they lines of text or a worksheet's."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from irdata.samples.cells import Cell, is_blank

HEAD_ROWS = 1000
_HEAD_CELLS = 20_000
_HEAD_BLANKS = 5_000_000

Row = tuple[int, Sequence[Cell]]  # the line number, and the cells


class Chunk(NamedTuple):
    """Some rows. Only one chunk at a time is held as Python objects."""

    rows: Callable[[], Sequence[Row]]
    # Given the decimal mark: all rows at once, if they are plain numbers and equally long.
    numbers: Callable[[str | None], np.ndarray | None] = lambda _: None


@dataclass
class Stream:
    """Chunks, with a way to look ahead."""

    chunks: Iterator[Chunk]
    delimiter: str | None = None  # None for a worksheet, whose rows end at their last cell
    lines: int = 0  # how many there are, if that is known

    @property
    def unit(self) -> str:
        """What messages call a row."""
        return "line" if self.delimiter else "row"

    def put_back(self, rows: Sequence[Row]) -> None:
        """Have these rows come next."""
        self.chunks = chain([Chunk(lambda: rows)], self.chunks)

    def head(self) -> list[Row]:
        """The next rows that are not blank, which stay in the stream; fewer if they are wide."""
        seen: list[Chunk] = []

        def rows() -> Iterator[Row]:
            for chunk in self.chunks:
                seen.append(Chunk(cache(chunk.rows)))
                yield from seen[-1].rows()

        head: list[Row] = []
        cells = blanks = 0
        for row in rows():
            if length := filled(row[1]):
                head.append(row)
            cells, blanks = cells + length, blanks + 10 + len(row[1]) - length
            full = len(head) == HEAD_ROWS or (cells > _HEAD_CELLS and len(head) > 10)
            if full or blanks > _HEAD_BLANKS:
                break
        self.chunks = chain(seen, self.chunks)
        if self.delimiter:
            return head
        width = max((filled(cells) for _, cells in head), default=0)
        return [(number, padded(cells, width)) for number, cells in head]


def filled(cells: Sequence[Cell]) -> int:
    """The length of a row without its trailing blanks."""
    return next((n for n in range(len(cells), 0, -1) if not is_blank(cells[n - 1])), 0)


def padded(cells: Sequence[Cell], width: int) -> Sequence[Cell]:
    """A row cut or filled to a width."""
    return [*cells[:width], *[""] * (width - len(cells))]
