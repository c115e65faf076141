"""The surfaces in the HDF5 files of 4D's programs: 4Sight (.h5) and 4Sight Focus (.4D)."""

import re
from typing import Any

import numpy as np

from irdata.samples.formats.hdf5_nodes import attribute, quantity
from irdata.samples.formats.listings import spacing
from irdata.samples.grid import Grid
from irdata.samples.units import factor

_NO_DATA = 1e10  # 4Sight fills with a huge number; no surface has as many waves


def is_surface(name: str, dataset: Any) -> bool:
    """Whether a dataset holds a measurement's surface."""
    return bool(
        re.fullmatch(r"measurement\d+/genraw/data|Measurement/(.+/)?SurfaceInWaves/Data", name)
    )


def grid(dataset: Any, values: np.ndarray) -> Grid:
    """The surface, in nm if the wavelength is given, and else in waves. The top row is first."""
    group = dataset.parent
    values = np.where(np.abs(values) > _NO_DATA, np.nan, values).astype(float)
    wavelength, wave_unit = quantity(group, "wavelength")
    wavelength *= factor(wave_unit or "nm", "nm") or np.nan
    wavelength = attribute(group.parent, "WavelengthInNanometers") or wavelength
    unit, notes = "waves", []
    if wavelength > 0:
        values, unit = values * wavelength, "nm"
        notes.append(f"its waves were converted to nm, at {wavelength:g} nm each")
    (x, x_unit), (y, y_unit) = quantity(group, "xpix"), quantity(group, "ypix")
    pixel = spacing(x, y * (factor(y_unit, x_unit) or 1) if y > 0 else x)
    return Grid(
        values,
        "height",
        pixel=pixel,
        y_down=True,
        length_unit=x_unit if pixel else None,
        value_unit=unit,
        marks_missing=True,
        notes=tuple(notes),
    )
