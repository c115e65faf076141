"""Nodes, functions and errors of a sweep, drawn over their domain."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm

from irdata.analysis.plots import styles, views
from irdata.analysis.plots.drawing import SEQUENTIAL, draw_outline
from irdata.analysis.plots.fit_plots import plot_residual
from irdata.analysis.plots.styles import (
    BLUE,
    NO_RESULT,
    ORANGE,
    RED,
    axes_or_new,
    plain,
    say,
    title_of,
)
from irdata.analysis.queries import pairs, sources
from irdata.analysis.queries.cells import done
from irdata.analysis.queries.dimensions import variant_axes
from irdata.analysis.queries.selection import ROUNDING, Selection
from irdata.approx.approximant import Approximant
from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain
from irdata.approx.solver.constraints import NO_NODES
from irdata.approx.solver.nodes import node_rule
from irdata.samples.writer import coordinate_keys
from irdata.specs.spec import Settings

_NO_NODES = "least squares has no nodes"
_NO_MAP = "the domain has no map from the disk"
_NO_DETAIL = "a store does not hold the local part of a fit"
_NO_FILE = "the data file is gone, or has changed"
_TOO_THIN = "the domain is too thin to show"
_LEGIBLE_M = 10  # few enough nodes to see which sample each one takes
_MOST_SAMPLES = 20_000
_DECADES = 4  # of an error's colour scale
_FAINT = LinearSegmentedColormap.from_list("faint", ["0.95", "0.72"], 16)


def plot_optimal_nodes(
    source: xr.Dataset | Selection | Approximant, ax: Axes | None = None, **labels: Any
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
    degrees = [source.m] if isinstance(source, Approximant) else source.labels["m"]
    ax = axes_or_new(ax)
    if domain.disk_map is None:
        ax.set_title(name)
        return say(ax, _NO_MAP)
    if not (with_nodes := [m for m in degrees if m is not None and m != NO_NODES]):
        ax.set_title(name)
        return say(ax, _NO_NODES)
    m = pairs.nearest(with_nodes, pairs.PAPER_M)
    x, y = domain.optimal_nodes(m)
    _draw_dots(domain, x, y, ax)
    ax.set_title(f"{name}: {x.size:,} nodes, m = {m}")
    return ax


def plot_cubature_nodes(
    source: xr.Dataset | Selection | Approximant, ax: Axes | None = None, **labels: Any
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
        degree = source.spec["cubature_degree"]
    ax = axes_or_new(ax)
    if domain.disk_map is None:
        ax.set_title(name)
        return say(ax, _NO_MAP)
    x, y, _ = domain.mapped_rule(degree)
    _draw_dots(domain, x, y, ax)
    ax.set_title(f"{name}: {x.size:,} nodes, degree {degree}")
    return ax


def plot_samples(dataset: xr.Dataset | Selection, ax: Axes | None = None, **labels: Any) -> Axes:
    """Draw a cell's samples and its nodes, with the optimal nodes that those stand for, if any.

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
    cells, name, domain = _one_domain(dataset, labels)
    ax, rows = axes_or_new(ax), done(cells.rows)
    if len(functions := cells.labels["function"]) == 1 and cells.is_measured(functions[0]):
        name = title_of(cells)
    ax.set_title(name)
    if rows.empty:
        return say(ax, NO_RESULT)
    m = pairs.nearest(set(rows.m) - {NO_NODES} or {NO_NODES}, _LEGIBLE_M)
    cell = rows[rows.m == m].iloc[0]
    if (points := sources.points(cells, cell)) is None:
        return say(ax, _NO_FILE)
    coordinates = points.fitted
    x, y = coordinates[:2] if len(coordinates) > 1 else (coordinates[0], 0 * coordinates[0])
    shown = np.random.default_rng(0).permutation(x.size)[:_MOST_SAMPLES]
    size = np.clip(80 / np.sqrt(x.size), 1.5, 5)
    ax.plot(x[shown], y[shown], ".", color="0.65", ms=size, mew=0, rasterized=True)
    ax.plot([], [], ".", color="0.65", ms=5, mew=0, label="samples")
    if m != NO_NODES:
        chosen, size, kind = sources.nodes(cells, cell, points), min(7, 70 / (m + 1)), "Fekete"
        if node_rule(domain, cell.get("nodes", cells.spec["nodes"])) != "fekete":
            hollow: dict[str, Any] = {"color": ORANGE, "mfc": "none", "ms": size}
            ax.plot(*domain.optimal_nodes(m), "s", label="optimal", **hollow)
            kind = "mock-optimal"
        color = RED if kind == "Fekete" else BLUE
        ax.plot(x[chosen], y[chosen], "o", color=color, mew=0, ms=size / 2, label=kind)
    if len(coordinates) == 2:
        draw_outline(domain, ax)
    elif len(coordinates) == 1:
        ax.set(xlabel="x", yticks=[])
    else:
        first, second, *_ = coordinate_keys(len(coordinates))
        ax.set(xlabel=f"projected on {first} and {second}", aspect="equal")
    separator = "\n" if len(name) > 14 else " "
    ax.set_title(f"{name}:{separator}{x.size:,} samples, m = {pairs.m_text(m)}")
    styles.add_legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3)
    return ax


