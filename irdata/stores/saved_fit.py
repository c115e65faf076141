"""One approximant as a small Zarr group.

Readers take all metadata from the root's `zarr.json`, so replacing that file is the commit.
Successive saves name their chunks in two ways by turns: the old fit is whole until then.
"""

import contextlib
import json
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr
from zarr.codecs import ZstdCodec

import irdata
from irdata.approx import checks
from irdata.approx.approximant import Approximant, check_approximant
from irdata.approx.bases.indexing import mode_count, modes
from irdata.approx.bases.spaces import SPACES
from irdata.approx.checks import Array
from irdata.approx.domains.shapes import domain_from_dict
from irdata.approx.solver.constraints import NO_NODES
from irdata.specs.errors import describe
from irdata.stores.errors import StoreError
from irdata.stores.location import METADATA, Location, StoreLike
from irdata.stores.root import (
    DRAFT_OF_ROOT,
    array_metadata,
    arrays_of,
    bare_root,
    commit,
    new_metadata,
    read_root,
)

KIND = "fit"
FORMAT_VERSION = 1

# The dimensions that each array may have, and its long name.
_ARRAYS = {
    "n": (("mode",), "degree of the mode"),
    "l": (("mode",), "azimuthal order of the mode; negative for a sine"),
    "coefficients": (("mode", "column"), "coefficient of the mode"),
    "interpolated": (("node",), "index of the mock-optimal node among the points"),
    "residual_rms": (("column",), "root-mean-square residual at the points"),
    "validation_rms": (("column",), "root-mean-square leave-one-out error"),
    "condition": ((), "estimated condition number of the design matrix"),
    "margin": ((), "how far outside the domain the function reaches"),
    "n_points": ((), "points used"),
    "n_missing": ((), "points left out as missing"),
    "n_outside": ((), "points dropped as outside the domain"),
}
_FIELDS = [name for name in _ARRAYS if name not in ("n", "l")]
_OPTIONAL = ("residual_rms", "validation_rms", "condition", "n_points")
_OWN_FILE = re.compile(r"(c|0)(\.0)*|zarr\.json|.*\.partial")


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
    old = array_metadata(read_root(location))
    taken = old.get("coefficients", {}).get("chunk_key_encoding", {}).get("name")
    naming = "v2" if taken == "default" else "default"

    marks = {"irdata": KIND, "format_version": FORMAT_VERSION}
    attrs = marks | {
        "irdata_version": irdata.__version__,
        "domain": json.dumps(p.domain.to_dict()),
        "space": p.space,
        "m": NO_NODES if p.m is None else int(p.m),
        "r": int(p.r),
    }
    values = dict(zip("nl", modes(p.r), strict=True))
    values |= {
        name: np.asarray(field) for name in _FIELDS if (field := getattr(p, name)) is not None
    }
    planned = {name: _metadata(name, array, naming) for name, array in values.items()}
    root = bare_root(attrs, planned)

    if not location.attrs():  # so that what a failed first save leaves is known as ours
        commit(location, bare_root(marks, {}))
    with zarr.config.set({"array.write_empty_chunks": True}):  # a missing one then means damage
        for name, array in arrays_of(location, root).items():
            array[...] = values[name]
    commit(location, root)
    _tidy(location, planned, naming)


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
        return _approximant(location, read_root(location))
    except StoreError:
        raise
    except (ValueError, TypeError, KeyError, RuntimeError) as error:
        raise StoreError(f"{location} is damaged ({describe(error)}); save the fit again") from None


def check_replaceable(location: Location) -> None:
    """Refuse a place that holds anything but a saved fit that we can read."""
    if location.attrs() or location.fs.isfile(location.path):
        location.require(KIND, FORMAT_VERSION)
    elif not all(map(DRAFT_OF_ROOT.fullmatch, location.names())):
        raise StoreError(f"{location} is not empty and holds no saved fit; give another path")


def _metadata(name: str, values: Array, naming: str) -> dict[str, Any]:
    dims, long_name = _ARRAYS[name]
    return new_metadata(
        shape=values.shape,
        chunks=tuple(max(1, size) for size in values.shape),
        dtype=values.dtype,
        compressors=ZstdCodec(checksum=True),
        dimension_names=dims[: values.ndim],
        attributes={"long_name": long_name} | ({"coordinates": "n l"} if len(dims) == 2 else {}),
        chunk_key_encoding={"name": naming, "separator": "."},
    )


def _chunk_key(naming: str, axes: int) -> str:
    return ".".join(["c"] * (naming == "default") + ["0"] * axes) or "0"


def _tidy(location: Location, planned: Mapping[str, Any], naming: str) -> None:
    """Give each array its own metadata, and remove the files of earlier saves, and no others."""
    for name in _ARRAYS:
        kept = []
        if name in planned:
            location.write(f"{name}/{METADATA}", json.dumps(planned[name], indent=1).encode())
            kept = [METADATA, _chunk_key(naming, len(planned[name]["shape"]))]
        for key in location.names(name):
            if key not in kept and _OWN_FILE.fullmatch(key):
                location.fs.rm_file(location.at(f"{name}/{key}"))
        if location.is_local and not kept:
            with contextlib.suppress(OSError):
                os.rmdir(location.at(name))


def _approximant(location: Location, root: Mapping[str, Any]) -> Approximant:
    attrs, arrays = root["attributes"], arrays_of(location, root)
    r = checks.whole_number("r", attrs["r"], 0, checks.MAX_DEGREE)
    m = checks.whole_number("m", attrs["m"], NO_NODES, r - 1)
    if arrays["coefficients"].shape[:1] != (mode_count(r),):
        raise ValueError(f"r={r} has {mode_count(r)} coefficients")
    fields: dict[str, Any] = {}
    for name in _FIELDS:
        if name in arrays or name not in _OPTIONAL:
            # Zarr would read a lost chunk as zeros.
            if arrays[name].size and arrays[name].nchunks_initialized < arrays[name].nchunks:
                raise ValueError(f"the values of {name} are missing")
            values = np.asarray(arrays[name][...])
            fields[name] = values if values.ndim else values.item()
    return Approximant(
        domain=domain_from_dict(json.loads(attrs["domain"])),
        space=checks.one_of("space", attrs["space"], SPACES),
        m=None if m == NO_NODES else m,
        r=r,
        **fields,
    )
