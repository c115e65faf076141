"""A sweep's errors from variant to variant, from seed to seed, and beside the paper's."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irdata.analysis.plots import styles
from irdata.analysis.plots.curves import draw_spread, rounding_level
from irdata.analysis.plots.panels import panel_grid
from irdata.analysis.plots.styles import BLUE, GREEN, NO_RESULT, RED, axes_or_new, plain, say
from irdata.analysis.queries import pairs, published
from irdata.analysis.queries.cells import METRICS, done, having, series_of
from irdata.analysis.queries.dimensions import variant_axes
from irdata.analysis.queries.selection import ROUNDING, Selection
from irdata.approx import checks
from irdata.approx.solver.constraints import NO_NODES
from irdata.stores.schema import VARIABLES

_WIDEST_SPREAD = 1e4  # an error of exactly zero stands at this edge
_SHAPE_STYLES = {"ellipse": (BLUE, "o"), "annulus": (RED, "s"), "polygon": (GREEN, "^")}


def plot_spaces(
    dataset: xr.Dataset | Selection, metric: str = "rmse", ax: Axes | None = None, **labels: Any
) -> Axes:
    """Draw an error against r on one domain, with a line for each space.

    Other dimensions with several labels, such as data or nodes, get their lines too. At each r
    it takes the best m and, of several functions, the worst. A line is the median over the
    seeds, in a band from the least to the largest.

    Parameters
    ----------
    dataset, ax
        As in `plot_errors`.
    metric : {"rmse", "mse", "max_ae", "mre", "max_re"}
    **labels
        A domain, where there are several. Optionally a label, or a list, for the other axes.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import irdata as ir
    >>> spec = {"domains": {"ring": ir.Annulus()}, "functions": {"f": "exp(x)"}, "m": [2]}
    >>> ds = ir.sweep({**spec, "r": [3, 6], "space": ["mapped", "polynomial"]})
    >>> [line.get_label() for line in ir.plot_spaces(ds).lines]
    ['mapped', 'polynomial']
    """
    checks.one_of("metric", metric, METRICS)
    cells = Selection.of(dataset, **labels)
    ax, axes = axes_or_new(ax), variant_axes(cells.labels) or ["space"]
    ax.set_title(styles.title_of(cells, axes=cells.narrowed_variants))
    rows = cells.rows.dropna(subset=metric)
    if rows.empty:
        return say(ax, NO_RESULT)
    # Least squares has no nodes, so as the best m it would hide how they differ.
    if needs_nodes := "nodes" in axes and (rows.m == NO_NODES).any() and rows.m.nunique() > 1:
        rows = rows[rows.m != NO_NODES]
    best = rows.groupby([*axes, "seed", "r", "function"])[metric].min().unstack("function")
    # A point that lacked a function would look better than it is.
    worst = best.max(axis=1, skipna=False).rename(metric).reset_index()
    if worst[metric].isna().all():
        return say(ax, "no r has all functions done")
    floor = rounding_level(cells, metric)
    lifted = styles.log_errors(ax, worst[metric], floor)
    for own, style in _variant_lines(cells, worst, axes):
        draw_spread(ax, own.r, own[metric], lifted, **style)
    styles.degree_axis(ax, worst.r.tolist())
    styles.veil_rounding(ax, 0, floor)
    best_m = "the best m that has nodes" if needs_nodes else "the best m"
    m = best_m if rows.m.nunique() > 1 else f"m = {pairs.m_text(rows.m.iloc[0])}"
    count = len(best.columns)
    ax.set_xlabel(f"r, with {m}")
    ax.set_ylabel(
        VARIABLES[metric].long_name if count == 1 else f"{metric}, worst of {count} functions"
    )
    styles.add_legend(ax)
    return ax


def _variant_lines(
    cells: Selection, rows: pd.DataFrame, axes: list[str]
) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    for place, variant in enumerate(cells.each(axes)):
        if len(own := having(rows, variant)):
            yield own, {"label": styles.words_of(variant), **styles.variant_style(variant, place)}


def spaces_figure(dataset: xr.Dataset | Selection, metric: str = "rmse", **labels: Any) -> Figure:
    """`plot_spaces` for each domain, side by side on one scale.

    Parameters
    ----------
    dataset, metric, **labels
        As in `plot_spaces`.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import irdata as ir
    >>> spec = {"domains": {"disk": ir.Disk(), "ring": ir.Annulus()}, "functions": {"f": "x"}}
    >>> ds = ir.sweep({**spec, "m": [2], "r": [3], "space": ["mapped", "polynomial"]})
    >>> [ax.get_title() for ax in ir.spaces_figure(ds).axes]
    ['f = x\\non disk', 'f = x\\non ring']
    """
    cells = Selection.of(dataset, **labels).read()
    draw = functools.partial(plot_spaces, cells, metric)
    panels = [functools.partial(draw, domain=domain) for domain in cells.labels["domain"]]
    figure = panel_grid(panels, f"The {VARIABLES[metric].long_name} in each space").figure
    # A panel with a line for zeros keeps its own scale, on which that line has its place.
    drawn = [ax for ax in figure.axes if ax.lines and ax.get_yticklabels()[0].get_text() != "0"]
    extremes = [value for ax in drawn for line in ax.lines for value in np.ravel(line.get_ydata())]
    floor = max(rounding_level(cells.where(domain=d), metric) for d in cells.labels["domain"])
    for ax in drawn:
        styles.log_errors(ax, extremes, floor)
    return figure


def plot_seeds(
    dataset: xr.Dataset | Selection, metric: str = "rmse", ax: Axes | None = None, **labels: Any
) -> Axes:
    """Draw each seed's error over the median of all, for each function and variant on a domain.

    The pair (m, r) is the one with the least median error. Seeds of a fit with no error but
    rounding noise all stand at 1.

    Parameters
    ----------
    dataset, metric, ax, **labels
        As in `plot_spaces`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import irdata as ir
    >>> spec = {"domains": {"d": ir.Disk()}, "functions": {"f": "exp(x)"}, "m": [2], "r": [3]}
    >>> len(ir.plot_seeds(ir.sweep({**spec, "seed": [0, 1, 2]})).lines[-1].get_ydata())
    3
    """
    checks.one_of("metric", metric, METRICS)
    cells = Selection.of(dataset, **labels)
    ax, axes = axes_or_new(ax), variant_axes(cells.labels) or ["space"]
    ax.set_title(styles.title_of(cells, axes=cells.narrowed_variants))
    rows = cells.rows.dropna(subset=metric)
    if rows.empty:
        return say(ax, NO_RESULT)
    keys = [axis for axis in series_of(rows) if axis != "seed"]
    rows = rows.merge(pairs.best_over_seeds(rows, metric, keys)[[*keys, "m", "r"]])
    series = [rows[axis] for axis in keys]
    median = rows[metric].groupby(series).transform("median")
    noise = cells.is_rounding(rows).groupby(series).transform("all")
    ratio = (rows[metric] / median).mask((rows[metric] == median) | noise, 1.0)
    rows = rows.assign(ratio=ratio.clip(1 / _WIDEST_SPREAD, _WIDEST_SPREAD))
    reach = max(1.1, rows.ratio.max(), 1 / rows.ratio.min())
    ax.set(yscale="log", ylim=(reach**-1.1, reach**1.1))
    ticks = reach ** np.linspace(-1, 1, 5)
    ax.set_yticks(ticks, [f"{tick:.3g}" for tick in ticks])
    ax.minorticks_off()
    ax.axhline(1, color="0.8", linewidth=0.8, zorder=1)
    functions, lines = cells.labels["function"], list(_variant_lines(cells, rows, axes))
    for place, (own, style) in enumerate(lines):
        shift = min(0.25, 0.8 / len(lines)) * (place - (len(lines) - 1) / 2)
        style |= {"linestyle": "none", "mfc": "none", "ms": 5}
        ax.plot(own.function.map(functions.index) + shift, own.ratio, **style)
    names = [plain(label, 10) for label in functions]
    crowded = max(map(len, names)) * len(names) > 30
    styles.set_ticks(ax.xaxis, range(len(names)), names)
    ax.tick_params("x", labelrotation=90 * crowded, labelsize="small")
    ax.set(xlim=(-0.6, len(names) - 0.4), ylabel=f"{metric} of a seed / median")
    styles.add_legend(ax)
    return ax


def plot_published(dataset: xr.Dataset | Selection, ax: Axes | None = None, **labels: Any) -> Axes:
    """Draw our rmse against the paper's, for each cell that it prints.

    Parameters
    ----------
    dataset, ax
        As in `plot_errors`.
    **labels
        Optionally a label, or a list, for any axis.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import irdata as ir
    >>> spec = {"domains": {"d": ir.Annulus()}, "functions": {"f": "exp(-x*y)"}, "m": [5]}
    >>> ax = ir.plot_published(ir.sweep({**spec, "r": [7], "space": "mapped"}))
    >>> ax.lines[0].get_xdata().tolist()
    [0.0169161]
    """
    cells, ax = Selection.of(dataset, **labels), axes_or_new(ax)
    ax.set_title("Our errors and the paper's")
    both = done(cells.rows).merge(published.rmse(cells))
    if both.empty:
        return say(ax, "no cell that the paper prints is done")
    for domain, own in both.groupby("domain", sort=False):
        shape = cells.domain(domain).shape
        color, marker = _SHAPE_STYLES[shape]
        ax.plot(own.paper_rmse, own.rmse, marker, color=color, mfc="none", label=shape)
    limits = np.array(styles.log_range(both[["rmse", "paper_rmse"]]))
    ax.plot(limits, limits, color="0.5", linewidth=0.8, zorder=1, label="equal")
    ax.set(xscale="log", yscale="log", xlim=limits, ylim=limits, aspect="equal")
    ax.set(xlabel="the paper's root-mean-square error", ylabel="ours")
    for axis in ax.xaxis, ax.yaxis:
        styles.set_ticks(axis, *styles.decades(limits[0], limits[1], most=6))
    ax.grid(color="0.9", linewidth=0.6)
    styles.veil_rounding(ax, 0, ROUNDING * cells.sizes(both).min())
    styles.add_legend(ax)
    return ax
