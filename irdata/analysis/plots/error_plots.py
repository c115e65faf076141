"""A sweep's errors against its degrees. The plots need no display, and leave pyplot alone."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from irdata.analysis.plots.fit_plots import SEQUENTIAL
from irdata.analysis.plots.styles import (
    METRIC_STYLES,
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
    PAPER_METRICS,
    cell_rows,
    done,
    narrowed,
    only_label,
)
from irdata.approx import checks
from irdata.approx.solver.constraints import NO_NODES

NO_RESULT = "no cell is done"

_MOST_TICKS = 13


def plot_errors(
    dataset: xr.Dataset, against: str = "r", ax: Axes | None = None, **labels: Any
) -> Axes:
    """Draw the four error metrics against m or r, at the degrees that `table` chooses.

    A line is the median over the seeds, in a band from the least to the largest. Hollow markers
    are the paper's figures. Errors of exactly zero stand on a line marked 0.

    Parameters
    ----------
    dataset : Dataset
        From `open_store` or `sweep`, or a selection of one.
    against : {"r", "m"}
    ax : Axes, optional
        By default, those of a new figure: save it with ``ax.figure.savefig``.
    **labels
        A domain, a function and a space, where there are several. Optionally m, r and seed.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import irdata as ir
    >>> spec = {"domains": {"d": ir.Disk()}, "functions": {"f": "exp(x)"}, "m": [2], "r": [3, 6]}
    >>> ir.plot_errors(ir.sweep(spec), "r").get_xlabel()
    'r, with m = 2'
    """
    choose = {"m": pairs.against_m, "r": pairs.against_r}[
        checks.one_of("against", against, ("m", "r"))
    ]
    dataset, rows, ax = _one_series(dataset, labels, ax)
    rows, words = choose(rows)
    if done(rows).empty:
        return say(ax, f"{NO_RESULT} with {words}" if words else NO_RESULT)
    theirs = published.errors(dataset).merge(rows[["m", "r"]].drop_duplicates())
    every = [rows[list(PAPER_METRICS)], theirs[[f"paper_{name}" for name in PAPER_METRICS]]]
    lifted = log_errors(ax, np.vstack(every))
    for name, style in METRIC_STYLES.items():
        draw_spread(ax, rows, against, name, lifted, label=name, ms=4, **style)
        if len(theirs):
            hollow = {**style, "linestyle": "none", "mfc": "none", "mew": 0.8, "ms": 8}
            ax.plot(theirs[against], theirs[f"paper_{name}"], **hollow)
    if len(theirs):
        ax.plot([], [], "o", color="0.3", mfc="none", ms=8, label="the paper's")
    degree_axis(ax, rows[against].tolist())
    if against == "m" and rows.m.min() == NO_NODES:
        ticks = [int(m) for m in ax.get_xticks() if 0.1 * rows.m.max() <= m <= rows.m.max()]
        ax.set_xticks([NO_NODES, *ticks], ["none", *map(str, ticks)])
    words = words.replace("floor(sqrt(m))", "⌊√m⌋").replace(" and ", "\nand ")
    ax.set(xlabel=f"{against}, with {words}", ylabel="error")
    ax.legend(fontsize="small")
    return ax


def plot_error_map(
    dataset: xr.Dataset, metric: str = "rmse", ax: Axes | None = None, **labels: Any
) -> Axes:
    """Draw an error over m × r, as its median over the seeds, with a star at the least.

    Cells that failed have a cross, pending ones a dot, and those with no error at all a 0.

    Parameters
    ----------
    dataset, ax, **labels
        As in `plot_errors`.
    metric : {"rmse", "mse", "max_ae", "mre", "max_re"}

    Returns
    -------
    Axes

    Examples
    --------
    >>> import irdata as ir
    >>> spec = {"domains": {"d": ir.Disk()}, "functions": {"f": "exp(x)"}, "m": [2], "r": [3, 6]}
    >>> ir.plot_error_map(ir.sweep(spec)).images[0].get_array().shape
    (1, 2)
    """
    checks.one_of("metric", metric, METRICS)
    dataset, rows, ax = _one_series(dataset, labels, ax)
    if rows[metric].isna().all():
        return say(ax, NO_RESULT)
    errors = rows.groupby(["m", "r"])[metric].median().unstack("r")
    low, high = errors.min(axis=None), errors.max(axis=None)
    if not 0 < 1.1 * low < high < np.inf:
        low, high = log_range(errors)
    image = ax.imshow(
        np.clip(errors.to_numpy(), low, high),
        cmap=colormaps[SEQUENTIAL].with_extremes(bad="0.92"),
        norm=LogNorm(low, high),
        origin="lower",
        aspect="auto",
        interpolation="none",
    )
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.045, 1)), label=metric)
    if high > 100 * low:  # a shorter scale needs them for its labels
        bar.minorticks_off()
    for status, marker in ("failed", "x"), ("pending", "."):
        marked = rows[rows.status == status].drop_duplicates(["m", "r"])
        places = errors.index.get_indexer(marked.m), errors.columns.get_indexer(marked.r)
        if (blank := np.isnan(errors.to_numpy()[places])).any():
            ax.plot(places[1][blank], places[0][blank], marker, color="0.2", label=status)
    column, row = np.unravel_index(np.nanargmin(errors.T), errors.T.shape)
    zero = errors.to_numpy() == 0
    zero[row, column] = False
    if zero.any():
        ax.plot(*np.nonzero(zero)[::-1], ls="none", marker="$0$", color="white", ms=6)
    ax.plot(column, row, "*", color="white", mec="black", mew=0.6, ms=11, label="least error")
    for axis, degrees in (ax.xaxis, errors.columns), (ax.yaxis, errors.index):
        step = -(-len(degrees) // _MOST_TICKS)
        names = [pairs.m_text(degree) for degree in degrees[::step]]
        axis.set_ticks(range(0, len(degrees), step), names, fontsize="small")
    ax.set(xlabel="r", ylabel="m")
    ax.legend(fontsize="small", loc="upper left")
    return ax


def draw_spread(ax: Axes, rows: pd.DataFrame, x: str, y: str, lifted: Any, **style: Any) -> None:
    """The median of the seeds' rows, in a band of their range. A missing cell leaves a gap."""
    spread = rows.groupby(x)[y].agg(["min", "median", "max"])
    # Least squares is no degree m, so no line leads to it.
    if spread.index[0] == NO_NODES:
        spread.loc[-0.5] = np.nan
        spread = spread.sort_index()
    ax.plot(spread.index, lifted(spread["median"]), linewidth=1.4, **style)
    if rows.seed.nunique() > 1:
        band = spread.index, lifted(spread["min"]), lifted(spread["max"])
        ax.fill_between(*band, color=style["color"], alpha=0.2, linewidth=0)
        ax.vlines(*band, color=style["color"], linewidth=0.8)


def series_title(dataset: xr.Dataset) -> str:
    names = [plain(only_label(dataset, axis)) for axis in ("function", "domain")]
    return (" on " if sum(map(len, names)) <= 24 else "\non ").join(names)


def _one_series(
    dataset: xr.Dataset, labels: dict[str, Any], ax: Axes | None
) -> tuple[xr.Dataset, pd.DataFrame, Axes]:
    dataset = narrowed(dataset, **labels)
    title = series_title(dataset)
    only_label(dataset, "space")
    ax = axes_or_new(ax)
    ax.set_title(title)
    return dataset, cell_rows(dataset), ax
