"""The surfaces in the HDF5 files of Zygo's Mx (.datx).

SurfaceTopography refuses those in fringes.
"""

from typing import Any

import numpy as np

from irdata.samples.errors import SampleFileError
from irdata.samples.formats.hdf5_nodes import attribute, text_of
from irdata.samples.formats.listings import scale, spacing
from irdata.samples.grid import Grid
from irdata.samples.units import canonical, factor

_FRINGE = ("Wavelength", "Interferometric Scale Factor", "Obliquity Factor")


def is_surface(name: str, dataset: Any) -> bool:
    """Whether a dataset holds a measurement's surface."""
    described = "No Data" in dataset.attrs or "Z Converter" in dataset.attrs
    return described and name.startswith(("Data/Surface", "Measurement/Surface"))


def grid(dataset: Any, values: np.ndarray) -> Grid:
    """The surface, in nm if it was in fringes. The top row is first."""
    base_unit, parameters = _converter(dataset, "Z")
    unit = canonical(attribute(dataset, "Unit") or base_unit)
    values = np.where(values >= (attribute(dataset, "No Data") or np.inf), np.nan, values)
    notes: tuple[str, ...] = ()
    if unit == "fringes":
        terms = [attribute(dataset, key) for key in _FRINGE]
        terms = parameters[1:4] if None in terms else terms
        if len(terms) != 3:
            raise SampleFileError("it is in fringes but has no wavelength; export it again")
        fringe = scale(1e9 * float(np.prod(terms)), "the height of a fringe")
        values, unit = values.astype(float) * fringe, "nm"
        notes = (f"its fringes were converted to nm, at {fringe:g} nm each",)
    pixel = spacing(*(1e3 * _pixel(dataset, axis) for axis in "XY"))
    return Grid(
        values,
        "height",
        pixel=pixel,
        y_down=True,
        length_unit="mm" if pixel else None,
        value_unit=unit,
        marks_missing=True,
        notes=notes,
    )


def _converter(dataset: Any, axis: str) -> tuple[str | None, list[float]]:
    """An axis's base unit and parameters, of which the second is in metres."""
    if f"{axis} Converter" not in dataset.attrs:
        return None, []
    _, unit, *_, parameters = np.ravel(dataset.attrs[f"{axis} Converter"])[0]
    return text_of(unit), list(parameters)


def _pixel(dataset: Any, axis: str) -> float:
    """A pixel's size in metres, or 0."""
    if len(parameters := _converter(dataset, axis)[1]) > 1:
        return parameters[1]
    for node in dataset.file.get("Attributes", {}).values():
        for context in "Surface Data Context", "Data Context":
            key = f"{context}.Lateral Resolution"
            if size := attribute(node, f"{key}:Value"):
                return size * (factor(canonical(attribute(node, f"{key}:Unit")), "m") or 0)
    return 0.0
