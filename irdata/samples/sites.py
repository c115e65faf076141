"""Points alone from a file, in the unit of the fit that is to be evaluated there."""

from collections.abc import Sequence

import numpy as np

from irdata.samples.errors import SampleFileError
from irdata.samples.grid import Grid, samples_of
from irdata.samples.options import option
from irdata.samples.places import places_of, scaled
from irdata.samples.request import Request
from irdata.samples.results import Sites
from irdata.samples.table import Table
from irdata.samples.units import METRES, canonical, factor, with_unit


def sites_of(parts: Sequence[Table | Grid], request: Request, length_unit: str | None) -> Sites:
    """The points of a file's one table or map."""
    if len(parts) > 1:
        raise SampleFileError(
            f"it holds {len(parts):,} tables or maps; keep one, or choose it with "
            f"{option('sheet', 'array')}"
        )
    (part,) = parts
    if isinstance(part, Grid):
        samples = samples_of(part, pixel=request.pixel, flip_y=request.flip_y)
        axes, names = list(samples.coordinates), list(samples.coordinate_names)
        unit, notes = samples.length_unit, list(samples.notes)
        columns = dict(zip(samples.names, (*axes, samples.values), strict=True))
    else:
        places = places_of(part, request)
        axes, names, unit = places.axes, places.names, places.unit
        notes = [*part.roles.notes, *places.notes, *part.roles.warnings, *places.warnings]
        columns = _columns(part, names) if request.carry else {}

    wanted = canonical(length_unit)
    if unit and wanted and unit != wanted:
        if scale := factor(unit, wanted):
            notes.append(f"the coordinates were converted from {unit} to {wanted}")
            axes = [scaled(axis, scale) for axis in axes]
            names = [with_unit(name, wanted) for name in names]
        elif {unit, wanted} & {"px", *METRES}:
            remedy = f"or give the pixel size with {option('pixel')}" * ("px" in (unit, wanted))
            raise SampleFileError(
                f"its coordinates are in {unit}, and cannot be converted to the {wanted} of the "
                f"map; give both in one unit {remedy}".strip()
            )
    elif bool(unit) != bool(wanted) and length_unit is not None:
        notes.append(f"the coordinates state no unit, and were read as {wanted}")
    return Sites(tuple(axes), tuple(names), wanted or unit, tuple(notes), columns)


def _columns(table: Table, coordinate_names: Sequence[str]) -> dict[str, np.ndarray]:
    """In the file's order. Empty columns without a name are margins."""
    unnamed = dict(zip(table.roles.coordinates, coordinate_names, strict=True))
    columns: dict[str, np.ndarray] = {}
    for i, (name, data, unit) in sorted((table.numbers | table.others).items()):
        if data.dtype.kind in "STO":
            if not name and not any(data.flat):
                continue
            # As fixed-width text, one long remark would take its room in every row.
            longest = max(len(str(cell)) for cell in data.flat)
            data = data.astype(object).astype(str) if longest * data.size < 10**8 else data
        name = name or (None if table.roles.polar else unnamed.get(i)) or f"column {i + 1}"
        name = with_unit(name, unit or None) if name not in coordinate_names else name
        columns[name if name not in columns else f"{name} (column {i + 1})"] = data.reshape(-1)
    return columns
