"""How far a store has come, what failed, and what made it."""

import collections
import json
from typing import Any

import numpy as np
import xarray as xr

from irdata.analysis.queries.steady import is_maps
from irdata.specs.grid import AXES
from irdata.stores.schema import Status


def status_counts(dataset: xr.Dataset) -> dict[str, int]:
    counts = np.bincount(dataset.status.values.ravel(), minlength=len(Status))
    return {status.name.lower(): int(counts[status]) for status in Status}


def completeness(counts: dict[str, int]) -> str:
    """Rounded down, so that 100% means all."""
    wanted = counts["done"] + counts["failed"] + counts["pending"]
    share = 100 * counts["done"] // wanted if wanted else 100
    failed = f", {counts['failed']:,} failed" if counts["failed"] else ""
    return f"{counts['done']:,} of {wanted:,} ({share}%){failed}"


def counts_text(counts: dict[str, int]) -> str:
    return ", ".join(
        f"{counts[name]:,} {name}" for name in ("done", "skipped", "failed", "pending")
    )


def axis_labels(dataset: xr.Dataset) -> dict[str, list[Any]]:
    """The labels on each dimension of the cells, and then the coordinates that are scalars."""
    scalars = [name for name, coordinate in dataset.coords.items() if not coordinate.dims]
    return {
        str(axis): np.atleast_1d(dataset[axis].values).tolist()
        for axis in (*dataset.status.dims, *sorted(map(str, scalars), key=_rank))
    }


def _rank(axis: str) -> int:
    return AXES.index(axis) if axis in AXES else len(AXES)


def _reasons(dataset: xr.Dataset, status: Status, by: tuple[str, ...]) -> list[dict[str, Any]]:
    """The cells of a status that have a reason, counted by their labels on `by` and reason."""
    labels, reason = axis_labels(dataset), dataset.reason.values
    which = (dataset.status.values == status) & (reason != "")
    places = dict(zip(dataset.status.dims, np.nonzero(which), strict=True))
    groups = collections.Counter(
        zip(*(places[axis] for axis in by), reason[which].tolist(), strict=True)
    )
    return [
        {axis: labels[axis][place] for axis, place in zip(by, where, strict=True)}
        | {"cells": count, "reason": why}
        for (*where, why), count in groups.items()
    ]


def summarise(dataset: xr.Dataset) -> dict[str, Any]:
    """Of a sweep's cells, or of maps, which have no spec."""
    attrs, by = dataset.attrs, ("map",) if is_maps(dataset) else ("domain", "function")
    dataset = dataset.assign(status=dataset.status.compute())  # first: it vouches for the rest
    dataset = dataset[["status", "reason"]].compute()
    return {
        "name": attrs.get("title", ""),
        "kind": attrs["irdata"],
        "labels": axis_labels(dataset),
        "counts": status_counts(dataset),
        "failed": _reasons(dataset, Status.FAILED, by),
        "skipped": _reasons(dataset, Status.SKIPPED, by),
        "format_version": attrs["format_version"],
        "created": attrs.get("created"),
        "versions": json.loads(attrs.get("versions", "{}")),
        "history": attrs.get("history", "").splitlines(),
        "spec": json.loads(attrs.get("spec", "null")),
    }
