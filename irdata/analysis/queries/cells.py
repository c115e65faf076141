"""The cells of a sweep's Dataset, as the rows that tables and plots are made from."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from irdata.approx import checks
from irdata.approx.solver.constraints import NO_NODES
from irdata.specs.grid import AXES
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
# The cells of a series differ in their degrees only.
SERIES = ["domain", "function", "space", "seed"]


def labels_of(dataset: xr.Dataset, axis: str) -> list[Any]:
    return np.atleast_1d(dataset[axis].values).tolist()


def narrowed(dataset: xr.Dataset, **labels: Any) -> xr.Dataset:
    """Keep one label, or a list of them, on each named axis. Every axis becomes a dimension."""
    stored_spec(dataset)
    places = {}
    for axis, wanted in labels.items():
        known = labels_of(dataset, checks.one_of("dimension", axis, AXES))
        wanted = list(wanted) if np.ndim(wanted) else [wanted]
        wanted = [NO_NODES if axis == "m" and label is None else label for label in wanted]
        for label in wanted or [[]]:
            if label not in known:
                raise ValueError(f"{axis}={label!r} is not in the store; choose from {known[:50]}")
        places[axis] = [place for place, label in enumerate(known) if label in wanted]
    return dataset.expand_dims([axis for axis in AXES if axis not in dataset.dims]).isel(places)


def only_label(dataset: xr.Dataset, axis: str) -> Any:
    known = labels_of(dataset, axis)
    if len(known) != 1:
        raise ValueError(f"{axis} has {len(known)} labels; give {axis}= one of {known[:50]}")
    return known[0]


def loaded(dataset: xr.Dataset) -> xr.Dataset:
    """With all that `cell_rows` reads in memory. The coefficients, which are large, stay lazy."""
    if dataset.status.chunks is None:
        return dataset
    # A run writes `status` last. Reading it first, we take no half-written cell for done.
    # A lazy sweep has no writer, and would be computed twice.
    if "chunks" in dataset.status.encoding:
        dataset = dataset.assign(status=dataset.status.compute())
    return dataset.assign(dataset[["status", "reason", *NUMBERS]].compute().data_vars)


def cell_rows(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each cell that was asked for. Only those that are done have numbers."""
    dataset = loaded(narrowed(dataset))
    flat = {
        name: dataset.variables[name].transpose(*AXES).values.ravel()
        for name in ("status", "reason", *NUMBERS)
    }
    status, reason = flat["status"], flat["reason"].astype(object)
    asked = np.flatnonzero((status != Status.SKIPPED) | (reason != ""))
    places = np.unravel_index(asked, [dataset.sizes[axis] for axis in AXES])
    columns = {
        axis: dataset[axis].values[at].tolist() for axis, at in zip(AXES, places, strict=True)
    }
    status = status[asked].astype(int)
    rows = pd.DataFrame(
        columns
        | {name: np.where(status == Status.DONE, flat[name][asked], np.nan) for name in NUMBERS}
        | {"status": np.array([s.name.lower() for s in Status])[status], "reason": reason[asked]}
    )
    # In the store's order, with each series together.
    order = np.lexsort([places[AXES.index(axis)] for axis in reversed([*SERIES, "m", "r"])])
    return rows.iloc[order].reset_index(drop=True)


def done(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.status == "done"]


def fullest(rows: pd.DataFrame, axis: str) -> Any:
    """The first of the labels with the most cells done."""
    return (rows.status == "done").groupby(rows[axis], sort=False).sum().idxmax()
