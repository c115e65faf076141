"""The cells of a sweep's Dataset, as the rows that tables and plots are made from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from irdata.analysis.queries.dimensions import axes_of, places_of
from irdata.analysis.queries.dimensions import labels_of as labels_of
from irdata.approx import checks
from irdata.stores.schema import VARIABLES, Status
from irdata.stores.store import stored_spec

METRICS = tuple(name for name, variable in VARIABLES.items() if variable.metric)
PAPER_METRICS = ("rmse", "max_ae", "mre", "max_re")
NUMBERS = (
    *METRICS,
    "eval_seconds",
    "reference_integral",
    "reference_error",
    "cubature",
    "integral",
)


def narrowed(dataset: xr.Dataset, **labels: Any) -> xr.Dataset:
    """Keep one label, or a list of them, on each named axis. Every axis becomes a dimension."""
    spec, axes, places = stored_spec(dataset), axes_of(dataset), {}
    for axis, wanted in labels.items():
        if axis in axes or not isinstance(spec.get(axis), str | int | float):
            known = labels_of(dataset, checks.one_of("dimension", axis, axes))
            places[axis] = places_of(axis, wanted, known)
        else:  # a setting that all cells share: it only has to agree
            places_of(axis, wanted, [spec[axis]])
    return dataset.expand_dims([axis for axis in axes if axis not in dataset.dims]).isel(places)


def loaded(dataset: xr.Dataset, whole: bool = False) -> xr.Dataset:
    """With all that `cell_rows` reads in memory. The rest stays lazy, unless `whole`."""
    if dataset.status.chunks is None:
        return dataset
    # A run writes `status` last. Reading it first, we take no half-written cell for done.
    # A lazy sweep has no writer, and would be computed twice.
    if "chunks" in dataset.status.encoding:
        dataset = dataset.assign(status=dataset.status.compute())
    if whole:
        return dataset.compute()
    return dataset.assign(dataset[["status", "reason", *NUMBERS]].compute().data_vars)


def cell_rows(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each cell that was asked for. Only those that are done have numbers.

    The rows are in the store's order, with each series together.
    """
    dataset, axes = loaded(narrowed(dataset)), axes_of(dataset)
    flat = {
        name: dataset.variables[name].transpose(*axes).values.ravel()
        for name in ("status", "reason", *NUMBERS)
    }
    status, reason = flat["status"], flat["reason"].astype(object)
    asked = np.flatnonzero((status != Status.SKIPPED) | (reason != ""))
    places = np.unravel_index(asked, [dataset.sizes[axis] for axis in axes])
    columns = {
        axis: dataset[axis].values[at].tolist() for axis, at in zip(axes, places, strict=True)
    }
    status = status[asked].astype(int)
    return pd.DataFrame(
        columns
        | {name: np.where(status == Status.DONE, flat[name][asked], np.nan) for name in NUMBERS}
        | {"status": np.array([s.name.lower() for s in Status])[status], "reason": reason[asked]}
    )


def series_of(rows: pd.DataFrame) -> list[str]:
    """The columns that name a series, whose cells differ in their degrees only."""
    columns = list(rows.columns)
    return columns[: columns.index("m")]


def having(rows: pd.DataFrame, labels: Mapping[str, Any]) -> pd.DataFrame:
    """The rows with this label, or one of this list, on each named axis."""
    masks = [
        rows[axis].isin(own if isinstance(own, list) else [own]) for axis, own in labels.items()
    ]
    return rows[np.all(masks, axis=0)] if masks else rows


def done(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.status == "done"]


def fullest(rows: pd.DataFrame, axis: str) -> Any:
    """The first of the labels with the most cells done."""
    return (rows.status == "done").groupby(rows[axis], sort=False).sum().idxmax()
