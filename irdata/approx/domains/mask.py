"""A domain made of pixels."""

import base64
import hashlib
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irdata.approx import checks
from irdata.approx.checks import Array
from irdata.approx.domains.cells.cells import Cells, check_cell_count
from irdata.approx.domains.cells.strands import level, tolerance_for
from irdata.approx.domains.planar import CellRegion

MAX_PIXELS = 25_000_000

_PACKED = "packed:"


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Mask(CellRegion):
    """The union of the pixels where ``valid[iy, ix]``.

    Parameters
    ----------
    valid : array_like of bool, shape (len(y), len(x))
        Masked entries are not valid.
    x, y : array_like
        The centres of the pixels, ascending or descending. A pixel reaches halfway to the next.

    Examples
    --------
    >>> corner = Mask([[1, 1], [1, 0]], x=[0, 1], y=[0, 1])
    >>> corner.area, corner.contains([1.4, 1.4], [0.4, 0.6]).tolist()
    (3.0, [True, False])
    """

    shape = "mask"
    valid: Array
    x: Array
    y: Array

    def __init__(self, valid: ArrayLike, x: ArrayLike, y: ArrayLike) -> None:
        flags = checks.numeric_array("valid", valid)
        if flags.ndim != 2:
            raise ValueError(f"valid has the shape {flags.shape}; give rows of pixels, [iy, ix]")
        _check_pixel_count(flags.size)
        x, y = _axis("x", x), _axis("y", y)
        if flags.shape != (y.size, x.size):
            turned = flags.shape == (x.size, y.size)
            raise ValueError(
                f"valid has the shape {flags.shape}, which does not match its axes: y has "
                f"{y.size:,} entries and x has {x.size:,}; "
                + ("transpose it" if turned else "give a row for each y, a column for each x")
            )
        flags = np.ma.filled(flags, 0)
        if flags.dtype != bool and not np.isin(flags, (0, 1)).all():
            raise ValueError(
                "valid has entries other than 0 and 1; give a condition, such as values > 0"
            )
        if not flags.any():
            raise ValueError("valid has no true pixel, so the mask is empty")
        self._set(valid=np.array(flags, bool, order="C"), x=x, y=y)
        for array in (self.valid, self.x, self.y):
            array.setflags(write=False)
        self._check_extent()

    @cached_property
    def _digest(self) -> bytes:
        sizes = np.array(self.valid.shape)
        arrays = (sizes, self.x, self.y, np.packbits(self.valid))
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mask) and self._digest == other._digest

    def __hash__(self) -> int:
        return int.from_bytes(self._digest[:7])

    def __repr__(self) -> str:
        valid = np.count_nonzero(self.valid)
        return f"Mask(<{valid:,} of {self.y.size:,} x {self.x.size:,} pixels>)"

    def to_dict(self) -> dict[str, Any]:
        packed = base64.b64encode(zlib.compress(np.packbits(self.valid).tobytes())).decode()
        axes = {"x": _axis_as_data(self.x), "y": _axis_as_data(self.y)}
        return {"shape": self.shape, "valid": _PACKED + packed, **axes}

    @classmethod
    def from_data(cls, valid: Any, x: Any = None, y: Any = None) -> "Mask":
        """From what `to_dict` gives, or from rows written by hand. The axes default to indices."""
        if isinstance(valid, str) and valid.startswith(_PACKED):
            x, y = _axis_from_data("x", x, 0), _axis_from_data("y", y, 0)
            return cls(_unpacked(valid.removeprefix(_PACKED), y.size, x.size), x, y)
        rows = valid.strip().splitlines() if isinstance(valid, str) else valid
        if isinstance(rows, list | tuple):
            rows = [_row(row) for row in rows]
            if len({len(row) for row in rows}) > 1:
                raise ValueError("the rows of valid differ in length; give an entry for each x")
        height, width = (*checks.numeric_array("valid", rows).shape, 2, 2)[:2]
        return cls(rows, _axis_from_data("x", x, width), _axis_from_data("y", y, height))

    @cached_property
    def _grid(self) -> tuple[Array, Array, Array]:
        """The flags [ix, iy] within a frame of false ones, and the borders, all ascending."""
        dx, dy = (1 if axis[1] > axis[0] else -1 for axis in (self.x, self.y))
        flags = np.pad(self.valid[::dy, ::dx].T, 1)
        return np.ascontiguousarray(flags), _borders(self.x[::dx]), _borders(self.y[::dy])

    @cached_property
    def cells(self) -> Cells:
        """Runs of pixels along y, joined along x while they stay the same."""
        flags, x, y = self._grid
        column, row = np.nonzero(flags[1:-1, 1:] != flags[1:-1, :-1])
        runs = np.array([column[::2], row[::2], row[1::2]])
        column, bottom, top = runs[:, np.lexsort(runs)]
        new = np.append(True, (np.diff(column) != 1) | (np.diff(bottom) != 0) | (np.diff(top) != 0))
        check_cell_count(int(new.sum()))
        blocks = np.array([column[new], column[np.roll(new, -1)] + 1, bottom[new], top[new]])
        first, stop, bottom, top = blocks[:, np.argsort(blocks[0], kind="stable")]
        tolerance = tolerance_for(max(np.ptp(x), np.ptp(y)), max(abs(x).max(), abs(y).max()))
        if min(np.diff(x).min(), np.diff(y).min()) < 10 * tolerance:
            raise ValueError("the pixels are lost in the rounding of x and y; move the origin")
        return Cells(x[first], x[stop], level(y[bottom]), level(y[top]), tolerance)

    def overshoot(self, points: Array) -> Array:
        flags, x, y = self._grid
        result = np.zeros(points.shape[1])
        for part in checks.blocks(result.size, 8 * checks.IN_CACHE):
            own = points[:, part]
            outside = np.flatnonzero(~flags[_pixel(x, own[0]), _pixel(y, own[1])])
            if outside.size:
                result[part][outside] = super().overshoot(own[:, outside])
        return result


