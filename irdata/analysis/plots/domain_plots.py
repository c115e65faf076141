"""Nodes, functions and errors of a sweep, drawn over their domain."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from irdata.analysis.plots.error_plots import NO_RESULT, series_title
from irdata.analysis.plots.fit_plots import draw_field, draw_outline, plot_residual
from irdata.analysis.plots.styles import BLUE, ORANGE, axes_or_new, log_range, plain, say
from irdata.analysis.queries import pairs, sources
from irdata.analysis.queries.cells import cell_rows, done, labels_of, narrowed, only_label
from irdata.approx.approximant import Approximant
from irdata.approx.bases.spaces import basis_for
from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain
from irdata.approx.solver.constraints import NO_NODES, system_for
from irdata.approx.solver.factor import Factor
from irdata.specs.grid import AXES
from irdata.specs.spec import Settings
from irdata.stores.store import cell_fit, stored_domain, stored_spec

_NO_NODES = "least squares has no nodes"
_NO_FILE = "the data file is gone, or has changed"
_LEGIBLE_M = 10  # few enough nodes to see which sample each one takes
_MOST_SAMPLES = 20_000
_DECADES = 4  # of an error's colour scale


def plot_optimal_nodes(
    source: xr.Dataset | Approximant, ax: Axes | None = None, **labels: Any
) -> Axes:
    """Draw the optimal nodes of an approximant's m, or of a sweep's m that is nearest to 20.

    Parameters
    ----------
    source : Dataset or Approximant
    ax : Axes, optional
        By default, those of a new figure: save it with ``ax.figure.savefig``.
    **labels
        For a Dataset: a domain, where there are several, and optionally m.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import irdata as ir
    >>> ir.plot_optimal_nodes(ir.sweep("paper"), domain="annulus", m=40).get_title()
    'annulus: 861 nodes, m = 40'
    """
    source, name, domain = _one_domain(source, labels)
    degrees = [source.m] if isinstance(source, Approximant) else labels_of(source, "m")
    ax = axes_or_new(ax)
    if not (with_nodes := [m for m in degrees if m is not None and m != NO_NODES]):
        ax.set_title(name)
        return say(ax, _NO_NODES)
    m = pairs.nearest(with_nodes, pairs.PAPER_M)
    x, y = domain.optimal_nodes(m)
    _draw_dots(domain, x, y, ax)
    ax.set_title(f"{name}: {x.size:,} nodes, m = {m}")
    return ax


def plot_cubature_nodes(
    source: xr.Dataset | Approximant, ax: Axes | None = None, **labels: Any
) -> Axes:
    """Draw the nodes of the mapped cubature rule: a sweep's own, or that of degree 40.

    Parameters
    ----------
    source, ax, **labels
        As in `plot_optimal_nodes`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import irdata as ir
    >>> ir.plot_cubature_nodes(ir.sweep("paper"), domain="polygon").get_title()
    'polygon: 861 nodes, degree 40'
    """
    source, name, domain = _one_domain(source, labels)
    degree = Settings.cubature_degree
    if not isinstance(source, Approximant):
        degree = stored_spec(source)["cubature_degree"]
    ax, (x, y, _) = axes_or_new(ax), domain.mapped_rule(degree)
    _draw_dots(domain, x, y, ax)
    ax.set_title(f"{name}: {x.size:,} nodes, degree {degree}")
    return ax


def plot_samples(dataset: xr.Dataset, ax: Axes | None = None, **labels: Any) -> Axes:
    """Draw a cell's samples, the optimal nodes, and the mock-optimal nodes that stand for them.

    Of the cells that are done, it takes the first with the m that is nearest to 10.

    Parameters
    ----------
    dataset, ax
        As in `plot_errors`.
    **labels
        A domain, where there are several. Optionally a label for the other axes.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import irdata as ir
    >>> spec = {"domains": {"d": ir.Disk()}, "functions": {"f": "x"}, "m": [2], "r": [3]}
    >>> ir.plot_samples(ir.sweep({**spec, "samples": 200})).get_title()
    'd: 200 samples, m = 2'
    """
    dataset, name, domain = _one_domain(dataset, labels)
    ax, rows = axes_or_new(ax), done(cell_rows(dataset))
    if dataset.sizes["function"] == 1 and sources.is_measured(dataset, dataset.function.item()):
        name = series_title(dataset)
    ax.set_title(name)
    if rows.empty:
        return say(ax, NO_RESULT)
    m = pairs.nearest(set(rows.m) - {NO_NODES} or {NO_NODES}, _LEGIBLE_M)
    cell = rows[rows.m == m].iloc[0]
    if (points := sources.points(dataset, cell.domain, cell.function, int(cell.seed))) is None:
        return say(ax, _NO_FILE)
    x, y = points.x, points.y
    shown = np.random.default_rng(0).permutation(x.size)[:_MOST_SAMPLES]
    size = np.clip(80 / np.sqrt(x.size), 1.5, 5)
    ax.plot(x[shown], y[shown], ".", color="0.65", ms=size, mew=0, rasterized=True)
    ax.plot([], [], ".", color="0.65", ms=5, mew=0, label="samples")
    if m != NO_NODES:
        # As in the run, since nodes whose conditions are dependent get replaced.
        fitted, r = points.with_values(), int(cell.r)
        factor = Factor(basis_for(domain, cell.space, r), fitted)
        chosen = system_for(factor, fitted, m, r, stored_spec(dataset)["nodes"]).index
        size = min(7, 70 / (m + 1))
        ax.plot(*domain.optimal_nodes(m), "s", color=ORANGE, mfc="none", ms=size, label="optimal")
        ax.plot(x[chosen], y[chosen], "o", color=BLUE, mew=0, ms=size / 2, label="mock-optimal")
    draw_outline(domain, ax)
    separator = "\n" if len(name) > 14 else " "
    ax.set_title(f"{name}:{separator}{x.size:,} samples, m = {pairs.m_text(m)}")
    ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3)
    return ax


def plot_function(dataset: xr.Dataset, ax: Axes | None = None, **labels: Any) -> Axes:
    """Draw a function over a domain. For a file or a callable, draw its best fit.

    Parameters
    ----------
    dataset, ax
        As in `plot_errors`.
    **labels
        A domain and a function, where there are several.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import irdata as ir
    >>> ir.plot_function(ir.sweep("paper"), domain="annulus", function="f2").get_title()
    'f2 on annulus'
    """
    dataset, _, domain = _one_domain(dataset, labels)
    title, ax = series_title(dataset), axes_or_new(ax)
    ax.set_title(title)
    function: Any = sources.formula(dataset, only_label(dataset, "function"))
    if function is None:
        if (best := _best_cell(dataset)) is None:
            return say(ax, NO_RESULT)
        function = _approximant(dataset, best)
        ax.set_title(f"{title}\nbest fit: {pairs.pair_text(best.m, best.r)}")
    draw_field(domain, function, ax)
    return ax


def plot_error_field(dataset: xr.Dataset, ax: Axes | None = None, **labels: Any) -> Axes:
    """Draw the error over the domain, for the cell with the least rmse.

    For a file it draws the residuals at the held-out points, if the file is still there.

    Parameters
    ----------
    dataset, ax
        As in `plot_errors`.
    **labels
        A domain and a function, where there are several. Optionally a label for the other axes.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import irdata as ir
    >>> spec = {"domains": {"d": ir.Disk()}, "functions": {"f": "exp(x)"}, "m": [2], "r": [3, 6]}
    >>> print(ir.plot_error_field(ir.sweep(spec)).get_title())
    f on d
    m = 2, r = 6
    """
    dataset, _, domain = _one_domain(dataset, labels)
    title, ax = series_title(dataset), axes_or_new(ax)
    ax.set_title(title)
    if (best := _best_cell(dataset)) is None:
        return say(ax, NO_RESULT)
    p = _approximant(dataset, best)
    if function := sources.formula(dataset, best.function):
        norm = LogNorm()

        def error(x: Array, y: Array) -> Array:
            size = abs(p(x, y) - function(x, y))
            norm.vmax = high = log_range(size)[1]
            norm.vmin = low = high / 10**_DECADES
            return np.maximum(size, low / 2)  # a log scale would leave zeros blank

        mesh: Any = draw_field(domain, error, ax, label="|error|", norm=norm)
        mesh.colorbar.minorticks_off()
    elif not sources.is_measured(dataset, best.function):
        return say(ax, "a store does not hold Python callables")
    else:
        points = sources.points(dataset, best.domain, best.function, int(best.seed))
        if points is None or points.measured is None:
            return say(ax, _NO_FILE)
        reaching = dataclasses.replace(p, margin=points.tolerance)
        plot_residual(reaching, points.test_x, points.test_y, points.measured[1], ax)
    words = [pairs.pair_text(best.m, best.r)]
    words += [best.space] * (dataset.sizes["space"] > 1)
    words += [f"seed {best.seed}"] * (dataset.sizes["seed"] > 1)
    ax.set_title(f"{title}\n{', '.join(words)}")
    return ax


def _one_domain(source: Any, labels: dict[str, Any]) -> tuple[Any, str, Domain]:
    if isinstance(source, Approximant):
        if labels:
            raise ValueError(f"{', '.join(labels)}: an approximant has no labels; leave them out")
        return source, source.domain.shape, source.domain
    source = narrowed(source, **labels)
    label = only_label(source, "domain")
    return source, plain(label), stored_domain(source, label)


def _best_cell(dataset: xr.Dataset) -> pd.Series | None:
    best = pairs.best_of_each_series(cell_rows(dataset), "rmse")
    return None if best.empty else best.loc[best.rmse.idxmin()]


def _approximant(dataset: xr.Dataset, cell: pd.Series) -> Approximant:
    return cell_fit(dataset, **{axis: cell[axis] for axis in AXES})


def _draw_dots(domain: Domain, x: Array, y: Array, ax: Axes) -> None:
    size = np.clip(60 / np.sqrt(x.size), 0.5, 5)
    ax.plot(x, y, "o", color=BLUE, mew=0, ms=size, zorder=3, rasterized=x.size > _MOST_SAMPLES)
    draw_outline(domain, ax)
