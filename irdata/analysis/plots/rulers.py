"""A quick stand-in for an axis of a finished panel.

Matplotlib makes five artists for each tick and measures each label at every drawing, which is
about half of a report's time. A ruler takes the axis's own ticks and writes them directly.
"""

import functools
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import IdentityTransform

from irdata.approx.checks import Array

_TICK, _PAD = 3.5, 3.5  # points


class Ruler(Artist):
    """For major ticks with level, plain labels: below, to the left, or right of a colour bar."""

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self.axis, self.style = axis, axis.get_tick_params()
        self.set_zorder(0.5)
        axis.set_visible(False)

    def draw(self, renderer: RendererBase) -> None:
        axis, ax = self.axis, self.axis.axes
        point: Any = renderer.points_to_pixels(1.0)
        along, on_right = int(axis is ax.yaxis), axis.get_label_position() == "right"
        ticks, formatter = np.asarray(axis.get_majorticklocs(), float), axis.get_major_formatter()
        texts = formatter.format_ticks(ticks.tolist())
        scaled, ends = axis.get_transform().transform, ax.bbox.get_points()
        low, high = scaled(np.asarray(axis.get_view_interval()))
        shares = (scaled(ticks) - low) / (high - low)
        seen = np.flatnonzero(abs(shares - 0.5) <= 0.5 + 1e-9)
        places = ends[0, along] + shares[seen] * (ends[1, along] - ends[0, along])
        edge, outwards = ends[int(on_right), 1 - along], point if on_right else -point

        if self.style.get("gridOn"):
            _stroke(renderer, places, ends[:, 1 - along], along, "0.9", 0.6)
        _stroke(renderer, places, np.array([edge, edge + _TICK * outwards]), along, "black", 0.8)
        font, start = _font(self.style.get("labelsize", "medium")), edge + (_TICK + _PAD) * outwards
        height, widest = 0.73 * font.get_size_in_points() * point, 0.0
        for place, text in zip(places, (texts[index] for index in seen), strict=True):
            width = _width(text, font) * point
            widest = max(widest, width)
            if along:
                _write(renderer, start - width * (not on_right), place - height / 2, text, font)
            else:
                _write(renderer, place - width / 2, start - height, text, font)
        if offset := formatter.get_offset():
            width = _width(offset, font) * point
            x = start - width * (not on_right) if along else ends[1, 0] - width
            y = ends[1, 1] + 0.8 * height if along else start - 2.5 * height
            _write(renderer, x, y, offset, font)
        if on_right:
            axis.set_label_coords(
                start + widest + _PAD * point, ends[:, 1].mean(), IdentityTransform()
            )
        axis.label.draw(renderer)


@functools.cache
def _font(size: str | float) -> FontProperties:
    return FontProperties(size=size)


@functools.lru_cache(maxsize=4096)
def _width(text: str, font: FontProperties) -> float:
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def _write(renderer: RendererBase, x: float, y: float, text: str, font: FontProperties) -> None:
    if text:
        y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
        renderer.draw_text(renderer.new_gc(), x, y, text.replace(r"\$", "$"), font, 0)


def _stroke(
    renderer: RendererBase, places: Array, span: Array, along: int, color: str, width: float
) -> None:
    """A line over `span` at each place."""
    if places.size:
        ends = np.column_stack([np.repeat(places, 2), np.tile(span, places.size)])
        path = Path(ends[:, ::-1] if along else ends, [Path.MOVETO, Path.LINETO] * places.size)
        pen = renderer.new_gc()
        pen.set_foreground(color)
        pen.set_linewidth(width)
        renderer.draw_path(pen, path, IdentityTransform())
        pen.restore()
