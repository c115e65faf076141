"""Convergence curves: the error against one degree, with a line for each value of the other."""

import math
from typing import Any

import numpy as np
from bokeh.layouts import column
from bokeh.models import ColumnDataSource, FixedTicker, Range1d
from bokeh.palettes import Plasma256

from irdata.approx.checks import Array
from irdata.approx.solver.constraints import NO_NODES
from irdata.stores.schema import Status

from . import style
from .plane import LEAST_SQUARES, Plane, degree_name, thinned

_PALETTE = Plasma256[:220]  # its yellow end is too pale for lines
_AXIS_LABELS = {"m": "interpolation degree m", "r": "regression degree r"}
_MOST_KEYS = 14
_MOST_TICKS = 10


class Curves:
    def __init__(self, against: str) -> None:
        self._against, self._other = against, "m" if against == "r" else "r"
        self._lines = ColumnDataSource(
            {name: [] for name in ("xs", "ys", "colour", "dash")}, name=f"lines against {against}"
        )
        self._points = ColumnDataSource(
            {name: [] for name in ("x", "y", "colour", "marker", "size", "note")},
            name=f"points against {against}",
        )
        self._x, self._y = Range1d(), Range1d(start=0.1, end=1)
        self._degrees, self._decades = FixedTicker(), FixedTicker()
        self._key = style.html_block(f"key-against-{against}")

        plot = self._plot = style.plot(
            title=f"Convergence in {against}",
            x_range=self._x,
            y_range=self._y,
            x_axis_label=_AXIS_LABELS[against],
            y_axis_type="log",
        )
        plot.xaxis.ticker = plot.xgrid.ticker = self._degrees
        plot.yaxis.ticker = plot.ygrid.ticker = self._decades
        plot.multi_line(
            "xs", "ys", source=self._lines, color="colour", line_dash="dash", line_width=1.5
        )
        points = plot.scatter(
            "x", "y", source=self._points, color="colour", marker="marker", size="size"
        )
        plot.add_tools(style.hover(points))
        self.root = column(plot, self._key, sizing_mode="stretch_width")

    def show(self, plane: Plane) -> None:
        degrees, others = getattr(plane, self._against), getattr(plane, self._other)
        x, colours = self._place_degrees(degrees), _colours(others)
        rows, columns = np.nonzero(~np.isnan(plane.errors))
        line, place = (rows, columns) if self._against == "r" else (columns, rows)
        errors, y = plane.errors[rows, columns], plane.drawn[rows, columns]
        is_zero, is_infinite = errors == 0, np.isinf(errors)
        self._points.data = {
            "x": x[place],
            "y": y,
            "colour": [colours[number] for number in line],
            "marker": np.select(
                [is_zero, is_infinite], ["inverted_triangle", "triangle"], "circle"
            ).tolist(),
            "size": np.where(is_zero | is_infinite, 9, 5 if len(degrees) < 40 else 3),
            "note": list(map(plane.describe, rows.tolist(), columns.tolist())),
        }
        # Least squares is no degree, so no line leads from it to one.
        joined = np.array(degrees)[place] != NO_NODES
        members = [joined & (line == number) for number in range(len(others))]
        self._lines.data = {
            "xs": [x[place[member]] for member in members],
            "ys": [y[member] for member in members],
            "colour": colours,
            "dash": ["dashed" if other == NO_NODES else "solid" for other in others],
        }

        (low, high), scale = plane.scale.limits, plane.scale
        margin = 10 ** min(0.03 * (scale.high - scale.low), 5)
        self._y.update(start=low / margin, end=high * margin)
        self._decades.ticks, self._plot.yaxis.axis_label = scale.ticks, plane.metric

        computed = (plane.seeds[Status.SKIPPED] < sum(plane.seeds.values())).any(
            axis=1 if self._against == "r" else 0
        )
        listed = np.flatnonzero(computed)
        keys = [
            _line_key(self._other, others[number], colours[number])
            for number in listed[thinned(listed.size, _MOST_KEYS)]
        ]
        keys += ['<span class="key">▼ exactly zero</span>'] * bool(is_zero.any())
        keys += ['<span class="key">▲ infinite</span>'] * bool(is_infinite.any())
        self._key.text = "".join(keys)

    def _place_degrees(self, degrees: list[int]) -> Array:
        """Lay out the x axis. Least squares stands apart, left of the lowest degree."""
        x = np.array(degrees, float)
        true = [degree for degree in degrees if degree != NO_NODES]
        first, last = (true[0], true[-1]) if true else (0, 0)
        span = max(last - first, 1)
        ticks: list[float] = list(_round_ticks(first, last)) if true else []
        names: dict[Any, str] = {tick: str(tick) for tick in ticks}
        if NO_NODES in degrees:
            x[0] = first - span / 5
            ticks, names[float(x[0])] = [x[0], *ticks], LEAST_SQUARES.replace(" ", "\n")
        self._x.update(start=x[0] - span / 12, end=x[-1] + span / 12)
        self._degrees.ticks = ticks
        self._plot.xaxis.major_label_overrides = names
        return x


def _round_ticks(first: int, last: int) -> range:
    step = next((s for s in (1, 2, 5, 10) if last - first <= s * _MOST_TICKS), 20)
    return range(math.ceil(first / step) * step, last + 1, step)


def _colours(degrees: list[int]) -> list[str]:
    shades = np.linspace(0, len(_PALETTE) - 1, len(degrees)).astype(int)
    return ["black" if d == NO_NODES else _PALETTE[s] for d, s in zip(degrees, shades, strict=True)]


def _line_key(axis: str, degree: int, colour: str) -> str:
    dash = "dashed" if degree == NO_NODES else "solid"
    return (
        f'<span class="key"><span class="stroke" style="border-top: 3px {dash} {colour}"></span>'
        f"{degree_name(axis, degree)}</span>"
    )
