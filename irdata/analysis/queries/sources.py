"""The points, nodes and local parts behind a store's cells, as far as they can be had again."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from irdata.analysis.queries.selection import Selection
from irdata.approx.approximant import Approximant
from irdata.approx.bases.spaces import basis_for
from irdata.approx.checks import Array
from irdata.approx.solver.constraints import system_for
from irdata.approx.solver.design import Design
from irdata.approx.solver.factor import Factor
from irdata.specs import measured
from irdata.specs.formula import Formula
from irdata.specs.labels import LABEL_OF
from irdata.specs.method import Method
from irdata.sweeps import point_sets, tasks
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
    if not (method := _method(cells, cell)).is_plain:
        return _fitted_again(cells, cell, points).interpolated
    fitted, r = points.with_values(), int(cell.r)
    factor = Factor(Design(basis_for(points.domain, cell.space, r), fitted), fitted)
    return np.asarray(system_for(factor, fitted, int(cell.m), r, method.nodes).index)


def whole_fit(cells: Selection, cell: pd.Series) -> Approximant | None:
    """A store lacks the local part of `detail`. None if the data to find it from are gone."""
    if not _method(cells, cell).detail:
        return cells.polynomial(cell)
    is_known = cells.is_measured(cell.function) or cells.formula(cell.function)
    own = points(cells, cell) if is_known else None
    return None if own is None else _fitted_again(cells, cell, own)


def _method(cells: Selection, cell: pd.Series) -> Method:
    labels = cells.spec | dict(cell)
    return Method(*(LABEL_OF[axis](labels[axis]) for axis in Method._fields))


def _fitted_again(cells: Selection, cell: pd.Series, points: PointSet) -> Approximant:
    """A store does not hold a callable. Zero stands in for it, which still gives the nodes."""
    function = cells.formula(cell.function) or Formula("0")
    method, at = _method(cells, cell), points.fitted
    if points.measured:
        values, slopes, _ = points.measured
    else:
        values, slopes = function(*at), np.array(function.gradient(*at))
    return tasks.fitted_alone(points, values, slopes, method, int(cell.m), int(cell.r))


def _unchanged(entry: Mapping[str, Any]) -> measured.Measured | None:
    if not os.path.isfile(entry["file"]):
        return None
    try:
        data = measured.Measured.read({k: entry[k] for k in measured.KEYS if k in entry}, Path())
    except (ValueError, OSError):
        return None
    return data if data.describe()["sha256"] == entry["sha256"] else None
