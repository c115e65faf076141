"""The fits of many maps as one dataset along `map`, and as a Zarr group."""

import dataclasses
import json
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

import irdata
from irdata.approx.approximant import Approximant
from irdata.approx.bases.indexing import single_index
from irdata.approx.checks import FitWarning
from irdata.approx.domains.registry import domain_from_dict
from irdata.approx.solver.constraints import NO_NODES
from irdata.stores import replacing
from irdata.stores.errors import StoreError
from irdata.stores.location import Location
from irdata.stores.map_fit import FIGURES, MapFit
from irdata.stores.schema import Status

KIND = "maps"
FORMAT_VERSION = 1

_ORDERS = ("noll", "fringe")  # coordinates, in the plane only
# The long name of each variable, what a failed map has, and what a fit has.
_OF_THE_FIT: dict[str, tuple[str, Any, Callable[[Approximant], Any]]] = {
    "m": ("degree of interpolation; -1 for none", -1, lambda p: NO_NODES if p.m is None else p.m),
    "r": ("degree of the fit", -1, lambda p: p.r),
    "space": ("space of the fit", "", lambda p: p.space),
    "domain": ("domain, as JSON", "", lambda p: json.dumps(p.domain.to_dict())),
    "margin": ("how far outside the domain the fit reaches", np.nan, lambda p: p.margin),
    "names": ("names of the coordinates and the value, as JSON", "", lambda p: json.dumps(p.names)),
    "length_unit": ("unit of the coordinates", "", lambda p: p.units[0] or ""),
    "value_unit": ("unit of the values", "", lambda p: p.units[1] or ""),
}
_OF_THE_MAP: dict[str, tuple[str, Callable[[MapFit], Any]]] = {
    "file": ("file that holds the map", lambda one: one.file),
    "detail": ("whether the fit had a local part, which is not kept", lambda one: one.has_detail),
    "removed": ("modes taken out of the data and the fit", lambda one: ", ".join(one.removed)),
    "notes": ("what was left out, converted or taken", lambda one: "\n".join(one.notes)),
    "warnings": ("what is in doubt", lambda one: "\n".join(one.warnings)),
    "reason": ("why the map has no fit", lambda one: one.reason),
}


def as_dataset(maps: Sequence[MapFit], title: str) -> xr.Dataset:
    """Text has a fixed width, the kind that xarray can mask, reindex and join."""
    fits = [one.fit for one in maps if one.fit is not None]
    value_units = {p.units[1] for p in fits}
    unit = {"units": value_units.pop()} if len(value_units) == 1 and all(value_units) else {}
    dataset = _coefficients(maps, unit)

    def add(name: str, values: list[Any], long_name: str, **attrs: Any) -> None:
        values = [_storable(value) if isinstance(value, str) else value for value in values]
        dataset[name] = ("map", np.array(values), {"long_name": long_name, **attrs})

    add("map", [one.label for one in maps], "label of the map")
    for name, figure in FIGURES.items():
        values = [one.figures.get(name, 0 if figure.is_count else np.nan) for one in maps]
        add(name, values, figure.long_name, **(unit if figure.in_value_unit else {}))
    for name, (long_name, absent, of_fit) in _OF_THE_FIT.items():
        add(name, [absent if one.fit is None else of_fit(one.fit) for one in maps], long_name)
    for name, (long_name, of_map) in _OF_THE_MAP.items():
        add(name, [of_map(one) for one in maps], long_name)
    add(
        "status",
        [np.int8(Status.FAILED if one.fit is None else Status.DONE) for one in maps],
        "status of the map",
        flag_values=[int(status) for status in Status],
        flag_meanings=" ".join(status.name.lower() for status in Status),
    )
    return dataset.assign_attrs(
        irdata=KIND,
        format_version=FORMAT_VERSION,
        irdata_version=irdata.__version__,
        title=_storable(title),
    )


def _storable(text: str) -> str:
    """A file's name may hold bytes that are no Unicode."""
    return text.encode(errors="replace").decode()


