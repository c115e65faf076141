"""FITS: images, which may be cubes or compressed in tiles, and tables."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from irdata.samples.errors import SampleFileError
from irdata.samples.formats.container import Content, Entry, read_entries
from irdata.samples.formats.listings import spacing
from irdata.samples.grid import Grid
from irdata.samples.request import Request
from irdata.samples.units import UNIT, canonical, factor, fold

# Keys for a pixel's size that optics programs write, and the unit if their comment has none.
_PIXEL_KEYS = {
    "PUPLSCAL": "m", "PIXELSCL": None, "PIXSCALE": None, "PIXSCAL": None, "PIXSIZE": None,
}  # fmt: skip


def read(path: Path, request: Request) -> Content:
    """Read the chosen images, whose first row is the bottom one, or a table's columns."""
    # astropy warns of harmless cards, and also merely warns of a file that is cut short.
    with (
        warnings.catch_warnings(action="ignore", category=AstropyWarning),
        path.open("rb") as file,
        fits.open(file, memmap=False, uint=False) as parts,
    ):
        _check_whole(path)
        names = [part.name or f"EXTENSION{number}" for number, part in enumerate(parts)]
        entries: list[Entry] = []
        for number, (name, part) in enumerate(zip(names, parts, strict=True)):
            name += f"-{names[: number + 1].count(name)}" * (names.count(name) > 1)
            if isinstance(part, fits.BinTableHDU | fits.TableHDU):
                entries += _columns(name, part)
            elif part.is_image and part.shape:
                entries.append(_image(name, part))
        return read_entries(entries, request)


def _check_whole(path: Path) -> None:
    with fits.open(path, memmap=False, disable_image_compression=True) as parts:
        place, size = parts[-1].fileinfo(), parts[-1].size
    with path.open("rb") as file:
        file.seek(place["datLoc"] + place["datSpan"])
        lost_header = (rest := file.read(8)) and b"XTENSION".startswith(rest)
    if lost_header or place["datLoc"] + size > path.stat().st_size:
        raise SampleFileError("it is cut short of what its header declares; copy it again")


def _image(name: str, part: Any) -> Entry:
    header = part.header.copy()
    own_name = "value" if re.fullmatch(r"PRIMARY|COMPRESSED_IMAGE|EXTENSION\d+", name) else ""
    return Entry(
        name,
        tuple(part.shape),
        abs(header["BITPIX"]) // 8,
        lambda index: part.data if index is ... else part.section[index],
        lambda values: replace(_grid(header, values), name=own_name),
        str(header.get("BUNIT") or "") or None,
    )


def _columns(name: str, part: Any) -> Iterator[Entry]:
    def load(column: Any, index: Any) -> np.ndarray:
        values = np.asarray(part.data[column.name])
        if isinstance(column.null, int):
            null = column.null * (column.bscale or 1) + (column.bzero or 0)
            values = np.where(values == null, np.nan, values)
        return values[index]

    for column in part.columns:
        if column.dtype.base.kind in "iufc" and not re.search("[PQLX]", str(column.format)):
            # A map in a cell has its axes in TDIM, the fastest first.
            cell = tuple(map(int, re.findall(r"\d+", column.dim or "")))[::-1]
            shape = (part.header["NAXIS2"], *(cell or column.dtype.shape))
            size, unit = column.dtype.base.itemsize, column.unit or None
            yield Entry(f"{name}/{column.name}", shape, size, partial(load, column), unit=unit)


def _grid(header: Any, values: np.ndarray) -> Grid:
    """A plane with the world coordinates of its header, or else a pixel size."""
    steps = _steps(header)
    if steps is None or not np.isfinite(steps).all() or not np.linalg.det(steps):
        return Grid(values, **_pixel(header))
    is_sky = bool(re.match(r".{4}-\w{3}", str(header.get("CTYPE1", ""))))
    unit, y_unit = (canonical(header.get(f"CUNIT{i}", "deg" * is_sky)) for i in (1, 2))
    y_factor = factor(y_unit, unit) or 1.0
    if is_sky or steps[0, 1] or steps[1, 0]:
        sizes = np.hypot(steps[0], steps[1] * y_factor)
        note = "x and y run along its pixels: its rotation or projection was not applied"
        return Grid(values, pixel=spacing(*sizes), length_unit=unit, notes=(note,))
    x, y = (
        header.get(f"CRVAL{i}", 0) + (np.arange(1, n + 1) - header.get(f"CRPIX{i}", 1)) * step
        for i, n, step in zip((1, 2), values.shape[::-1], steps.diagonal(), strict=True)
    )
    note = "x and y are the world coordinates of its header"
    return Grid(values, axes=(x, y * y_factor), length_unit=unit, notes=(note,))


def _steps(header: Any) -> np.ndarray | None:
    """The matrix that takes pixels to world coordinates."""
    pairs = [(i, j) for i in (1, 2) for j in (1, 2)]
    if any(f"CD{i}_{j}" in header for i, j in pairs):
        return np.array([header.get(f"CD{i}_{j}", 0) for i, j in pairs], float).reshape(2, 2)
    if "CDELT1" not in header:
        return None
    sizes = np.diag([header["CDELT1"], header.get("CDELT2", header["CDELT1"])]).astype(float)
    if angle := math.radians(header.get("CROTA2", 0)):
        cos, sin = math.cos(angle), math.sin(angle)
        return np.array([[cos, -sin], [sin, cos]]) @ sizes
    return sizes @ np.reshape([header.get(f"PC{i}_{j}", i == j) for i, j in pairs], (2, 2))


def _pixel(header: Any) -> dict[str, Any]:
    for key, default in _PIXEL_KEYS.items():
        size = header.get(key)
        if isinstance(size, int | float) and (pixel := spacing(size, size)):
            stated = rf"(?<!\w)({UNIT}) ?(?:/|per) ?pix|[\[(]({UNIT})[\])]"
            match = re.search(stated, fold(header.comments[key]))
            unit = (match[1] or match[2]) if match else header.get("PIXUNIT", default)
            return {"pixel": pixel, "length_unit": unit, "notes": (f"{key} gave the pixel size",)}
    return {}
