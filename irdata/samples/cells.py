"""Numbers from cells, however they are spelled."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from irdata.samples.errors import SampleFileError
from irdata.samples.options import option

Cell = str | float  # a spreadsheet's true numbers stay numbers

_MISSING = {"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "#na", "<na>", "#nv", "null", "none"}
_MISSING |= {"-", "--", "---", "----", "—", "?", "n.a.", "nan(ind)", "-nan(ind)", "no data"}
_MISSING |= {"1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind"}
# Not NFKC, which would turn 10² into 102.
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\u00a0\u2009\u202f'’", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff\x1a", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_NUMBER_LIKE = re.compile(
    r"(?!\d+([-/])\d+\1\d|\d+\.\d\d?\.\d|\d+:\d\d)\W{0,3}\d|[+-]?inf$|="
)  # no dates
_OTHER = {".": ",", ",": "."}
_GRAMMAR = {
    mark: re.compile(
        rf"([+-]?(?:\d+|[1-9]\d{{0,2}}(?:[ {other}]\d{{3}})+|(?=[{mark}]\d)))"
        rf"(?:[{mark}](\d+|(?<=\.)))?"
        # Fortran writes D for E, and drops the letter before a three-digit exponent.
        r"(?:[ed]([+-]?\d+)|(?<=\d{4})([+-][1-3]\d\d))?"
    )
    for mark, other in _OTHER.items()
}


def plain(cell: str) -> str:
    """A cell in lower case, with ASCII digits, signs and spaces."""
    return cell.translate(_PLAIN).strip().lower()


def _read(text: str, mark: str) -> float | None:
    if not (match := _GRAMMAR[mark].fullmatch(text)):
        return None
    whole = match[1].replace(" ", "").replace(_OTHER[mark], "")
    return float(f"{whole}.{match[2] or 0}e{match[3] or match[4] or 0}")


def is_blank(cell: Cell) -> bool:
    """Whether a cell shows nothing."""
    return isinstance(cell, str) and not plain(cell)


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank or says that it has no value."""
    return isinstance(cell, str) and plain(cell) in _MISSING


@lru_cache(maxsize=2**14)  # the head of a file is looked at many times
def is_number(cell: Cell) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if not isinstance(cell, str):
        return True
    text = plain(cell)
    return bool(_GRAMMAR["."].fullmatch(text) or _GRAMMAR[","].fullmatch(text))


def resembles_number(cell: Cell) -> bool:
    """Whether a cell was probably meant as a number, as '(1.5)' and '12 nm' were."""
    return not isinstance(cell, str) or bool(_NUMBER_LIKE.match(plain(cell)))


class Numbers:
    """Converts one table's cells, and works out its decimal mark from all of them.

    A cell such as 1,234 is read with a decimal mark, and `finish` checks that the rest agrees.
    """

    def __init__(self, decimal: str | None, unit: str, missing: frozenset[str]) -> None:
        self.decimal = decimal
        self.missing = _MISSING | missing
        self.unit = unit
        self.proven: dict[str, str] = {}  # mark -> the first cell that can be read no other way
        self.assumed: dict[str, str] = {}  # mark -> the first cell in which it may group thousands

    @property
    def mark(self) -> str | None:
        """The decimal mark, once it is known."""
        return self.decimal or next(iter(self.proven), None)

    def convert(self, cells: Sequence[Cell], places: Iterable[tuple[int, str]]) -> np.ndarray:
        """The cells as float64, with NaN for the missing ones. A place is a line and a column."""
        with suppress(TypeError, ValueError):
            return self._convert_plain(cells)
        return np.array([self._convert(c, *place) for c, place in zip(cells, places, strict=False)])

    def _convert_plain(self, cells: Sequence[Any]) -> np.ndarray:
        """The fast path, for ordinary text once the decimal mark is known."""
        text = "".join(cells)
        if "_" in text or any(m in text and m not in (self.decimal or self.proven) for m in ".,"):
            raise ValueError
        if "," in text:
            cells = [cell.replace(",", ".") for cell in cells]
        numbers = np.array([math.nan if cell in self.missing else float(cell) for cell in cells])
        if np.isinf(numbers).any():
            raise ValueError
        return numbers

    def _convert(self, cell: Cell, line: int, column: str) -> float:
        if not isinstance(cell, str):
            return cell
        text = plain(cell)
        if text in self.missing:
            return math.nan
        place = f"{self.unit} {line}, column {column}: {cell.strip()[:60]!r}"
        readings = {m: n for m in self.decimal or ".," if (n := _read(text, m)) is not None}
        if not readings or math.isinf(number := min(readings.values(), key=abs)):
            raise SampleFileError(f"{place} {self._fault(text)}")
        if len(readings) == 1:
            if "." in text or "," in text:
                self.proven.setdefault(next(iter(readings)), place)
        elif "." in text or "," in text:
            self.assumed.setdefault("." if "." in text else ",", place)
        return number

    def _fault(self, text: str) -> str:
        if text.startswith("="):
            return (
                "is a formula that was never calculated, and has no saved result; open the "
                "workbook in a spreadsheet, recalculate it and save it again"
            )
        if self.decimal and _read(text, self.decimal) is None and is_number(text):
            return (
                f"is not a number with the decimal mark {self.decimal!r}; correct it, "
                f"or set {option('decimal')} to {_OTHER[self.decimal]!r}"
            )
        return (
            "is not a finite number; correct it, start the "
            f"{self.unit} with # if it is not data, or set {option('missing')} if it marks no data"
        )

    def finish(self, default: str | None) -> None:
        """Refuse a doubtful decimal mark; `default` holds where no cell proves one."""
        if self.decimal:
            return
        if len(self.proven) > 1:
            raise SampleFileError(
                f"{self.proven[',']} has a decimal comma, but {self.proven['.']} has a decimal "
                "point; use one decimal mark throughout"
            )
        for mark, place in self.assumed.items():
            if mark != next(iter(self.proven), default):
                raise SampleFileError(
                    f"{place} is ambiguous; set {option('decimal')} to {mark!r} if that is the "
                    f"decimal mark, or to {_OTHER[mark]!r} if {mark!r} separates thousands"
                )