def _coefficients(maps: Sequence[MapFit], unit: dict[str, Any]) -> xr.Dataset:
    """A mode that a fit lacks counts as 0, so sums and means over maps are those of the fits."""
    fits = [one.fit for one in maps if one.fit is not None]
    modes = sorted({mode for p in fits for mode in p.modes} | {(0, 0)})
    places = {mode: place for place, mode in enumerate(modes)}
    dtype = np.result_type(float, *{p.coefficients.dtype for p in fits})
    values = np.full((len(maps), len(modes)), np.nan, dtype)
    errors = np.full(values.shape, np.nan)
    for row, one in enumerate(maps):
        if one.fit is not None:
            own = [places[mode] for mode in one.fit.modes]
            values[row] = 0
            values[row, own], errors[row, own] = one.fit.coefficients, one.errors
    n, l = np.array(modes).T
    coords = {
        "mode": ("mode", np.arange(n.size), {"long_name": "ANSI index of the mode"}),
        "n": ("mode", n, {"long_name": "degree of the mode"}),
        "l": ("mode", l, {"long_name": "azimuthal order of the mode; negative for a sine"}),
    }
    if all(p.domain.dimensions == 2 for p in fits):
        for order in _ORDERS:
            long_name = f"{order.title()} index of the mode"
            coords[order] = ("mode", single_index(n, l, order), {"long_name": long_name})
    else:
        coords["mode"][2]["long_name"] = "place of the mode, by rising degree"
        coords["l"][2]["long_name"] = "label of the mode within its degree"
    dims = ("map", "mode")
    variables = {
        "coefficients": (dims, values, {"long_name": "coefficient of the mode", **unit}),
        "coefficient_errors": (dims, errors, {"long_name": "its standard error", **unit}),
    }
    return xr.Dataset(variables, coords)


def check_replaceable(location: Location) -> None:
    replacing.check_replaceable(location, KIND, FORMAT_VERSION, "fitted maps")


def save_maps(dataset: xr.Dataset, location: Location) -> None:
    """Write into a new or empty folder, or in place of earlier maps."""
    check_replaceable(location)
    if "title" in location.attrs() and (dataset.status == Status.FAILED).all():
        raise StoreError(
            f"no map was fitted, so {location} is left as it was; "
            f"the first failed with: {dataset.reason.values[0]}"
        )
    of_modes = " ".join(str(name) for name in dataset.coords if name not in dataset.dims)
    arrays = {
        str(name): replacing.Named(
            array.values,
            tuple(map(str, array.dims)),
            array.attrs | ({"coordinates": of_modes} if array.ndim == 2 else {}),
        )
        for name, array in dataset.variables.items()
    }
    replacing.replace_group(location, dataset.attrs, arrays, _ORDERS.__contains__)


def map_fit(dataset: xr.Dataset, label: str | None = None) -> Approximant:
    """Rebuild the fit of one map from what `fit_maps` gives or stores.

    Parameters
    ----------
    dataset : xarray.Dataset
    label : str, optional
        Of the map. It may be left out if the dataset holds one map.

    Returns
    -------
    Approximant
        The sum of the coefficients times the modes, without error bars.

    Warns
    -----
    FitWarning
        If the fit had a local part, which the dataset does not hold.

    Examples
    --------
    >>> import irdata as ir
    >>> from irdata.samples import Samples
    >>> x, y = ir.Disk().sample(200)
    >>> lot = ir.fit_maps([Samples(x, y, x * y, label="A")], ir.Disk())
    >>> round(float(ir.map_fit(lot, "A")(0.5, 0.5)), 12)
    0.25
    """
    if not isinstance(dataset, xr.Dataset) or not {"map", "domain"} <= set(dataset.variables):
        raise ValueError("dataset holds no fitted maps; give what fit_maps returns or stores")
    labels = np.atleast_1d(dataset["map"].values).tolist()
    if label not in labels and (label is not None or len(labels) != 1):
        shown = ", ".join(map(repr, labels[:8])) + ", ..." * (len(labels) > 8)
        raise ValueError(f"label={label!r} names no map; choose from {shown}")
    if "map" in dataset.dims:
        dataset = dataset.isel(map=0 if label is None else labels.index(label))
    own: dict[Any, Any] = {name: array.values[()] for name, array in dataset.variables.items()}
    if own["status"] != Status.DONE:
        raise ValueError(f"the map {str(own['map'])!r} has no fit: {own['reason']}")
    domain, coefficients = domain_from_dict(json.loads(own["domain"])), own["coefficients"]
    blank = Approximant(
        domain=domain,
        space=str(own["space"]),
        m=None if own["m"] == NO_NODES else int(own["m"]),
        r=int(own["r"]),
        coefficients=np.empty(0),
        margin=float(own["margin"]),
        names=tuple(json.loads(own["names"])),
        units=(str(own["length_unit"]) or None, str(own["value_unit"]) or None),
    )
    held = dict(zip(zip(own["n"], own["l"], strict=True), coefficients, strict=True))
    values = np.array([held.get(mode, np.nan) for mode in blank.modes])
    if np.isnan(values).any():
        raise ValueError("dataset lacks some coefficients of this map; give it with every mode")
    if own["detail"]:
        warnings.warn("the fit had a local part, which is left out here", FitWarning, stacklevel=2)
    return dataclasses.replace(blank, coefficients=values)
