"""NetCDF tables and grids."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from irdata.samples.columns import Column, choose
from irdata.samples.errors import SampleFileError, check_size, reading
from irdata.samples.grid import Grid, choose_arrays
from irdata.samples.layout import is_header
from irdata.samples.matrix import even_steps
from irdata.samples.names import is_named
from irdata.samples.options import option
from irdata.samples.request import Request
from irdata.samples.table import Series, Table

_READ_AHEAD = 2**16  # more than the library asks for past a header's end


def read_netcdf(path: Path, request: Request, classic: bool) -> Sequence[Table | Grid]:
    """Read the chosen variables, unpacked, with NaN for their fill values."""
    import netCDF4

    with reading("a NetCDF file"), netCDF4.Dataset(path.resolve()) as dataset:
        variables = list(dataset.variables.values())
        # Scalars and single times are metadata.
        variables = [v for v in variables if math.prod(v.shape) != 1] or variables
        if not variables:
            raise SampleFileError("its root group has no variables; save x, y and value there")
        if classic:
            _check_whole(path)
        maps = [v for v in variables if _is_data(v) and len(_sizes(v)) == 2]
        placed = is_header([v.name for v in variables], dataclasses.replace(request, value=None))
        if maps and not placed:
            return _grids(maps, request)
        if request.value is None:
            request = dataclasses.replace(request, value=request.array)
        return [_table(variables, request)]


def _check_whole(path: Path) -> None:
    """The library reads the lost end of a classic file as zeros, with no error.

    So each variable's last entry is read with two different endings appended to the file.
    """
    import netCDF4

    size = path.stat().st_size
    memory = bytearray(size + _READ_AHEAD)
    with path.open("rb") as file:
        file.readinto(memory)
    ends = []
    for filler in b"\0", b"\1":
        memory[size:] = filler * _READ_AHEAD
        with netCDF4.Dataset(path.name, memory=memory) as dataset:
            dataset.set_auto_maskandscale(False)
            dataset.set_auto_chartostring(False)
            variables = [v for v in dataset.variables.values() if v.size]
            ends.append([np.asarray(v[(-1,) * v.ndim]).tobytes() for v in variables])
    if ends[0] != ends[1]:
        raise EOFError("its end is missing")


def _table(variables: list[Any], request: Request) -> Table:
    columns = [
        Column(v.name, _is_data(v), v.dtype is str or is_named(v.name, "id")) for v in variables
    ]
    roles = choose(columns, request)
    # Points run along x first, whichever order the file has.
    sizes: dict[str, int] = {}
    for i in reversed(roles.coordinates):
        sizes |= _sizes(variables[i])
    if request.by is not None:  # it may run along a stack of maps
        sizes = {d: n for i in roles.ids for d, n in _sizes(variables[i]).items()} | sizes
    for variable in (variables[i] for i in roles.numbers if i not in roles.coordinates):
        if _sizes(variable) != sizes:
            raise SampleFileError(
                f"{variable.name!r} has the dimensions {_sizes(variable)}, but the coordinates "
                f"span {sizes}; name the variable that tells its maps apart with {option('by')}, "
                f"or set {option('value')} to another variable"
            )
    others = [i for i in range(len(variables)) if i not in roles.numbers]
    others = [
        i
        for i in (others if request.carry else roles.ids)
        if _sizes(variables[i]).keys() <= sizes.keys()
    ]
    roles.ids = [i for i in roles.ids if i in others]
    points = math.prod(sizes.values())
    check_size(
        size=sum(_bytes(variables[i]) for i in roles.numbers + others),
        points=points * max(1, len(roles.values)),
    )

    def series(indices: list[int]) -> dict[int, Series]:
        chosen = {i: variables[i] for i in indices}
        return {i: Series(v.name, _spread(v, sizes), _unit(v)) for i, v in chosen.items()}

    axes = [variables[i] for i in roles.coordinates]
    on_grid = not roles.polar and len({v.dimensions for v in axes if v.ndim == 1}) == 2
    pixel = even_steps([_spread(v, _sizes(v)) for v in axes]) if on_grid else None
    return Table(roles, series(roles.numbers), series(others), pixel=pixel)


def _grids(maps: list[Any], request: Request) -> list[Grid]:
    """Maps whose dimensions have other names than x and y, or no coordinates."""
    usual = [k for k, v in enumerate(maps) if is_named(v.name, "value")]
    choice = request.value if request.array is None else request.array
    chosen, notes = choose_arrays(
        [(v.name, v.shape) for v in maps],
        None if choice is None else str(choice),
        usual[0] if len(usual) == 1 else None,
    )
    maps = [maps[k] for k in chosen]
    check_size(size=sum(map(_bytes, maps)), points=sum(math.prod(v.shape) for v in maps))
    grids = []
    for variable in maps:
        sizes = _sizes(variable)
        if any(name in variable.group().variables for name in sizes):
            raise SampleFileError(
                f"{variable.name!r} runs along {' and '.join(sizes)}; say which is which with "
                f"{option('x', 'y')}"
            )
        if is_named(next(iter(sizes)), "x"):
            sizes = dict(reversed(sizes.items()))
        values = _spread(variable, sizes)
        grids.append(Grid(values, variable.name, value_unit=_unit(variable), notes=notes))
    return grids


def _bytes(variable: Any) -> int:
    return math.prod(variable.shape) * (np.dtype(variable.dtype).itemsize or 8)


def _unit(variable: Any) -> str | None:
    unit = str(getattr(variable, "units", "")).strip()
    return unit if unit not in ("", "1") else None


def _is_data(variable: Any) -> bool:
    return np.dtype(variable.dtype).kind in "iuf" and variable.dimensions != (variable.name,)


def _sizes(variable: Any) -> dict[str, int]:
    return {d: n for d, n in zip(variable.dimensions, variable.shape, strict=True) if n != 1}


def _spread(variable: Any, sizes: dict[str, int]) -> np.ndarray:
    """The variable's values at every point of the dimensions in `sizes`, in their order."""
    data = variable[...]
    if np.ma.is_masked(data) and data.dtype.kind in "iuf":
        data = np.where(data.mask, np.nan, data.data)
    own = _sizes(variable)
    order = [list(own).index(d) for d in sizes if d in own]
    data = np.asarray(data).reshape(tuple(own.values())).transpose(order)
    return np.broadcast_to(data.reshape([own.get(d, 1) for d in sizes]), tuple(sizes.values()))
