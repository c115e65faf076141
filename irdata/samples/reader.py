"""The public readers: recognise a file's format, and hand its content on."""

import os
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from irdata.samples.errors import SampleFileError, listing
from irdata.samples.formats import instruments
from irdata.samples.formats.arrays import read_npy, read_npz
from irdata.samples.formats.excel import read_excel
from irdata.samples.formats.netcdf import read_netcdf
from irdata.samples.formats.text import read_text
from irdata.samples.grid import Grid
from irdata.samples.maps import maps_of
from irdata.samples.options import option, setting
from irdata.samples.request import Request, checked
from irdata.samples.results import Samples, Sites
from irdata.samples.sites import sites_of
from irdata.samples.source import STANDARD_INPUT, unpacked
from irdata.samples.table import Table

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
    r"""Read a file's one map: its points and values.

    Parameters
    ----------
    path, x, y, value, weight, sheet, encoding, delimiter, decimal, **options
        As in `read_maps`.

    Returns
    -------
    Samples
        One entry for each row of points, or for each cell of a map.

    Raises
    ------
    SampleFileError
        If the file is missing, damaged, too large or ambiguous, or holds several maps.

    Warns
    -----
    UserWarning
        For each of the result's `warnings`, such as that rows of several wafers were pooled.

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
    options |= {"x": x, "y": y, "value": value, "weight": weight, "sheet": sheet}
    options |= {"encoding": encoding, "delimiter": delimiter, "decimal": decimal}
    with _naming(path):
        request = checked(options)
        samples, *others = maps_of(_read(path, request), request, one=True)
        if others:
            labels = listing([one.label for one in (samples, *others)], 4)
            raise SampleFileError(
                f"it holds {len(others) + 1:,} maps ({labels}); read them with read_maps, choose "
                f"one with {option('value', 'array', 'sheet')}, or pool blocks with "
                f"{setting('by', 'none')}"
            )
    for warning in samples.warnings:
        warnings.warn(f"{os.fspath(path)}: {warning}", stacklevel=2)
    return samples


def read_points(
    path: str | os.PathLike[str],
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    **options: Any,
) -> tuple[np.ndarray, np.ndarray]:
    r"""Read points alone, such as those at which to evaluate a fit.

    Parameters
    ----------
    path, x, y, sheet, encoding, delimiter, decimal, **options
        As in `read_maps`. Other columns are ignored.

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
    options |= {"x": x, "y": y, "sheet": sheet}
    options |= {"encoding": encoding, "delimiter": delimiter, "decimal": decimal}
    with _naming(path):
        request = checked(options, sites=True, dimensions=2)
        first, *others = sites_of(_read(path, request), request, None).coordinates
        if len(others) != 1:
            raise SampleFileError("it does not have two coordinates; read it with read_sites")
        return first, others[0]


def read_maps(path: str | os.PathLike[str], **options: Any) -> list[Samples]:
    r"""Read every map of a table, a matrix or an instrument's file.

    Parameters
    ----------
    path : str or path-like
        The file, which may be compressed, or "-" for standard input. Its content tells its format.
    x, y, value, weight : str or int, optional
        A column or variable, by name (in any case, with or without units) or by position,
        counted from 1. All but the weight are recognised by their names. `value` may also be
        several columns, or "all".
    by : str, int or sequence of them, optional
        The column that tells the maps apart; "block" for the parts between headers; or "none".
        By default it is looked for where sites repeat.
    slopes, coordinates, polar : str or sequence, optional
        The columns of the slopes (or "none"), of any number of coordinates, or of a radius and
        an angle.
    angles : {"degrees", "radians"}, optional
    missing : float, str or sequence of them, optional
        What marks no data. By default the usual fill values do; "none" keeps every number.
    layout : {"table", "matrix", "axes"}, optional
    array, sheet : str or int, optional
        An array or a worksheet, by name or position, or "all".
    pixel : float, str or pair, optional
        A map's pixel size, such as 0.1 or "0.1mm".
    flip_y : bool, optional
        Mirror the map, so that y runs the other way.
    encoding, delimiter, decimal : str, optional
        Of a text file. They are detected by default.

    Returns
    -------
    list of Samples
        Their `notes` and `warnings` say what was guessed, converted or left out.

    Raises
    ------
    SampleFileError
        If the file is missing, damaged, too large or ambiguous.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "lot.csv")
    ...     _ = path.write_text("x,y,slot1,slot2\n0,0,7.5,8.5\n1,0,7.0,8.0\n")
    ...     [(one.label, one.values) for one in read_maps(path)]
    [('slot1', array([7.5, 7. ])), ('slot2', array([8.5, 8. ]))]
    """
    with _naming(path):
        request = checked(options)
        return maps_of(_read(path, request), request)


def read_sites(
    path: str | os.PathLike[str],
    length_unit: str | None = None,
    *,
    dimensions: int | None = None,
    **options: Any,
) -> Sites:
    r"""Read the points at which to evaluate a fit, with the file's other columns.

    Parameters
    ----------
    path, **options
        As in `read_maps`.
    length_unit : str, optional
        The unit to convert the coordinates to, if the file states its own.
    dimensions : int, optional
        How many coordinates the fit has, which tells whether a column z is one.

    Returns
    -------
    Sites

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sites.csv")
    ...     _ = path.write_text("site,x (um),y (um)\nA,500,0\n")
    ...     sites = read_sites(path, "mm")
    >>> sites.coordinates, list(sites.columns)
    ((array([0.5]), array([0.])), ['site', 'x (um)', 'y (um)'])
    """
    with _naming(path):
        request = checked(options, sites=True, carry=True, dimensions=dimensions)
        return sites_of(_read(path, request), request, length_unit)


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Start every message with the file's name."""
    name = "standard input" if path == STANDARD_INPUT else os.fspath(path)
    try:
        yield
    except SampleFileError as error:
        raise SampleFileError(f"{name}: {error}") from error.__cause__
    except OSError as error:
        raise SampleFileError(
            f"{name}: it cannot be read ({error.strerror}); check the path and its permissions"
        ) from error


def _read(given: str | os.PathLike[str], request: Request) -> Sequence[Table | Grid]:
    with unpacked(given) as path:
        return _read_file(path, request)


def _read_file(path: Path, request: Request) -> Sequence[Table | Grid]:
    with path.open("rb") as file:
        head = file.read(instruments.HEAD)
    if known := instruments.recognise(head, path.name):
        if known.module == "hdf5" and not known.is_installed:
            # netCDF4 opens plain HDF5 too, which serves files of named columns.
            with suppress(SampleFileError):
                found = read_netcdf(path, request, classic=False)
                if found and all(isinstance(each, Table) for each in found):
                    return found
        return known.read(path, request)
    if head.startswith(b"\x93NUMPY"):
        return read_npy(path, request)
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return read_netcdf(path, request, classic=head.startswith(b"CDF"))
    if head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            holds_arrays = any(name.endswith(".npy") for name in archive.namelist())
        return read_npz(path, request) if holds_arrays else read_excel(path, request)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise SampleFileError(
            "it is an old (xls) or password-protected workbook; save it as plain xlsx or CSV"
        )
    if path.suffix.lower() in _BINARY_SUFFIXES:
        raise SampleFileError(
            f"it is damaged or is not a {path.suffix} file; save it again, "
            "or rename it to .csv if it is text"
        )
    return read_text(path, request)
