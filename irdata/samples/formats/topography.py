"""What SurfaceTopography reads: Gwyddion's .gwy, and profilers' and microscopes' files."""

import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from SurfaceTopography.IO import open_topography

from irdata.samples.errors import check_size
from irdata.samples.formats.listings import spacing
from irdata.samples.grid import Grid, choose_arrays
from irdata.samples.request import Request

# ISO 25178 has right-handed axes. The library turns the other formats to Gwyddion's, with y down.
_Y_UP = {"sdf"}


def read(path: Path, request: Request, reader: str) -> list[Grid]:
    """Read the chosen channels with the library's reader of that name."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_size(size=sum(member.file_size for member in archive.infolist()))
    with open_topography(str(path), format=reader) as file:
        channels = [channel for channel in file.channels if channel.dim == 2]
        shapes = [(_name(c), tuple(map(int, c.nb_grid_pts[::-1]))) for c in channels]
        indices = [channel.index for channel in channels]
        default = file.default_channel.index if channels else None
        obvious = indices.index(default) if default in indices else None
        chosen, notes = choose_arrays(shapes, request.array, obvious)
        check_size(points=sum(math.prod(shapes[i][1]) for i in chosen))
        return [_grid(channels[i], reader, notes) for i in chosen]


def _name(channel: Any) -> str:
    return "height" if channel.name in (None, "", "Default") else str(channel.name)


def _grid(channel: Any, reader: str, notes: tuple[str, ...]) -> Grid:
    sized = channel.physical_sizes is not None
    # The library gives no heights without a size.
    surface = channel.topography(physical_sizes=None if sized else channel.nb_grid_pts)
    pixel = spacing(*np.abs(channel.pixel_size)) if sized else None
    heights: np.ma.MaskedArray = np.ma.asarray(surface.heights(), float)
    if reader == "gwy" and (masked := np.ma.count_masked(heights)):
        notes += (f"{masked:,} pixels that are masked or have no value were left out",)
    return Grid(
        heights.filled(np.nan).T,
        _name(channel),
        pixel=pixel,
        y_down=reader not in _Y_UP,
        length_unit=channel.unit if pixel else None,
        value_unit=channel.data_unit,
        notes=notes,
    )
