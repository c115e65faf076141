"""Columns of slopes, in units of value per unit of length."""

from typing import NamedTuple

import numpy as np

from irdata.samples.errors import SampleFileError
from irdata.samples.options import setting
from irdata.samples.places import Places, numbers_of
from irdata.samples.request import Request
from irdata.samples.table import Table
from irdata.samples.units import RADIANS, factor

_LOOKED_AT = 500  # points at which slopes are compared with values
_TILTS = (
    "deg",
    "arcmin",
    "arcsec",
)  # a slope is their tangent; 'mrad' is said of slopes themselves


class Slopes(NamedTuple):
    """A table's slopes as they stand, so that fill values show, and how to convert them."""

    read: tuple[np.ndarray, ...] = ()
    names: tuple[str, ...] = ()
    units: tuple[str | None, ...] = ()
    scales: tuple[float, ...] = ()
    value_unit: str | None = None  # that of the surface, if there are no values
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def converted(self, slopes: tuple[np.ndarray, ...] | None) -> tuple[np.ndarray, ...] | None:
        """Some of their rows as derivatives."""
        return slopes and tuple(
            (np.tan(slope * RADIANS[unit]) if unit in _TILTS else slope) * scale
            for slope, unit, scale in zip(slopes, self.units, self.scales, strict=True)
        )


def slopes_of(
    table: Table, places: Places, values: np.ndarray, value_unit: str | None, request: Request
) -> Slopes:
    """The slopes, if any. Those that were only guessed are left out if they do not suit."""
    columns = [table.numbers[i] for i in table.roles.slopes]
    if not columns:
        return Slopes()
    read = tuple(numbers_of(column, "slopes", empty=True) for column in columns)
    names = tuple(c.name or f"slope {axis}" for c, axis in zip(columns, places.names, strict=True))
    units, listed = tuple(column.unit for column in columns), ", ".join(map(repr, names))
    has_values = not np.isnan(values).all()
    if has_values and table.roles.doubtful_slopes:
        own = [axis / s for axis, s in zip(places.axes, places.stretch, strict=True)]
        if not _follow_values(own, values, read):
            note = f"{listed} do not follow the values as slopes would, and were left out"
            return Slopes(notes=(f"{note}; {setting('slopes', ','.join(names))} takes them",))

    if not has_values:
        rise, _, run = (units[0] or "").partition("/")
        value_unit = value_unit or (rise if run else places.unit)
    scales = tuple(
        _scale(unit, stretch, places.unit, value_unit, has_values)
        for unit, stretch in zip(units, places.stretch, strict=True)
    )
    per = f"{value_unit or 'units of value'} per {places.unit or 'unit of length'}"
    if not all(scales):
        cause = f"the slopes {listed} cannot be converted to {per}"
        if has_values and request.slopes is None:
            return Slopes(warnings=(f"{cause}, and were left out",))
        raise SampleFileError(f"{cause}; convert them, or state the units in the header")
    is_converted = any(unit in _TILTS for unit in units) or any(abs(s) != 1 for s in scales)
    note = f"{listed} were read as slopes, {'and converted to' if is_converted else 'in'} {per}"
    note += f"; {setting('slopes', 'none')} leaves them out" * has_values
    warning = (
        "the slopes are angles, so the values and the coordinates were taken to be in one unit; "
        "if they are not, state both units in the header"
    )
    assumed = has_values and units[0] in RADIANS and not (value_unit and places.unit)
    return Slopes(read, names, units, scales, value_unit, (note,), (warning,) * assumed)


def _scale(
    unit: str | None, stretch: float, length: str | None, value: str | None, has_values: bool
) -> float:
    """What turns a slope into value per length, along an axis that was stretched; 0 if nothing."""

    def between(source: str | None, target: str | None) -> float:
        return 1.0 if source == target or not (source and target) else factor(source, target) or 0

    rise, _, run = (unit or "").partition("/")
    sign = -1.0 if stretch < 0 else 1.0
    if unit in RADIANS or (run and rise == run):
        return sign * between(length, value) * (1 if unit in _TILTS else RADIANS.get(unit or "", 1))
    if run == "px" and length != "px":
        return between(rise, value) / stretch if abs(stretch) != 1 else 0
    if run:
        return sign * between(rise, value) * between(length, run)
    return 1 / stretch if has_values else sign


def _follow_values(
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
    # The values may still hold fills.
    usual = np.abs(found) <= 20 * np.median(np.abs(found))
    predicted, found = predicted[usual], found[usual]
    return bool(predicted @ found > 0.7 * np.linalg.norm(predicted) * np.linalg.norm(found))
