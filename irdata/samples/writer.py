"""Values at points or on a grid, written so that the readers take them back unchanged."""

import csv
import math
import os
import re
import tempfile
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from irdata.samples.units import with_unit

_BLOCK_ROWS = 65_536


class _Variable(NamedTuple):
    key: str  # in npz and NetCDF
    data: np.ndarray
    name: str
    unit: str | None


def write_samples(
    path: str | os.PathLike[str],
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    values: ArrayLike | Mapping[str, ArrayLike] | None = None,
    *,
    coordinates: Sequence[ArrayLike] | None = None,
    names: Mapping[str, str] | None = None,
    units: Mapping[str, str | None] | None = None,
    columns: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Write points and values at full precision. An earlier file is replaced.

    Parameters
    ----------
    path : str or path-like
        Its suffix tells the format: ``.csv``, ``.npz`` or ``.nc``.
    x, y : array_like, 1-D
        The points, or the axes of a grid.
    values : array_like, or a mapping of keys to them
        One for each point, or ``values[iy, ix]`` on a grid. A single array has the key
        ``value``. CSV and NetCDF have no complex numbers, and get ``value_real`` and
        ``value_imag``.
    coordinates : sequence of array_like, optional
        Any number of coordinates, in place of `x` and `y`. Their keys are ``x``, ``y`` and
        ``z``, or from four on ``x1``, ``x2`` and so on. A grid has its last axis first.
    names, units : mapping, optional
        By key. A planar CSV of one ``value`` begins with the keys' columns, and repeats them
        under their names and units. In npz and NetCDF the variables keep their keys,
        with the arrays ``KEY_name`` and ``KEY_unit``, or the attributes ``long_name`` and
        ``units``.
    columns : mapping, optional
        Further columns of numbers or text, one entry for each point. One that repeats a
        coordinate is written once. In a CSV, text that a spreadsheet would run as a formula
        gets an apostrophe before it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "map.csv")
    ...     write_samples(path, [0, 1], [0.5], [[0.1, np.nan]], units={"value": "nm"})
    ...     print(path.read_text(), end="")
    x,y,value,value (nm)
    0.0,0.5,0.1,0.1
    1.0,0.5,NaN,NaN
    """
    target = Path(path).expanduser().resolve()
    write = _WRITERS[check_format(path)]
    if values is None or (coordinates is None) == (x is None or y is None):
        raise TypeError("write_samples needs values, and either x and y or coordinates")
    given = [x, y] if coordinates is None else coordinates
    names, units = names or {}, units or {}

    def variable(key: str, data: ArrayLike | None) -> _Variable:
        data = np.asarray(data)
        data = data.astype(complex if data.dtype.kind == "c" else float, copy=False)
        return _Variable(key, data, names.get(key) or key, units.get(key))

    axes = [variable(*pair) for pair in zip(coordinate_keys(len(given)), given, strict=True)]
    named = values if isinstance(values, Mapping) else {"value": values}
    fields = [variable(*pair) for pair in named.items()]
    carried = [_carried(*pair) for pair in (columns or {}).items()]
    fields += [c for c in carried if not any(_repeats(c, axis) for axis in axes)]
    _check_shapes(axes, fields)
    # A write that fails must not cost the earlier file, nor leave half a new one.
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".irdata-") as folder:
        draft = Path(folder, "draft")
        write(draft, axes, fields)
        draft.replace(target)


def coordinate_keys(dimensions: int) -> list[str]:
    """x, y and z, or x1 to xd."""
    return [*"xyz"[:dimensions]] if dimensions <= 3 else [f"x{i + 1}" for i in range(dimensions)]


def check_format(path: str | os.PathLike[str]) -> str:
    """The suffix of a path that `write_samples` can write."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise ValueError(f"{path}: the suffix tells the format; end it in {', '.join(_WRITERS)}")
    return suffix


def _carried(name: str, column: ArrayLike) -> _Variable:
    data = np.asarray(column)
    return _Variable(name, data if data.dtype.kind in "iufc" else data.astype(str), name, None)


def _repeats(column: _Variable, axis: _Variable) -> bool:
    named = column.name in (axis.name, axis.key) and column.data.dtype.kind != "U"
    return named and np.array_equal(column.data, axis.data, equal_nan=True)


def _check_shapes(axes: list[_Variable], fields: list[_Variable]) -> None:
    shapes = {field.data.shape for field in fields}
    at_points = len(shapes | {axis.data.shape for axis in axes}) == 1
    on_grid = shapes == {tuple(axis.data.size for axis in reversed(axes))}
    if not (all(axis.data.ndim == 1 for axis in axes) and (at_points or on_grid)):
        *first, last = (str(v.data.shape) for v in axes + fields)
        raise ValueError(
            f"the coordinates and values have the shapes {', '.join(first)} and {last}; "
            "give arrays of shape (N,), or axes and values[iy, ix]"
        )


