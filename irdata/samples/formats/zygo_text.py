"""Zygo's .xyz and .asc exports. They have one header, and a line of # ends each section."""

import re
from pathlib import Path

import numpy as np

from irdata.samples.errors import SampleFileError
from irdata.samples.formats import listings, zygo
from irdata.samples.grid import Grid, choose_arrays
from irdata.samples.request import Request


def read(path: Path, request: Request) -> list[Grid]:
    """Read the heights."""
    text = listings.decode(path.read_bytes())
    header, *sections = re.split(r"\n#[ \t]*(?=\n|\Z)", text)
    lines = header.split("\n")
    is_xyz = "XYZ" in lines[0]
    if len(lines) < 11 or len(sections) < (1 if is_xyz else 2):
        raise SampleFileError("it is cut short before its heights; export or copy it again")
    left, top, columns, rows = map(int, lines[3].split()[:4])
    _, factor, wavelength, _, obliquity, _, pixel = listings.numbers(lines[7])[:7]
    fringe = factor * wavelength * obliquity
    listings.check_shape(rows, columns)
    choose_arrays([("height", (rows, columns))], request.array)
    if not is_xyz:  # the first section holds the camera's frames
        if len(sections) < 3:
            raise SampleFileError("it is cut short before its last #; export or copy it again")
        settings = listings.numbers(lines[10])
        counts = listings.matrix(sections[1], rows, columns)
        return [zygo.grid_of_counts(counts, fringe, settings[0], settings[7], pixel)]

    table = listings.numbers(re.sub("No ?Data", "nan", sections[0]))
    # A file that its # closes is whole, and may list only the pixels that have data.
    if len(sections) == 1:
        listings.check_count(table.size // 3, rows * columns)
    if table.size % 3 or not table.size:
        raise SampleFileError("its lines are not all of x, y and a height; export it again")
    x, y, heights = table.reshape(-1, 3).T
    values = np.full((rows, columns), np.nan)
    values.flat[_places(x, y, left, top, rows, columns)] = heights
    for counts_per_fringe in zygo.COUNTS_PER_FRINGE.values() if fringe else ():
        # Mx may print the mark for no data as if it were a height.
        mark = 1e6 * fringe * zygo.NO_DATA / counts_per_fringe
        values[np.abs(values - mark) < 1e-6 * abs(mark)] = np.nan
    return [zygo.grid_of_heights(values, "µm", pixel, listings.open_end(text))]


def _places(
    x: np.ndarray, y: np.ndarray, left: int, top: int, rows: int, columns: int
) -> np.ndarray:
    """The flat index of each line's pixel, which counts from the camera's or the map's corner."""
    for column, row in (x - left, y - top), (x, y):
        inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        if inside.all() and not (column % 1).any() and not (row % 1).any():
            places = (row * columns + column).astype(int)
            if np.bincount(places).max() == 1:
                return places
    raise SampleFileError(
        f"its x and y are not distinct pixels of the {rows} × {columns} that its header declares; "
        "export it again"
    )
