"""Zygo's binary .dat files, as the MetroPro Reference Guide (OMP-0347) lays them out.

SurfaceTopography reads them too, but importing it takes longer than reading and fitting one.
"""

import struct
from pathlib import Path

import numpy as np

from irdata.samples.errors import SampleFileError
from irdata.samples.formats.listings import check_count, check_shape, scale, spacing
from irdata.samples.grid import Grid, choose_arrays
from irdata.samples.request import Request

NO_DATA = 2147483640  # and any count above it
COUNTS_PER_FRINGE = {0: 4096, 1: 32768, 2: 131072}  # by the header's phase resolution
_SHORTEST_HEADER = 834


def read(path: Path, request: Request) -> list[Grid]:
    """Read the heights, and skip the camera's frames before them."""
    with path.open("rb") as file:
        header = file.read(_SHORTEST_HEADER)
        if len(header) < _SHORTEST_HEADER:
            raise SampleFileError("it is cut short inside its header; copy it again")
        (header_size,) = struct.unpack_from(">I", header, 6)
        width, height, frames, _, frame_bytes = struct.unpack_from(">4HI", header, 52)
        columns, rows = struct.unpack_from(">2H", header, 68)
        factor, wavelength, _, obliquity, _, pixel = struct.unpack_from(">6f", header, 164)
        resolution, inverted = struct.unpack_from(">h12xh", header, 218)
        check_shape(rows, columns)
        choose_arrays([("height", (rows, columns))], request.array)
        if header_size < _SHORTEST_HEADER:
            raise SampleFileError(f"its header claims only {header_size} bytes; copy it again")
        file.seek(header_size + (frame_bytes or 2 * width * height * frames))
        data = file.read(4 * rows * columns)
    check_count(len(data) // 4, rows * columns)
    counts = np.frombuffer(data, ">i4").reshape(rows, columns)
    return [grid_of_counts(counts, factor * wavelength * obliquity, resolution, inverted, pixel)]


def grid_of_counts(
    counts: np.ndarray, fringe: float, resolution: float, inverted: float, pixel: float
) -> Grid:
    """Heights in nm from counts of phase. A fringe's height and a pixel's size are in metres."""
    if resolution not in COUNTS_PER_FRINGE:
        raise SampleFileError(f"its phase resolution {resolution:g} is not known; export it again")
    step = 1e9 * scale(fringe, "the height of a fringe") / COUNTS_PER_FRINGE[int(resolution)]
    values = np.where(counts >= NO_DATA, np.nan, counts * (-step if inverted else step))
    doubt = "its header marks the data as inverted, so their sign was changed; check it"
    return grid_of_heights(values, "nm", pixel, (doubt,) * bool(inverted))


def grid_of_heights(values: np.ndarray, unit: str, pixel: float, warnings: tuple[str, ...]) -> Grid:
    """A map as Zygo's programs show it, with the first row at the top."""
    size = spacing(1e3 * pixel, 1e3 * pixel)
    return Grid(
        values,
        "height",
        pixel=size,
        y_down=True,
        length_unit="mm" if size else None,
        value_unit=unit,
        marks_missing=True,
        warnings=warnings,
    )
