"""Datasets and attributes of the formats that are built on HDF5."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from irdata.samples.errors import check_size
from irdata.samples.formats.listings import NUMBER
from irdata.samples.units import canonical, split_unit


@contextmanager
def open_file(path: Path) -> Iterator[h5py.File]:
    """Open a file as a stream, for which HDF5 takes no lock and opens no linked file."""
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        yield file


def datasets(file: h5py.File) -> list[tuple[str, h5py.Dataset]]:
    """Every dataset by its path, but those that would read other files."""
    found = []

    def visit(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and node.shape and not (node.external or node.is_virtual):
            found.append((name, node))

    file.visititems(visit)
    return found


def values_of(dataset: h5py.Dataset, index: Any) -> np.ndarray:
    """A part of a dataset. A chunk is unpacked whole, however little of it is wanted."""
    check_size(size=math.prod(dataset.chunks or ()) * dataset.dtype.itemsize)
    return dataset[index]


def attribute(node: Any, *names: str) -> Any:
    """The first of these attributes that holds one item, in any case, as a Python value."""
    keys = {key.casefold(): key for key in node.attrs}
    for name in names:
        if name.casefold() in keys:
            held = np.asarray(node.attrs[keys[name.casefold()]])
            if held.size == 1:
                return text_of(held.item())
    return None


def text_of(item: Any) -> Any:
    """An item as it is, or as text if it is bytes."""
    if not isinstance(item, bytes):
        return item
    try:
        return item.decode()
    except UnicodeDecodeError:
        return item.decode("latin-1")


def quantity(node: Any, name: str) -> tuple[float, str | None]:
    """The number and unit of an attribute such as dx = '0.1 mm' or dx_mm = 0.1; else NaN."""
    for key in node.attrs:
        bare, unit = split_unit(key)
        if bare.casefold() == name.casefold() and (
            match := re.fullmatch(rf"\s*({NUMBER})(.*)", str(attribute(node, key)))
        ):
            unit = match[2].strip() or unit or attribute(node, f"{key}_unit", f"{key}_units")
            return float(match[1].replace(",", ".")), canonical(unit)
    return math.nan, None