def _borders(centres: Array) -> Array:
    steps = np.diff(centres) / 2
    return np.concatenate([centres[:1] - steps[0], centres[:-1] + steps, centres[-1:] + steps[-1]])


def _pixel(borders: Array, values: Array) -> Array:
    """As `numpy.searchsorted`, but by a guess that is right on an even axis."""
    with np.errstate(over="ignore"):
        guess = (values - borders[0]) * ((borders.size - 1) / (borders[-1] - borders[0]))
    index = np.fmin(np.fmax(guess, 0), borders.size - 2).astype(np.intp)
    wrong = np.flatnonzero(~((borders[index] <= values) & (values <= borders[1:][index])))
    index[wrong] = np.searchsorted(borders, values[wrong]) - 1
    return index + 1


def _check_pixel_count(count: int) -> None:
    if count > MAX_PIXELS:
        raise ValueError(
            f"the mask has {count:,} pixels, past the limit of {MAX_PIXELS:,}; crop or bin it"
        )


def _axis(name: str, given: ArrayLike) -> Array:
    axis = checks.as_floats(checks.numeric_array(name, given, "iuf"))
    if axis.ndim == 2 and axis.size:  # as from numpy.meshgrid
        lines = axis if name == "x" else axis.T
        axis = lines[0] if (lines == lines[0]).all() else axis
    if axis.ndim != 1 or axis.size < 2:
        raise ValueError(
            f"{name} has the shape {axis.shape}, which is no axis of a mask; give the centres of "
            "its pixels, at least two so that they have a size"
        )
    if not (abs(axis) <= 1e100).all():
        raise ValueError(f"{name} has an entry that is not finite, or past 1e100; correct it")
    if not ((np.diff(axis) > 0).all() or (np.diff(axis) < 0).all()):
        raise ValueError(f"{name} neither ascends nor descends; sort it, and give each entry once")
    return axis + 0.0


def _axis_as_data(axis: Array) -> list[float] | dict[str, float]:
    if axis.size > 4 and np.array_equal(axis, np.linspace(axis[0], axis[-1], axis.size)):
        return {"start": float(axis[0]), "stop": float(axis[-1]), "count": axis.size}
    return axis.tolist()


def _axis_from_data(name: str, given: Any, count: int) -> Array:
    if not isinstance(given, Mapping):
        return _axis(name, np.arange(count) if given is None else given)
    if not {"start", "stop"} <= given.keys() <= {"start", "stop", "count"}:
        raise ValueError(
            f"{name} has the keys {', '.join(map(str, given))}; give start and stop, the "
            "centres of the first and the last pixel, or list all the centres"
        )
    start, stop = (checks.finite_number(f"{name}.{end}", given[end]) for end in ("start", "stop"))
    count = checks.whole_number(f"{name}.count", given.get("count", count), 2, MAX_PIXELS)
    return np.linspace(start, stop, count)


def _row(row: Any) -> Any:
    if isinstance(row, str) and set(text := "".join(row.split())) <= set("01.#"):
        return [pixel in "1#" for pixel in text]
    if isinstance(row, str) or not np.iterable(row):
        raise ValueError(
            f'valid has the row {row!r:.40}; write it like [0, 1, 1], or like "011" with the quotes'
        )
    return row


def _unpacked(text: str, rows: int, columns: int) -> Array:
    _check_pixel_count(rows * columns)
    size = -(-rows * columns // 8)
    try:
        stream = zlib.decompressobj()
        packed = stream.decompress(base64.b64decode(text), size + 1)
    except (ValueError, zlib.error) as error:
        raise ValueError(f"the packed pixels of the mask are damaged ({error})") from None
    if len(packed) != size or not stream.eof:
        raise ValueError(
            f"the packed pixels of the mask do not match its axes of {rows:,} x {columns:,}"
        )
    bits = np.unpackbits(np.frombuffer(packed, np.uint8), count=rows * columns)
    return bits.view(bool).reshape(rows, columns)
