"""The pictures of `irdata fit --plot`: one map with its residual and coefficients, or a lot."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from irdata.analysis.plots import drawing, slices
from irdata.analysis.plots.drawing import SEQUENTIAL, add_colorbar, modulus
from irdata.analysis.plots.fit_plots import (
    draw_fit,
    fit_title,
    label_of,
    labels_of,
    root_mean_square,
    short,
)
from irdata.analysis.plots.styles import BLUE, ORANGE, plain
from irdata.analysis.tables.coefficients import ORDER_NAMES, coefficient_rows
from irdata.approx.approximant import Approximant
from irdata.approx.checks import Array
from irdata.samples import Samples
from irdata.samples.units import split_unit, with_unit

_WIDTH, _ROW, _BARS = 14, 4.0, 2.6  # in inches
_MOST_BARS = 36
_MOST_MAPS = 100
_FAR, _MOST_FAR = 10, 20  # ten median residuals are about seven standard deviations


class _Measured(NamedTuple):
    """The values, or one of the slopes, at the points that have it."""

    title: str
    name: str
    unit: str | None
    points: Array
    data: Array
    residual: Array
    is_outlier: Array

    @property
    def kept(self) -> Array:
        return ~self.is_outlier if not self.is_outlier.all() else self.is_outlier

    @property
    def marked(self) -> Array:
        """The outliers. If none was left out, the few points that stand far from the fit."""
        if self.is_outlier.any():
            return self.is_outlier
        size = abs(self.residual)
        least = max(_FAR * np.median(size), 1e-7 * abs(self.data).max())
        far = np.flatnonzero(size > least)
        return np.isin(np.arange(size.size), far[np.argsort(size[far])[-_MOST_FAR:]])

    @property
    def residual_title(self) -> str:
        of = "" if self.title == "Data" else f" of {self.title[0].lower()}{self.title[1:]}"
        return f"Residual{of}: rms {root_mean_square(self.residual[self.kept]):.3g}"


def fit_figure(p: Approximant, samples: Samples, order: str = "ansi", scale: str = "rms") -> Figure:
    """The data, the fit and the residual, above the leading coefficients with their error bars.

    Parameters
    ----------
    p : Approximant
        Of one column of values.
    samples : Samples
        What `p` was fitted to: values, slopes or both.
    order, scale : str
        As in `Approximant.labelled`.

    Examples
    --------
    >>> import irdata as ir
    >>> x, y = ir.Disk().sample(200)
    >>> p = ir.fit(ir.Disk(), x, y, x * y, m=None, r=2)
    >>> fit_figure(p, Samples(x, y, x * y)).axes[0].get_title()
    'Data: 200 points'
    """
    measured = _measured(p, samples)
    draw = {1: _on_a_line, 2: _in_the_plane}.get(p.domain.dimensions, _in_slices)
    figure = Figure(dpi=150, layout="constrained")
    bars, keys = draw(figure, p, measured)
    _draw_coefficients(p, order, scale, bars)
    if any(one.marked.any() for one in measured):
        count = len(p.outliers)
        label = f"{count:,} outlier{'s' * (count > 1)}, left out" if count else "far off, but kept"
        keys.append(Line2D([], [], marker="o", ls="", mfc="none", mec="black", label=label))
    if keys:
        figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    return figure


def _measured(p: Approximant, samples: Samples) -> list[_Measured]:
    points = np.array(samples.coordinates)
    is_outlier = np.zeros(points.shape[1], bool)
    is_outlier[p.outliers] = True
    (length, unit), (*axes, name) = p.units, p.names or labels_of(p)
    kinds = [("Data", name, unit, samples.values, p(*points))] if samples.has_values else []
    if samples.slopes:
        ratio = f"{unit}/{length}" if unit and length and unit != length else None
        names = samples.slope_names or ["slope"] * len(axes)
        for axis, own, *pair in zip(axes, names, samples.slopes, p.gradient(*points), strict=True):
            along = f"Slope in {short(split_unit(axis)[0])}"
            kinds.append((along, split_unit(own)[0], ratio, pair[0], pair[1]))
    found = []
    for title, name, unit, data, fitted in kinds:
        if (has := np.isfinite(residual := data - fitted)).any():
            arrays = points[:, has], data[has], residual[has], is_outlier[has]
            found.append(_Measured(title, name, unit, *arrays))
    if not found:
        raise ValueError("samples has no point inside the domain; give those of the fit")
    return found


def _panels(figure: Figure, rows: int, columns: int, height: float) -> tuple[Array, Axes]:
    """A grid of panels, and a wide one below it."""
    figure.set_size_inches(_WIDTH, rows * height + _BARS)
    grid = figure.add_gridspec(rows + 1, columns, height_ratios=[height] * rows + [0.6 * _BARS])
    panels = [[figure.add_subplot(grid[i, j]) for j in range(columns)] for i in range(rows)]
    return np.array(panels), figure.add_subplot(grid[-1, :])


def _in_the_plane(
    figure: Figure, p: Approximant, measured: Sequence[_Measured]
) -> tuple[Axes, list[Artist]]:
    """A row for the values and for each slope: data, fit and residual."""
    low, high = p.domain.box
    height = float(np.clip(0.8 + (_ROW - 0.8) * (high - low)[1] / (high - low)[0], 1.8, 5))
    panels, bars = _panels(figure, len(measured), 3, height)
    x_name, y_name, _ = labels_of(p)
    is_hatched = False
    for row, (one, (left, middle, right)) in enumerate(zip(measured, panels, strict=True)):
        norm, (x, y) = drawing.usual_range(modulus(one.data[one.kept])), one.points
        for ax, values, colours, name, title in (
            (
                left,
                one.data,
                (SEQUENTIAL, norm),
                one.name,
                f"{one.title}: {one.data.size:,} points",
            ),
            (right, one.residual, drawing.residual_scale(one.residual[one.kept]), "data − fit", ""),
        ):
            drawn = drawing.draw_points(p.domain, x, y, modulus(values), ax, *colours)
            add_colorbar(drawn, ax, label_of(p, name, one.unit))
            drawing.mark_outliers(x[one.marked], y[one.marked], ax)
            ax.set_title(title or one.residual_title, parse_math=False)
        if row == 0:
            is_hatched = draw_fit(p, middle, norm if one.title == "Data" else None)
            middle.set(title=fit_title(p), facecolor=drawing.GROUND)
        else:
            middle.set_axis_off()
    for ax in panels.flat:
        ax.set_xlabel(x_name, parse_math=False)
        ax.set_ylabel(y_name, parse_math=False)
    keys: list[Artist] = [Patch(fc=drawing.GROUND, label="no data")]
    if is_hatched:
        keys.append(Patch(fc="white", hatch=drawing.HATCH, label="no data near: the fit guesses"))
    return bars, keys


def _in_slices(
    figure: Figure, p: Approximant, measured: Sequence[_Measured]
) -> tuple[Axes, list[Artist]]:
    """A row for each slice: the data near it, the fit on it, and the residual near it."""
    cuts, one, (*names, value) = slices.slices_of(p.domain), measured[0], labels_of(p)
    panels, bars = _panels(figure, len(cuts), 3, 3.2)
    norm = drawing.usual_range(modulus(one.data[one.kept]))
    shared = norm if one.title == "Data" else None
    mesh = slices.draw_slices(p, cuts, list(panels[:, 1]), names, shared)
    sides = [
        (one.data, (SEQUENTIAL, norm), one.name, one.title),
        (one.residual, drawing.residual_scale(one.residual[one.kept]), "data − fit", "Residual"),
    ]
    for cut, (left, middle, right) in zip(cuts, panels, strict=True):
        near = slices.nearest(cut, one.points)
        points, place = one.points[:, near], cut.place(names)
        for ax, (values, colours, name, title) in zip((left, right), sides, strict=True):
            dots = slices.draw_dots(cut, points, modulus(values[near]), ax, *colours)
            add_colorbar(dots, ax, label_of(p, name, one.unit))
            x, y = points[list(cut.axes)][:, one.marked[near]]
            drawing.mark_outliers(x, y, ax)
            cut.frame(ax, names)
            ax.set_title(f"{title} near {place}", fontsize="medium", parse_math=False)
        add_colorbar(mesh, middle, value)
        middle.set_title(f"Fit at {place}", fontsize="medium", parse_math=False)
    titles = f"{one.data.size:,} points", fit_title(p), one.residual_title
    for ax, title in zip(panels[0], titles, strict=True):
        ax.set_title(f"{title}\n{ax.get_title()}", fontsize="medium", parse_math=False)
    return bars, []


def _on_a_line(
    figure: Figure, p: Approximant, measured: Sequence[_Measured]
) -> tuple[Axes, list[Artist]]:
    ((left, right),), bars = _panels(figure, 1, 2, _ROW)
    one, (x_name, value) = measured[0], labels_of(p)
    slices.draw_curve(p, p.domain, left)
    shown = [(left, one.data)] * (one.title == "Data") + [(right, one.residual)]
    for ax, values in shown:
        x, y = one.points[0], modulus(values)
        ax.plot(x, y, ".", color="0.45", ms=4 if x.size < 2000 else 1, rasterized=True)
        drawing.mark_outliers(x[one.marked], y[one.marked], ax)
    for ax, name, title in (
        (left, value, fit_title(p)),
        (right, label_of(p, "data − fit", one.unit), one.residual_title),
    ):
        ax.set_xlabel(x_name, parse_math=False)
        ax.set_ylabel(name, parse_math=False)
        ax.set_title(title, parse_math=False)
    return bars, []


def _draw_coefficients(p: Approximant, order: str, scale: str, ax: Axes) -> None:
    """Without the constant, which would dwarf the rest."""
    rows = coefficient_rows(p, p.errors_or_nan, order, scale)
    rows = ([row for row in rows if row.n] or rows)[:_MOST_BARS]
    values, errors = np.array([row.value for row in rows]), np.array([row.error for row in rows])
    heights, places = modulus(values), np.arange(len(rows))
    doubtful = abs(values) <= 2 * errors
    ax.bar(places, heights, 0.7, color=np.where(doubtful, ORANGE, BLUE))
    ax.errorbar(places, heights, 2 * errors, fmt="none", ecolor="black", capsize=2, linewidth=0.9)
    ax.axhline(0, color="0.3", linewidth=0.6)
    ax.set_xticks(places, [str(row.index) for row in rows])
    ax.set_xlim(-0.7, max(len(rows), 10) - 0.3)
    slanted: dict[str, Any] = {"rotation": 35, "rotation_mode": "anchor", "size": 8}
    below = ("data", "axes fraction"), "offset points"
    for place, row in enumerate(rows):
        ax.annotate(row.name or "", (place, 0), (0, -19), *below, ha="right", va="top", **slanted)
    kind = f"{ORDER_NAMES[order]} order" if p.domain.dimensions == 2 else "by degree"
    ax.set_title(f"Coefficients ({kind}) ± 2 standard errors; orange ones may be 0")
    ax.set_ylabel(label_of(p, f"{scale} of the mode", p.units[1]), parse_math=False)


def lot_figure(fits: Mapping[str, Approximant]) -> Figure:
    """The fits of many maps, each less its mean, on one colour scale for each quantity.

    Of a solid it shows one slice.

    Examples
    --------
    >>> import irdata as ir
    >>> x, y = ir.Disk().sample(50)
    >>> fits = {f"W{k}": ir.fit(ir.Disk(), x, y, k + x, m=None, r=1) for k in (1, 2)}
    >>> lot_figure(fits).axes[1].get_title()
    'W2\\nmean 2'
    """
    shown = dict(list(fits.items())[:_MOST_MAPS])
    columns = min(len(shown), max(5, math.ceil(math.sqrt(len(shown)))))
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(2.1 * columns + 1.2, 2.3 * rows + 0.4), dpi=110, layout="constrained")
    scales: dict[str | None, tuple[Normalize, list[Axes]]] = {}
    for place, (label, p) in enumerate(shown.items(), 1):
        ax, mean = figure.add_subplot(rows, columns, place), p.integral() / p.domain.measure
        norm, sharing = scales.setdefault(p.units[1], (Normalize(0, 0), []))
        values = _draw_about_mean(p, mean, norm, ax)
        limit = max(norm.vmax or 0, float(np.ma.filled(abs(values), 0).max()))
        norm.vmin, norm.vmax = -limit, limit
        sharing += [ax] * (p.domain.dimensions > 1)
        ax.set_title(f"{plain(label)}\nmean {mean:.6g}", fontsize="small")
    for unit, (_, sharing) in scales.items():
        if sharing:
            drawn = sharing[0].collections[0]
            bar = figure.colorbar(drawn, ax=figure.axes[: len(shown)], aspect=12 * rows**0.7)
            bar.set_label(with_unit("fit − mean", unit), parse_math=False)
    if len(fits) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(fits):,} maps")
    return figure


def _draw_about_mean(p: Approximant, mean: complex, norm: Normalize, ax: Axes) -> Array:
    def about_mean(*points: Array) -> Array:
        return p(*points) - mean

    if p.domain.dimensions == 1:
        slices.draw_curve(about_mean, p.domain, ax)
        return np.zeros(1)
    mesh: Collection
    if p.domain.dimensions == 2:
        mesh = drawing.draw_field(p.domain, about_mean, ax, norm=norm, colorbar=False, cells=140)
    else:
        mesh = slices.draw_slices(
            about_mean, slices.slices_of(p.domain)[:1], [ax], labels_of(p), norm
        )
    mesh.set_cmap(drawing.DIVERGING)
    ax.set(xticks=[], yticks=[], facecolor=drawing.GROUND)
    return np.ma.asarray(mesh.get_array())
