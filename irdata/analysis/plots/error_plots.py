"""A sweep's errors against its degrees. The plots need no display, and leave pyplot alone."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, to_rgba

from irdata.analysis.plots import styles
from irdata.analysis.plots.curves import draw_against, draw_spread, rounding_level
from irdata.analysis.plots.drawing import SEQUENTIAL
from irdata.analysis.plots.styles import NO_RESULT, axes_or_new, say
from irdata.analysis.queries import pairs, published
from irdata.analysis.queries.cells import METRICS, PAPER_METRICS, done
from irdata.analysis.queries.dimensions import ordered_axes, variant_axes
from irdata.analysis.queries.selection import Selection
from irdata.approx import checks
from irdata.approx.solver.constraints import NO_NODES
from irdata.stores.schema import VARIABLES

_MOST_TICKS = 13


def plot_errors(
    dataset: xr.Dataset | Selection,
    against: str = "r",
    ax: Axes | None = None,
    *,
    metric: str | None = None,
    **labels: Any,
) -> Axes:
    """Draw errors against m, r or an ordered dimension such as samples or noise.

    Against m or r it draws four metrics, at the degrees that `table` chooses. Against another
    dimension it draws the rmse at the best r, with lines for m and the remaining dimensions.

    A line is the median over the seeds, in a band from the least to the largest. Hollow markers
    are the paper's figures. Errors of exactly zero stand on a line marked 0, and rounding noise
    is greyed out.

    Parameters
    ----------
    dataset : Dataset
        From `open_store` or `sweep`, or a selection of one.
    against : {"r", "m"} or the name of a dimension of numbers
    ax : Axes, optional
        By default, those of a new figure: save it with ``ax.figure.savefig``.
    metric : {"rmse", "mse", "max_ae", "mre", "max_re"}, optional
        The only one to draw.
    **labels
        A domain and a function, where there are several. Against m or r, also one label of each
        other dimension but the degrees and the seed.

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
    cells = Selection.of(dataset, **labels)
    checks.one_of("against", against, ("m", "r", *ordered_axes(cells.labels)))
    metrics = [checks.one_of("metric", metric, METRICS)] if metric else list(PAPER_METRICS)
    if against not in ("m", "r"):
        return draw_against(cells, against, metrics[0], axes_or_new(ax))
    ax = _titled(cells, ax)
    rows, words = (pairs.against_m if against == "m" else pairs.against_r)(cells.rows)
    if done(rows).empty:
        return say(ax, f"{NO_RESULT} with {words}" if words else NO_RESULT)
    theirs = published.errors(cells).merge(rows[["m", "r"]].drop_duplicates())
    printed = [f"paper_{name}" for name in metrics if len(theirs) and name in PAPER_METRICS]
    floor = rounding_level(cells, metrics[0])
    lifted = styles.log_errors(ax, np.append(rows[metrics], theirs[printed]), floor)
    for name in metrics:
        style = styles.METRIC_STYLES.get(name, styles.METRIC_STYLES["rmse"])
        draw_spread(ax, rows[against], rows[name], lifted, label=name, ms=4, **style)
        if f"paper_{name}" in printed:
            hollow = {**style, "linestyle": "none", "mfc": "none", "mew": 0.8, "ms": 8}
            ax.plot(theirs[against], theirs[f"paper_{name}"], zorder=3, **hollow)
    if printed:
        ax.plot([], [], "o", color="0.3", mfc="none", ms=8, label="as printed in the paper")
    styles.degree_axis(ax, rows[against].tolist())
    if against == "m" and rows.m.min() == NO_NODES:
        ticks = [int(m) for m in ax.get_xticks() if 0.1 * rows.m.max() <= m <= rows.m.max()]
        ax.set_xticks([NO_NODES, *ticks], ["none", *map(str, ticks)])
    # Where the rmse is noise, so are the other metrics, however large a small |f| makes them.
    tops = (3 * rows[metrics].max(axis=1)).where(cells.is_rounding(rows), 0).clip(lower=floor)
    levels = tops.groupby(rows[against]).median()
    styles.veil_rounding(ax, levels.index, levels)
    words = words.replace("floor(sqrt(m))", "⌊√m⌋").replace(" and ", "\nand ")
    ax.set(xlabel=f"{against}, with {words}", ylabel="error")
    styles.add_legend(ax)
    return ax


def plot_error_map(
    dataset: xr.Dataset | Selection, metric: str = "rmse", ax: Axes | None = None, **labels: Any
) -> Axes:
    """Draw an error over m × r, as its median over the seeds, with a star at the least.

    Cells that failed have a cross, pending ones a dot, and those with no error at all a 0.
    Those whose error is rounding noise are grey.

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
    cells = Selection.of(dataset, **labels)
    ax, rows = _titled(cells, ax), cells.rows
    if rows[metric].isna().all():
        return say(ax, NO_RESULT)
    errors = rows.groupby(["m", "r"])[metric].median().unstack("r")
    noise = cells.is_rounding(rows).groupby([rows.m, rows.r]).mean().unstack("r") > 0.5
    floor = rounding_level(cells, metric) or 1.0
    real = errors.mask(noise).to_numpy()
    low, high = styles.log_range(real[real > 0] if (real > 0).any() else [floor, 1e3 * floor])
    grid: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "none"}
    shown = np.where(errors == 0, low, errors)
    image = ax.imshow(shown, cmap=SEQUENTIAL, norm=LogNorm(low, high), **grid)
    styles.log_bar(image, ax, VARIABLES[metric].long_name)
    if noise.any(axis=None):
        ax.imshow(np.where(noise.to_numpy()[..., None], to_rgba(styles.NOISE_GREY), 0), **grid)
        ax.fill([], [], color=styles.NOISE_GREY, label=styles.ROUNDING_NOISE)
    for status, marker in ("failed", "x"), ("pending", "."):
        marked = rows[rows.status == status].drop_duplicates(["m", "r"])
        places = errors.index.get_indexer(marked.m), errors.columns.get_indexer(marked.r)
        if (blank := np.isnan(errors.to_numpy()[places])).any():
            ax.plot(places[1][blank], places[0][blank], marker, color="0.2", label=status)
    column, row = np.unravel_index(np.nanargmin(errors.T), errors.T.shape)
    zero = errors.to_numpy() == 0
    zero[row, column] = False
    if zero.any():
        ax.plot(*np.nonzero(zero)[::-1], ls="none", marker="$0$", color="0.2", ms=6)
    ax.plot(column, row, "*", color="white", mec="black", mew=0.6, ms=11, label="least error")
    for axis, degrees in (ax.xaxis, errors.columns), (ax.yaxis, errors.index):
        step = -(-len(degrees) // _MOST_TICKS)
        names = [pairs.m_text(degree) for degree in degrees[::step]]
        styles.set_ticks(axis, range(0, len(degrees), step), names)
    ax.tick_params(labelsize="small")
    ax.set(xlabel="r, the degree of the fit", ylabel="m, the degree of its nodes")
    styles.add_legend(ax, loc="upper left")
    return ax


def _titled(cells: Selection, ax: Axes | None) -> Axes:
    """For the cells of one series, but for their seeds."""
    for axis in "function", "domain", *variant_axes(cells.labels):
        cells.only(axis)
    ax = axes_or_new(ax)
    ax.set_title(styles.title_of(cells, axes=cells.narrowed_variants))
    return ax
