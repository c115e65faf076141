"""NumPy's npy and npz files: tables, structured arrays and maps. Nothing is unpickled."""

import dataclasses
import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from irdata.samples.columns import Column, choose
from irdata.samples.errors import SampleFileError, check_size, reading
from irdata.samples.grid import Grid, choose_arrays
from irdata.samples.layout import is_header
from irdata.samples.matrix import even_steps, grid_of
from irdata.samples.names import is_named
from irdata.samples.options import setting
from irdata.samples.request import Request
from irdata.samples.table import Series, Table
from irdata.samples.writer import coordinate_keys

POINTS = {"xy", "xyz", "points", "coords", "coordinates", "positions"}  # names of (N, d) arrays
_MAX_COLUMNS = 1000
_MAX_DIMENSIONS = 12


def read_npy(path: Path, request: Request) -> Sequence[Table | Grid]:
    """Read one array."""
    with reading("an npy file"), path.open("rb") as file:
        _declared_size(file)
        file.seek(0)
        array = _load(file)
    return [_of_array(array, request)]


def read_npz(path: Path, request: Request) -> Sequence[Table | Grid]:
    """Read the arrays of an archive."""
    with reading("an npz file"), zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        check_size(size=sum(_declared_size(archive.open(name)) for name in members))
        arrays = {name.removesuffix(".npy"): _load(archive.open(name)) for name in members}
    return of_arrays(arrays, request)


def of_arrays(arrays: Mapping[str, np.ndarray], request: Request) -> Sequence[Table | Grid]:
    """Named arrays as the columns of a table if some are coordinates, or else as matrices."""
    units = {n[:-5]: str(a) for n, a in arrays.items() if n.endswith("_unit") and not a.ndim}
    # Scalars are metadata, such as a wavelength.
    arrays = {name: a for name, a in arrays.items() if a.ndim} or arrays
    offered: list[Series] = []
    for name, array in arrays.items():
        listed = name.lower() in POINTS and array.ndim == 2 and "x" not in arrays
        if listed and array.shape[1] <= _MAX_DIMENSIONS and len(arrays) > 1:
            offered += map(Series, coordinate_keys(array.shape[1]), array.T)
            if array.shape[1] != 2 and not (request.x or request.y or request.coordinates):
                keys = coordinate_keys(array.shape[1])
                request = dataclasses.replace(request, coordinates=keys)
        else:
            offered.append(
                Series("" if re.fullmatch(r"arr_\d+", name) else name, array, units.get(name))
            )
    names = [series.name for series in offered]
    flat = {name: a for name, a in arrays.items() if a.ndim == 2 and min(a.shape) > 1}
    positional = not any(names) and request.array is None and request.layout in (None, "table")
    placed = len(arrays) > 1 and (positional or is_header(names, request))
    if placed and request.array is not None and request.value is None:
        request = dataclasses.replace(request, value=request.array)
    if placed or not (flat or len(arrays) == 1 or request.array is not None):
        return [_select(offered, request)]
    flat = {name: a for name, a in arrays.items() if name in flat or a.dtype.names} or dict(arrays)
    usual = [k for k, name in enumerate(flat) if is_named(name, "value")]
    shapes = [(name, a.shape) for name, a in flat.items()]
    chosen, notes = choose_arrays(shapes, request.array, usual[0] if len(usual) == 1 else None)
    parts: list[Table | Grid] = []
    for name in (shapes[k][0] for k in chosen):
        part = _of_array(flat[name], request)
        if isinstance(part, Grid):
            own = name if len(flat) > 1 or name in names else ""
            part = dataclasses.replace(
                part, name=own, value_unit=units.get(name), notes=(*notes, *part.notes)
            )
        else:
            part.label = name
            part.roles.notes += notes
        parts.append(part)
    return parts


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return shape, dtype


def _declared_size(file: IO[bytes]) -> int:
    shape, dtype = _header(file)
    count = math.prod(shape)
    table = len(shape) == 2 and min(shape) <= 4
    check_size(size=count * dtype.itemsize, points=max(shape) if table else count)
    return count * dtype.itemsize


