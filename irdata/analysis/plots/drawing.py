"""The strokes that pictures of fits are made of: outlines, fields, values at points, and marks."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, LineCollection, QuadMesh
from matplotlib.colors import Normalize

from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain

SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"
GROUND = "0.72"  # unlike white, no colour of either map: a gap looks like a gap
HATCH = "////"

_RINGS, _RAYS = 128, 480
_CELLS = 400  # along each side, about one for each pixel of a panel
_FEW_POINTS = 500  # up to here each is a dot of its own; more of them tile the domain
_MOST_DOTS = 20_000
_MOST_PIXELS = 2000  # along each side
_MOST_CURVES = 20  # drawn one by one


def draw_outline(domain: Domain, ax: Axes) -> None:
    """Draw the boundary of a domain, and frame it with equal scales on both axes.

    Examples
    --------
    >>> import irdata as ir
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> draw_outline(ir.Annulus(), ax)
    >>> len(ax.lines)
    2
    """
    curves = domain.outline()
    if len(curves) <= _MOST_CURVES:
        for x, y in curves:
            ax.plot(x, y, color="0.2", linewidth=0.8)
    else:
        segments = [np.column_stack(curve) for curve in curves]
        ax.add_collection(LineCollection(segments, colors="0.2", linewidths=0.4))
    ax.use_sticky_edges = False
    ax.autoscale()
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
    cells: int = _CELLS,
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
    cells : int
        About as many cells lie across the map.

    Returns
    -------
    QuadMesh

    Examples
    --------
    >>> import irdata as ir
    >>> from matplotlib.figure import Figure
    >>> mesh = draw_field(ir.Disk(), np.hypot, Figure().subplots(), label="radius")
    >>> round(float(mesh.get_array().max()), 1)
    1.0
    """
    x, y = _half_steps(domain, cells)
    middle_x, middle_y = x[1::2, 1::2], y[1::2, 1::2]
    inside = domain.contains(middle_x, middle_y)
    values = np.full(inside.shape, np.nan)
    values[inside] = modulus(function(middle_x[inside], middle_y[inside]))
    shown = np.ma.masked_invalid(values)
    mesh = ax.pcolormesh(x[::2, ::2], y[::2, ::2], shown, cmap=cmap, norm=norm, rasterized=True)
    draw_outline(domain, ax)
    if colorbar:
        add_colorbar(mesh, ax, label)
    return mesh


def _half_steps(domain: Domain, cells: int) -> tuple[Array, ...]:
    """The corners and the middles of cells that cover the domain, by turns along both axes."""
    if domain.disk_map is None:
        return box_grid(domain, 2 * cells + 1)
    # A mesh mapped from the disk follows the boundary, and has a ray through every corner.
    corners, share = getattr(domain, "sides", 1), cells / _CELLS
    rays = corners * math.ceil(share * _RAYS / corners)
    phi = np.pi / corners + np.linspace(0, 2 * np.pi, 2 * rays + 1)
    rho = np.linspace(1e-9, 1, 2 * math.ceil(share * _RINGS) + 1)[:, None]
    return domain.from_disk(rho * np.cos(phi), rho * np.sin(phi))


def box_grid(domain: Domain, count: int) -> tuple[Array, ...]:
    axes = (np.linspace(low, high, count) for low, high in zip(*domain.box, strict=True))
    return tuple(np.meshgrid(*axes, copy=False))


def modulus(values: Array) -> Array:
    """Real values stay as they are."""
    return abs(values) if np.iscomplexobj(values) else values


def usual_range(values: Array) -> Normalize:
    """A few spikes must not bleach the rest: they saturate, and the bar gets arrows."""
    low, high = np.quantile(values, [0.01, 0.99])
    reach = (high - low) / 2 or np.inf
    return Normalize(max(values.min(), low - reach), min(values.max(), high + reach))


def residual_scale(residual: Array) -> tuple[str, Normalize]:
    """The colours of a residual: centred on 0, or from 0 for the modulus of a complex one."""
    size = abs(residual)
    limit = min(size.max(), 2 * np.quantile(size, 0.99)) or size.max() or 1.0
    if np.iscomplexobj(residual):
        return SEQUENTIAL, Normalize(0, limit)
    return DIVERGING, Normalize(-limit, limit)


