"""HDF5 files, with the layouts of Zygo's .datx and of 4D's interferometers among them."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from irdata.samples.formats import four_d, zygo_datx
from irdata.samples.formats.container import Content, Entry, read_entries
from irdata.samples.formats.hdf5_nodes import attribute, datasets, open_file, quantity, values_of
from irdata.samples.formats.listings import spacing
from irdata.samples.grid import Grid
from irdata.samples.request import Request

_PIXEL_KEYS = ("pixel_size", "pixelsize", "pixel_scale", "pixel", "pixel_pitch", "spacing", "dx")


def read(path: Path, request: Request) -> Content:
    """Read the chosen datasets, from any group."""
    with open_file(path) as file:
        entries = []
        for name, dataset in datasets(file):
            if dataset.dtype.names:  # a table
                entries += [
                    Entry(
                        f"{name}/{field}",
                        dataset.shape,
                        kind.itemsize,
                        dataset.fields(field).__getitem__,
                    )
                    for field in dataset.dtype.names
                    if (kind := dataset.dtype[field]).kind in "iufc"
                ]
            elif dataset.dtype.kind in "biufc":
                unit = attribute(dataset, "units", "unit")
                entry = Entry(
                    name,
                    dataset.shape,
                    dataset.dtype.itemsize,
                    partial(_unpacked, dataset),
                    partial(_grid, dataset),
                    unit if isinstance(unit, str) else None,
                )
                for layout in four_d, zygo_datx:
                    if layout.is_surface(name, dataset):
                        entry = replace(entry, describe=partial(layout.grid, dataset), is_main=True)
                entries.append(entry)
        return read_entries(entries, request)


def _unpacked(dataset: Any, index: Any) -> np.ndarray:
    """The values with the attributes of the CF conventions applied."""
    values = values_of(dataset, index)
    for key in "_FillValue", "missing_value", "No Data", "nodata":
        if isinstance(mark := attribute(dataset, key), int | float):
            values = np.where(values == mark, np.nan, values)
    factor, offset = attribute(dataset, "scale_factor"), attribute(dataset, "add_offset")
    if factor is None and offset is None:
        return values
    return values * float(1 if factor is None else factor) + float(offset or 0)


def _grid(dataset: Any, values: np.ndarray) -> Grid:
    """A map with the pixel size that it, its group or its file has as an attribute."""
    for node in dataset, dataset.parent, dataset.file:
        for key in _PIXEL_KEYS:
            size, unit = quantity(node, key)
            other = quantity(node, "dy")[0] if key == "dx" else math.nan
            if pixel := spacing(size, size if math.isnan(other) else other):
                note = f"the attribute {key} gave the pixel size"
                return Grid(values, pixel=pixel, length_unit=unit, notes=(note,))
    return Grid(values)
