"""Columns of slopes, in units of value per unit of length."""

from typing import NamedTuple

import numpy as np

from irdata.samples.errors import SampleFileError
from irdata.samples.options import option, setting
from irdata.samples.places import Places, numbers_of
from irdata.samples.table import Series
from irdata.samples.units import METRES, RADIANS, factor

_LOOKED_AT = 500  # points at which slopes are compared with values


class Conversion(NamedTuple):
    """How to convert each column once its fill values are gone, and the values' unit."""

    angles: list[float]  # radians in a unit, for columns of tilts whose tangent is the slope
    scales: list[float]
    value_unit: str | None
    notes: list[str]

    def applied(self, slopes: tuple[np.ndarray, ...]) -> tuple[np.ndarray, ...]:
        """The slopes as derivatives."""
        return tuple(
            (np.tan(slope * angle) if angle else slope) * scale
            for slope, angle, scale in zip(slopes, self.angles, self.scales, strict=True)
        )


def slope_numbers(columns: list[Series]) -> tuple[np.ndarray, ...]:
    """The columns as they stand."""
    return tuple(numbers_of(column, "slopes", empty=True) for column in columns)


def conversion(
    columns: list[Series], places: Places, value_unit: str | None, has_values: bool
) -> Conversion:
    """Without values, the surface takes the unit that the slopes imply."""
    length = places.unit
    if not has_values:
        rise, _, run = (columns[0].unit or "").partition("/")
        value_unit = rise if run else length
    angles, scales, notes = [], [], []
    for column, stretch in zip(columns, places.stretch, strict=True):
        unit = column.unit
        rise, _, run = (unit or "").partition("/")
        angle = RADIANS[unit] if unit in ("deg", "arcmin", "arcsec") else 0.0
        if unit in RADIANS or (run and rise == run):
            # A pure number: right as it is if the values and the coordinates share their unit.
            scale = _factor(column, length, value_unit) * (
                1 if angle else RADIANS.get(unit or "", 1)
            )
            scale *= np.sign(stretch)
        elif run:
            scale = _factor(column, rise, value_unit)
            scale /= (
                stretch
                if run == "px" and abs(stretch) != 1
                else _factor(column, run, length) * np.sign(stretch)
            )
        else:
            scale = 1 / stretch if has_values else np.sign(stretch)
        angles.append(angle)
        scales.append(float(scale))
    per = f"{value_unit or 'units of value'} per {length or 'unit of length'}"
    names = ", ".join(repr(column.name) if column.name else "a column" for column in columns)
    if any(angles) or any(abs(scale) != 1 for scale in scales):
        notes.append(f"the slopes {names} were converted to {per}")
    elif has_values:
        notes.append(
            f"{names} were read as slopes, in {per}; {setting('slopes', 'none')} leaves them out"
        )
    return Conversion(angles, scales, value_unit, notes)


def _factor(column: Series, source: str | None, target: str | None) -> float:
    if source == target or source is None or target is None:
        return 1.0
    if source not in METRES or target not in METRES:
        raise SampleFileError(
            f"{column.name!r} needs a conversion from {source} to {target}, and there is none; "
            f"convert the column, or leave it out with {option('slopes')} set to none"
        )
    return factor(source, target) or 1.0


def follow_values(
    axes: list[np.ndarray], values: np.ndarray, slopes: tuple[np.ndarray, ...]
) -> bool:
    """Whether slopes predict how the values differ between neighbours, on any scale."""
    from scipy.spatial.distance import cdist

    points, gradients, heights = np.column_stack(axes), np.column_stack(slopes), values.real
    known = np.flatnonzero(np.isfinite(points.sum(axis=1) + gradients.sum(axis=1) + heights))
    some = np.random.default_rng(0).permutation(known)[:_LOOKED_AT]
    if some.size < 3:
        return False
    distances = cdist(points[some], points[some])
    other = some[np.where(distances > 0, distances, np.inf).argmin(axis=1)]
    predicted = ((gradients[some] + gradients[other]) * (points[other] - points[some])).sum(axis=1)
    found = heights[other] - heights[some]
    # Medians, since the values may still hold fills.
    usual = np.abs(found) <= 20 * np.median(np.abs(found))
    predicted, found = predicted[usual], found[usual]
    return bool(predicted @ found > 0.7 * np.linalg.norm(predicted) * np.linalg.norm(found))