def _real(fields: list[_Variable]) -> list[_Variable]:
    return [
        part
        for f in fields
        for part in (
            [
                _Variable(f"{f.key}_{p}", getattr(f.data, p), f"{f.name}_{p}", f.unit)
                for p in ("real", "imag")
            ]
            if f.data.dtype.kind == "c"
            else [f]
        )
    ]


def _distinct(names: Iterable[str]) -> list[str]:
    """The first of equal names stays; a later one is a column of the input."""
    found: list[str] = []
    for name in names:
        while name in found:
            name = f"input_{name}"
        found.append(name)
    return found


def _as_text(text: str) -> str:
    """Text that a spreadsheet will show, not run."""
    runs = re.match(r"\s*[=+\-@]|[\t\r]", text) and not re.fullmatch(r"[+-][\d.,]*", text)
    return f"'{text}" if runs else text


def _cells(part: np.ndarray) -> Iterable[str]:
    if part.dtype.kind == "U":
        return map(_as_text, part.tolist())
    # repr gives the fewest digits that read back as the same double.
    return ["NaN" if math.isnan(number) else repr(number) for number in part.tolist()]


def _write_csv(path: Path, axes: list[_Variable], fields: list[_Variable]) -> None:
    points = [axis.data for axis in axes]
    if fields[0].data.ndim > 1:
        points = list(np.meshgrid(*points[::-1], indexing="ij", copy=False))[::-1]
    variables = [axis._replace(data=data) for axis, data in zip(axes, points, strict=True)]
    variables += fields
    # Scripts find x, y and value by these keys, so the names come again at the end.
    if len(axes) == 2 and fields[0].key == "value":
        count, taken = len(axes) + 1, {with_unit(v.name, v.unit) for v in fields[1:]}
        first = [_Variable(v.key, v.data, v.key, None) for v in variables[:count]]
        again = [v for v in variables[:count] if with_unit(v.name, v.unit) not in {v.key, *taken}]
        variables = first + fields[1:] + again
    variables = _real(variables)
    columns = [variable.data for variable in variables]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_as_text, _distinct(with_unit(v.name, v.unit) for v in variables)))
        for start in range(0, columns[0].size, _BLOCK_ROWS):
            parts = [_cells(column.flat[start : start + _BLOCK_ROWS]) for column in columns]
            writer.writerows(zip(*parts, strict=True))


def _keys(variables: list[_Variable]) -> list[str]:
    """Keys that both zip members and NetCDF variables can have."""
    safe = (re.sub(r"^\W|[/\\\x00-\x1f\x7f]", "_", v.key.strip())[:60].strip() for v in variables)
    return _distinct(key or "column" for key in safe)


def _write_npz(path: Path, axes: list[_Variable], fields: list[_Variable]) -> None:
    variables = axes + fields
    keys = _keys(variables)
    arrays = [(key, v.data) for key, v in zip(keys, variables, strict=True)]
    for key, v in zip(keys, variables, strict=True):
        arrays += [(f"{key}_name", np.array(v.name))] if v.name != key else []
        arrays += [(f"{key}_unit", np.array(v.unit))] if v.unit else []
    # Not np.savez, whose own arguments would collide with a column named 'file'.
    with zipfile.ZipFile(path, "w") as archive:
        for key, (_, data) in zip(_distinct(key for key, _ in arrays), arrays, strict=True):
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, data, allow_pickle=False)


def _write_netcdf(path: Path, axes: list[_Variable], fields: list[_Variable]) -> None:
    import xarray as xr

    def attributes(key: str, v: _Variable) -> dict[str, str]:
        return ({"long_name": v.name} if v.name != key else {}) | (
            {"units": v.unit} if v.unit else {}
        )

    fields = _real(fields)
    keys = _keys(axes + fields)
    on_grid = fields[0].data.ndim > 1
    dims = [axis.key for axis in reversed(axes)] if on_grid else [_distinct([*keys, "point"])[-1]]
    coords = {a.key: (a.key if on_grid else dims, a.data, attributes(a.key, a)) for a in axes}
    pairs = zip(keys[len(axes) :], fields, strict=True)
    variables = {key: (dims, v.data, attributes(key, v)) for key, v in pairs}
    xr.Dataset(variables, coords).to_netcdf(path, engine="netcdf4")


_WRITERS = {".csv": _write_csv, ".npz": _write_npz, ".nc": _write_netcdf}
