"""What the instruments' readers share: decoding text, and the numbers of headers and maps."""

import codecs
import math
import re

import numpy as np

from irdata.samples.errors import SampleFileError, check_size

NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"


def decode(data: bytes) -> str:
    """Text with plain line ends, from UTF-8, UTF-16 with or without its mark, or Latin-1."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif b"\0" in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    else:
        try:  # incrementally, since a file's head may end inside a character
            text = codecs.getincrementaldecoder("utf-8-sig")().decode(data)
        except UnicodeDecodeError:
            text = data.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def numbers(text: str) -> np.ndarray:
    """The numbers of a text that holds nothing else. A comma is a decimal mark."""
    text = text.replace(",", ".").strip()
    try:
        return np.fromstring(text, sep=" ") if text else np.empty(0)
    except ValueError:
        stray = re.search(rf"(?<!\S)(?!(?:{NUMBER}|(?i:[-+]?(?:nan|inf)))(?!\S))\S+", text)
        word = (stray[0] if stray else text)[:30]
        raise SampleFileError(f"it has {word!r} among its numbers; export it again") from None


def check_shape(rows: int, columns: int) -> None:
    """Refuse a header's size of a map if it is empty or past the limit."""
    if min(rows, columns) < 1:
        raise SampleFileError(
            f"its header declares a map of {rows} × {columns} pixels; export it with its data"
        )
    check_size(points=rows * columns)


def check_count(found: int, declared: int) -> None:
    """Refuse a map with more or fewer values than its header declares."""
    if found != declared:
        fault = "cut short" if found < declared else "damaged"
        raise SampleFileError(
            f"it is {fault}: it has {max(found, 0):,} values, and its header declares "
            f"{declared:,}; export or copy it again"
        )


def matrix(text: str, rows: int, columns: int) -> np.ndarray:
    """The map of a declared size that a text lists row after row."""
    check_shape(rows, columns)
    values = numbers(text)
    check_count(values.size, rows * columns)
    return values.reshape(rows, columns)


def scale(number: float, name: str) -> float:
    """A header's factor, without which the values would be wrong."""
    if not math.isfinite(number) or number == 0:
        raise SampleFileError(f"its header gives {number:g} as {name}; export it again")
    return number


def spacing(x: float, y: float) -> tuple[float, float] | None:
    """A header's pixel size; None for the zero of an instrument that was not calibrated."""
    return (float(x), float(y)) if 0 < x < math.inf and 0 < y < math.inf else None


def open_end(text: str) -> tuple[str, ...]:
    """A warning if a listing stops in a way that a cut in its last number would."""
    cut = text[-1:].isdigit() or text.endswith(".")
    return ("its last line has no end, so its last value may be cut short",) * cut