def plot_function(dataset: xr.Dataset | Selection, ax: Axes | None = None, **labels: Any) -> Axes:
    """Draw a function over a domain. For a file or a callable, draw its best fit.

    Of a solid it draws the slice through the centroid, along the first two coordinates.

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
    >>> print(ir.plot_function(ir.sweep("paper"), domain="annulus", function="f2").get_title())
    f2 = exp(-x*y)
    on annulus
    """
    cells, _, domain = _one_domain(dataset, labels)
    function: Any = cells.formula(cells.only("function"))
    ax = axes_or_new(ax)
    ax.set_title(title_of(cells))
    if function is None:
        if (best := cells.best()) is None:
            return say(ax, NO_RESULT)
        if (function := sources.whole_fit(cells, best)) is None:
            return say(ax, _NO_DETAIL)
        ax.set_title(title_of(cells, f"best fit: {pairs.pair_text(best.m, best.r)}"))
    if domain.dimensions == 1:
        views.draw_curve(domain, function, ax, color=BLUE)
        return ax
    if not (view := views.view_of(domain)).inside.any():
        return say(ax, _TOO_THIN)
    styles.add_bar(view.draw(function(*view.points), ax, cmap=SEQUENTIAL), ax)
    return ax


def plot_error_field(
    dataset: xr.Dataset | Selection, ax: Axes | None = None, **labels: Any
) -> Axes:
    """Draw the error over the domain, for the cell with the least rmse.

    Rounding noise is drawn in pale grey. For a file it draws the residuals at the held-out points,
    if the file is still there.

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
    f = exp(x)
    on d
    m = 2, r = 6
    """
    cells, _, domain = _one_domain(dataset, labels)
    function, ax = cells.formula(cells.only("function")), axes_or_new(ax)
    ax.set_title(title_of(cells, axes=cells.narrowed_variants))
    if (best := cells.best()) is None:
        return say(ax, NO_RESULT)
    if (p := sources.whole_fit(cells, best)) is None:
        return say(ax, _NO_DETAIL)
    words = [pairs.pair_text(best.m, best.r)]
    words += [f"seed {best.seed}"] * (len(cells.labels["seed"]) > 1)
    if function:
        is_noise = best.rmse <= ROUNDING * cells.size(best.domain, best.function)
        words += [f"only {styles.ROUNDING_NOISE}"] * bool(is_noise)
        _draw_error(domain, lambda *at: abs(p(*at) - function(*at)), is_noise, ax)
    elif not cells.is_measured(best.function):
        return say(ax, "a store does not hold Python callables")
    else:
        points = sources.points(cells, best)
        if points is None or points.measured is None:
            return say(ax, _NO_FILE)
        reaching = dataclasses.replace(p, margin=points.tolerance)
        if domain.dimensions != 2:
            return say(ax, "residuals are drawn in the plane only")
        if (held_out := points.measured.tested).ndim > 1:
            return say(ax, "the file has slopes alone, so there is no error of a value")
        plot_residual(reaching, points.tested[0], points.tested[1], held_out, ax)
    chosen = cells.where(**{axis: best[axis] for axis in variant_axes(cells.labels)})
    ax.set_title(title_of(chosen, ", ".join(words), axes=chosen.narrowed_variants))
    return ax


def _draw_error(domain: Domain, error: Callable[..., Array], is_noise: bool, ax: Axes) -> None:
    label = "|fit − function|"
    if domain.dimensions == 1:
        sizes = views.draw_curve(domain, error, ax, color="0.7" if is_noise else BLUE)
        styles.log_errors(ax, sizes[sizes > 0])
        ax.set_ylabel(label)
    elif not (view := views.view_of(domain)).inside.any():
        say(ax, _TOO_THIN)
    else:
        sizes = error(*view.points)
        high = styles.log_range(sizes)[1]
        low = high / 10**_DECADES
        colours = {"cmap": _FAINT if is_noise else SEQUENTIAL, "norm": LogNorm(low, high)}
        # A log scale would leave zeros blank.
        styles.log_bar(view.draw(np.maximum(sizes, low), ax, **colours), ax, label)


def _one_domain(source: Any, labels: dict[str, Any]) -> tuple[Any, str, Domain]:
    if isinstance(source, Approximant):
        if labels:
            raise ValueError(f"{', '.join(labels)}: an approximant has no labels; leave them out")
        return source, source.domain.shape, source.domain
    cells = Selection.of(source, **labels)
    label = cells.only("domain")
    return cells, plain(label), cells.domain(label)


def _draw_dots(domain: Domain, x: Array, y: Array, ax: Axes) -> None:
    size = np.clip(60 / np.sqrt(x.size), 0.5, 5)
    ax.plot(x, y, "o", color=BLUE, mew=0, ms=size, zorder=3, rasterized=x.size > _MOST_SAMPLES)
    draw_outline(domain, ax)
