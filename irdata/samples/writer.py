"""Values at points or on a grid, written so that the readers take them back unchanged."""

import os
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

_BLOCK_ROWS = 65_536


def write_samples(
    path: str | os.PathLike[str], x: ArrayLike, y: ArrayLike, values: ArrayLike
) -> None:
    """Write ``x``, ``y`` and ``value`` at full precision. An earlier file is replaced.

    Parameters
    ----------
    path : str or path-like
        Its suffix tells the format: ``.csv``, ``.npz`` or ``.nc``.
    x, y : array_like, 1-D
        The points, or the axes of a grid.
    values : array_like
        One for each point, or ``values[iy, ix]`` on a grid. CSV and NetCDF have no complex
        numbers, and get ``value_real`` and ``value_imag``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "map.csv")
    ...     write_samples(path, [0, 1], [0.5], [[0.1, np.nan]])
    ...     print(path.read_text(), end="")
    x,y,value
    0.0,0.5,0.1
    1.0,0.5,NaN
    """
    target = Path(path).expanduser().resolve()
    write = _WRITERS[check_format(path)]
    x, y = np.asarray(x, float), np.asarray(y, float)
    values = np.asarray(values, complex if np.iscomplexobj(values) else float)
    at_points, on_grid = x.shape == y.shape == values.shape, values.shape == (y.size, x.size)
    if not (x.ndim == y.ndim == 1 and (at_points or on_grid)):
        raise ValueError(
            f"x, y and values have the shapes {x.shape}, {y.shape} and {values.shape}; "
            "give three of shape (N,), or two axes and values[iy, ix]"
        )
    # A write that fails must not cost the earlier file, nor leave half a new one.
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".irdata-") as folder:
        draft = Path(folder, "draft")
        write(draft, x, y, values)
        draft.replace(target)


def check_format(path: str | os.PathLike[str]) -> str:
    """The suffix of a path that `write_samples` can write."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise ValueError(f"{path}: the suffix tells the format; end it in {', '.join(_WRITERS)}")
    return suffix


def _real_columns(values: np.ndarray) -> dict[str, np.ndarray]:
    if np.iscomplexobj(values):
        return {"value_real": values.real, "value_imag": values.imag}
    return {"value": values}


def _write_csv(path: Path, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> None:
    if values.ndim == 2:
        x, y = np.meshgrid(x, y, copy=False)
    columns = {"x": x, "y": y, **_real_columns(values)}
    with path.open("w", encoding="ascii") as file:
        file.write(",".join(columns) + "\n")
        for start in range(0, values.size, _BLOCK_ROWS):
            # repr gives the fewest digits that read back as the same double.
            parts = [
                map(repr, c.flat[start : start + _BLOCK_ROWS].tolist()) for c in columns.values()
            ]
            rows = "\n".join(map(",".join, zip(*parts, strict=True)))
            file.write(rows.replace("nan", "NaN") + "\n")


def _write_npz(path: Path, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> None:
    with path.open("wb") as file:
        np.savez(file, x=x, y=y, value=values)


def _write_netcdf(path: Path, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> None:
    import xarray as xr

    dims = ("y", "x") if values.ndim == 2 else ("point",)
    variables = {name: (dims, column) for name, column in _real_columns(values).items()}
    xr.Dataset(variables, {"x": (dims[-1], x), "y": (dims[0], y)}).to_netcdf(path, engine="netcdf4")


_WRITERS = {".csv": _write_csv, ".npz": _write_npz, ".nc": _write_netcdf}
