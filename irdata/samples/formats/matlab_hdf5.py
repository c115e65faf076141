"""MATLAB's files of version 7.3: HDF5, with every array's axes reversed."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from irdata.samples.formats.container import Content, Entry, read_entries
from irdata.samples.formats.hdf5_nodes import attribute, datasets, open_file, values_of
from irdata.samples.request import Request


def read(path: Path, request: Request) -> Content:
    """Read the chosen variables, or fields of structures."""
    with open_file(path) as file:
        entries = [
            Entry(name, dataset.shape[::-1], dataset.dtype.itemsize, partial(_load, dataset))
            for name, dataset in datasets(file)
            if _is_numbers(name, dataset)
        ]
        return read_entries(entries, request)


def _is_numbers(name: str, dataset: Any) -> bool:
    return (
        (dataset.dtype.kind in "iuf" or dataset.dtype.names == ("real", "imag"))
        and attribute(dataset, "MATLAB_class") != "char"
        and not {"MATLAB_empty", "MATLAB_object_decode"} & set(dataset.attrs)
        and "MATLAB_sparse" not in dataset.parent.attrs
        and not name.startswith("#subsystem#")
    )


def _load(dataset: Any, index: Any) -> np.ndarray:
    values = values_of(dataset, index if index is ... else index[::-1]).T
    return values["real"] + 1j * values["imag"] if values.dtype.names else values
