"""A map of pixels as a file holds it, and the points that it stands for."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irdata.samples.errors import SampleFileError, check_size
from irdata.samples.options import option, setting
from irdata.samples.results import Samples
from irdata.samples.rounding import resolution
from irdata.samples.units import METRES, RADIANS, canonical, factor, with_unit

Pixel = str | float | Sequence[float]

_LISTED = 12  # arrays that a message names
_EVEN = 0.02  # the share of a step by which rounded axes may stray and still count as even


@dataclass(frozen=True, eq=False)
class Grid:
    """One 2-D array of numbers, with NaN for no data, and what its file says of it.

    Attributes
    ----------
    values : ndarray, shape (rows, columns)
        x runs along each row.
    name : str
        What tells it from the file's other arrays.
    axes : (ndarray, ndarray) or None
        The x of each column and the y of each row.
    pixel : (float, float) or None
        Without axes, the spacing in x and y. With neither, lengths are in pixels.
    y_down : bool
        Without axes, whether the first row is the top one. The lower left pixel is at (0, 0).
    length_unit, value_unit : str or None
    marks_missing : bool
        Whether the format has its own mark for no data, so that none need be guessed.
    notes, warnings : tuple of str
    """

    values: np.ndarray
    name: str = ""
    axes: tuple[np.ndarray, np.ndarray] | None = None
    pixel: tuple[float, float] | None = None
    y_down: bool = False
    length_unit: str | None = None
    value_unit: str | None = None
    marks_missing: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def samples_of(grid: Grid, *, pixel: Pixel | None = None, flip_y: bool | None = None) -> Samples:
    """A point for every pixel, row after row, so that `values` reshapes to the grid's.

    Examples
    --------
    >>> samples = samples_of(Grid(np.eye(2), y_down=True), pixel="0.5mm")
    >>> samples.x, samples.y, samples.length_unit
    (array([0. , 0.5, 0. , 0.5]), array([0.5, 0.5, 0. , 0. ]), 'mm')
    """
    rows, columns = grid.values.shape
    check_size(points=rows * columns)
    if not rows * columns:
        raise SampleFileError("its map is empty; export the file again with its data")
    unit, notes = canonical(grid.length_unit), list(grid.notes)
    size = grid.pixel
    if pixel is not None:
        size, given = parse_pixel(pixel)
        unit = given or (None if unit == "px" else unit)

    if grid.axes is None:
        if size is None:
            size, unit = (1.0, 1.0), "px"
            notes.append(
                f"the file gives no pixel size, so lengths are in pixels; {option('pixel')} sets it"
            )
        x, y = np.arange(columns) * size[0], np.arange(rows) * size[1]
        y = y[::-1] if grid.y_down != bool(flip_y) else y
        error = 0.0
    else:
        x, y = (np.asarray(axis, float) for axis in grid.axes)
        error, steps = resolution(*grid.axes), steps_of(x, y)
        if pixel is None or size is None:
            size = steps
        elif steps is None:
            raise SampleFileError(f"its axes are not evenly spaced; leave out {option('pixel')}")
        else:
            x, y = x * (size[0] / steps[0]), y * (size[1] / steps[1])
            error *= max(size[0] / steps[0], size[1] / steps[1])
        y = 0.0 - y if flip_y else y
    if grid.axes is None or flip_y:
        edge = "top" if y[0] > y[-1] else "bottom"
        remedy = f"as {setting('flip_y')} asks" if flip_y else f"{setting('flip_y')} mirrors it"
        notes.append(f"y points up, and the map's first row is at the {edge}; {remedy}")

    values = np.array(grid.values, complex if grid.values.dtype.kind == "c" else float, order="C")
    if infinite := int(np.isinf(values).sum()):
        values[np.isinf(values)] = np.nan
        notes.append(f"{infinite:,} infinite values were left out")
    value_unit = canonical(grid.value_unit)
    return Samples(
        np.tile(x, rows),
        np.repeat(y, columns),
        values.reshape(-1),
        names=(
            with_unit("x", unit),
            with_unit("y", unit),
            with_unit(grid.name or "value", value_unit),
        ),
        resolution=error,
        length_unit=unit,
        value_unit=value_unit,
        notes=tuple(notes),
        warnings=grid.warnings,
        pixel=size,
    )


def parse_pixel(pixel: Pixel) -> tuple[tuple[float, float], str | None]:
    """The spacing in x and y, and its unit, of 0.1, '0.1mm' or '0.1,0.2mm'."""
    parts = pixel.split(",") if isinstance(pixel, str) else [str(p) for p in np.ravel(pixel)]
    number = r"\s*\+?((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(.*)"
    matches = [match for part in parts if (match := re.fullmatch(number, part))]
    sizes, units = [float(m[1]) for m in matches], [canonical(m[2]) for m in matches]
    unit = next(filter(None, reversed(units)), None)
    if (
        len(parts) > 2
        or not matches
        or len(matches) != len(parts)
        or not all(0 < size < math.inf for size in sizes)
        or not all(u is None or u in METRES or u in RADIANS for u in units)
        or not all(u in (None, unit) or factor(u, unit) for u in units)
    ):
        raise SampleFileError(
            f"{setting('pixel', pixel)} is not a pixel size; give one or two positive numbers and "
            "perhaps a unit, such as 0.1, 0.1mm or 0.1,0.2mm"
        )
    return (sizes[0] * (factor(units[0], unit) or 1.0), sizes[-1]), unit


def choose_arrays(
    shapes: Sequence[tuple[str, tuple[int, ...]]],
    array: str | int | None,
    obvious: int | None = None,
) -> tuple[list[int], tuple[str, ...]]:
    """The indices of the arrays to read, among (name, shape), and a note if one was guessed.

    `array` is a name, the end of a path, a position from 1, several of them, or "all".
    """
    if not shapes:
        raise SampleFileError("it holds no 2-D array of numbers; export the map again")
    names = [name for name, _ in shapes]
    listed = [f"{name} ({' × '.join(map(str, shape))})" for name, shape in shapes]

    def listing(items: list[str]) -> str:
        more = len(items) - _LISTED
        return ", ".join(items[:_LISTED]) + (f" and {more:,} more" if more > 0 else "")

    def find(text: str) -> int:
        key = text.strip().strip("/").casefold()
        for found in (
            [i for i, name in enumerate(names) if name == text],
            [i for i, name in enumerate(names) if name.casefold() == key],
            [i for i in range(len(names)) if str(i + 1) == key],
            [i for i, name in enumerate(names) if name.casefold().endswith(("/" + key, "." + key))],
        ):
            if len(found) == 1:
                return found[0]
        raise SampleFileError(
            f"{setting('array', text)} does not name one of its arrays: {listing(listed)}; "
            "give a name, or a position from 1"
        )

    if array is not None:
        text = str(array)
        if text in names:
            return [find(text)], ()
        if text.casefold() == "all":
            return list(range(len(names))), ()
        return list(dict.fromkeys(map(find, text.split(",")))), ()
    if len(names) == 1:
        return [0], ()
    if obvious is None:
        raise SampleFileError(
            f"it holds several arrays: {listing(listed)}; choose one with {option('array')}, "
            f"or read each with {setting('array', 'all')}"
        )
    others = listing(listed[:obvious] + listed[obvious + 1 :])
    return [obvious], (f"{names[obvious]} was read; {option('array')} chooses among {others}",)


def steps_of(x: np.ndarray, y: np.ndarray) -> tuple[float, float] | None:
    """The spacing of two axes, if both are even."""
    steps = []
    for axis in x, y:
        step = abs(axis[-1] - axis[0]) / max(axis.size - 1, 1)
        stray = np.abs(axis - np.linspace(axis[0], axis[-1], axis.size)).max()
        if not stray < _EVEN * step:
            return None
        steps.append(float(step))
    return steps[0], steps[1]
