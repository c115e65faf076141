"""The points and nodes behind a store's cells, as far as they can be had again."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from irdata.analysis.queries.selection import Selection
from irdata.approx.bases.spaces import basis_for
from irdata.approx.checks import Array
from irdata.approx.solver.constraints import system_for
from irdata.approx.solver.design import Design
from irdata.approx.solver.factor import Factor
from irdata.specs import measured
from irdata.sweeps import point_sets
from irdata.sweeps.point_sets import PointSet


def points(cells: Selection, cell: pd.Series) -> PointSet | None:
    """None where they came from a file that is gone, or that holds other numbers now."""
    spec, domain, seed = cells.spec | dict(cell), cells.domain(cell.domain), int(cell.seed)
    if not cells.is_measured(cell.function):
        return point_sets.drawn(
            domain, seed, int(spec["samples"]), spec["test_points"], spec["sampling"]
        )
    data = _unchanged(spec["functions"][cell.function])
    return None if data is None else point_sets.held_out(domain, seed, data)


def nodes(cells: Selection, cell: pd.Series, points: PointSet) -> Array:
    """Which points the cell interpolates. As in the run, since dependent nodes get replaced."""
    fitted, r = points.with_values(), int(cell.r)
    factor = Factor(Design(basis_for(points.domain, cell.space, r), fitted), fitted)
    choice = cell.get("nodes", cells.spec["nodes"])
    return np.asarray(system_for(factor, fitted, int(cell.m), r, choice).index)


def _unchanged(entry: Mapping[str, Any]) -> measured.Measured | None:
    if not os.path.isfile(entry["file"]):
        return None
    try:
        data = measured.Measured.read({k: entry[k] for k in measured.KEYS if k in entry}, Path())
    except (ValueError, OSError):
        return None
    return data if data.describe()["sha256"] == entry["sha256"] else None
