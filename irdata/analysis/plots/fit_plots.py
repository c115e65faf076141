"""Pictures of a fit and of its residual. They need no display, and leave pyplot alone."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, EllipseCollection, QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from irdata.approx.approximant import Approximant, check_approximant
from irdata.approx.checks import Array, as_floats, coordinate_pair, numeric_array
from irdata.approx.domains.domain import Domain

SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"

_RINGS, _RAYS = 128, 480
_FEW_POINTS = 500  # up to here each is a dot of its own; more of them tile the domain
_MOST_POINTS = 150_000  # more than a panel has pixels


def draw_outline(domain: Domain, ax: Axes) -> None:
    """Draw the boundary of a domain, and frame it with equal scales on both axes.

    Examples
    --------
    >>> import irdata as ir
    >>> ax = Figure().subplots()
    >>> draw_outline(ir.Annulus(), ax)
    >>> len(ax.lines)
    2
    """
    for x, y in domain.outline():
        ax.plot(x, y, color="0.2", linewidth=0.8)
    ax.use_sticky_edges = False
    ax.set_aspect("equal")
    ax.locator_params(nbins=5)


def draw_field(
    domain: Domain,
    function: Callable[[Array, Array], Any],
    ax: Axes,
    *,
    label: str = "",
    cmap: str = SEQUENTIAL,
    norm: Normalize | None = None,
    colorbar: bool = True,
) -> QuadMesh:
    """Draw ``function(x, y)`` over a domain as a heat map, with the outline and a colour bar.

    Parameters
    ----------
    domain : Domain
    function : callable
        It is called once, with flat arrays of points inside the domain. Complex values are
        drawn by their modulus, and those that are not finite are left blank.
    ax : Axes
    label : str
        Of the colour bar, as plain text.
    cmap, norm
        As in Matplotlib.
    colorbar : bool

    Returns
    -------
    QuadMesh

    Examples
    --------
    >>> import irdata as ir
    >>> mesh = draw_field(ir.Disk(), np.hypot, Figure().subplots(), label="radius")
    >>> round(float(mesh.get_array().max()), 1)
    1.0
    """
    # A mesh mapped from the disk follows the boundary, and has a ray through every corner.
    corners = getattr(domain, "sides", 1)
    phi = np.pi / corners + np.linspace(0, 2 * np.pi, 2 * corners * math.ceil(_RAYS / corners) + 1)
    rho = np.linspace(1e-9, 1, 2 * _RINGS + 1)[:, None]
    x, y = domain.from_disk(rho * np.cos(phi), rho * np.sin(phi))
    middle_x, middle_y = x[1::2, 1::2], y[1::2, 1::2]
    values = np.broadcast_to(function(middle_x.ravel(), middle_y.ravel()), middle_x.size)
    values = np.ma.masked_invalid(_real(values)).reshape(middle_x.shape)
    mesh = ax.pcolormesh(x[::2, ::2], y[::2, ::2], values, cmap=cmap, norm=norm, rasterized=True)
    draw_outline(domain, ax)
    if colorbar:
        _add_colorbar(mesh, ax, label)
    return mesh


def plot_fit(p: Approximant, ax: Axes | None = None) -> Axes:
    """Draw an approximant over its domain; a complex one by its modulus.

    Parameters
    ----------
    p : Approximant
        Of one column of values.
    ax : Axes, optional
        By default, those of a new figure: save it with ``ax.figure.savefig``.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import irdata as ir
    >>> x, y = ir.Disk().sample(200)
    >>> plot_fit(ir.fit(ir.Disk(), x, y, x * y, m=None, r=2)).get_title()
    'Fit: least squares, r = 2'
    """
    ax = _axes_for(p, ax)
    draw_field(p.domain, p, ax, label=_label(p, "value"))
    ax.set_title(_fit_title(p))
    return ax


def plot_residual(
    p: Approximant, x: ArrayLike, y: ArrayLike, values: ArrayLike, ax: Axes | None = None
) -> Axes:
    """Draw ``values - p(x, y)`` at the points, on a scale centred on 0; if complex, its modulus.

    Parameters
    ----------
    p, ax
        As in `plot_fit`.
    x, y, values : array_like
        Points that are missing or outside the domain are left out.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import irdata as ir
    >>> x, y = ir.Disk().sample(200)
    >>> p = ir.fit(ir.Disk(), x, y, x * y, m=None, r=2)
    >>> plot_residual(p, x, y, x * y + 0.5).get_title()
    'Residual: rms 0.5'
    """
    ax = _axes_for(p, ax)
    x, y, _, residual = _compared(p, x, y, values)
    size = abs(residual)
    # A few outliers must not bleach the rest: they saturate, and the bar gets arrows.
    limit = min(size.max(), 2 * np.quantile(size, 0.99)) or size.max() or 1.0
    if np.iscomplexobj(residual):
        dots = _draw_points(p.domain, x, y, size, ax, SEQUENTIAL, Normalize(0, limit))
    else:
        dots = _draw_points(p.domain, x, y, residual, ax, DIVERGING, Normalize(-limit, limit))
    _add_colorbar(dots, ax, _label(p, "data − fit"))
    ax.set_title(f"Residual: rms {limit * np.sqrt(np.mean((size / limit) ** 2)):.3g}")
    return ax


def fit_figure(
    p: Approximant,
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    names: Sequence[str] = ("x", "y", "value"),
) -> Figure:
    """The data, the fit on the same colour scale, and the residual, side by side.

    Parameters
    ----------
    p, x, y, values
        As in `plot_residual`.
    names : sequence of str
        Of x, y and the values, as plain text.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import irdata as ir
    >>> x, y = ir.Disk().sample(200)
    >>> p = ir.fit(ir.Disk(), x, y, x * y, m=None, r=2)
    >>> fit_figure(p, x, y, x * y).axes[0].get_title()
    'Data: 200 points'
    """
    figure = Figure(figsize=(14, 4.4), dpi=150, layout="constrained")
    panels = data, fitted, residual = figure.subplots(1, 3)
    plot_residual(p, x, y, values, residual)
    x, y, values, _ = _compared(p, x, y, values)
    x_name, y_name, name = (n if len(n) <= 40 else n[:39] + "…" for n in names)
    scale = Normalize()
    dots = _draw_points(p.domain, x, y, _real(values), data, SEQUENTIAL, scale)
    _add_colorbar(dots, data, _label(p, name))
    data.set_title(f"Data: {x.size:,} points")
    draw_field(p.domain, p, fitted, label=_label(p, name), norm=scale)
    fitted.set_title(_fit_title(p))
    for ax in panels:
        ax.set_xlabel(x_name, parse_math=False)
        ax.set_ylabel(y_name, parse_math=False)
    return figure


def _fit_title(p: Approximant) -> str:
    return f"Fit: {'least squares' if p.m is None else f'm = {p.m}'}, r = {p.r}"


def _axes_for(p: Approximant, ax: Axes | None) -> Axes:
    if check_approximant(p).coefficients.ndim != 1:
        raise ValueError("p has a last axis of columns; fit one column to plot it")
    if ax is None:
        ax = Figure(figsize=(5.6, 4.6), layout="constrained").subplots()
        ax.set(xlabel="x", ylabel="y")
    return ax


def _real(values: Array) -> Array:
    return abs(values) if np.iscomplexobj(values) else values


def _label(p: Approximant, name: str) -> str:
    return f"|{name}|" if np.iscomplexobj(p.coefficients) else name


def _compared(p: Approximant, x: ArrayLike, y: ArrayLike, values: ArrayLike) -> list[Array]:
    """Flat x, y, values and residuals of the points that have one."""
    x, y = coordinate_pair(x, y)
    values = as_floats(numeric_array("values", values, "biufc"))
    if values.shape != x.shape:
        raise ValueError(
            f"values has the shape {values.shape} but the points have {x.shape}; "
            "give one value for each point"
        )
    residual = values - p(x, y)
    if not (present := np.isfinite(residual)).any():
        raise ValueError("values has no point inside the domain; give the points of the fit")
    return [array[present] for array in (x, y, values, residual)]


def _draw_points(
    domain: Domain, x: Array, y: Array, values: Array, ax: Axes, cmap: str, norm: Normalize
) -> Collection:
    """Dots sized in the units of the data, so that they suit any number of points and any panel."""
    norm.autoscale_None(values)
    few, spacing = x.size <= _FEW_POINTS, math.sqrt(domain.area / min(x.size, _MOST_POINTS))
    diameter = min(0.55 * spacing, 0.07 * math.sqrt(domain.area)) if few else 1.5 * spacing
    if x.size > _MOST_POINTS:
        shown = np.random.default_rng(0).choice(x.size, _MOST_POINTS, replace=False)
        x, y, values, diameter = x[shown], y[shown], values[shown], 2 * diameter
    dots = EllipseCollection(
        diameter,
        diameter,
        0,
        units="xy",
        offsets=np.column_stack([x, y]),
        offset_transform=ax.transData,
        array=values,
        cmap=cmap,
        norm=norm,
        edgecolors="0.3" if few else "none",
        linewidths=0.4,
        antialiaseds=x.size < 20_000,  # the ground would show through between small dots
        rasterized=not few,
        zorder=3 if few else 1,
    )
    ax.add_collection(dots, autolim=False)
    ax.set_facecolor("0.88")  # unlike white, no colour of either map: a gap looks like a gap
    draw_outline(domain, ax)
    return dots


def _add_colorbar(artist: Collection, ax: Axes, label: str) -> None:
    values: Any = artist.get_array()
    low, high = artist.get_clim()
    below, above = (values < low).any(), (values > high).any()
    extend = "both" if below and above else "min" if below else "max" if above else "neither"
    # An inset keeps the height of the map, whatever the shape of the domain.
    bar = ax.figure.colorbar(artist, cax=ax.inset_axes((1.04, 0, 0.045, 1)), extend=extend)
    bar.ax.yaxis.set_offset_position("left")
    bar.set_label(label, parse_math=False)
