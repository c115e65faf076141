"""The m × r map of the error."""

import numpy as np
from bokeh.layouts import column
from bokeh.models import (
    ColumnDataSource,
    FixedTicker,
    LogColorMapper,
    LogTickFormatter,
    Range1d,
)
from bokeh.models.annotations.legends import ColorBar
from bokeh.palettes import Viridis256

from irdata.approx.solver.constraints import NO_NODES
from irdata.stores.schema import Status

from . import style
from .plane import LEAST_SQUARES, Plane, thinned
from .style import COLOURS

_NO_VALUE = "#707070"
_MOST_LABELS = 13


class ErrorMap:
    def __init__(self) -> None:
        self._cells = ColumnDataSource(
            {name: [] for name in ("x", "y", "error", "ground", "note")}, name="cells"
        )
        self._failed = ColumnDataSource({"x": [], "y": []}, name="failed")
        self._colours = LogColorMapper(palette=Viridis256, nan_color="#00000000")
        self._decades, self._columns, self._rows = FixedTicker(), FixedTicker(), FixedTicker()
        self._x, self._y = Range1d(), Range1d()
        self._key = style.html_block("map-key")

        plot = self._plot = style.plot(
            name="map",
            x_range=self._x,
            y_range=self._y,
            x_axis_label="regression degree r",
            y_axis_label="interpolation degree m",
        )
        plot.grid.visible = False
        plot.xaxis.ticker, plot.yaxis.ticker = self._columns, self._rows
        square = {"x": "x", "y": "y", "width": 1, "height": 1}
        edge = {"line_color": style.OUTLINE, "line_width": 0.5}
        ground = plot.rect(**square, **edge, source=self._cells, fill_color="ground")
        shade = {"field": "error", "transform": self._colours}
        plot.rect(**square, source=self._cells, fill_color=shade, line_color=None)
        self._crosses = plot.scatter(
            "x", "y", source=self._failed, marker="circle_x", line_color="black", fill_color="white"
        )
        bar = ColorBar(
            color_mapper=self._colours,
            ticker=self._decades,
            formatter=LogTickFormatter(),
            width=12,
            padding=6,
            background_fill_color=None,
        )
        plot.add_layout(bar, "right")
        plot.add_tools(style.hover(ground))
        self.root = column(plot, self._key, sizing_mode="stretch_width")

    def show(self, plane: Plane) -> None:
        rows, columns = np.indices(plane.errors.shape).reshape(2, -1)
        has = {status: count.ravel() > 0 for status, count in plane.seeds.items()}
        # What shows where no error covers it.
        ground = np.select(
            [has[Status.FAILED], has[Status.PENDING], has[Status.DONE]],
            [COLOURS[Status.FAILED], COLOURS[Status.PENDING], _NO_VALUE],
            COLOURS[Status.SKIPPED],
        )
        self._colours.low, self._colours.high = plane.scale.limits
        self._decades.ticks = plane.scale.ticks
        only_noise = 0 < plane.is_rounding.sum() == (~np.isnan(plane.errors)).sum()
        self._plot.title.text = f"{plane.metric} by m and r" + ": rounding noise" * bool(only_noise)
        self._cells.data = {
            "x": columns,
            "y": rows,
            "error": plane.drawn.ravel(),
            "ground": ground.tolist(),
            "note": list(map(plane.describe, rows, columns)),
        }
        self._failed.data = {"x": columns[has[Status.FAILED]], "y": rows[has[Status.FAILED]]}
        self._crosses.glyph.size = min(11, 200 / max(plane.errors.shape))
        for degrees, extent, ticker, axis in (
            (plane.r, self._x, self._columns, self._plot.xaxis),
            (plane.m, self._y, self._rows, self._plot.yaxis),
        ):
            extent.update(start=-0.5, end=len(degrees) - 0.5)
            places = list(thinned(len(degrees), _MOST_LABELS))
            ticker.ticks = places
            axis.major_label_overrides = {place: _tick(degrees[place]) for place in places}
        undefined = (ground == _NO_VALUE) & np.isnan(plane.errors.ravel())
        self._key.text = _key(bool(undefined.any()), bool((plane.errors == 0).any()))


def _tick(degree: int) -> str:
    return LEAST_SQUARES.replace(" ", "\n") if degree == NO_NODES else str(degree)


def _key(has_undefined: bool, has_zero: bool) -> str:
    entries = [
        ("pending", COLOURS[Status.PENDING], ""),
        ("skipped", COLOURS[Status.SKIPPED], ""),
        ("failed", COLOURS[Status.FAILED], "×"),
        *([("no value", _NO_VALUE, "")] if has_undefined else []),
        *([("zero", Viridis256[0], "")] if has_zero else []),
    ]
    return "".join(
        f'<span class="key"><span class="swatch" style="background: {colour}">{mark}</span>'
        f"{name}</span>"
        for name, colour, mark in entries
    )
