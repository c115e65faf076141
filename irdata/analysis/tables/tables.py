"""The paper's four kinds of table, from any store."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from irdata.analysis.queries import pairs, published
from irdata.analysis.queries.cells import METRICS, PAPER_METRICS, fullest, series_of
from irdata.analysis.queries.selection import ROUNDING, Selection
from irdata.approx import checks
from irdata.approx.solver.constraints import NO_NODES
from irdata.specs.method import modes_of
from irdata.stores.schema import VARIABLES

KINDS = ("m", "r", "best", "cubature")

_LONG = 60  # rows
_ROUNDING_NOTE = f"An rmse below {ROUNDING:g} of the function's size is rounding noise."


def table(dataset: xr.Dataset, kind: str, *, metric: str = "rmse", **labels: Any) -> pd.DataFrame:
    """One of the paper's tables, with the printed figures beside the cells that mean the same.

    Parameters
    ----------
    dataset : Dataset
        From `open_store` or `sweep`, or a selection of one.
    kind : {"m", "r", "best", "cubature"}
        The errors against m or against r, the best pair, or the integrals.
    metric : {"rmse", "mse", "max_ae", "mre", "max_re"}
        What the best pair minimises.
    **labels
        A label, or a list of them, for any dimension. Degrees given here take the place of the
        paper's.

    Returns
    -------
    DataFrame
        ``attrs["title"]`` says which degrees were chosen, and ``attrs["notes"]`` how to read it.

    Examples
    --------
    >>> import irdata as ir
    >>> spec = {"domains": {"d": ir.Disk()}, "functions": {"f": "exp(x)"}, "m": [2, 4], "r": [3, 6]}
    >>> errors = ir.table(ir.sweep(spec), "m")
    >>> errors.attrs["title"]
    'Errors against m, with r = m + floor(sqrt(m))'
    >>> errors[["m", "r", "M", "R"]].values.tolist()
    [[2, 3, 6, 10], [4, 6, 15, 28]]
    """
    return tables(dataset, [kind], metric=metric, **labels)[0]


def tables(
    source: xr.Dataset | Selection,
    kinds: Collection[str] = KINDS,
    *,
    metric: str = "rmse",
    **labels: Any,
) -> list[pd.DataFrame]:
    """Several tables from one reading of the store."""
    checks.one_of("metric", metric, METRICS)
    for kind in kinds:
        checks.one_of("kind", kind, KINDS)
    cells = Selection.of(source, **labels)
    if cells.rows.empty:
        raise ValueError(
            "every cell of this selection is skipped; choose degrees with m < r that the spec "
            "asks for, and that its points can carry"
        )
    found = []
    for kind in kinds:
        if kind == "best":
            frame = _best(cells, metric)
        elif kind == "cubature":
            frame = _cubature(cells, labels)
        else:
            frame = _errors(cells, kind, labels)
        frame.attrs["kind"] = kind
        frame.attrs["functions"] = {f: cells.definition(f) for f in cells.labels["function"]}
        found.append(frame)
    return found


def abridged(frame: pd.DataFrame, kept: Collection[str] = ()) -> pd.DataFrame:
    """Cut a long table to one label of one dimension after another, but not of those `kept`.

    The seed goes first. Only a table of errors by degree loses more, and it keeps its domains.
    """
    others = [axis for axis in series_of(frame) if axis not in ("domain", "space", "seed")]
    for axis in ["seed", *(others if frame.attrs["kind"] in ("m", "r") else [])]:
        count = frame[axis].nunique()
        if len(frame) > _LONG and count > 1 and axis not in kept:
            compared = frame.dropna(subset="paper_rmse") if "paper_rmse" in frame else frame
            frame = frame[frame[axis] == fullest(compared if len(compared) else frame, axis)]
            what = f"{axis}s" if axis in ("seed", "function") else f"labels of {axis}"
            note = f"This is 1 of {count} {what}."
            frame.attrs = {**frame.attrs, "notes": [*frame.attrs["notes"], note]}
    return frame


def _errors(cells: Selection, varied: str, given: Collection[str]) -> pd.DataFrame:
    fixed, choose = ("r", pairs.against_m) if varied == "m" else ("m", pairs.against_r)
    rows, words = _as_given(cells.rows, [fixed]) if fixed in given else choose(cells.rows)
    dimensions = rows.domain.map({d: cells.domain(d).dimensions for d in cells.labels["domain"]})
    terms, orders = (rows.get(a, [cells.spec[a]] * len(rows)) for a in ("terms", "order"))
    rows = rows.assign(
        M=list(map(math.comb, rows.m + dimensions, dimensions)),
        R=list(map(_coefficients, rows.r, dimensions, terms, orders)),
    )
    rows = _beside(rows, published.errors(cells))
    notes = ["M and R count the nodes and the coefficients."]
    notes += [_ROUNDING_NOTE] * bool(cells.is_rounding(rows).any())
    if "paper_rmse" in rows:
        notes.append(
            "The paper prints rmse under the heading MSE, and in its tables against r the square "
            "root of max_ae, which is squared here."
        )
    columns = ["m", "r", "M", "R", *_each_with_paper(*PAPER_METRICS, "eval_seconds")]
    return _finished(rows, columns, f"Errors against {varied}, with {words}", notes)


def _coefficients(r: int, dimensions: int, terms: str | int, order: str) -> int:
    chosen = modes_of(terms, order)
    return len(chosen) if chosen else math.comb(r + dimensions, dimensions)


def _best(cells: Selection, metric: str) -> pd.DataFrame:
    rows, series = cells.rows, series_of(cells.rows)
    # A series with no result keeps its row, with the most telling status of its cells.
    telling = rows.status.map({"done": 0, "failed": 1, "pending": 2, "skipped": 3})
    states = rows.loc[telling.groupby([rows[axis] for axis in series], sort=False).idxmin()]
    best = pairs.best_of_each_series(rows, metric)
    notes = [_ROUNDING_NOTE] * bool(cells.is_rounding(best).any())
    best = states[[*series, "status", "reason"]].merge(best[[*series, "m", "r", metric]], "left")
    best = best[[*series, "m", "r", metric, "status", "reason"]]
    if waiting := (rows.status == "pending").sum():
        notes.append(f"{waiting:,} of {len(rows):,} cells are pending, and may do better.")
    if metric == "rmse":
        best = _beside(best, published.best(cells))
    if "paper_m" in best:
        names = {"m": "paper_m", "r": "paper_r", "rmse": "rmse_at_paper_pair"}
        best = _beside(best, rows[[*series, *names]].rename(columns=names))
        notes.append("The paper chose among its own pairs, and calls its rmse MSE.")
    columns = ["m", "r", metric, "paper_m", "paper_r", "paper_rmse", "rmse_at_paper_pair"]
    title = f"Best pair (m, r), by {VARIABLES[metric].long_name}"
    return _finished(best, columns, title, notes)


def _cubature(cells: Selection, given: Collection[str]) -> pd.DataFrame:
    rows, axes = cells.rows, [axis for axis in ("m", "r") if axis in given]
    choices = [pairs.for_cubature(own) for _, own in (rows.groupby(axes) if axes else [(0, rows)])]
    rows = pd.concat([choice.rows for choice in choices]).sort_index()
    words = choices[0].words if len(choices) == 1 else _as_given(rows, ["m", "r"]).words
    domains = {label: cells.domain(label) for label in rows.domain.unique()}
    scale = cells.sizes(rows) * rows.domain.map({k: d.measure for k, d in domains.items()})
    reference = rows.reference_integral
    is_zero = reference.abs() <= 10 * rows.reference_error + ROUNDING * scale
    size = reference.abs().mask(is_zero)
    rows = rows.assign(
        squared_error=(rows.cubature - reference) ** 2,
        relative_error=(rows.cubature - reference).abs() / size,
        integral_relative_error=(rows.integral - reference).abs() / size,
    )
    notes = [
        f"cubature is the mapped rule of degree {cells.spec['cubature_degree']} on the "
        "approximant; integral is the approximant's own integral, to rounding level."
    ]
    if any(domain.disk_map is None for domain in domains.values()):
        notes.append("A domain with no map from the disk takes its own rule of that degree.")
    if is_zero.any():
        notes.append("An integral that is zero, within its error, has no relative error.")
    if (reference.isna() & (rows.status == "done")).any():
        notes.append("Measured values have no reference integral.")
    columns = [
        *("m", "r", "reference_integral", "reference_error"),
        *_each_with_paper("cubature", "squared_error", "relative_error"),
        *("integral", "integral_relative_error"),
    ]
    rows = _beside(rows, published.cubature(cells))
    return _finished(rows, columns, f"Cubature, with {words}", notes)


def _as_given(rows: pd.DataFrame, axes: list[str]) -> pairs.Choice:
    lists = {axis: ", ".join(map(pairs.m_text, sorted(rows[axis].unique()))) for axis in axes}
    return pairs.Choice(rows, " and ".join(f"{axis} = {text}" for axis, text in lists.items()))


def _each_with_paper(*names: str) -> list[str]:
    return [column for name in names for column in (name, f"paper_{name}")]


def _beside(rows: pd.DataFrame, figures: pd.DataFrame) -> pd.DataFrame:
    """Add the columns of `figures`, unless it has nothing for these rows."""
    return rows.merge(figures, how="left") if len(figures) and len(rows.merge(figures)) else rows


def _finished(rows: pd.DataFrame, columns: list[str], title: str, notes: list[str]) -> pd.DataFrame:
    names = [*series_of(rows), *columns, "status", "reason"]
    frame = rows[[name for name in names if name in rows]]
    whole = dict.fromkeys(np.intersect1d(frame.columns, ["m", "r", "paper_m", "paper_r"]), "Int64")
    frame = frame.astype(whole).reset_index(drop=True)
    if (frame.m == NO_NODES).any():
        notes = [*notes, "m = none is plain least squares."]
    frame.attrs = {"title": title, "notes": notes}
    return frame
