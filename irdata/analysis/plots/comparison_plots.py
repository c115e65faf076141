"""A sweep's errors from space to space, from seed to seed, and beside the paper's."""

import functools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from irdata.analysis.plots.error_plots import NO_RESULT, draw_spread, series_title
from irdata.analysis.plots.panels import panel_grid
from irdata.analysis.plots.styles import (
    BLUE,
    GREEN,
    RED,
    SPACE_STYLES,
    axes_or_new,
    degree_axis,
    log_errors,
    log_range,
    plain,
    say,
)
from irdata.analysis.queries import pairs, published
from irdata.analysis.queries.cells import (
    METRICS,
    cell_rows,
    done,
    labels_of,
    loaded,
    narrowed,
    only_label,
)
from irdata.approx import checks
from irdata.stores.schema import VARIABLES
from irdata.stores.store import stored_domain

_WIDEST_SPREAD = 1e4  # an error of exactly zero stands at this edge
_SHAPE_STYLES = {"ellipse": (BLUE, "o"), "annulus": (RED, "s"), "polygon": (GREEN, "^")}


def plot_spaces(
    dataset: xr.Dataset, metric: str = "rmse", ax: Axes | None = None, **labels: Any
) -> Axes:
    """Draw an error against r on one domain, with a line for each space.

    At each r it takes the best m and, of several functions, the worst. A line is the median
    over the seeds, in a band from the least to the largest.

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
    dataset = narrowed(dataset, **labels)
    domain, ax = only_label(dataset, "domain"), axes_or_new(ax)
    ax.set_title(series_title(dataset) if dataset.sizes["function"] == 1 else plain(domain))
    rows = cell_rows(dataset).dropna(subset=metric)
    if rows.empty:
        return say(ax, NO_RESULT)
    best = rows.groupby(["space", "seed", "r", "function"])[metric].min().unstack("function")
    # A point that lacked a function would look better than it is.
    worst = best.max(axis=1, skipna=False).rename(metric).reset_index()
    if worst[metric].isna().all():
        return say(ax, "no r has all functions done")
    lifted = log_errors(ax, worst[metric])
    for space, style in SPACE_STYLES.items():
        if len(own := worst[worst.space == space]):
            draw_spread(ax, own, "r", metric, lifted, label=space, **style)
    degree_axis(ax, worst.r.tolist())
    m = "the best m" if rows.m.nunique() > 1 else f"m = {pairs.m_text(rows.m.iloc[0])}"
    count = len(best.columns)
    ax.set_xlabel(f"r, with {m}")
    ax.set_ylabel(metric if count == 1 else f"{metric}, worst of {count} functions")
    ax.legend(fontsize="small")
    return ax


def spaces_figure(dataset: xr.Dataset, metric: str = "rmse", **labels: Any) -> Figure:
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
    ['f on disk', 'f on ring']
    """
    dataset = loaded(narrowed(dataset, **labels))
    draw = functools.partial(plot_spaces, dataset, metric)
    panels = [functools.partial(draw, domain=domain) for domain in labels_of(dataset, "domain")]
    return panel_grid(panels, f"The {VARIABLES[metric].long_name} in each space", _share_scale)


def _share_scale(axes: list[Axes]) -> None:
    # A panel with a line for zeros keeps its own scale, on which that line has its place.
    drawn = [ax for ax in axes if ax.lines and ax.get_yticklabels()[0].get_text() != "0"]
    extremes = [value for ax in drawn for value in ax.dataLim.intervaly]
    for ax in drawn:
        log_errors(ax, extremes)


def plot_seeds(
    dataset: xr.Dataset, metric: str = "rmse", ax: Axes | None = None, **labels: Any
) -> Axes:
    """Draw each seed's error over the median of all, for each function and space on one domain.

    The pair (m, r) is the one with the least median error.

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
    dataset = narrowed(dataset, **labels)
    domain, ax = only_label(dataset, "domain"), axes_or_new(ax)
    ax.set_title(plain(domain))
    rows = cell_rows(dataset).dropna(subset=metric)
    if rows.empty:
        return say(ax, NO_RESULT)
    rows = rows.merge(pairs.best_over_seeds(rows, metric))
    median = rows.groupby(["function", "space"])[metric].transform("median")
    ratio = (rows[metric] / median).mask(rows[metric] == median, 1.0)
    rows = rows.assign(ratio=ratio.clip(1 / _WIDEST_SPREAD, _WIDEST_SPREAD))
    reach = max(1.1, rows.ratio.max(), 1 / rows.ratio.min())
    ax.set(yscale="log", ylim=(reach**-1.1, reach**1.1))
    ticks = reach ** np.linspace(-1, 1, 5)
    ax.set_yticks(ticks, [f"{tick:.3g}" for tick in ticks])
    ax.minorticks_off()
    ax.axhline(1, color="0.8", linewidth=0.8, zorder=1)
    functions = labels_of(dataset, "function")
    spaces = [space for space in SPACE_STYLES if (rows.space == space).any()]
    for place, space in enumerate(spaces):
        own, shift = rows[rows.space == space], 0.25 * (place - (len(spaces) - 1) / 2)
        style = {**SPACE_STYLES[space], "linestyle": "none", "mfc": "none", "ms": 5}
        ax.plot(own.function.map(functions.index) + shift, own.ratio, label=space, **style)
    names = [plain(label, 14) for label in functions]
    crowded = max(map(len, names)) * len(names) > 30
    ax.set_xticks(range(len(names)), names, rotation=90 * crowded)
    ax.set(xlim=(-0.6, len(names) - 0.4), ylabel=f"{metric} of a seed / median")
    ax.legend(fontsize="small")
    return ax


def plot_published(dataset: xr.Dataset, ax: Axes | None = None, **labels: Any) -> Axes:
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
    dataset, ax = narrowed(dataset, **labels), axes_or_new(ax)
    ax.set_title("Our errors and the paper's")
    both = done(cell_rows(dataset)).merge(published.rmse(dataset))
    if both.empty:
        return say(ax, "no cell that the paper prints is done")
    for domain, own in both.groupby("domain", sort=False):
        shape = stored_domain(dataset, domain).shape
        color, marker = _SHAPE_STYLES[shape]
        ax.plot(own.paper_rmse, own.rmse, marker, color=color, mfc="none", label=shape)
    limits = np.array(log_range(both[["rmse", "paper_rmse"]]))
    ax.plot(limits, limits, color="0.5", linewidth=0.8, zorder=1, label="equal")
    ax.set(xscale="log", yscale="log", xlim=limits, ylim=limits, aspect="equal")
    ax.set(xlabel="the paper's rmse", ylabel="our rmse")
    for axis in ax.xaxis, ax.yaxis:
        axis.set_minor_locator(NullLocator())
    ax.grid(color="0.9", linewidth=0.6)
    ax.legend(fontsize="small")
    return ax
