"""How far a store has come, what failed, and what made it."""

import collections
import json
from typing import Any

import numpy as np
import xarray as xr

from irdata.analysis.queries.cells import labels_of
from irdata.specs.grid import AXES
from irdata.stores.schema import Status


def status_counts(dataset: xr.Dataset) -> dict[str, int]:
    counts = np.bincount(dataset.status.values.ravel(), minlength=len(Status))
    return {status.name.lower(): int(counts[status]) for status in Status}


def counts_text(counts: dict[str, int]) -> str:
    return ", ".join(
        f"{counts[name]:,} {name}" for name in ("done", "skipped", "failed", "pending")
    )


def _labels(dataset: xr.Dataset) -> dict[str, list[Any]]:
    return {axis: labels_of(dataset, axis) for axis in AXES}


def _reasons(dataset: xr.Dataset, status: Status) -> list[dict[str, Any]]:
    """The cells of a status that have a reason, counted by domain, function and reason."""
    labels, reason = _labels(dataset), dataset.reason.values
    which = (dataset.status.values == status) & (reason != "")
    domains, functions = np.nonzero(which)[:2]
    groups = collections.Counter(zip(domains, functions, reason[which], strict=True))
    return [
        {
            "domain": labels["domain"][d],
            "function": labels["function"][f],
            "cells": n,
            "reason": why,
        }
        for (d, f, why), n in groups.items()
    ]


def summarise(dataset: xr.Dataset) -> dict[str, Any]:
    dataset = dataset[["status", "reason"]].compute()
    attrs = dataset.attrs
    return {
        "name": attrs["title"],
        "labels": _labels(dataset),
        "counts": status_counts(dataset),
        "failed": _reasons(dataset, Status.FAILED),
        "skipped": _reasons(dataset, Status.SKIPPED),
        "format_version": attrs["format_version"],
        "created": attrs.get("created"),
        "versions": json.loads(attrs["versions"]),
        "history": attrs.get("history", "").splitlines(),
        "spec": json.loads(attrs["spec"]),
    }
