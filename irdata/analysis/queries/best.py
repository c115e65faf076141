"""Which (m, r) to use: the best, or the cheapest that is good enough."""

import numpy as np
import xarray as xr

from irdata.analysis.queries.cells import METRICS
from irdata.approx import checks
from irdata.stores.schema import Status


def best_pair(dataset: xr.Dataset, metric: str = "rmse") -> xr.Dataset:
    """The (m, r) with the least error; of equals, the cheapest.

    Returns
    -------
    xarray.Dataset
        ``m``, ``r`` and the metric, over the other dimensions. Where no cell is done all three
        are NaN, which makes m and r floats.

    Examples
    --------
    >>> import irdata as ir
    >>> spec = {"domains": {"d": ir.Disk()}, "functions": {"f": "exp(x)"}, "m": 1, "r": [4, 8]}
    >>> ir.best_pair(ir.sweep(spec)).r.item()
    8
    """
    errors = _errors_by_cost(dataset, metric)
    return _first(errors, errors == errors.fillna(np.inf).min("pair"))


def cheapest_pair(dataset: xr.Dataset, tolerance: float, metric: str = "rmse") -> xr.Dataset:
    """The lowest r, and with it the lowest m, whose error is at most `tolerance`.

    The result is as that of `best_pair`, with NaN where no pair is good enough.

    Examples
    --------
    >>> import irdata as ir
    >>> spec = {"domains": {"d": ir.Disk()}, "functions": {"f": "exp(x)"}, "m": 1, "r": [4, 8]}
    >>> ir.cheapest_pair(ir.sweep(spec), 0.01).r.item()
    4
    """
    if checks.finite_number("tolerance", tolerance) < 0:
        raise ValueError(f"tolerance={tolerance} is negative; give an error from 0")
    errors = _errors_by_cost(dataset, metric)
    return _first(errors, errors <= tolerance)


def _errors_by_cost(dataset: xr.Dataset, metric: str) -> xr.DataArray:
    errors = dataset[checks.one_of("metric", metric, METRICS)]
    errors = errors.where(dataset.status == Status.DONE).compute()
    errors = errors.expand_dims([axis for axis in ("m", "r") if axis not in errors.dims])
    return errors.sortby(["r", "m"]).stack(pair=("r", "m"), create_index=False)


def _first(errors: xr.DataArray, chosen: xr.DataArray) -> xr.Dataset:
    result = errors.isel(pair=chosen.argmax("pair")).reset_coords(["m", "r"])
    found = chosen.any("pair")
    return (result if found.all() else result.where(found))[["m", "r", errors.name]]
