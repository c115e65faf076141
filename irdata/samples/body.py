"""Which rows under a header are points, and which are summaries, titles or the next header."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from irdata.samples.cells import Cell, is_blank, is_missing, is_number, resembles_number
from irdata.samples.columns import Column, Roles
from irdata.samples.errors import SampleFileError, listing
from irdata.samples.layout import is_comment, is_header, is_rule, readings, texts, units_in
from irdata.samples.names import is_named, is_summary, stem
from irdata.samples.options import option
from irdata.samples.request import Request
from irdata.samples.rows import HEAD_ROWS, Row, filled, padded
from irdata.samples.table import BLANK, COMMENT, HEADER, TEXT, Gap

_DIGITS = re.compile(r"[\d.,eE+\- ]*")
_SPAN = 64  # rows that are checked together
_QUOTED = 4  # rows that a note quotes
_ABOVE = 100  # rows above a block that may name it


class Body:
    """Sorts the rows of one table.

    A row that is not plainly a point waits until what follows shows what it is. One that may be
    a damaged point is passed on as a point, so that its fault is reported.
    """

    def __init__(
        self,
        columns: Sequence[Column],
        units: list[str],
        roles: Roles,
        request: Request,
        sample: Sequence[Sequence[Cell]],
        delimiter: str | None,
    ) -> None:
        self.names = [column.name for column in columns]
        self.units, self.roles, self.request, self.delimiter = units, roles, request, delimiter
        self.width = len(columns)
        self.needed = filled(self.names) or self.width
        shown = (i for i in range(self.width) if not all(is_blank(row[i]) for row in sample))
        self.margin = next(shown, 0)
        self.has_labels = not columns[self.margin].numeric
        self.has_counts = all(re.search(r"\d", str(row[self.margin])) for row in sample[:5])
        self.label_columns = [
            i
            for i, name in enumerate(self.names)
            if (i < max(roles.coordinates) or (name and is_named(name, "index")))
            and i not in roles.numbers
            # Where 'max' stands in row after row, it is a kind of point.
            and not any(a[i] == b[i] and is_summary(a[i]) for a, b in pairwise(sample))
        ]
        self.count = 0  # of points
        self.gaps: list[Gap] = []
        self.waiting: list[Row] = []
        self.next_table: list[Row] = []  # the rows from a different header on
        self._header: Row | None = None  # a repeated one, among those that wait
        self._skipped = 0
        self._quoted: list[str] = []
        self._odd: list[str] = []
        self._last_odd = "", 0

    def points(self, rows: Sequence[Row]) -> list[Row]:
        """Those that are points, at the table's width. It stops at a different header."""
        found: list[Row] = []
        plain = 0  # the rows up to here are known to be points
        for index, row in enumerate(rows):
            if index < plain:
                continue
            if index % _SPAN == 0 and self._are_plain(span := rows[index : index + _SPAN]):
                found += span
                plain = index + _SPAN
                continue
            row = row if self.delimiter else (row[0], padded(row[1], self.width))
            if self._is_point(row):
                found += self._settle(self.count + len(found), more=True)
                found.append(self._regular(row))
            elif start := self._start_of_table(row):
                self.next_table = [*start, *rows[index + 1 :]]
                break
            else:
                if len(self.waiting) > HEAD_ROWS and not self._header:
                    found += self._settle(self.count + len(found), more=True)
                self.waiting.append(row)
                del self.waiting[2 * HEAD_ROWS : -HEAD_ROWS]
        self.count += len(found)
        return found

    def last_points(self) -> list[Row]:
        """Settle the rows below the table."""
        found = self._settle(self.count, more=False)
        self.count += len(found)
        return found

    def remarks(self) -> tuple[list[str], list[str]]:
        """Notes on the rows that were left out, and warnings of those that were kept in doubt."""
        more = ", ..." * (self._skipped > len(self._quoted))
        rows = "1 row was" if self._skipped == 1 else f"{self._skipped:,} rows were"
        note = f"{rows} left out as summaries or text: {', '.join(self._quoted)}{more}"
        warning = (
            f"among numbered rows, {listing(self._odd, _QUOTED)} was read as a point; "
            "start it with # if it is a summary"
        )
        return [note] * bool(self._skipped), [warning] * bool(self._odd)

    def _are_plain(self, rows: Sequence[Row]) -> bool:
        """A quick test, by columns, that lines are all points."""
        table: list[Any] = [cells for _, cells in rows]
        if self.waiting or not self.delimiter or set(map(len, table)) != {self.width}:
            return False
        columns = list(zip(*table, strict=True))
        for i in {*self.roles.coordinates, *[self.margin] * (not self.has_labels)}:
            text = " ".join(columns[i])
            if not (all(columns[i]) and _DIGITS.fullmatch(text)) or "--" in text:
                return False
        labels = {cell for i in self.label_columns for cell in columns[i]}
        firsts = set(columns[0]) if self.has_labels or self.margin else ()
        return not (any(map(is_summary, labels)) or any(is_comment([cell]) for cell in firsts))

    def _is_summary(self, cells: Sequence[Cell]) -> bool:
        return any(is_summary(cells[i]) for i in self.label_columns if i < len(cells))

    def _is_statistic(self, cells: Sequence[Cell]) -> bool:
        """Also where the label stands in a column of numbers, or was cut at its spaces."""
        words = [text for text in texts(cells[: self.margin + 3]) if text]
        if self._is_summary(cells) or (self.has_labels and len(cells) == self.width):
            return self._is_summary(cells)
        spans = (1, 2, 3) if self.delimiter == " " else (1,)
        return any(is_summary(" ".join(words[:n])) for n in spans)

    def _is_point(self, row: Row) -> bool:
        line, cells = row
        lead = next((cell for cell in cells if not is_blank(cell)), None)
        if lead is None or is_comment(cells) or is_rule(cells) or self._is_statistic(cells):
            return False
        if is_number(lead) or is_missing(lead):
            return not self._is_units(cells) and texts(cells[: self.width]) != self.names
        if not all(i < len(cells) and is_number(cells[i]) for i in self.roles.coordinates):
            return False
        if self.has_labels:
            is_odd = self.has_counts and not re.search(r"\d", str(lead))
            return not self.waiting or (self.needed <= len(cells) and not is_odd)
        if self.waiting or len(cells) < self.needed:
            return False
        if self.margin not in self.roles.numbers and not re.fullmatch(
            r"\W*[^\W\d]?\W?\d+\w?", str(lead)
        ):
            self._note_odd(str(lead), line)
        return True

    def _note_odd(self, label: str, line: int) -> None:
        """A label on several rows running names a map, as 'ref' may among numbered wafers."""
        last_label, last_line = self._last_odd
        self._last_odd = label, line
        if label != last_label or line != last_line + 1:
            if len(self._odd) <= _QUOTED:
                self._odd.append(f"{label[:30]!r} (line {line})")
        elif self._odd[-1:] == [f"{label[:30]!r} (line {last_line})"]:
            self._odd.pop()

    def _is_units(self, cells: Sequence[Cell]) -> bool:
        return not any(map(is_number, cells)) and bool(units_in(cells, self.width))

    def _may_be_point(self, cells: Sequence[Cell]) -> bool:
        if not filled(cells) or is_comment(cells) or is_rule(cells) or self._is_statistic(cells):
            return False
        used = [cells[i] for i in self.roles.numbers if i < len(cells)]
        if sum(map(resembles_number, used)) >= min(2, max(1, len(self.roles.numbers) - 1)):
            return True
        if not self.has_labels or len(cells) != self.width:
            return False
        is_title = is_named(re.sub(r"[\d:=].*", "", str(cells[self.margin])), "id")
        return not is_title and (any(map(is_number, used)) or all(map(is_missing, used)))

    def _start_of_table(self, row: Row) -> list[Row]:
        """The first rows of a table with other columns or units, if this row shows one."""
        cells = row[1]
        if not any(self.names):
            return [row] * (not is_comment(cells) and is_header(texts(cells), self.request))
        if not filled(cells):
            return []
        if self._header and self._header is self.waiting[-1] and self._is_units(cells):
            return [self.waiting.pop(), row] if units_in(cells, self.width) != self.units else []
        if is_comment(cells) and sum(map(is_number, cells[1:])) >= 2:
            return []
        own = [name for name in self.names if name]
        axes = {stem(self.names[i]) for i in self.roles.coordinates}
        found = [[name for name in names if name] for names in readings(cells)]
        if own in found:
            self._header = row
            return []
        for names in found:
            fits = not is_comment(cells) or len(names) == len(own)
            if fits and axes <= set(map(stem, names)) and is_header(names, self.request):
                return [row]
        return []

    def _settle(self, count: int, more: bool) -> list[Row]:
        """Decide on the rows that wait, which have `count` points above them."""
        waiting, header = self.waiting, self._header
        if not waiting:
            return []
        self.waiting, self._header = [], None
        kept, above = [], []
        strength, adjacent = HEADER if header else BLANK, True
        for row in waiting:
            line, cells = row
            if (adjacent or (more and not header)) and self._may_be_point(cells):
                kept.append(self._regular(row))
                continue
            adjacent = False
            if is_rule(cells) or (header and line >= header[0]):
                if header and line > header[0] and self._may_be_point(cells):
                    kept.append(self._regular(row))
                continue
            above.append(tuple(text for text in texts(cells) if text))
            strength = max(strength, COMMENT if is_comment(cells) else TEXT)
            if not is_comment(cells):
                self._skipped += 1
                if len(self._quoted) < _QUOTED:
                    self._quoted.append(f"{above[-1][0][:30]!r} (line {line})")
        if len(kept) < len(waiting):
            self.gaps.append(Gap(count + len(kept), strength, tuple(above[-_ABOVE:])))
        return kept

    def _regular(self, row: Row) -> Row:
        line, cells = row
        if len(cells) == self.width:
            return row
        if len(cells) < self.needed or filled(cells) > self.needed:
            text = str(self.delimiter).join(map(str, cells))
            raise SampleFileError(
                f"line {line}: {text[:80]!r} has {len(cells)} field(s), but "
                f"{'the header has' if any(self.names) else 'most lines have'} {self.needed}; "
                f"correct the line, start it with # if it is not data, or set {option('delimiter')}"
            )
        return line, padded(cells, self.width)
