"""Gwyddion's Simple Field (.gsf) files: a text header, padding, and single-precision numbers."""

from pathlib import Path

import numpy as np

from irdata.samples.errors import SampleFileError
from irdata.samples.formats.listings import check_count, check_shape, decode, spacing
from irdata.samples.grid import Grid, choose_arrays
from irdata.samples.request import Request

_LONGEST_HEADER = 2**20


def read(path: Path, request: Request) -> list[Grid]:
    """Read the one field. The top row comes first."""
    with path.open("rb") as file:
        header, end, _ = file.read(_LONGEST_HEADER).partition(b"\0")
        pairs = (line.partition("=") for line in decode(header).split("\n"))
        fields = {key.strip(): text.strip() for key, _, text in pairs}
        if not end or not {"XRes", "YRes"} <= fields.keys():
            raise SampleFileError("its header is cut short or lacks XRes or YRes; export it again")
        rows, columns = int(fields["YRes"]), int(fields["XRes"])
        check_shape(rows, columns)
        name = fields.get("Title") or "value"
        choose_arrays([(name, (rows, columns))], request.array)
        start = file.seek(len(header) + 4 - len(header) % 4)
        check_count((path.stat().st_size - start) // 4, rows * columns)
        values = np.frombuffer(file.read(4 * rows * columns), "<f4").reshape(rows, columns)
    pixel = spacing(float(fields.get("XReal", 0)) / columns, float(fields.get("YReal", 0)) / rows)
    return [
        Grid(
            values,
            name,
            pixel=pixel,
            y_down=True,
            length_unit=fields.get("XYUnits") if pixel else None,
            value_unit=fields.get("ZUnits"),
        )
    ]
