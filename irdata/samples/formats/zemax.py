"""The text of Zemax's Wavefront Map, in pupil coordinates."""

import re
from pathlib import Path

import numpy as np

from irdata.samples.errors import SampleFileError
from irdata.samples.formats import listings
from irdata.samples.grid import Grid, choose_arrays
from irdata.samples.request import Request


def read(path: Path, request: Request) -> list[Grid]:
    """Read the wavefront. Zemax writes 0 where no ray passes, and the top row first."""
    text = listings.decode(path.read_bytes())
    if "Coefficient" in text.lstrip().partition("\n")[0]:
        raise SampleFileError(
            "it lists Zemax's own coefficients, not a map; save the text of its Wavefront Map"
        )
    size = re.search(r"^Pupil grid size:\s*(\d+) by (\d+)", text, re.MULTILINE)
    centre = re.search(r"^Center point is:\s*Col (\d+), Row (\d+).*", text, re.MULTILINE)
    if not size or not centre:
        raise SampleFileError(
            "its header lacks 'Pupil grid size' or 'Center point is'; save it with its header"
        )
    columns, rows = int(size[1]), int(size[2])
    values = listings.matrix(text[centre.end() :], rows, columns)
    choose_arrays([("wavefront", values.shape)], request.array)
    column, row = int(centre[1]) - 1, int(centre[2]) - 1
    if not (0 < column < columns - 1 and 0 < row < rows - 1 and min(rows, columns) > 2):
        raise SampleFileError("its centre point is not inside its grid; save it again")
    # An even grid has a spare row and column, so that the chief ray has a pixel.
    x = (np.arange(columns) - column) / ((columns - 1) // 2)
    y = (row - np.arange(rows)) / ((rows - 1) // 2)

    dark = values == 0
    # The chief ray is the reference, so its zero is a value unless it lies in an obscuration.
    if dark[row - 1 : row + 2, column - 1 : column + 2].sum() <= 3:
        dark[row, column] = False
    values[dark] = np.nan
    notes = (
        f"{dark.sum():,} zeros, where no ray passed, were left out",
        "x and y are pupil coordinates, with radius 1; y points up, and the first row is the top",
    )
    warnings = listings.open_end(text) if not dark[-1, -1] else ()
    if (np.hypot(x, y[:, None])[~dark] > 1 + 1e-6).any():
        warnings += ("it has values outside the unit pupil, so the centre or radius may be wrong",)
    return [
        Grid(
            values,
            "wavefront",
            axes=(x, y),
            value_unit="waves",
            marks_missing=True,
            notes=notes,
            warnings=warnings,
        )
    ]