def _load(file: IO[bytes]) -> np.ndarray:
    shape, dtype = _header(file)
    if dtype.hasobject:  # a stand-in, which is refused only if it is needed
        return np.broadcast_to(np.array(None), shape)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _of_array(array: np.ndarray, request: Request) -> Table | Grid:
    if array.dtype.names:
        return _select([Series(name, array[name]) for name in array.dtype.names], request)
    if array.dtype.hasobject:
        raise SampleFileError(
            "it holds pickled Python objects, which are never loaded; save arrays of numbers"
        )
    array = np.squeeze(array) if array.ndim > 2 else array
    may_be_map = array.ndim == 2 and array.size and array.dtype.kind in "biufc"
    if may_be_map and not request.wants_table and (request.layout or min(array.shape) > 4):
        check_size(points=array.size)
        return grid_of(array if array.dtype.kind in "fc" else array.astype(float), request)
    if array.ndim == 2:
        columns = array if 2 <= len(array) <= 4 < array.shape[1] else array.T
        if len(columns) <= _MAX_COLUMNS:
            return _select([Series("", column) for column in columns], request)
    raise SampleFileError(
        f"an array of shape {array.shape} is not a table; save one of shape (N, 3), an npz with "
        f"the arrays x, y and value, or a 2-D map, for {setting('layout', 'matrix')}"
    )


def _select(offered: list[Series], request: Request) -> Table:
    """Choose among the arrays, and bring them to one shape."""
    columns = [
        Column(name, data.dtype.kind in "iufc", data.dtype.kind in "iuSU" or is_named(name, "id"))
        for name, data, _ in offered
    ]
    roles = choose(columns, request)
    data = {i: offered[i].data for i in roles.numbers}
    axes = [data[i] for i in roles.coordinates]
    # Without values to read, any other array shows whether the coordinates are axes.
    fields = [data[i] for i in roles.values + roles.slopes] or [s.data for s in offered]
    shapes, sizes = {a.shape for a in fields}, tuple(axis.size for axis in axes)
    pixel, transposed = None, False
    if len(axes) > 1 and all(axis.ndim == 1 for axis in axes) and shapes & {sizes, sizes[::-1]}:
        check_size(points=math.prod(sizes))
        transposed = sizes[::-1] not in shapes  # a square map has y down its rows, as in meshgrid
        data = {i: a.T if transposed else a for i, a in data.items()}
        spread = np.meshgrid(*axes[::-1], indexing="ij", copy=False)[::-1]
        data.update(zip(roles.coordinates, spread, strict=True))
        pixel = None if roles.polar else even_steps(axes)
    elif all(a.ndim == len(axes) > 1 and a.size in a.shape for a in axes) and (
        len({np.argmax(a.shape) for a in axes}) == len(axes)
    ):
        check_size(points=math.prod(sizes))
        data.update(zip(roles.coordinates, np.broadcast_arrays(*axes), strict=True))  # sparse
    if len(found := {np.squeeze(a).shape for a in data.values()}) > 1:
        listed = ", ".join(f"{offered[i].name or i + 1} {offered[i].data.shape}" for i in data)
        raise SampleFileError(
            f"the shapes do not agree: {listed}; save arrays of one shape, or axes with a 2-D map"
        )
    check_size(points=math.prod(*found) * len(roles.values))
    others = {}
    for i in range(len(offered)) if request.carry else roles.ids:
        array = offered[i].data.T if transposed else offered[i].data
        if i not in data and np.squeeze(array).shape in found and not array.dtype.hasobject:
            others[i] = offered[i]._replace(data=array)
        elif request.by is not None and not request.carry:
            raise SampleFileError(f"{offered[i].name!r} does not have one entry for each point")
    roles.ids = [i for i in roles.ids if i in others]
    return Table(
        roles, {i: offered[i]._replace(data=a) for i, a in data.items()}, others, pixel=pixel
    )