def draw_points(
    domain: Domain, x: Array, y: Array, values: Array, ax: Axes, cmap: str, norm: Normalize
) -> ScalarMappable:
    """Few values are dots. Many are an image, each pixel the mean of the points in it."""
    ax.set_facecolor(GROUND)
    spacing = math.sqrt(domain.area / x.size)
    steps = _grid_steps(x, y) if x.size > _FEW_POINTS else None
    if steps is None and x.size <= _MOST_DOTS:
        drawn: ScalarMappable = _dots(domain, x, y, values, spacing, cmap, norm, ax)
    else:
        # Of pixels twice as wide as the spacing, random points leave 2% empty.
        image, extent = _binned(x, y, values, steps or (2 * spacing, 2 * spacing))
        drawn = ax.imshow(image, cmap, norm, origin="lower", extent=extent)
    draw_outline(domain, ax)
    return drawn


def _dots(
    domain: Domain,
    x: Array,
    y: Array,
    values: Array,
    spacing: float,
    cmap: str,
    norm: Normalize,
    ax: Axes,
) -> EllipseCollection:
    """Sized in the units of the data, so that they suit any number of points and any panel."""
    few = x.size <= _FEW_POINTS
    diameter = min(0.55 * spacing, 0.07 * math.sqrt(domain.area)) if few else 1.5 * spacing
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
        rasterized=not few,
        zorder=3 if few else 1,
    )
    ax.add_collection(dots, autolim=False)
    return dots


def _grid_steps(x: Array, y: Array) -> tuple[float, float] | None:
    """The steps of the regular grid that the points lie on, if they fill a fair part of one."""
    steps, cells = [], 1.0
    for axis in np.unique(x), np.unique(y):
        if axis.size < 2:
            return None
        count = np.rint(np.diff(axis) / np.median(np.diff(axis))).sum()  # rounding averages out
        steps.append((axis[-1] - axis[0]) / count)
        places = (axis - axis[0]) / steps[-1]
        if abs(places - np.rint(places)).max() > 0.2:
            return None
        cells *= count + 1
    return (steps[0], steps[1]) if cells <= 8 * x.size else None


def _binned(
    x: Array, y: Array, values: Array, steps: tuple[float, float]
) -> tuple[Array, tuple[float, float, float, float]]:
    places, ends = [], []
    for axis, step in zip((x, y), steps, strict=True):
        step = max(step, np.ptp(axis) / _MOST_PIXELS)
        places.append(np.rint((axis - axis.min()) / step).astype(int))
        ends += [axis.min() - step / 2, axis.min() + (places[-1].max() + 0.5) * step]
    columns, rows = (place.max() + 1 for place in places)
    pixel = places[1] * columns + places[0]
    with np.errstate(invalid="ignore"):
        mean = np.bincount(pixel, values, rows * columns) / np.bincount(pixel, None, rows * columns)
    return mean.reshape(rows, columns), (ends[0], ends[1], ends[2], ends[3])


def mark_outliers(x: Array, y: Array, ax: Axes) -> None:
    if not x.size:
        return
    size = float(np.clip(90 / math.sqrt(x.size), 1.5, 11))
    style: dict[str, Any] = {"mfc": "none", "mec": "black", "ms": size, "mew": min(1, size / 5)}
    ax.plot(x, y, "o", zorder=4, rasterized=x.size > _FEW_POINTS, **style)


def hatch(x: Array, y: Array, where: Array, ax: Axes) -> None:
    """Veil and hatch the part of a grid where the mask is set."""
    ax.contourf(x, y, where, [0.5, 1.5], colors=[(1, 1, 1, 0.35)], hatches=[HATCH], zorder=2)


def add_colorbar(artist: ScalarMappable, ax: Axes, label: str) -> None:
    values: Any = artist.get_array()
    low, high = artist.get_clim()
    below, above = (values < low).any(), (values > high).any()
    extend = "both" if below and above else "min" if below else "max" if above else "neither"
    # An inset keeps the height of the map, whatever the shape of the domain.
    bar = ax.figure.colorbar(artist, cax=ax.inset_axes((1.04, 0, 0.045, 1)), extend=extend)
    bar.ax.yaxis.set_offset_position("left")
    bar.set_label(label, parse_math=False)
