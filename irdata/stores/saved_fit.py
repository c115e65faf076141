"""One approximant as a Zarr group."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr

import irdata
from irdata.approx.approximant import Approximant, check_approximant
from irdata.approx.checks import Array
from irdata.specs.errors import describe
from irdata.stores import replacing
from irdata.stores.errors import StoreError
from irdata.stores.fit_arrays import FIXED_NAMES, OWN_NAME, arrays_of_fit, attributes_of, fit_from
from irdata.stores.location import Location, StoreLike
from irdata.stores.root import arrays_of, read_root

KIND = "fit"
FORMAT_VERSION = 2


def save_fit(
    p: Approximant, path_or_url: StoreLike, *, storage_options: Mapping[str, Any] | None = None
) -> None:
    """Save an approximant as a Zarr group, which `load_fit` and `xarray.open_zarr` open.

    Parameters
    ----------
    p : Approximant
    path_or_url : path or URL
        A new or empty folder, or an earlier saved fit, which stays whole until it is replaced.
    storage_options : dict, optional
        For the file system of a URL, as in fsspec.

    Raises
    ------
    StoreError
        If anything else is there. It is left as it was.

    Examples
    --------
    >>> import tempfile, irdata as ir
    >>> x, y = ir.Disk().sample(200)
    >>> p = ir.fit(ir.Disk(), x, y, x * y, m=1, r=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ir.save_fit(p, folder)
    ...     bool(ir.load_fit(folder)(0.5, 0.5) == p(0.5, 0.5))
    True
    """
    check_approximant(p)
    location = Location(path_or_url, storage_options)
    check_replaceable(location)
    marks = {"irdata": KIND, "format_version": FORMAT_VERSION, "irdata_version": irdata.__version__}
    attrs = marks | attributes_of(p)
    replacing.replace_group(location, attrs, arrays_of_fit(p), OWN_NAME.fullmatch)


def load_fit(
    path_or_url: StoreLike, *, storage_options: Mapping[str, Any] | None = None
) -> Approximant:
    """Load what `save_fit` or ``irdata fit --save`` wrote, bit for bit.

    Parameters
    ----------
    path_or_url, storage_options
        As in `save_fit`.

    Raises
    ------
    StoreError
        If no saved fit is there, or it is damaged, or of a later format.
    """
    location = Location(path_or_url, storage_options)
    if "domain" not in location.require(KIND, FORMAT_VERSION):
        raise StoreError(f"{location} holds a fit whose saving did not finish; save it again")
    try:
        root = read_root(location, FIXED_NAMES)
        arrays = arrays_of(location, root)
        own = filter(OWN_NAME.fullmatch, arrays)
        return fit_from(
            root["attributes"], {name: _whole(location, name, arrays[name]) for name in own}
        )
    except StoreError:
        raise
    except (ValueError, TypeError, KeyError, RuntimeError) as error:
        raise StoreError(f"{location} is damaged ({describe(error)}); save the fit again") from None


def check_replaceable(location: Location) -> None:
    replacing.check_replaceable(location, KIND, FORMAT_VERSION, "saved fit")


def _whole(location: Location, name: str, array: zarr.Array) -> Array:
    """Zarr would read a lost chunk as zeros. It is asked for by name, as HTTP lists nothing."""
    values = np.asarray(array[...])
    key = array.metadata.encode_chunk_key((0,) * array.ndim)
    if values.size and not values.any() and location.read(f"{name}/{key}") is None:
        raise ValueError(f"the values of {name} are missing")
    return values
