"""A plain 2-D array as a map: whether its edges are axes, and whether it is a table after all."""

import re
from collections.abc import Sequence

import numpy as np

from irdata.samples.errors import SampleFileError
from irdata.samples.grid import Grid, steps_of
from irdata.samples.options import option, setting
from irdata.samples.request import Request
from irdata.samples.units import METRES, split_unit

_APART = 8  # how much larger than inside a jump must be, to set an edge apart
_LOOKED_AT = 300  # rows, and columns


@np.errstate(over="ignore", invalid="ignore")  # fill values reach the largest double
def grid_of(array: np.ndarray, request: Request, corner: str | None = None) -> Grid:
    """The map in an array. `corner` is its first cell, if that is blank or a label."""
    rows, columns = array.shape
    if request.layout == "matrix" and not corner:
        return Grid(array)
    # Spreadsheets leave empty rows and columns around a matrix.
    known = ~np.isnan(array)
    down, across = (np.flatnonzero(known.any(axis=axis)) for axis in (1, 0))
    if min(down.size, across.size) < 2:
        raise SampleFileError("it has numbers in less than two rows or columns; export it again")
    edged = array[down[0] : down[-1] + 1, across[0] : across[-1] + 1]
    if corner and re.fullmatch(r"(?i)\s*x[^\\]*\\\s*y.*", corner):  # 'x\y' has x down the rows
        edged = edged.T
    x, y = edged[0, 1:].real, edged[1:, 0].real
    is_open = corner is not None and np.isnan(edged[0, 0])
    as_values = f"{setting('layout', 'matrix')} reads every number as a value"
    has_x = _is_axis(x) and (is_open or _is_rough(edged[1]) or _stands_apart(edged))
    has_y = _is_axis(y) and (is_open or _is_rough(edged[:, 1]) or _stands_apart(edged.T))
    may_be_axes = bool(np.isnan(edged[0, 0])) and _is_axis(x) and _is_axis(y)
    if request.layout == "axes" or corner or sum([has_x, has_y, may_be_axes]) >= 2:
        if not (_is_axis(x) and _is_axis(y)):
            label = f"it starts with {corner[:30]!r}, but " if corner else ""
            raise SampleFileError(
                f"{label}its first row and column do not rise or fall steadily, as axes would; "
                f"correct them, or save the values alone and use {setting('layout', 'matrix')}"
            )
        note = f"x is the first row and y the first column; {as_values}"
        notes = (note,) * (request.layout is None and not corner)
        return Grid(edged[1:, 1:], axes=(x, y), length_unit=_unit_in(corner), notes=notes)
    if (array[0] == np.arange(columns)).all() and (_stands_apart(array) or _is_rough(array[1])):
        note = f"the first row numbers the columns, and was left out; {as_values}"
        return Grid(array[1:], notes=(note,))
    if has_x or has_y or (request.pixel is None and _is_like_table(array)):
        raise SampleFileError(
            f"its {rows:,} rows of {columns:,} numbers may be a table or a 2-D map; for a table "
            f"set {option('x', 'y', 'value')} to positions, for a map use "
            f"{setting('layout', 'matrix')}, or {setting('layout', 'axes')} if x and y are along "
            "its edges"
        )
    return Grid(array)


def _unit_in(corner: str | None) -> str | None:
    unit = split_unit(corner or "")[1]
    return unit if unit in METRES and re.match(r"(?i)\s*[xy]\W+[xy]\b", corner or "") else None


def even_steps(axes: Sequence[np.ndarray]) -> tuple[float, float] | None:
    """The pixel size of two axes of numbers, if both are evenly spaced."""
    if len(axes) != 2 or any(axis.dtype.kind not in "iuf" or axis.size < 2 for axis in axes):
        return None
    return steps_of(axes[0].astype(float), axes[1].astype(float))


def _is_axis(edge: np.ndarray) -> bool:
    steps = np.diff(edge.astype(float))
    return edge.size >= 2 and bool((steps > 0).all() or (steps < 0).all())


def _is_rough(line: np.ndarray) -> bool:
    """Whether it turns so often that a steady line beside it is no part of the same map."""
    rising = np.diff(line.real[np.isfinite(line)]) > 0
    return rising.size > 5 and np.count_nonzero(np.diff(rising)) > 0.4 * rising.size


def _stands_apart(array: np.ndarray, row: int = 0) -> bool:
    """Whether a row does not continue those below it, as even the rim of a steep map would."""
    part = array[row : row + _LOOKED_AT, 1 :: 1 + array.shape[1] // _LOOKED_AT].astype(complex)
    if len(part) < 4:
        return False
    bends = np.abs(np.diff(part, 2 + (len(part) > 5), axis=0))
    edge, near = (b[np.isfinite(b)] for b in (bends[0], bends[1:6]))
    if 4 * edge.size <= part.shape[1]:  # numbers all along an edge, above gaps
        return bool(np.isfinite(part[0]).all())
    rounding = 1e-3 * np.ptp(np.abs(part[0][np.isfinite(part[0])]))
    return not near.size or bool(np.median(edge) > _APART * np.median(near) + rounding)


def _is_like_table(array: np.ndarray) -> bool:
    """Whether it is a thin strip, or starts with columns that are unlike the rest."""
    rows, columns = array.shape
    if min(rows, columns) < 12 and max(rows, columns) > 5 * min(rows, columns):
        return True
    leading = array[:, :2]
    if not np.isfinite(leading).all() or (leading == leading[0]).all(axis=0).any():
        return False
    return rows > columns and _stands_apart(array.T, 1)
