"""NumPy's npy and npz files: tables, structured arrays and maps. Nothing is unpickled."""

import math
import re
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from irdata.samples.columns import Choices, Column, Series, choose
from irdata.samples.errors import SampleFileError, check_size, reading

_PAIRS = {"xy", "points", "coords", "coordinates", "positions"}  # names of (N, 2) arrays
_MAX_COLUMNS = 1000


def read_npy(path: Path, choices: Choices) -> dict[str, Series]:
    """Read the chosen columns of one array."""
    with reading("an npy file"), path.open("rb") as file:
        _declared_size(file)
        file.seek(0)
        array = _load(file)
    return _select(_columns(array), choices)


def read_npz(path: Path, choices: Choices) -> dict[str, Series]:
    """Read the chosen arrays of an archive."""
    with reading("an npz file"), zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        check_size(size=sum(_declared_size(archive.open(name)) for name in members))
        arrays = {name.removesuffix(".npy"): _load(archive.open(name)) for name in members}
    # Scalars are metadata, such as a wavelength.
    arrays = {name: a for name, a in arrays.items() if a.ndim} or arrays
    if len(arrays) == 1:
        return _select(_columns(*arrays.values()), choices)
    offered = []
    for name, array in arrays.items():
        if name.lower() in _PAIRS and array.shape[1:] == (2,) and "x" not in arrays:
            offered += [Series("x", array[:, 0]), Series("y", array[:, 1])]
        else:
            offered.append(Series("" if re.fullmatch(r"arr_\d+", name) else name, array))
    return _select(offered, choices)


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


def _columns(array: np.ndarray) -> list[Series]:
    if array.dtype.names:
        return [Series(name, array[name]) for name in array.dtype.names]
    if array.dtype.hasobject:
        raise SampleFileError(
            "it holds pickled Python objects, which are never loaded; save arrays of numbers"
        )
    if array.ndim == 2:
        columns = array if 2 <= len(array) <= 4 < array.shape[1] else array.T
        if len(columns) <= _MAX_COLUMNS:
            return [Series("", column) for column in columns]
    raise SampleFileError(
        f"an array of shape {array.shape} is not a table; save one of shape (N, 3), "
        "or an npz with the arrays x, y and value"
    )


def _select(offered: list[Series], choices: Choices) -> dict[str, Series]:
    """Choose among the arrays, and bring them to one shape."""
    columns = [Column(name, data.dtype.kind in "iufc") for name, data in offered]
    chosen = {role: offered[i] for role, i in choose(columns, choices).items()}
    data = {role: series.data for role, series in chosen.items()}
    x, y = data["x"], data["y"]
    # Without values to read, any other array shows whether x and y are the axes of a map.
    maps = {data["value"].shape} if "value" in data else {a.shape for _, a in offered}
    if x.ndim == y.ndim == 1 and maps & {(y.size, x.size), (x.size, y.size)}:
        check_size(points=x.size * y.size)
        if (y.size, x.size) not in maps:  # a square map has y down its rows, as in meshgrid
            data = {role: a.T for role, a in data.items()}
        data["x"], data["y"] = np.meshgrid(x, y, copy=False)
    elif x.ndim == y.ndim == 2 and (x.shape[0] == y.shape[1] == 1 or x.shape[1] == y.shape[0] == 1):
        check_size(points=x.size * y.size)
        data["x"], data["y"] = np.broadcast_arrays(x, y)  # a sparse meshgrid
    if len({np.squeeze(a).shape for a in data.values()}) > 1:
        shapes = ", ".join(f"{name or role} {a.shape}" for role, (name, a) in chosen.items())
        raise SampleFileError(
            f"the shapes do not agree: {shapes}; save arrays of one shape, or axes with a 2-D map"
        )
    return {role: Series(chosen[role].name, a) for role, a in data.items()}
