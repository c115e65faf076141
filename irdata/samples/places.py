"""A table's coordinates as Cartesian ones in one unit."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from irdata.samples.errors import SampleFileError
from irdata.samples.grid import parse_pixel
from irdata.samples.options import option, setting
from irdata.samples.request import Request
from irdata.samples.rounding import resolution, rounding
from irdata.samples.table import Series, Table
from irdata.samples.units import METRES, RADIANS, factor, split_unit, with_unit
from irdata.samples.writer import coordinate_keys

_FLATTEST = 1e-2  # of a solid's height to its width; below it, z may be a stage's


@dataclass(frozen=True)
class Places:
    """The points of a table. `stretch` is what each axis was multiplied by to size or mirror it."""

    axes: list[np.ndarray]
    names: list[str]
    unit: str | None
    resolution: float
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    stretch: tuple[float, ...] = ()
    pixel: tuple[float, float] | None = None


def places_of(table: Table, request: Request) -> Places:
    """Convert angles and units, and apply the options `pixel` and `flip_y`."""
    columns = [table.numbers[i] for i in table.roles.coordinates]
    keys = coordinate_keys(len(columns))
    axes = [numbers_of(c, key, "coordinates") for c, key in zip(columns, keys, strict=True)]
    if table.roles.polar:
        places = _from_polar(columns, axes, request.angles)
    else:
        places = _in_one_unit(columns, axes, keys, table.pixel)
    if table.roles.guessed_solid:
        places = _as_solid(places)
    return _resized(places, request)


def numbers_of(series: Series, role: str, flag: str = "", empty: bool = False) -> np.ndarray:
    """A column as a 1-D array of doubles that the caller owns. Only values may be complex."""
    data, label = series.data, repr(series.name or role)
    choice = option(role if role in ("x", "y") else flag or role)
    if data.dtype.kind not in "biufc":
        held = "pickled objects" if data.dtype.hasobject else f"entries of type {data.dtype}"
        raise SampleFileError(
            f"{label} holds {held}, not numbers; save it as numbers, or set {choice}"
        )
    if not data.size:
        raise SampleFileError(f"{label} is empty; export the file again with its data")
    if data.dtype.kind == "c" and role != "value":
        if np.nan_to_num(data.imag).any():
            raise SampleFileError(f"{label} is complex; set {choice} to a real column")
        data = data.real
    data = np.require(data, complex if data.dtype.kind == "c" else float, ["C", "W"]).reshape(-1)
    if np.isinf(data).any():
        index = np.isinf(data).argmax()
        raise SampleFileError(
            f"entry {index + 1} of {label} is {data[index]}; correct it, or make it NaN if missing"
        )
    if not empty and np.isnan(data).all():
        raise SampleFileError(f"every entry of {label} is missing; set {choice} to another column")
    return data


def _in_one_unit(
    columns: list[Series],
    axes: list[np.ndarray],
    keys: list[str],
    pixel: tuple[float, float] | None,
) -> Places:
    names = [column.name or key for column, key in zip(columns, keys, strict=True)]
    names = names if len(set(names)) == len(names) else keys
    units = [column.unit for column in columns]
    unit = next(filter(None, units), None)
    scales = [1.0 if own in (None, unit) else _between(own, unit) for own in units]
    if not all(scales):
        stated = ", ".join(f"{own}" for own in units if own)
        warning = f"the coordinates are in unlike units ({stated}), and were not converted"
        return Places(
            axes, names, None, resolution(*(c.data.real for c in columns)), (), (warning,)
        )
    notes = []
    for k, scale in enumerate(scales):
        if scale != 1:
            notes.append(f"{names[k]!r} was converted from {units[k]} to {unit}")
            axes[k] = scaled(axes[k], scale)
            names[k] = with_unit(names[k], unit) if split_unit(names[k])[1] else names[k]
    errors = [rounding(column.data.real) for column in columns]
    # Whole numbers beside a column with decimals are exact, not rounded.
    error = max(
        (e * s for e, s in zip(errors, scales, strict=True) if e is not None),
        default=0.5 * max(scales),
    )
    pixel = pixel and (pixel[0] * scales[0], pixel[1] * scales[1])
    return Places(axes, names, unit, error, tuple(notes), pixel=pixel)


def _between(source: str | None, target: str | None) -> float:
    """The factor between two lengths or two angles, or else 0."""
    if source in RADIANS and target in RADIANS:
        return RADIANS[source] / RADIANS[target]
    return factor(source, target) or 0.0


def scaled(data: np.ndarray, scale: float) -> np.ndarray:
    """Dividing by 1000 gives the nearest double, where multiplying by 0.001 need not."""
    inverse = round(1 / scale)
    return data / inverse if inverse and 1 / inverse == scale else data * scale


def _from_polar(columns: list[Series], axes: list[np.ndarray], angles: str | None) -> Places:
    (radius, angle), (r, theta) = columns, axes
    name = repr(angle.name or "the angle")
    unit = angles or (angle.unit if angle.unit in RADIANS else None)
    note = f"{radius.name or 'the radius'!r} and {name} were read as polar coordinates"
    if unit is None:
        unit = _unit_of_angles(theta[~np.isnan(theta)], name)
        taken, other = ("degrees", "radians") if unit == "deg" else ("radians", "degrees")
        note += f" in {taken}; {setting('angles', other)} changes that"
    if unit == "deg":
        from scipy.special import cosdg, sindg  # exact at right angles

        x, y = r * cosdg(theta), r * sindg(theta)
    else:
        x, y = r * np.cos(theta * RADIANS[unit]), r * np.sin(theta * RADIANS[unit])
    # Whole radii, and angles such as 22.5°, are nominal: they were not rounded.
    turn = rounding(angle.data.real) or 0.0
    turn = 0.0 if unit == "deg" and turn >= 0.05 else turn * RADIANS[unit]
    error = (rounding(radius.data.real) or 0.0) + turn * float(np.nanmax(np.abs(r)))
    names = [with_unit(axis, radius.unit) for axis in "xy"]
    return Places([x + 0.0, y + 0.0], names, radius.unit, error, (note,))


def _unit_of_angles(theta: np.ndarray, name: str) -> str:
    largest = np.abs(theta).max()
    if 20 <= largest <= 720:
        return "deg"
    if largest == 0 or (1 < largest < 6.3 and (4 * theta % 1).any()):
        return "rad"
    raise SampleFileError(
        f"{name} reaches {largest:g}, which may be degrees or radians; say which with "
        f"{option('angles')}"
    )


def _as_solid(places: Places) -> Places:
    x, y, z = places.names
    plane = f"{setting('coordinates', f'{x},{y}')} and {option('value')}"
    spans = [np.nanmax(axis) - np.nanmin(axis) for axis in places.axes]
    if spans[2] <= _FLATTEST * max(spans):
        raise SampleFileError(
            f"{z!r} varies little, and may be a coordinate, the values or neither; for a map use "
            f"{plane}, and for a solid {setting('coordinates', f'{x},{y},{z}')}"
        )
    note = f"{z!r} was read as a third coordinate; for a map, use {plane}"
    return dataclasses.replace(places, notes=(*places.notes, note))


def _resized(places: Places, request: Request) -> Places:
    stretch, unit, notes = [1.0] * len(places.axes), places.unit, list(places.notes)
    if (request.pixel is not None or request.flip_y) and len(places.axes) != 2:
        raise SampleFileError(
            f"{option('pixel', 'flip_y')} are for two coordinates; leave them out"
        )
    if request.pixel is not None and unit in METRES:
        notes.append(f"{option('pixel')} was not used, since the coordinates are in {unit}")
    elif request.pixel is not None:
        size, unit = parse_pixel(request.pixel)
        stretch = list(size)
        notes.append(
            f"the coordinates were read as pixels of {size[0]:g} × {size[1]:g} {unit or ''}".strip()
        )
    if request.flip_y:
        stretch[1] *= -1
        notes.append(f"y was mirrored, as {setting('flip_y')} asks")
    pixel = places.pixel
    return dataclasses.replace(
        places,
        axes=[a if s == 1 else a * s + 0.0 for a, s in zip(places.axes, stretch, strict=True)],
        names=places.names if unit == places.unit else [with_unit(axis, unit) for axis in "xy"],
        unit=unit,
        resolution=places.resolution * max(map(abs, stretch)),
        notes=tuple(notes),
        stretch=tuple(stretch),
        pixel=pixel and (pixel[0] * stretch[0], pixel[1] * abs(stretch[1])),
    )
