"""Pictures of a fit and of its residual. They need no display, and leave pyplot alone."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from irdata.analysis.plots import drawing, slices
from irdata.analysis.plots.drawing import draw_field, modulus
from irdata.approx.approximant import Approximant, check_approximant
from irdata.approx.checks import Array, NotApplicable, as_floats, coordinate_pair, numeric_array
from irdata.samples.units import with_unit
from irdata.samples.writer import coordinate_keys

_LONGEST_NAME = 40
_COVER_CELLS = 200


def plot_fit(p: Approximant, ax: Axes | None = None) -> Axes:
    """Draw an approximant over its domain; a complex one by its modulus.

    Parts without data are hatched. Of a solid it draws three slices through the centroid.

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
    *names, value = labels_of(p)
    if p.domain.dimensions == 2:
        draw_fit(p, ax)
    elif p.domain.dimensions == 1:
        slices.draw_curve(p, p.domain, ax)
        ax.set_xlabel(names[0], parse_math=False)
        ax.set_ylabel(value, parse_math=False)
    else:
        cuts = slices.slices_of(p.domain)
        panels = [ax.inset_axes((0.06 + 0.31 * k, 0.1, 0.23, 0.8)) for k in range(len(cuts))]
        drawing.add_colorbar(slices.draw_slices(p, cuts, panels, names), panels[-1], value)
        for cut, panel in zip(cuts, panels, strict=True):
            panel.set_title(cut.place(names), fontsize="medium", parse_math=False)
        ax.set_axis_off()
    ax.set_title(fit_title(p))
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
    if (dimensions := check_approximant(p).domain.dimensions) != 2:
        raise NotApplicable(f"p has {dimensions} dimensions, and plot_residual draws in the plane")
    ax = _axes_for(p, ax)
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
    x, y, residual = x[present], y[present], residual[present]
    colours = drawing.residual_scale(residual)
    drawn = drawing.draw_points(p.domain, x, y, modulus(residual), ax, *colours)
    drawing.add_colorbar(drawn, ax, label_of(p, "data − fit", p.units[1]))
    ax.set_title(f"Residual: rms {root_mean_square(residual):.3g}")
    return ax


def draw_fit(p: Approximant, ax: Axes, norm: Normalize | None = None) -> bool:
    """A planar fit with its colour bar. It tells whether a part is hatched as without data."""
    draw_field(p.domain, p, ax, label=labels_of(p)[-1], norm=norm)
    x, y = drawing.box_grid(p.domain, _COVER_CELLS)
    bare = p.domain.contains(x, y) & ~p.is_covered(x, y)
    if bare.any():
        drawing.hatch(x, y, bare, ax)
    return bool(bare.any())


def fit_title(p: Approximant) -> str:
    kind = "least squares" if p.smoothing is None else "smoothed"
    size = f"r = {p.r}" if p.terms is None else f"{len(p.terms):,} terms"
    detail = "" if p.detail is None else ", with detail"
    return f"Fit: {kind if p.m is None else f'm = {p.m}'}, {size}{detail}"


def labels_of(p: Approximant) -> list[str]:
    """Of each coordinate and of the values, with their units."""
    *names, value = p.names or (*coordinate_keys(p.domain.dimensions), "value")
    return [*(short(with_unit(name, p.units[0])) for name in names), label_of(p, value, p.units[1])]


def label_of(p: Approximant, name: str, unit: str | None) -> str:
    label = short(with_unit(name, unit))
    return f"|{label}|" if np.iscomplexobj(p.coefficients) else label


def short(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def root_mean_square(values: Array) -> float:
    unit = abs(values).max() or 1.0  # squares would overflow first
    return float(unit * np.sqrt(np.mean(abs(values / unit) ** 2)))


def _axes_for(p: Approximant, ax: Axes | None) -> Axes:
    if check_approximant(p).coefficients.ndim != 1:
        raise ValueError("p has a last axis of columns; fit one column to plot it")
    if ax is None:
        size = (5.6, 4.6) if p.domain.dimensions <= 2 else (13, 4.2)
        ax = Figure(figsize=size, layout="constrained").subplots()
        across, up, *_ = labels_of(p)
        ax.set_xlabel(across, parse_math=False)
        ax.set_ylabel(up, parse_math=False)
    return ax
