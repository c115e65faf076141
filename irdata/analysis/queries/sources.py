"""The functions and points behind a store's cells, as far as they can be had again."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from irdata.specs import measured
from irdata.specs.formula import Formula
from irdata.stores.store import stored_domain, stored_spec
from irdata.sweeps import point_sets
from irdata.sweeps.point_sets import PointSet


def formula(dataset: xr.Dataset, function: str) -> Formula | None:
    """None for a file or a callable, of which a store holds only a digest."""
    entry = stored_spec(dataset)["functions"][function]
    return Formula(entry) if isinstance(entry, str) else None


def is_measured(dataset: xr.Dataset, function: str) -> bool:
    entry = stored_spec(dataset)["functions"][function]
    return isinstance(entry, Mapping) and "file" in entry


def points(dataset: xr.Dataset, domain: str, function: str, seed: int) -> PointSet | None:
    """None where they came from a file that is gone, or that holds other numbers now."""
    spec, geometry = stored_spec(dataset), stored_domain(dataset, domain)
    if not is_measured(dataset, function):
        return point_sets.drawn(
            geometry, seed, spec["samples"], spec["test_points"], spec["sampling"]
        )
    data = _unchanged(spec["functions"][function])
    return None if data is None else point_sets.held_out(geometry, seed, data)


def _unchanged(entry: Mapping[str, Any]) -> measured.Measured | None:
    if not os.path.isfile(entry["file"]):
        return None
    try:
        data = measured.Measured.read({k: entry[k] for k in measured.KEYS if k in entry}, Path())
    except (ValueError, OSError):
        return None
    return data if data.describe()["sha256"] == entry["sha256"] else None
