"""The public readers: recognise a file's format, and check what comes out of it."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from irdata.samples.columns import Choices, Series
from irdata.samples.errors import SampleFileError, check_size, reading
from irdata.samples.formats.arrays import read_npy, read_npz
from irdata.samples.formats.excel import read_excel
from irdata.samples.formats.netcdf import read_netcdf
from irdata.samples.formats.text import read_text
from irdata.samples.results import Samples, Sites
from irdata.samples.rounding import resolution

_BINARY_SUFFIXES = {".xlsx", ".xlsm", ".npy", ".npz", ".nc", ".nc4"}


def read_samples(
    path: str | os.PathLike[str],
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    value: str | int | None = None,
    weight: str | int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    **options: Any,
) -> Samples:
    r"""Read points and values from a text, xlsx, npy, npz or NetCDF file.

    Parameters
    ----------
    path : str or path-like
        The file. Its content tells its format.
    x, y, value : str or int, optional
        A column or variable, by name (in any case, with or without units) or by position,
        counted from 1. By default they are recognised by their names.
    weight : str or int, optional
        A column of weights. None is read by default.
    sheet : str or int, optional
        The worksheet, by name or position. By default, the only one with a table.
    encoding : str, optional
        The encoding of a text file. By default UTF-8, UTF-16 or UTF-32, else cp1252.
    delimiter : str, optional
        One character, "tab", or "space" for any whitespace. Detected by default.
    decimal : {".", ","}, optional
        The decimal mark. Detected by default.

    Returns
    -------
    Samples
        One entry for each row that is not blank, or for each cell of a map.

    Raises
    ------
    SampleFileError
        If the file is missing, damaged, too large or ambiguous.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "map.csv")
    ...     _ = path.write_text("X (mm);Y (mm);Height\n0;1,25;7,5\n2,75;0;\n")
    ...     samples = read_samples(path)
    >>> samples.x, samples.values
    (array([0.  , 2.75]), array([7.5, nan]))
    >>> samples.names, samples.resolution
    (('X (mm)', 'Y (mm)', 'Height'), 0.005)
    """
    choices = {"x": x, "y": y, "value": value} | ({} if weight is None else {"weight": weight})
    with _naming(path):
        read = _read(Path(path), choices, sheet, encoding, delimiter, decimal)
        data = {role: _numbers(series, role) for role, series in read.items()}
    return Samples(
        data["x"],
        data["y"],
        data["value"],
        data.get("weight"),
        (read["x"].name or "x", read["y"].name or "y", read["value"].name or "value"),
        resolution(read["x"].data.real, read["y"].data.real),
    )


def read_points(
    path: str | os.PathLike[str],
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    r"""Read points alone, such as those at which to evaluate a fit.

    Parameters
    ----------
    path, x, y, sheet, encoding, delimiter, decimal
        As in `read_samples`. Other columns are ignored.

    Returns
    -------
    x, y : ndarray of float64, shape (N,)

    Raises
    ------
    SampleFileError
        If the file is missing, damaged, too large or ambiguous.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "points.txt")
    ...     _ = path.write_text("0.5 1\n2.5 3\n")
    ...     read_points(path)
    (array([0.5, 2.5]), array([1., 3.]))
    """
    with _naming(path):
        read = _read(Path(path), {"x": x, "y": y}, sheet, encoding, delimiter, decimal)
        return _numbers(read["x"], "x"), _numbers(read["y"], "y")


def read_maps(path: str | os.PathLike[str], **options: Any) -> list[Samples]:
    """Read every map of a file."""
    return [read_samples(path, **options)]


def read_sites(
    path: str | os.PathLike[str], length_unit: str | None = None, **options: Any
) -> Sites:
    """Read the points at which to evaluate a fit."""
    names = ("x", "y", "sheet", "encoding", "delimiter", "decimal")
    x, y = read_points(path, **{name: options.get(name) for name in names})
    return Sites((x, y), length_unit=length_unit, columns={"x": x, "y": y})


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Start every message with the file's name."""
    try:
        yield
    except SampleFileError as error:
        raise SampleFileError(f"{os.fspath(path)}: {error}") from error.__cause__
    except OSError as error:
        raise SampleFileError(
            f"{os.fspath(path)}: it cannot be read ({error.strerror}); check the path and its "
            "permissions"
        ) from error


def _read(
    path: Path,
    choices: Choices,
    sheet: str | int | None,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
) -> dict[str, Series]:
    if decimal not in (None, ".", ","):
        raise SampleFileError(
            f"{decimal!r} is not a decimal mark; set the option decimal to '.' or ','"
        )
    path = Path(os.path.expanduser(path))
    if not path.exists():
        raise SampleFileError("there is no such file; check the path")
    if not path.is_file():
        kind = "a directory" if path.is_dir() else "a pipe or a device"
        raise SampleFileError(f"it is {kind}; give the path of a file")
    check_size(size=path.stat().st_size)
    with path.open("rb") as file:
        magic = file.read(8)

    if not magic:
        raise SampleFileError("the file is empty; export it again")
    if magic.startswith(b"\x93NUMPY"):
        return read_npy(path, choices)
    if magic.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return read_netcdf(path, choices, classic=magic.startswith(b"CDF"))
    if magic.startswith(b"PK\x03\x04"):
        with reading("an xlsx or npz file"), zipfile.ZipFile(path) as archive:
            check_size(size=sum(member.file_size for member in archive.infolist()))
            members = archive.namelist()
        if any(name.endswith(".npy") for name in members):
            return read_npz(path, choices)
        return read_excel(path, choices, sheet, decimal)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise SampleFileError(
            "it is an old (xls) or password-protected workbook; save it as plain xlsx or CSV"
        )
    if path.suffix.lower() in _BINARY_SUFFIXES:
        raise SampleFileError(
            f"it is damaged or is not a {path.suffix} file; save it again, "
            "or rename it to .csv if it is text"
        )
    return read_text(path, choices, encoding, delimiter, decimal)


def _numbers(series: Series, role: str) -> np.ndarray:
    """A column as a 1-D array of doubles that the caller owns."""
    data, label = series.data, repr(series.name or role)
    if data.dtype.kind not in "biufc":
        held = "pickled objects" if data.dtype.hasobject else f"entries of type {data.dtype}"
        raise SampleFileError(
            f"{label} holds {held}, not numbers; save it as numbers, or set the option {role}"
        )
    if not data.size:
        raise SampleFileError(f"{label} is empty; export the file again with its data")
    if data.dtype.kind == "c" and role != "value":
        if np.nan_to_num(data.imag).any():
            raise SampleFileError(f"{label} is complex; set the option {role} to a real column")
        data = data.real
    data = np.require(data, complex if data.dtype.kind == "c" else float, ["C", "W"]).reshape(-1)
    if np.isinf(data).any():
        index = np.isinf(data).argmax()
        raise SampleFileError(
            f"entry {index + 1} of {label} is {data[index]}; correct it, or make it NaN if missing"
        )
    if np.isnan(data).all():
        raise SampleFileError(
            f"every entry of {label} is missing; set the option {role} to another column"
        )
    return data
